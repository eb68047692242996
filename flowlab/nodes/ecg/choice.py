"""Turns a network's odds for the candidates into one time."""

from flowlab.dsp.compiled import compiled
from flowlab.dsp.reductions import sum_of
from flowlab.dsp.types import Samples
from flowlab.nodes.ecg.features import Candidates

NEAR = 4  # steps: candidates this close describe one and the same point, and are averaged
PRIOR_WEIGHT = 0.3  # of the newest beat, in the prior
PRIOR_FLOOR = 0.02  # the chance left to a candidate that no recent beat chose
LOST_S = 0.1  # a point that is this far off, or absent, is simply wrong: no error counts for more


@compiled()
def choose_peak(candidates: Candidates, odds: Samples, prior: Samples) -> float:
    """The time of the likeliest candidate.

    `prior` holds the recent beats' chances and is updated. It keeps the choice from hopping between two peaks.
    """
    total, best, most = sum_of(odds), 0, 0.0
    for i in range(len(odds)):
        chance = odds[i] * (PRIOR_FLOOR + prior[i])
        if chance > most:
            best, most = i, chance
        prior[i] += PRIOR_WEIGHT * (odds[i] / total - prior[i])
    moment = mass = 0.0
    for i in range(max(0, best - NEAR), min(len(odds), best + NEAR + 1)):
        moment, mass = moment + i * odds[i], mass + odds[i]
    return candidates.first + candidates.step * moment / mass


@compiled()
def choose_boundary(candidates: Candidates, odds: Samples) -> tuple[float, float]:
    """The time at which a wave begins or ends, and the error that is to be expected of it, in seconds.

    A wave fades gradually, so a time between two likely ones is a fair answer, as it is not for a peak. This is Huber's
    estimate: the mean of the candidates, in which far ones count for less.
    """
    total, index, below = sum_of(odds), 0, odds[0]
    while below < total / 2:
        index += 1
        below += odds[index]
    centre = float(index)
    for _ in range(4):
        moment = mass = 0.0
        for i in range(len(odds)):
            weight = odds[i] / max(abs(i - centre), NEAR)
            moment, mass = moment + i * weight, mass + weight
        centre = moment / mass
    error = LOST_S  # for the point being absent, whose odds are 1
    for i in range(len(odds)):
        error += odds[i] * min(abs((i - centre) * candidates.step), LOST_S)
    return candidates.first + candidates.step * centre, error / (1 + total)
