"""Finds the dicrotic notch of a pressure pulse, with the help of the pulses before it.

A pulse often has two upward bends: the shoulder after its first peak, and the notch. Which is the sharper can change
from beat to beat, above all when the samples are far apart. So each pulse scores its bends, the scores of the recent
pulses are averaged, and a bend counts for more where that average is high.
"""

import math

import numpy as np

from flowlab.dsp.compiled import compiled
from flowlab.dsp.turning import extreme
from flowlab.dsp.types import Samples

EARLIEST_NOTCH_S, LATEST_NOTCH_S = 0.12, 0.48  # from foot to notch
USUAL_EJECTION_S = 0.33  # at 60 beats a minute; it shortens with the root of the interval
EJECTION_SPREAD_S = 0.07  # how far a notch commonly lies from that
BEND_S = 0.03  # half the span of a curvature, about half a notch's width
DIP_S = 0.04  # a minimum this near a bend is the notch itself
DIP_WEIGHT = 2.0  # a true minimum counts for more than a mere bend
DEPTH_POWER = 3  # of the share of the pulse's height that a bend lies under the peak; the shoulder lies higher

BIN_S = 0.005  # scores are kept by their time after the foot, in bins this wide
BINS = 100  # enough for the longest ejection
NEAR_BINS = 4  # a bend also speaks for this many bins on either side, since breathing moves the notch
LEARNING_SHARE = 0.1  # of the habit is replaced by each pulse
HABIT_POWER = 4  # a bend that is commonly half as clear as the clearest counts for a sixteenth
UNUSUAL_WEIGHT = 0.02  # of a bend where there has been none, as in a premature beat
USUAL, LAST = range(2)  # the rows of a habit


class NotchHabit:
    """Where the recent pulses had their bends."""

    def __init__(self) -> None:
        self.rows = np.zeros((2, BINS))  # the average of their scores, and the scores of the pulse last looked at
        self.believes_last = False  # set it once that pulse is believed; it is learnt from before the next is looked at


@compiled()
def learn_last(habit: Samples) -> None:
    """Takes a believed pulse's own scores, which the habit has not touched, so that it cannot confirm itself."""
    for i in range(BINS):
        habit[USUAL, i] += LEARNING_SHARE * (habit[LAST, i] - habit[USUAL, i])


@compiled()
def find_notch(
    pressure: Samples, rate: float, foot: int, peak: int, end: int, interval: float, habit: Samples, bends: Samples
) -> int:
    """The notch's index, or -1. Writes this pulse's own scores into `bends`, for the habit to learn from."""
    span, usual = round(BEND_S * rate), USUAL_EJECTION_S * math.sqrt(interval)
    first = max(peak + span, foot + round(EARLIEST_NOTCH_S * rate))
    last = min(end - span - 1, foot + round(LATEST_NOTCH_S * rate))
    height, clearest = pressure[peak] - pressure[foot], habit[extreme(habit, 0, BINS - 1, 1.0)]
    scores, notch, best = np.zeros(BINS), -1, 0.0
    for i in range(first, last + 1):
        bend = pressure[i - span] - 2 * pressure[i] + pressure[i + span]
        if bend <= 0 or height <= 0:
            continue
        ejection = (i - foot) / rate
        depth = min(max(pressure[peak] - pressure[i], 0.0) / height, 1.0)
        score = bend * depth**DEPTH_POWER * math.exp(-0.5 * ((ejection - usual) / EJECTION_SPREAD_S) ** 2)
        dip = _dip_near(pressure, i - span, min(i + round(DIP_S * rate), end))
        if dip >= 0:
            score *= DIP_WEIGHT
        at = round(ejection / BIN_S)
        scores[at] = max(scores[at], score)
        if clearest > 0:
            score *= UNUSUAL_WEIGHT + (habit[at] / clearest) ** HABIT_POWER
        if score > best:
            notch, best = dip if dip >= 0 else i, score
    _spread(scores, bends)
    return notch


@compiled()
def _dip_near(pressure: Samples, start: int, stop: int) -> int:
    """The index of a true minimum between two others, or -1."""
    lowest, level = start, pressure[start]
    for i in range(max(start, 0), stop + 1):
        if pressure[i] < level:
            lowest, level = i, pressure[i]
    return lowest if start < lowest < stop - 1 and pressure[stop] > level else -1


@compiled()
def _spread(scores: Samples, bends: Samples) -> None:
    """Adds each score to the bins around it, as a share of the highest, so that every pulse has the same say."""
    highest = scores[extreme(scores, 0, BINS - 1, 1.0)]
    for at in range(BINS):
        bends[at] = 0.0
    for at in range(BINS):
        if scores[at] > 0:
            share = scores[at] / highest
            for near in range(max(at - NEAR_BINS, 0), min(at + NEAR_BINS + 1, BINS)):
                bends[near] += share
