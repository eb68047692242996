"""Gaps in a finished stretch of samples: how long they are, and straight lines across them."""

import math

import numpy as np

from flowlab.dsp.compiled import compiled
from flowlab.dsp.types import Samples


@compiled("f8[::1]")
def has_gap(samples: Samples) -> bool:
    """For one beat's samples, this takes a fifth of the time that numpy does."""
    unknown = 0
    for i in range(len(samples)):
        unknown += not abs(samples[i]) < math.inf
    return unknown > 0


def bridged(samples: Samples) -> Samples:
    """With each gap filled by a straight line, or at an end by a level one. One sample at least must be known."""
    if np.isfinite(samples).all():
        return samples
    line = np.array(samples, dtype=np.float64)
    bridge(line)
    return line


@compiled("f8[::1]")
def bridge(samples: Samples) -> None:
    """`bridged`, in place."""
    start, stop = next_gap(samples, 0)
    while 0 < stop - start < len(samples):
        before, after = samples[start - 1 if start else stop], samples[stop if stop < len(samples) else start - 1]
        for i in range(start, stop):
            samples[i] = before + (after - before) / (stop - start + 1) * (i - start + 1)
        start, stop = next_gap(samples, stop)


@compiled()
def next_gap(samples: Samples, start: int) -> tuple[int, int]:
    """Start and stop of the first run of unknown samples from `start` on. They are equal if there is none."""
    while start < len(samples) and math.isfinite(samples[start]):
        start += 1
    stop = start
    while stop < len(samples) and not math.isfinite(samples[stop]):
        stop += 1
    return start, stop


def longest_gap(samples: Samples) -> int:
    """In samples."""
    return int(np.diff(np.flatnonzero(np.isfinite(samples)), prepend=-1, append=len(samples)).max()) - 1


@compiled()
def finite_stretch(samples: Samples, centre: int) -> tuple[int, int]:
    """Start and stop of the samples about `centre` that hold no gap."""
    start = stop = centre
    while start > 0 and math.isfinite(samples[start - 1]):
        start -= 1
    while stop < len(samples) and math.isfinite(samples[stop]):
        stop += 1
    return start, stop
