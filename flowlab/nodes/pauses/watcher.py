"""The base of the nodes that look for a standstill of the heart, so that the alarm and the findings agree on one."""

import math

from flowlab.core.messages import on_clock
from flowlab.core.node import Node
from flowlab.core.ports import EventIn, SignalIn
from flowlab.core.records import EXCLUDED, OK, Heartbeat
from flowlab.dsp.pulse_shape import PULSE_PASSED_S
from flowlab.nodes.blp.result import MEASURED, PressureResult
from flowlab.nodes.pauses.evidence import (
    LEVEL_S,
    LIGHT_DELAY_S,
    QRS_S,
    USUAL_S,
    PulseEvidence,
    feel_pulse,
    is_quiet,
    level_to_run_off_from,
    light_is_pulsing,
)
from flowlab.nodes.signals.liveness import plain_ecg_judge
from flowlab.nodes.signals.pressure import PressureStateIn
from flowlab.nodes.signals.state import FLAT, SignalState
from flowlab.nodes.signals.state_port import StateIn

LEARNING_S = 3.0  # the trigger reports a signal's first beats, and those in noise, up to this late
RESTLESS_S = 4.7  # a run-off with rises on it counts only after this silence, as the trigger looks twice at each
HISTORY_S = 17.0  # the longest delay of an asystole, LEARNING_S on top, and the level before it
RECHECK_S = 0.2  # how often a silence is looked at again while the signals cannot confirm it
NOISE_WITHIN_S = 2.0  # two artefacts this close may be the start of noise, with beats in it; one alone is a twitch
NO_PULSE = "No pulse"  # the evidence of the pressure alone
PULSES_WITHOUT_R = 4  # an ECG that misses this many measured pulses cannot vouch for a standstill


