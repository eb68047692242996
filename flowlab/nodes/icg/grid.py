"""Puts each beat's dZ/dt on one time grid around its R peak, whatever the device's rate, so that beats compare."""

import math

import numpy as np

from flowlab.dsp.compiled import compiled
from flowlab.dsp.filters import Sections, lowpass
from flowlab.dsp.interpolation import value_at
from flowlab.dsp.types import Samples
from flowlab.dsp.zero_phase import ORDER, smoothed_both_ways

RATE = 250.0  # ample for a 20 Hz band; the marks are interpolated
BEFORE_S = 0.2  # room for B's chord, and for the filter to settle
AFTER_S = 0.65  # past the latest X of a slow heart
R_INDEX = round(BEFORE_S * RATE)
LENGTH = R_INDEX + round(AFTER_S * RATE)
CUTOFF_HZ = 20.0  # keeps the shape of the C wave; mains and most muscle noise lie above


def smoothing(rate: float) -> Sections:
    return lowpass(ORDER, min(CUTOFF_HZ, 0.4 * rate), rate)


@compiled()
def onto_grid(samples: Samples, sections: Sections, first: float, step: float) -> Samples:
    """Low-pass forwards and backwards, which moves no mark, then read off at the indices `first + i * step`."""
    smooth = smoothed_both_ways(samples, sections)
    wave = np.empty(LENGTH)
    for i in range(LENGTH):
        wave[i] = value_at(smooth, first + i * step)
    return wave


@compiled()
def inverted_derivative(z: Samples) -> Samples:
    """By the five-point formula, per second."""
    slope = np.zeros(len(z))
    for i in range(2, len(z) - 2):
        slope[i] = -(z[i - 2] - 8 * z[i - 1] + 8 * z[i + 1] - z[i + 2]) * RATE / 12
    return slope


@compiled()
def integral(wave: Samples, start: float, end: float) -> float:
    """Over time, between two fractional indices, by the midpoint rule."""
    steps = max(1, math.ceil(end - start))
    width, total = (end - start) / steps, 0.0
    for i in range(steps):
        total += value_at(wave, start + (i + 0.5) * width)
    return total * width / RATE
