"""Reductions for kernels. numba takes up to a second to compile each of numpy's own, and each array expression."""

import math

from flowlab.dsp.compiled import compiled
from flowlab.dsp.types import Samples


@compiled()
def sum_of(values: Samples) -> float:
    total = 0.0
    for value in values:
        total += value
    return total


@compiled()
def mean_of(values: Samples) -> float:
    return sum_of(values) / len(values)


@compiled()
def range_of(values: Samples) -> tuple[float, float]:
    """The lowest and the highest; NaN if one value is."""
    low, high = math.inf, -math.inf
    for value in values:
        if math.isnan(value):
            return value, value
        low, high = min(low, value), max(high, value)
    return low, high


@compiled("f8[::1]")
def span_of(values: Samples) -> float:
    low, high = range_of(values)
    return high - low


@compiled()
def scatter(one: Samples, other: Samples) -> tuple[float, float, float]:
    """The sums of xx, xy and yy about the means of two series of one length."""
    mean_x, mean_y = mean_of(one), mean_of(other)
    xx = xy = yy = 0.0
    for i in range(len(one)):
        x, y = one[i] - mean_x, other[i] - mean_y
        xx, xy, yy = xx + x * x, xy + x * y, yy + y * y
    return xx, xy, yy


@compiled()
def correlation(one: Samples, other: Samples) -> float:
    xx, xy, yy = scatter(one, other)
    return xy / math.sqrt(xx * yy)
