"""Judges the pressure's state once, for the trigger, the branches and the alarms."""

from operator import itemgetter

import numpy as np

from flowlab.core.node import Node
from flowlab.core.ports import EventOut, SignalIn
from flowlab.core.records import OK
from flowlab.dsp.compiled import compiled
from flowlab.dsp.liveness import LIVENESS, Liveness, Signs, find_dropouts, set_up_liveness
from flowlab.dsp.plateau import PLATEAUS, find_plateaus, set_up_plateaus
from flowlab.dsp.pressure_pulse import set_up_pressure_pulses
from flowlab.dsp.pulse_noise import PULSE_NOISE, find_noise
from flowlab.dsp.scanning import Bytes, Record, Table, new_record, new_table, rows_of
from flowlab.dsp.types import Samples
from flowlab.nodes.signals.holes import PULSE_FINDING_HOLE_S
from flowlab.nodes.signals.state import ABSENT, CALIBRATING, EMPTY, FLAT, FROZEN, NOISY, SignalState
from flowlab.nodes.signals.state_port import StateIn

SHORTEST_GAP_S = 0.04  # anything shorter cannot hide an upstroke
STILL_S = 6.0  # no step of a calibration lasts this long; an asystole changes sooner, even in whole mmHg
FLAT_MMHG = 2.0  # a finger cuff's own ripple reaches this
EMPTY_MMHG = 10.0  # no artery is this empty
PRECEDENCE = (ABSENT, EMPTY, FROZEN, CALIBRATING, FLAT, NOISY)  # of several that hold, the first says the most

BRIEF, LASTING, PLATEAU, NOISE = range(4)  # the detectors, as kinds of row
VERDICTS: tuple[dict[int, str], ...] = (  # of each; any other is ok
    {Liveness.ABSENT: ABSENT, Liveness.FLAT: FROZEN},
    {Liveness.FLAT: FLAT, Liveness.EMPTY: EMPTY},
    {True: CALIBRATING},
    {True: NOISY},
)
DETECTORS = np.dtype([("brief", LIVENESS), ("lasting", LIVENESS), ("plateaus", PLATEAUS), ("noise", PULSE_NOISE)])


class PressureJudge:
    """Turns a pressure's samples into its changes of state."""

    def __init__(self, rate: float) -> None:
        s, self._detectors = new_record(DETECTORS)
        set_up_liveness(s["brief"], rate, Signs(flat_s=STILL_S, bin_s=SHORTEST_GAP_S))
        set_up_liveness(s["lasting"], rate, Signs(flat_range=FLAT_MMHG, flat_s=STILL_S, floor=EMPTY_MMHG))
        set_up_plateaus(s["plateaus"], rate)
        self._history = set_up_pressure_pulses(s["noise"]["pulses"], rate)
        self._verdicts = [OK] * len(VERDICTS)
        self._state, self._since = OK, 0.0

    def push(self, samples: Samples) -> list[tuple[int, SignalState]]:
        """Each change, with the number of the sample that decided it."""
        rows = _scan(samples, self._detectors, self._history)
        if rows is None:
            return []
        changes = []
        for kind, sample, verdict, since, _, _ in sorted(rows.tolist(), key=itemgetter(1)):
            self._verdicts[int(kind)] = VERDICTS[int(kind)].get(int(verdict), OK)
            state = next((state for state in PRECEDENCE if state in self._verdicts), OK)
            if state != self._state:
                self._state, self._since = state, max(since, self._since)
                changes.append((int(sample), SignalState("blp", state, self._since)))
        return changes


@compiled("f8[::1], u1[::1], f8[::1]")
def _scan(samples: Samples, detectors: Bytes, history: Samples) -> Table | None:
    s: Record = detectors.view(DETECTORS)[0]
    table = new_table(len(samples) / s.brief.rate)
    find_dropouts(s.brief, samples, table, BRIEF)
    find_dropouts(s.lasting, samples, table, LASTING)
    find_plateaus(s.plateaus, samples, table, PLATEAU)
    find_noise(s.noise, history, samples, table, NOISE)
    return rows_of(table)


class PressureState(Node):
    """Says when the pressure is absent, near zero, frozen, calibrating, flat or noisy, and when it is ok again."""

    pressure = SignalIn("mmHg", history=0.0, bridge=PULSE_FINDING_HOLE_S)
    calibrating = SignalIn(optional=True, history=0.0)  # the device's own flag, which is heeded whatever the wave shows
    state = EventOut(SignalState)

    def setup(self) -> None:
        self._judge = PressureJudge(self.pressure.rate)
        self._flag_count, self._flag_was_up = 0, False  # as far as it has been scanned
        self._is_flagged = False
        self._judged = self._told = SignalState("blp", OK, 0.0)

    def scan(self) -> None:
        for sample, state in self._judge.push(self.pressure.take()):
            self.at(self.pressure.known(sample), self._on_judged, state)
        if self.calibrating.connected:
            is_up = np.concatenate([[self._flag_was_up], self.calibrating.take() > 0.5])
            for sample in (self._flag_count + np.flatnonzero(np.diff(is_up))).tolist():
                self.at(self.calibrating.known(sample), self._on_flag_changed, sample / self.calibrating.rate)
            self._flag_count, self._flag_was_up = self._flag_count + len(is_up) - 1, bool(is_up[-1])

    def _on_judged(self, state: SignalState) -> None:
        self._judged = state
        self._tell(state.since)

    def _on_flag_changed(self, time: float) -> None:
        self._is_flagged = not self._is_flagged
        self._tell(time)

    def _tell(self, since: float) -> None:
        state = CALIBRATING if self._is_flagged and self._judged.state in (OK, FLAT, NOISY) else self._judged.state
        if state != self._told.state:
            self._told = SignalState("blp", state, max(since, self._told.since))
            self.state.emit(self._told)


class PressureStateIn(StateIn):
    """The state of a node's `pressure`."""

    def __init__(self) -> None:
        super().__init__("pressure", PressureJudge)
