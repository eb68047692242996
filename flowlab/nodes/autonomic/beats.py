"""Gathers what the branches say of each beat, and decides which of its values are normal."""

import math
from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np

from flowlab.core.node import Node
from flowlab.core.ports import PolledIn
from flowlab.core.records import ARTEFACT, Heartbeat
from flowlab.dsp.types import Samples
from flowlab.nodes.blp.result import CALIBRATING, MEASURED, PressureResult
from flowlab.nodes.respiration.at_beats import BreathingResult
from flowlab.nodes.rhythm import YES, RhythmResult

MISSED_BEAT = 1.6  # an interval this many times both its neighbours spans a beat that was dropped or not seen
MISTIMING = (ARTEFACT, CALIBRATING)  # a pressure pulse of this quality gives its beat a wrong time
NO_PRESSURE = PressureResult()


@dataclass(slots=True)
class Observed:
    """One beat. `NN`, `FPS` and `FPD` are NaN unless they are normal; `RRI` is as the trigger gave it."""

    time: float
    trigger: str = ""
    RRI: float = math.nan
    premature: bool = False
    pressure: PressureResult = NO_PRESSURE
    icg: Any = None
    flow: Any = None
    NN: float = math.nan
    FPS: float = math.nan
    FPD: float = math.nan
    breathing_rate: float = math.nan  # a minute
    volume: float = math.nan  # of the stroke, by whichever method the reader has chosen
    is_artefact: bool = False  # found in noise; the trigger gives neither it nor the next beat an interval

    @property
    def has_pressure(self) -> bool:
        return self.pressure.blp_quality in MEASURED


def keep_normal(before: Observed, beat: Observed, next_interval: float) -> None:
    """Fill in the beat's normal values. A premature beat spoils its own and those of the beat after it."""
    if beat.premature or before.premature or beat.is_artefact:
        return
    if (pressure := beat.pressure).blp_quality in MEASURED:
        beat.FPS, beat.FPD = pressure.FPS, pressure.FPD
    longer = next_interval if next_interval > before.RRI or not before.RRI > 0 else before.RRI
    if beat.trigger != before.trigger or beat.RRI > MISSED_BEAT * longer > 0:
        return
    if beat.trigger != "blp" or not (pressure.blp_quality in MISTIMING or before.pressure.blp_quality in MISTIMING):
        beat.NN = beat.RRI


def observed_beats(beats: Any) -> list[Observed]:
    """The rows of a table like `session.beats`, with their normal values filled in."""
    columns = ["time", "trigger", "trigger_quality", "RRI", "premature", "blp_quality", "FPS", "BRR"]
    observed = [
        Observed(
            row["time"],
            row["trigger"],
            row["RRI"],
            row.get("premature") == YES,
            PressureResult(blp_quality=row.get("blp_quality"), FPS=row.get("FPS", math.nan)),
            is_artefact=row.get("trigger_quality") == ARTEFACT,
            breathing_rate=row.get("BRR", math.nan),
        )
        for row in beats.filter(columns).to_dict("records")
    ]
    padded = [Observed(-math.inf), *observed, Observed(math.inf)]
    for before, beat, after in zip(padded, observed, padded[2:], strict=False):
        keep_normal(before, beat, after.RRI)
    return observed


def normal_series(beats: Any) -> tuple[Samples, Samples, Samples]:
    """Times, intervals and systolic pressures of a table like `session.beats`, with NaN for what stays out."""
    observed = observed_beats(beats)
    times, intervals, systolic = (np.array([getattr(b, code) for b in observed]) for code in ("time", "NN", "FPS"))
    return times, intervals, systolic


class BeatReader(Node):
    """Reads beats some seconds after the fact, by the clock, so that it never waits for a failed branch."""

    beats = PolledIn(Heartbeat)
    rhythm = PolledIn(RhythmResult, optional=True)
    blp = PolledIn(PressureResult, optional=True)
    breathing = PolledIn(BreathingResult, optional=True)

    def setup(self) -> None:
        self._waiting: deque[Observed] = deque()
        self._by_time: dict[float, Observed] = {}
        self._before = Observed(-math.inf)

    def gather(self) -> None:
        """Take the new beats, and what the branches say of those that have not been given yet."""
        by_time = self._by_time
        for time, _, heartbeat in self.beats.take():
            by_time[time] = new = Observed(time, heartbeat.trigger, heartbeat.RRI)
            new.is_artefact = heartbeat.trigger_quality == ARTEFACT
            self._waiting.append(new)
        for time, _, rhythm in self.rhythm.take():
            if rhythm.premature == YES and (beat := by_time.get(time)):
                beat.premature = True
        for time, _, pressure in self.blp.take():
            if beat := by_time.get(time):
                beat.pressure = pressure
        for time, _, breathing in self.breathing.take():
            if beat := by_time.get(time):
                beat.breathing_rate = breathing.BRR

    def beats_before(self, time: float) -> list[Observed]:
        """Each beat is given once; what a branch says of it after that is ignored."""
        self.gather()
        waiting, before, beats = self._waiting, self._before, []
        while waiting and waiting[0].time < time:
            beat = waiting.popleft()
            self._by_time.pop(beat.time, None)
            keep_normal(before, beat, waiting[0].RRI if waiting else math.nan)
            beats.append(before := beat)
        self._before = before
        return beats