class PauseWatcher(Node):
    """Follows the beats and the signals' states, and says whether a silence of the trigger is one of the heart."""

    beats = EventIn(Heartbeat, optional=True)
    blp = EventIn(PressureResult, optional=True)
    ecg = SignalIn("mV", optional=True, history=HISTORY_S)
    ecg_2 = SignalIn("mV", optional=True, history=HISTORY_S)
    ecg_3 = SignalIn("mV", optional=True, history=HISTORY_S)
    pressure = SignalIn("mmHg", optional=True, history=HISTORY_S)
    nir = SignalIn(optional=True, history=HISTORY_S)
    ecg_state = StateIn("ecg", plain_ecg_judge)
    pressure_state = PressureStateIn()

    silence_s: float

    def setup(self) -> None:
        self.last_beat = -math.inf
        # Since when each signal could have shown a beat without a break; infinite while it cannot.
        self.usable_since = {port.name: 0.0 if port.connected else math.inf for port in (self.ecg, self.pressure)}
        self._lead = self.ecg
        self._further_leads = {port.name: port for port in (self.ecg_2, self.ecg_3) if port.connected}
        self._last_artefact = self._noise_at = -math.inf
        self._pulses_without_r = 0
        self._has_pulsed = not self.blp.connected  # an arm cuff that is taken for an artery runs off too
        self._usual_level: float | None = None  # of the pressure before this silence
        if self.beats.connected:
            self.at(self.silence_s, self._check_silence)

    def on_heartbeat(self, time: float, beat: Heartbeat) -> None:
        """A beat that is no artefact. `last_beat` is still the one before."""

    def on_silence(self) -> None:
        """Called again and again while the last beat is older than `silence_s`; `standstill` says what that means."""

    def on_state(self, name: str, change: SignalState) -> None:
        """The signal on the port `ecg` or `pressure` has changed its state, and `usable_since` has followed."""

    def scan(self) -> None:
        for signal, state in ((self.ecg, self.ecg_state), (self.pressure, self.pressure_state)):
            if signal.connected and not state.connected:
                state.judge_unless_connected(self, signal.take())

    def next_finding(self) -> float:
        pairs = (self.ecg, self.ecg_state), (self.pressure, self.pressure_state)
        return self.now if any(signal.connected and not state.connected for signal, state in pairs) else math.inf

    def on_beats(self, time: float, beat: Heartbeat) -> None:
        if beat.trigger_quality not in (OK, EXCLUDED):  # an excluded beat has no values, but ends a silence
            if time - self._last_artefact < NOISE_WITHIN_S:
                self._noise_at = time
            self._last_artefact = time
            return
        if beat.trigger == "ecg":
            self._pulses_without_r = 0
            self._lead = self._further_leads.get(beat.lead, self.ecg)
        self.on_heartbeat(time, beat)
        self._usual_level = None
        if time > self.last_beat:
            self.last_beat = time

    def on_blp(self, time: float, pulse: PressureResult) -> None:
        if pulse.blp_quality in MEASURED:
            self._has_pulsed = True
            self._pulses_without_r += 1

    def on_ecg_state(self, time: float, change: SignalState) -> None:
        self._follow("ecg", change, is_usable=change.state == OK)

    def on_pressure_state(self, time: float, change: SignalState) -> None:
        self._follow("pressure", change, is_usable=change.state in (OK, FLAT))  # a run-off ends flat

    def standstill(self) -> str:
        """What shows that the heart stands still; nothing if a pulse is felt, or if no signal can tell."""
        pulse, no_r = self._pulse(), self._ecg_shows_no_beat()
        if pulse is PulseEvidence.DOUBTFUL:  # the trigger has yet to say whether that rise is a pulse
            is_refused = self.now >= self.last_beat + RESTLESS_S
            pulse = PulseEvidence.ABSENT if no_r or is_refused else PulseEvidence.PRESENT
        if pulse is PulseEvidence.PRESENT or not (no_r or pulse is PulseEvidence.ABSENT):
            return ""
        if no_r and pulse is PulseEvidence.ABSENT:
            return "No R peak and no pulse"  # two signals agree, and light is the easiest to deceive
        return "" if self._light_shows_pulse() else "No R peak" if no_r else NO_PULSE

    def _follow(self, name: str, change: SignalState, is_usable: bool) -> None:
        self.usable_since[name] = min(self.usable_since[name], self.now) if is_usable else math.inf
        self.on_state(name, change)

    def _check_silence(self) -> None:
        """Runs whenever the last beat may have grown too old, for the whole session."""
        due = on_clock(max(self.last_beat, 0) + self.silence_s)
        if self.now >= due:
            self.on_silence()
        self.at(due if due > self.now else self.now + RECHECK_S, self._check_silence)

    def _pulse(self) -> PulseEvidence:
        pressure, start = self.pressure, self.now - self.silence_s + PULSE_PASSED_S
        if not (pressure.connected and self._has_pulsed):
            return PulseEvidence.UNKNOWN
        lag = pressure.info.lag
        if self._usual_level is None:  # taken once, since it leaves the history in a long pause
            beat = max(self.last_beat, 0.0)
            after = pressure.between(beat + PULSE_PASSED_S, min(beat + PULSE_PASSED_S + LEVEL_S, self.now - lag))
            self._usual_level = level_to_run_off_from(pressure.between(beat - USUAL_S, beat), after)
        if self.usable_since["pressure"] > start:
            return PulseEvidence.UNKNOWN
        return feel_pulse(pressure.between(start - lag, self.now - lag), pressure.rate, self._usual_level)

    def _light_shows_pulse(self) -> bool:
        if not self.nir.connected:
            return False
        end = self.now - self.nir.info.lag
        light = self.nir.between(end - HISTORY_S, end)
        return light_is_pulsing(light, self.nir.rate, self.silence_s - LIGHT_DELAY_S)

    def _ecg_shows_no_beat(self) -> bool:
        """A quiet line says so at once. On a new or a restless one, the trigger's late reports are waited for."""
        ecg, last, since = self._lead, self.last_beat, max(self.usable_since["ecg"], self._noise_at)
        if self._pulses_without_r > PULSES_WITHOUT_R:
            return False
        if max(since, last) <= self.now - self.silence_s - LEARNING_S:
            return True
        if since > last:
            return False
        end = self.now - ecg.info.lag
        return is_quiet(
            ecg.between(last + PULSE_PASSED_S, end), ecg.between(last - QRS_S, min(last + QRS_S, end)), ecg.rate
        )
