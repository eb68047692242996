"""Brings a stretch of light to one rate, upright and smooth, so that one set of rules serves every device."""

import math
from typing import NamedTuple

import numpy as np

from flowlab.core.ports import Wave
from flowlab.dsp.compiled import compiled
from flowlab.dsp.gaps import finite_stretch, has_gap
from flowlab.dsp.interpolation import regridded
from flowlab.dsp.scanning import Bytes, Record, new_record
from flowlab.dsp.types import Samples

GRID_HZ = 200.0
SMOOTH_S = 0.05  # half the span of a fitted parabola: keeps a pulse's harmonics, up to about 15 Hz
SLOPE_S = 0.01  # half the span of a slope; 20 ms cancel 50 Hz mains
MARGIN_S = SMOOTH_S + 2 * SLOPE_S  # what a stretch loses at either end, with room for rounding

SMOOTHING = np.dtype(
    [
        ("merge", "i8"),  # samples that are averaged into one step of the grid
        ("split", "i8"),  # or steps into which each is cut
        ("rate", "f8"),  # of the grid; less than twice GRID_HZ
        ("span", "i8"),  # SLOPE_S in steps
        ("shift", "f8"),  # seconds from the first sample to the first smoothed one
        ("length", "i8"),  # of the taps
        ("taps", "f8", 2 * round(SMOOTH_S * 2 * GRID_HZ) + 1),
    ]
)


class SmoothedLight(NamedTuple):
    """Smoothed light with its pulses pointing up."""

    wave: Wave
    slope: Samples  # per second
    noise: float  # root mean square of what the smoothing took out


class Smoother:
    """`smoothed` for Python."""

    def __init__(self, rate: float) -> None:
        smoothing, self._smoothing = new_record(SMOOTHING)
        set_up_smoothing(smoothing, rate)

    def smooth(self, raw: Wave, sign: float) -> SmoothedLight | None:
        """None if the samples before the first gap are too few."""
        level, start, rate, slope, noise = _smooth(self._smoothing, raw.samples, raw.start, float(sign))
        return SmoothedLight(Wave(level, start, rate), slope, noise) if len(level) else None


def set_up_smoothing(smoothing: Record, rate: float) -> None:
    merge, split = max(1, int(rate / GRID_HZ)), max(1, round(GRID_HZ / rate))
    grid_rate = rate * split / merge
    span, taps = round(SLOPE_S * grid_rate), parabola_taps(round(SMOOTH_S * grid_rate))
    smoothing["merge"], smoothing["split"], smoothing["rate"], smoothing["span"] = merge, split, grid_rate, span
    smoothing["shift"] = (merge - 1) / 2 / rate + (len(taps) // 2 + span) / grid_rate
    smoothing["length"], smoothing["taps"][: len(taps)] = len(taps), taps


def parabola_taps(half: int) -> Samples:
    """The middle value of a parabola fitted under a Hann window. Unlike a mean, it does not flatten a peak."""
    offset = np.arange(-half, half + 1.0)
    weight = np.cos(np.pi / 2 * offset / (half + 1)) ** 2
    taps = weight * ((weight * offset**4).sum() - (weight * offset**2).sum() * offset**2)
    return taps / taps.sum()


@compiled()
def smoothed(smoothing: Record, samples: Samples, start: float, sign: float) -> SmoothedLight:
    """Of the samples before the first gap; empty if they are too few."""
    whole = samples[: finite_stretch(samples, 0)[1] if has_gap(samples) else len(samples)]
    grid, span, rate = regridded(whole, smoothing.merge, smoothing.split), smoothing.span, smoothing.rate
    count = len(grid) - smoothing.length + 1
    if count <= 2 * span + 2:
        return SmoothedLight(Wave(grid[:0], start, rate), grid[:0], 0.0)
    level, removed = np.zeros(count), 0.0
    for k in range(smoothing.length):
        shifted, tap = grid[k:], sign * smoothing.taps[k]
        for i in range(count):
            level[i] += tap * shifted[i]
    middle, later = grid[smoothing.length // 2 :], level[2 * span :]
    for i in range(count):
        removed += (sign * middle[i] - level[i]) ** 2
    slope = np.empty(count - 2 * span)
    for i in range(len(slope)):
        slope[i] = (later[i] - level[i]) / (2 * span) * rate
    wave = Wave(level[span : count - span], start + smoothing.shift, rate)
    return SmoothedLight(wave, slope, math.sqrt(removed / count))


@compiled("u1[::1], f8[::1], f8, f8")
def _smooth(
    smoothing: Bytes, samples: Samples, start: float, sign: float
) -> tuple[Samples, float, float, Samples, float]:
    record: Record = smoothing.view(SMOOTHING)[0]
    wave, slope, noise = smoothed(record, samples, start, sign)
    return wave.samples, wave.start, wave.rate, slope, noise


@compiled()
def time_at(wave: Wave, index: float) -> float:
    """`Wave.time` for kernels."""
    return wave.start + index / wave.rate


@compiled()
def index_at(wave: Wave, time: float) -> int:
    """`Wave.nearest` for kernels."""
    return round((time - wave.start) * wave.rate)
