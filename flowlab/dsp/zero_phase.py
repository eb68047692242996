"""A zero-phase low-pass for one beat's samples. For kernels.

It has exactly two sections, so that their state stays in registers, which takes a third of the time of `run_sections`.
"""

import numpy as np

from flowlab.dsp.compiled import compiled
from flowlab.dsp.filters import Sections
from flowlab.dsp.types import Samples

ORDER = 4


@compiled()
def _filtered_and_reversed(samples: Samples, lowpass: Sections) -> Samples:
    """From x by way of y to z, in the direct form I: each output then waits for one product only."""
    b0, b1, b2, a1, a2 = lowpass[0, 0], lowpass[0, 1], lowpass[0, 2], lowpass[0, 4], lowpass[0, 5]
    d0, d1, d2, c1, c2 = lowpass[1, 0], lowpass[1, 1], lowpass[1, 2], lowpass[1, 4], lowpass[1, 5]
    x1 = x2 = y1 = y2 = z1 = z2 = samples[0]  # each section passes a constant as it is
    filtered = np.empty(len(samples))
    for i in range(len(samples)):
        x = samples[i]
        y = b0 * x + b1 * x1 + b2 * x2 - a2 * y2 - a1 * y1
        z = d0 * y + d1 * y1 + d2 * y2 - c2 * z2 - c1 * z1
        filtered[len(samples) - 1 - i] = z
        x1, x2, y1, y2, z1, z2 = x, x1, y, y1, z, z1
    return filtered


@compiled()
def smoothed_both_ways(samples: Samples, lowpass: Sections) -> Samples:
    """`filter_zero_phase` by a `lowpass` of this module's `ORDER`, for one or more samples without a gap."""
    return _filtered_and_reversed(_filtered_and_reversed(samples, lowpass), lowpass)
