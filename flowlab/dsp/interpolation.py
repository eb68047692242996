"""Reads a wave between its samples, and brings a beat of any rate near one working rate. For kernels."""

import numpy as np

from flowlab.dsp.compiled import compiled
from flowlab.dsp.types import Samples


@compiled("f8[::1], f8")
def value_at(wave: Samples, index: float) -> float:
    """Cubic (Catmull-Rom) interpolation. Beyond the ends it is level."""
    last = max(len(wave) - 1, 0)
    index = min(max(index, 0.0), last)
    i = max(int(index), 0)  # an index that cannot be negative needs no code to count from the end
    a, b, c, d, t = wave[max(i - 1, 0)], wave[i], wave[min(i + 1, last)], wave[min(i + 2, last)], index - i
    return b + 0.5 * t * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)))


@compiled()
def regridded(samples: Samples, merge: int, split: int) -> Samples:
    """Average `merge` samples into one, or cut each step into `split`. One of the two is 1."""
    if split > 1 and len(samples) > 1:
        grid = np.empty((len(samples) - 1) * split + 1)
        for i in range(len(grid)):
            grid[i] = value_at(samples, i / split)
        return grid
    grid = np.empty(len(samples) // merge)
    for i in range(len(grid)):
        total = 0.0
        for k in range(merge):
            total += samples[max(i * merge + k, 0)]
        grid[i] = total / merge
    return grid
