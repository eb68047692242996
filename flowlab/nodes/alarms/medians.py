"""The heart rate and the systolic pressure as alarms and stop criteria go by them: the median of a few beats."""

import math
from collections import deque

RATE_BEATS = 5  # an ectopic or a false beat spoils two intervals, which a median of five outvotes
PRESSURE_BEATS = 3  # but only one pressure each way, and in a collapse the beats are few
STALE_S = 15.0  # after a gap this long, far beyond a calibration, earlier beats say nothing of the present

EARLY_SHARE = 0.85  # of the longest recent interval: a pulse that comes sooner is early
LATEST_ECTOPIC_S = 0.8  # after the beat before; the uneven beats of a collapse are further apart
ECTOPIC_DIP_MMHG = 15.0  # an early pulse this far under the recent ones came from a heart that had not filled
LONGEST_INTERVAL_S = 2.5  # a longer time between two pulses is a gap, and no measure of what is early
RECENT_PULSES = 4  # reach back past three ectopic beats in a row


class RunningMedian:
    """Of the last few beats; NaN until there are enough, and again after a gap."""

    def __init__(self, beats: int) -> None:
        self._recent: deque[float] = deque(maxlen=beats)
        self._latest = 0.0

    def is_stale(self, time: float) -> bool:
        return time - self._latest > STALE_S

    def add(self, time: float, value: float) -> float:
        recent = self._recent
        if time - self._latest > STALE_S:
            recent.clear()
        self._latest = time
        recent.append(value)
        return sorted(recent)[len(recent) // 2] if len(recent) == recent.maxlen else math.nan


class SystolicMedian(RunningMedian):
    """Leaves out the small pulses of ectopic beats, which would outvote the others in bigeminy or in couplets.

    A lasting run of them is a fast rhythm with a low pressure, and counts from its fourth beat.
    """

    def __init__(self) -> None:
        super().__init__(PRESSURE_BEATS)
        self._pulses: deque[tuple[float, float]] = deque(maxlen=RECENT_PULSES)  # time and pressure, of all kinds
        self._median = math.nan

    def add(self, time: float, value: float) -> float:
        if not self._is_ectopic(time, value):
            self._median = super().add(time, value)
        self._pulses.append((time, value))
        return self._median

    def _is_ectopic(self, time: float, value: float) -> bool:
        pulses = self._pulses
        if not pulses or (since := time - pulses[-1][0]) > LATEST_ECTOPIC_S:
            return False
        earlier = -math.inf
        for later, systolic in pulses:
            is_small = value < systolic - ECTOPIC_DIP_MMHG
            if is_small and since < EARLY_SHARE * (later - earlier) < EARLY_SHARE * LONGEST_INTERVAL_S:
                return True
            earlier = later
        return False
