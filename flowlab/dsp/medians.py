"""Median and quantile, several times as quickly as numpy gives them for the lengths that occur here."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flowlab.dsp.compiled import compiled
from flowlab.dsp.types import Samples


def median(values: ArrayLike) -> Any:
    """The same as `np.median(values, axis=0)`: NaN where there is no value, or an unknown one."""
    ordered = np.sort(values, axis=0)
    if not len(ordered):
        return np.full(ordered.shape[1:], np.nan)[()]
    middle, last = (ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2, ordered[-1]  # NaN sorts last
    if ordered.ndim == 1:
        return middle if last == last else last
    return np.where(np.isnan(last), np.nan, middle)


@compiled()
def lower_median(values: Samples, count: int) -> float:
    """The lower median of the first few values, for kernels."""
    median = np.inf
    for i in range(count):
        not_above = 0
        for j in range(count):
            not_above += values[j] <= values[i]
        if 2 * not_above >= count:
            median = min(median, values[i])
    return median


@compiled()
def upper_median(values: Samples) -> float:
    """`statistics.median_high` of a few known values, for kernels."""
    median = -np.inf
    for i in range(len(values)):
        lower = 0
        for j in range(len(values)):
            lower += values[j] < values[i]
        median = max(median, values[i] if lower <= len(values) // 2 else median)
    return median


def quantile(values: ArrayLike, share: float) -> float:
    """The same as `np.quantile(values, share)`, for one or more known values."""
    ordered = np.sort(values)
    below, beyond = divmod(share * (len(ordered) - 1), 1)
    low, high = ordered[int(below)], ordered[int(below) + (beyond > 0)]
    return float(low + (high - low) * beyond if beyond < 0.5 else high - (high - low) * (1 - beyond))
