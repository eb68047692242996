"""Fills the short holes of a finished wave with a smooth curve, where a straight line would cut off its peaks."""

import math

import numpy as np
from numpy.typing import NDArray

from flowlab.dsp.compiled import compiled
from flowlab.dsp.filters import Sections
from flowlab.dsp.gaps import bridge, has_gap, next_gap
from flowlab.dsp.types import Samples
from flowlab.dsp.zero_phase import smoothed_both_ways

ROUNDS = 20


def find_holes(samples: Samples) -> NDArray[np.intp]:
    """One row for each run of unknown samples: its first index, and the index after its last."""
    return np.flatnonzero(np.diff(~np.isfinite(samples), prepend=False, append=False)).reshape(-1, 2)


@compiled("f8[::1], f8[:, ::1], f8")
def filled(samples: Samples, lowpass: Sections, longest: float) -> Samples:
    """With each hole of up to `longest` samples filled by the curve that a fourth-order low-pass leaves as it is.

    This is Papoulis and Gerchberg's iteration: smooth, put the known samples back, and repeat.
    """
    if not has_gap(samples):
        return samples
    first, last = 0, len(samples) - 1
    while first <= last and not math.isfinite(samples[first]):
        first += 1
    while last > first and not math.isfinite(samples[last]):
        last -= 1
    if first > last:
        return samples
    # A drift is taken out first, since it would make the filter ring at the ends.
    drift, curve = (samples[last] - samples[first]) / max(last - first, 1), np.empty(len(samples))
    for i in range(len(samples)):
        curve[i] = samples[i] - (samples[first] + drift * (i - first))
    bridge(curve)
    for _ in range(ROUNDS):
        smooth = smoothed_both_ways(curve, lowpass)
        for i in range(len(samples)):
            if not math.isfinite(samples[i]):
                curve[i] = smooth[i]
    whole = samples.copy()
    start, stop = next_gap(samples, 0)
    while start < stop:
        is_level = start > 0 and stop < len(samples) and samples[start - 1] == samples[stop]
        for i in range(start, stop):
            if stop - start > longest:
                whole[i] = math.nan
            elif is_level:
                whole[i] = samples[stop]  # so that a clipped or frozen signal still looks it
            else:
                whole[i] = curve[i] + (samples[first] + drift * (i - first))
        start, stop = next_gap(samples, stop)
    return whole
