"""Tells an intact piece of a signal from one that is lost, stuck or clipped."""

import math

from flowlab.dsp.compiled import compiled
from flowlab.dsp.holding import may_hold
from flowlab.dsp.reductions import mean_of
from flowlab.dsp.types import Samples

FEWEST_HELD = 3  # samples; two can be equal by chance at any rate
LARGEST = 1e6  # Ohm or Ohm/s; beyond this it is no measurement, and sums could overflow
BASE_HOLE_S = 0.15  # the pulse is a few thousandths of the base, so a line this long hardly changes a mean
MOST_LOST = 0.5  # share of the samples
LOWEST_OHM = 1.0  # a channel below this has had its carrier removed, or is shorted


@compiled()
def mean_if_intact(samples: Samples, rate: float, clipped_s: float, stuck_s: float, hole_s: float) -> float:
    """The mean, with a straight line across each hole.

    It is NaN if a hole is longer than `hole_s`, an extreme is held for `clipped_s`, or any value is held for `stuck_s`
    or throughout.
    """
    unusable = 0
    for i in range(len(samples)):
        unusable += not abs(samples[i]) < LARGEST
    held = min(max(FEWEST_HELD, rate * min(clipped_s, stuck_s)), len(samples))
    if unusable or may_hold(samples, held):
        return _mean_if_barely_intact(samples, rate, clipped_s, stuck_s, hole_s)
    return mean_of(samples)


@compiled()
def _mean_if_barely_intact(samples: Samples, rate: float, clipped_s: float, stuck_s: float, hole_s: float) -> float:
    """The closer look at samples that have a hole, or a value that is held."""
    total, low, high = 0.0, math.inf, -math.inf
    hole = lost = 0  # samples: of the present hole, and of all
    before = math.nan
    for value in samples:
        if not math.isfinite(value):
            hole, lost = hole + 1, lost + 1
            if hole > hole_s * rate:
                return math.nan
            continue
        if abs(value) >= LARGEST:
            return math.nan
        if hole:
            total += hole * (value if math.isnan(before) else (before + value) / 2)
        total, low, high = total + value, min(low, value), max(high, value)
        hole, before = 0, value
    if not low < high or lost > MOST_LOST * len(samples):
        return math.nan
    total += hole * before
    held, before = 0, math.nan
    for value in samples:
        if not math.isfinite(value):
            continue
        held, before = held + 1 if value == before else 1, value
        if held >= FEWEST_HELD and held >= rate * (stuck_s if low < value < high else min(clipped_s, stuck_s)):
            return math.nan
    return total / len(samples)


@compiled()
def base_impedance(mean: float) -> float:
    return mean if mean >= LOWEST_OHM else math.nan
