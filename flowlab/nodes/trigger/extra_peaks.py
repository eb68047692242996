"""Recognises an artefact that looks like a QRS complex, by its place in a steady rhythm."""

import math
from collections import deque

REMEMBERED = 5  # intervals; the middle three of them must agree, so one ectopic beat and its pause do not count
STEADY = 1.2  # the longest of those over the shortest
EARLY = 0.8  # of the usual interval; breathing seldom shortens one so far
ON_TIME = 0.15  # of the usual interval, to either side
REFRACTORY_S = 0.3  # a heart at an ordinary rate does not beat twice within this time
FASTEST_S = 0.5  # the usual interval; at higher rates a true premature beat comes as soon


class RecentRhythm:
    """An *extra* peak splits a usual interval in two, and lies too near one of its ends for both to be beats."""

    def __init__(self) -> None:
        self._intervals: deque[float] = deque(maxlen=REMEMBERED)
        self._usual = math.nan  # unless the rhythm is steady

    def add(self, interval: float) -> None:
        self._intervals.append(interval)
        if len(self._intervals) == REMEMBERED:
            _, short, usual, long, _ = sorted(self._intervals)
            self._usual = usual if usual >= FASTEST_S and long < STEADY * short else math.nan

    def is_early(self, since: float) -> bool:
        """Whether a peak this long after the last beat may turn out to be an extra peak."""
        return since < EARLY * self._usual

    def known_by(self, since: float) -> float:
        """How long after the last beat the peak comes, at the latest, that shows this one to be an extra peak."""
        return (1 + ON_TIME) * self._usual if since < REFRACTORY_S else since + REFRACTORY_S

    def is_extra(self, since: float, until: float) -> bool:
        """`until` is the time to the next peak."""
        on_time = abs((since + until) / self._usual - 1) < ON_TIME
        return on_time and self.is_early(since) and min(since, until) < REFRACTORY_S
