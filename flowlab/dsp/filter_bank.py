"""Several FIR filters over a finished stretch, in loops that the compiler turns into vector code."""

import numpy as np

from flowlab.dsp.compiled import compiled
from flowlab.dsp.types import Samples

AT_ONCE = 8  # weights, which stay in registers
PIECE = 1024  # outputs, which stay in the fastest cache


@compiled("f8[::1], f8[:, ::1], i8")
def filter_bank(samples: Samples, weights: Samples, step: int) -> Samples:
    """Row i, column j is the sum of `weights[i]` times the samples from j × step on. The samples must be finite.

    A sum over neighbouring samples cannot be vectorised without changing its order, but neighbouring sums can. So
    samples and weights are dealt into `step` strands, within each of which the outputs lie one sample apart.
    """
    filters, taps = weights.shape
    count, groups = max(0, (len(samples) - taps) // step + 1), -(-taps // (step * AT_ONCE))
    strands, dealt = np.zeros((step, count + groups * AT_ONCE)), np.zeros((filters, step, groups * AT_ONCE))
    for strand in range(step):
        source, target = samples[strand::step], strands[strand]
        for i in range(min(len(source), len(target))):
            target[i] = source[i]
    for row in range(filters):
        for tap in range(taps):
            dealt[row, tap % step, tap // step] = weights[row, tap]
    sums = np.zeros((filters, count))
    for first in range(0, count, PIECE):
        for row in range(filters):
            piece = sums[row, first : first + PIECE]
            for strand in range(step):
                for tap in range(0, groups * AT_ONCE, AT_ONCE):
                    _add_weighted(piece, strands[strand, first + tap :], dealt[row, strand, tap:])
    return sums


@compiled()
def _add_weighted(sums: Samples, x: Samples, weights: Samples) -> None:
    a, b, c, d = weights[0], weights[1], weights[2], weights[3]
    e, f, g, h = weights[4], weights[5], weights[6], weights[7]
    for i in range(len(sums)):
        near = (a * x[i] + b * x[i + 1]) + (c * x[i + 2] + d * x[i + 3])
        sums[i] += near + ((e * x[i + 4] + f * x[i + 5]) + (g * x[i + 6] + h * x[i + 7]))
