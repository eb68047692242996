"""Tells sinus from irregular rhythm, and marks premature beats."""

import math
from collections import deque
from dataclasses import dataclass

from pydantic import Field

from flowlab.core.beat_node import Beat, BeatNode
from flowlab.core.node import NodeSettings
from flowlab.core.records import label

SINUS, IRREGULAR = "sinus", "irregular"
YES, NO = "yes", "no"

FEWEST, RECENT = 3, 8  # intervals: before a beat is judged, and over which the rhythm is
SWING_BEATS = 24  # several breaths
SWING_FACTOR = 2.5  # a premature beat shortens the interval by this many times the subject's usual swing
LARGEST_STEP = 0.35  # the sinus node never shortens its interval by this share in one beat
STEP_FROM_S, STEP_PER_S = 0.4, 0.6  # such steps are vagal, so they fade as the rate rises towards 150 a minute
NEW_RATE_AFTER = 3  # this many early beats in a row are a new heart rate
STEADY = (0.92, 1.16)  # of the interval before: the limits of Pan and Tompkins
UNSTEADY_TURNS = 5  # in eight beats; breaths that last four beats give only four
RESTLESS = 0.07  # a median change under this share is sinus at any rate; fibrillation has about twice that


@dataclass(frozen=True)
class RhythmResult:
    """How a beat fits among those before it."""

    rhythm: str = label("sinus or irregular; empty until enough intervals are known")
    premature: str = label("yes or no; empty until enough intervals are known")


UNJUDGED, PREMATURE = RhythmResult(), RhythmResult(IRREGULAR, YES)
ON_TIME_IN_SINUS, ON_TIME_IN_IRREGULAR = RhythmResult(SINUS, NO), RhythmResult(IRREGULAR, NO)


class RecentIntervals:
    """The latest intervals, and how each differs from the one before."""

    def __init__(self) -> None:
        self.intervals: deque[float] = deque(maxlen=RECENT + 1)
        self._changes: deque[float] = deque(maxlen=RECENT)  # as shares
        self._turns: deque[bool] = deque(maxlen=RECENT - 1)  # whether the change was large, and against the last one
        self._ratio = math.nan

    def add(self, interval: float) -> None:
        if self.intervals:
            before, ratio = self._ratio, interval / self.intervals[-1]
            self._changes.append(abs(ratio - 1))
            self._turns.append(not STEADY[0] <= ratio <= STEADY[1] and (before - 1) * (ratio - 1) < 0)
            self._ratio = ratio
        self.intervals.append(interval)

    def are_erratic(self) -> bool:
        """Whether they keep changing by more than breathing can at this rate, or keep turning sharply."""
        change = sorted(self._changes)[(len(self._changes) - 1) // 2]
        if change > RESTLESS and change > largest_sinus_step(sum(self.intervals) / len(self.intervals)) / 2:
            return True
        return self._turns.count(True) >= UNSTEADY_TURNS


class Rhythm(BeatNode):
    """Judges each beat by its interval and those before, as soon as it is reported."""

    Result = RhythmResult
    beats_ahead = 0

    class Settings(NodeSettings):
        early_by: float = Field(0.15, ge=0.05, le=LARGEST_STEP)
        """The least share by which a premature beat's interval is shorter than the normal ones before it."""

    def setup(self) -> None:
        self._normal: deque[float] = deque(maxlen=FEWEST)  # neither premature nor the pause after it
        self._swings: deque[float] = deque(maxlen=SWING_BEATS)
        self._recent = RecentIntervals()
        self._on_time_run = RECENT  # beats since the last premature one
        self._early_run = 0
        self._trigger = ""

    def measure(self, beat: Beat) -> RhythmResult:
        # Across a change of trigger the interval is off by the pulse's travel time.
        trigger = beat.heartbeat.trigger
        rr, self._trigger = beat.rr if trigger == self._trigger else math.nan, trigger
        if not rr > 0:
            return UNJUDGED
        self._recent.add(rr)
        if len(self._normal) < FEWEST:
            self._learn(rr)
            return UNJUDGED
        if self._judge(rr):
            self._on_time_run = 0
            return PREMATURE
        self._on_time_run += 1
        return ON_TIME_IN_IRREGULAR if self._on_time_run < RECENT or self._recent.are_erratic() else ON_TIME_IN_SINUS

    def _judge(self, rr: float) -> bool:
        expected = min(self._normal[-1], sorted(self._normal)[FEWEST // 2])
        if early := rr < expected * (1 - self.settings.early_by):
            swing = sorted(self._swings)[3 * len(self._swings) // 4]
            early = rr < expected * (1 - min(SWING_FACTOR * swing, largest_sinus_step(expected)))
        if early and self._early_run < NEW_RATE_AFTER:
            self._early_run += 1
            return True
        if early:
            self._normal.extend([rr] * FEWEST)
        elif not self._early_run:
            self._learn(rr)
        else:  # an early beat and its pause span two normal intervals, which keeps track through bigeminy
            self._normal.append((self._recent.intervals[-2] + rr) / 2 if self._early_run == 1 else min(rr, expected))
        self._early_run = 0
        return False

    def _learn(self, rr: float) -> None:
        if self._normal:
            last = self._normal[-1]
            self._swings.append((rr - last) / rr if rr > last else (last - rr) / last)
        self._normal.append(rr)


def largest_sinus_step(interval: float) -> float:
    return min(STEP_PER_S * (interval - STEP_FROM_S), LARGEST_STEP)
