"""Picks from all the sounds the run that is loud and keeps the rhythm of a heart."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flowlab.dsp.compiled import compiled
from flowlab.dsp.turning import extreme
from flowlab.dsp.types import Samples

PERIODS_S = np.geomspace(60 / 220, 60 / 32, 40)  # the heart rates tried, 5 % apart
VARIABILITY = 0.06  # standard deviation of an interval, as a share of the period
MOST_MISSING = 2  # taps in a row
# Costs are in the unit of the gains, roughly a log likelihood.
MISSING_COST = 1.5
IRREGULAR_COST = 3.5  # the most that an interval can cost, so that clear taps are followed through an arrhythmia
SHORTEST_INTERVAL = 0.55  # periods


class Run(NamedTuple):
    members: NDArray[np.intp]  # indices of the sounds
    period: float
    score: float


def best_run(times: Samples, gains: Samples, periods: Samples = PERIODS_S) -> Run:
    """The sounds whose gains, less the cost of their intervals, add up to most, over all the `periods`."""
    members, period, score = _best_run(times, gains, periods)
    return Run(members[::-1], period, score)


@compiled("f8[::1], f8[::1], f8[::1]")
def _best_run(times: Samples, gains: Samples, periods: Samples) -> tuple[NDArray[np.intp], float, float]:
    """The members come last first."""
    beats, scores = np.empty(len(times)), np.empty(len(times))
    before, members = np.empty(len(times), np.intp), np.empty(len(times), np.intp)
    count, best_period, best_score = 0, math.nan, 0.0
    for period in periods if len(times) else periods[:0]:
        for i in range(len(times)):
            beats[i] = times[i] / period
        _link(beats, gains, scores, before)
        member = extreme(scores, 0, len(scores) - 1, 1.0)
        if scores[member] > best_score:
            count, best_period, best_score = 0, period, scores[member]
            while member >= 0:
                members[count], member, count = member, before[member], count + 1
    return members[:count], best_period, best_score


@compiled()
def _link(beats: Samples, gains: Samples, scores: Samples, before: NDArray[np.int64]) -> None:
    """For each sound, the score of the best run that ends in it, and the sound before it in that run."""
    for this in range(len(beats)):
        scores[this], before[this] = gains[this], -1
        for other in range(this - 1, -1, -1):
            interval = beats[this] - beats[other]
            if interval > MOST_MISSING + 1.5:
                break
            if interval < SHORTEST_INTERVAL:
                continue
            count = math.floor(interval + 0.5)
            irregular = min((interval - count) ** 2 / (2 * count * VARIABILITY**2), IRREGULAR_COST)
            score = scores[other] + gains[this] - irregular - MISSING_COST * (count - 1)
            if score > scores[this]:
                scores[this], before[this] = score, other
