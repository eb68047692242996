"""Follows the recent RR intervals, which say where to look for T."""

from collections import deque
from typing import NamedTuple

REMEMBERED = 7  # their median ignores a premature beat and its pause
RESTING_S = 0.9  # guides the search until an interval is known
QT_SCALE_POWER = 0.4  # QT grows with a power of RR between Fridericia's third and Bazett's half
SHORTEST_CYCLE_S, LONGEST_CYCLE_S = 0.25, 1.6  # and no further outside these intervals
T_REACH_S = 0.64  # from R, at 60 beats a minute: past the end of even a long QT
QRS_LEAD_S = 0.05  # the next QRS starts about this long before its peak


class Timing(NamedTuple):
    """The rhythm about a beat, in seconds."""

    rr: float  # since the beat before
    usual: float  # the recent interval
    irregularity: float  # the usual change between intervals, as a share of one
    qt_scale: float  # how long repolarisation takes, against 60 beats a minute
    limit: float  # from R to the last time that can belong to this beat's T wave


class RecentIntervals:
    def __init__(self) -> None:
        self._intervals: deque[float] = deque(maxlen=REMEMBERED)
        self._changes: deque[float] = deque(maxlen=REMEMBERED - 1)  # from each to the next

    def timing(self, rr: float) -> tuple[float, float, float, float, float]:
        """Take the interval before the next beat, NaN if unknown, and give that beat's `Timing` as a plain tuple."""
        intervals, changes = self._intervals, self._changes
        if rr > 0:
            if intervals:
                changes.append(abs(rr - intervals[-1]))
            intervals.append(rr)
        usual = sorted(intervals)[len(intervals) // 2] if intervals else RESTING_S
        change = sorted(changes)[(len(changes) - 1) // 2] if changes else 0.0
        cycle = usual if usual > SHORTEST_CYCLE_S else SHORTEST_CYCLE_S
        qt_scale = (cycle if cycle < LONGEST_CYCLE_S else LONGEST_CYCLE_S) ** QT_SCALE_POWER
        limit = min(T_REACH_S * qt_scale, cycle - QRS_LEAD_S)
        return rr if rr > 0 else usual, usual, change / usual, qt_scale, limit
