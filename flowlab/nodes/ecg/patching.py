"""Fills the holes in one beat that are too long for the port to bridge, such as lost packets."""

import math

import numpy as np
from numpy.typing import NDArray

from flowlab.core.ports import Wave
from flowlab.dsp.gaps import bridged
from flowlab.dsp.types import Samples
from flowlab.nodes.ecg.delineate import Waves
from flowlab.nodes.ecg.scaled import QRS_REACH_S

LONGEST_HOLE_S = 0.044  # P and T are nearly straight for this long
LARGEST_SHIFT_S = 0.02  # a hole may have moved the trigger's mark this far
LARGEST_MISFIT = 0.25  # of the spread of the known samples: the earlier beat must match them this well


def patched(beat: Wave, earlier: Wave | None) -> Samples:
    """The samples with their short holes filled. Both beats' times count from the trigger's mark.

    A straight line would cut off the QRS complex, so a hole there is filled from an earlier beat of the same shape.
    Without one it stays.
    """
    samples, unknown = beat.samples, ~np.isfinite(beat.samples)
    if unknown.all():
        return samples
    times = beat.start + np.arange(len(samples)) / beat.rate
    in_qrs = np.abs(times) <= QRS_REACH_S
    model = _aligned(earlier, times, samples, in_qrs) if earlier and (unknown & in_qrs).any() else None
    line, result = bridged(samples), samples.copy()
    copied = None if model is None else model + bridged(samples - model)
    for first, stop in np.flatnonzero(np.diff(unknown, prepend=False, append=False)).reshape(-1, 2):
        fill = copied if in_qrs[first:stop].any() else line
        if fill is not None and stop - first <= LONGEST_HOLE_S * beat.rate:
            result[first:stop] = fill[first:stop]
    return result


def _aligned(earlier: Wave, times: Samples, samples: Samples, in_qrs: NDArray[np.bool_]) -> Samples | None:
    """The earlier beat at `times`, shifted to fit the known samples of the QRS complex; None if it does not fit."""
    known = in_qrs & np.isfinite(samples)
    if known.sum() < in_qrs.sum() / 2:
        return None
    earlier_times, values = earlier.start + np.arange(len(earlier.samples)) / earlier.rate, bridged(earlier.samples)
    shifts = np.linspace(-LARGEST_SHIFT_S, LARGEST_SHIFT_S, 41)
    misfits = (np.interp(times[known] + shifts[:, None], earlier_times, values) - samples[known]).std(axis=1)
    if misfits.min() > LARGEST_MISFIT * samples[known].std():
        return None
    return np.interp(times + shifts[misfits.argmin()], earlier_times, values)


def without_patched_peaks(waves: Waves, beat: Wave) -> Waves:
    """The height of a sharp peak within a hole of `beat` would be the earlier beat's, not a measurement."""
    peaks = {"q_height": waves.q, "r_height": waves.r, "s_height": waves.s}
    return waves._replace(**{name: math.nan for name, time in peaks.items() if not _is_recorded(beat, time)})


def _is_recorded(beat: Wave, time: float) -> bool:
    """Whether there is a real sample at this time."""
    return beat.start <= time <= beat.time(len(beat.samples) - 1) and math.isfinite(beat.samples[beat.nearest(time)])
