"""The spectrum of a series with one value per heartbeat, by Welch's method. NaN marks a beat that stays out."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from flowlab.dsp.compiled import compiled
from flowlab.dsp.types import Samples

LF_HZ, HF_HZ = (0.04, 0.15), (0.15, 0.4)
GRID_HZ = 4.0  # above any heart rate
SEGMENT_S = 64.0  # keeps drift out of LF, and fits a two-minute phase several times
HOP_S = 16.0  # Hann windows that overlap by three quarters weigh every beat alike
LONGEST_HOLE_S = 8.0  # a calibration with the beats around it; a longer hole would hide a whole LF wave
STRAIGHT_FROM_S = 3.0  # a spline would swing out across a longer hole
CLEAN_SHARE = 0.8  # of a stretch; with less, the figures would describe the holes

_GRID = np.arange(round(SEGMENT_S * GRID_HZ)) / GRID_HZ
_HANN = np.sin(np.pi * _GRID / SEGMENT_S) ** 2
_TAPER = _HANN * math.sqrt(2 / (GRID_HZ * np.sum(_HANN**2)))  # scaled to give a one-sided density
FREQUENCIES: Samples = np.arange(len(_GRID) // 2 + 1, dtype=np.float64) / SEGMENT_S
LOW_BINS = math.ceil(HF_HZ[1] * SEGMENT_S + 0.5)  # those that reach into a band
_LOW_ANGLES = -2 * np.pi * np.outer(_GRID, FREQUENCIES[:LOW_BINS])
_LOW_WAVES = np.hstack([np.cos(_LOW_ANGLES), np.sin(_LOW_ANGLES)])


class Spectrum(NamedTuple):
    frequencies: Samples  # Hz
    density: Samples  # the series' unit squared per Hz; NaN without a segment
    segments: int

    def power(self, band: tuple[float, float]) -> float:
        return float(band_weights(band) @ self.density)


def beat_spectrum(times: ArrayLike, values: ArrayLike) -> Spectrum:
    """The mean spectrum of every segment that is clean enough. `times` are seconds, in rising order."""
    times, values = np.ascontiguousarray(times, dtype=np.float64), np.ascontiguousarray(values, dtype=np.float64)
    if times.ndim != 1 or times.shape != values.shape or not np.isfinite(times).all() or (np.diff(times) <= 0).any():
        raise ValueError("A beat series needs one value for each time, and times that rise.")
    densities = []
    for start in np.arange(times[0], times[-1] - SEGMENT_S, HOP_S) if len(times) else ():
        first, last = np.searchsorted(times, [start, start + SEGMENT_S])
        segment = tapered_segment(times[first : last + 1], values[first : last + 1], start)
        if len(segment):
            densities.append(np.abs(np.fft.rfft(segment)) ** 2)
    density = np.mean(densities, axis=0) if densities else np.full(len(FREQUENCIES), np.nan)
    return Spectrum(FREQUENCIES.copy(), density, len(densities))


def band_weights(band: tuple[float, float]) -> Samples:
    """How many Hz of each frequency bin lie in the band."""
    half = 0.5 / SEGMENT_S
    return np.clip(FREQUENCIES + half, *band) - np.clip(FREQUENCIES - half, *band)


@compiled("f8[::1], f8[::1], f8")
def tapered_segment(times: Samples, values: Samples, start: float) -> Samples:
    """Evenly sampled, and scaled so that its transform's squared size is the density; empty if too much is missing."""
    if _clean_share(times, values, start) < CLEAN_SHARE:
        return np.empty(0)
    segment = _resampled(times, values, start)
    _remove_trend(segment)
    for i in range(len(segment)):
        segment[i] *= _TAPER[i]
    return segment


@compiled()
def low_amplitudes(segment: Samples) -> Samples:
    """Its transform at the first `LOW_BINS` frequencies: the real parts, and then the imaginary ones."""
    amplitudes = np.zeros(2 * LOW_BINS)
    for i in range(len(segment)):
        for part in range(2 * LOW_BINS):
            amplitudes[part] += segment[i] * _LOW_WAVES[i, part]
    return amplitudes


@compiled()
def _clean_share(times: Samples, values: Samples, start: float) -> float:
    """The share of the segment that lies between neighbouring clean beats; zero if one hole is too long."""
    covered, last = 0.0, start
    for i in range(len(times)):
        if not np.isfinite(values[i]):
            continue
        time = min(times[i], start + SEGMENT_S)
        if time - last > LONGEST_HOLE_S:
            return 0.0
        if i and np.isfinite(values[i - 1]) and time - last < STRAIGHT_FROM_S:
            covered += time - last
        last = time
    return covered / SEGMENT_S if start + SEGMENT_S - last <= LONGEST_HOLE_S else 0.0


@compiled()
def _resampled(times: Samples, values: Samples, start: float) -> Samples:
    """A natural cubic spline through the clean beats: straight lines would lose half the power at 0.3 Hz."""
    x, y = np.empty(len(times)), np.empty(len(times))
    count = 0
    for i in range(len(times)):
        if np.isfinite(values[i]):
            x[count], y[count] = times[i], values[i]
            count += 1
    bend = _second_derivatives(x[:count], y[:count])
    out, k = np.empty(len(_GRID)), 0
    for i in range(len(_GRID)):
        time = start + _GRID[i]
        while k < count - 2 and x[k + 1] < time:
            k += 1
        step = x[k + 1] - x[k]
        b = min(max((time - x[k]) / step, 0.0), 1.0)
        a = 1 - b
        out[i] = a * y[k] + b * y[k + 1]
        if step < STRAIGHT_FROM_S:
            out[i] += ((a**3 - a) * bend[k] + (b**3 - b) * bend[k + 1]) * step**2 / 6
    return out


@compiled()
def _second_derivatives(x: Samples, y: Samples) -> Samples:
    """Solves the spline's tridiagonal system; scipy's spline alone would cost more than a whole window may."""
    bend, factor = np.zeros(len(x)), np.zeros(len(x))
    for i in range(1, len(x) - 1):
        left, right = x[i] - x[i - 1], x[i + 1] - x[i]
        pivot = 2 * (left + right) - left * factor[i - 1]
        factor[i] = right / pivot
        bend[i] = (6 * ((y[i + 1] - y[i]) / right - (y[i] - y[i - 1]) / left) - left * bend[i - 1]) / pivot
    for i in range(len(x) - 2, 0, -1):
        bend[i] -= factor[i] * bend[i + 1]
    return bend


@compiled()
def _remove_trend(series: Samples) -> None:
    count = len(series)
    middle, total, moment = (count - 1) / 2, 0.0, 0.0
    for i in range(count):
        total += series[i]
        moment += (i - middle) * series[i]
    mean, slope = total / count, moment * 12 / (count * (count**2 - 1))
    for i in range(count):
        series[i] = series[i] - mean - slope * (i - middle)
