"""One beat's ECG as a function of time, so that the same rules serve every sampling rate and either polarity."""

import math
from typing import NamedTuple

import numpy as np

from flowlab.dsp.compiled import compiled
from flowlab.dsp.reductions import span_of
from flowlab.dsp.types import Samples

QRS_REACH_S = 0.08  # the bulk of a QRS complex lies this near its peak
FINE_S = 0.008  # an average over this keeps the corners of the QRS complex
SMOOTH_S = 0.02  # an average over this removes 50 Hz and most of 60 Hz, and keeps P and T
MAINS_HZ = (50.0, 60.0)


class ScaledEcg(NamedTuple):
    """Times are in seconds from the R peak. R points up, and the QRS complex is 1 from top to bottom."""

    sums: Samples  # the running sum of the recorded samples
    start: float
    end: float
    rate: float
    gain: float  # mV for a height of 1; negative if R points down


@compiled()
def _area(sums: Samples, place: float) -> float:
    """The sum of the samples up to a place, which may lie between two. Two of these give any mean at once."""
    whole = max(min(int(place), len(sums) - 2), 0)
    return sums[whole] + (place - whole) * (sums[whole + 1] - sums[whole])


@compiled()
def window_of(ecg: ScaledEcg, width: float) -> tuple[float, float, float]:
    """For means over `width`: half of it in samples, the last place for its middle, and the factor for its sum."""
    half = max(width * ecg.rate, 1.0) / 2
    return half, len(ecg.sums) - 1.5 - half, 1 / (2 * half * ecg.gain)


@compiled()
def level_in(ecg: ScaledEcg, time: float, window: tuple[float, float, float]) -> float:
    """`level`, for loops that keep to one width."""
    half, last, factor = window
    middle = min(max((time - ecg.start) * ecg.rate, half) + 0.5, last)
    return (_area(ecg.sums, middle + half) - _area(ecg.sums, max(middle - half, 0.0))) * factor


@compiled()
def level(ecg: ScaledEcg, time: float, width: float) -> float:
    """The mean over `width` about a time. Beyond the beat's ends it stays level."""
    return level_in(ecg, time, window_of(ecg, width))


@compiled()
def levels(ecg: ScaledEcg, first: float, step: float, count: int, width: float, low: float, high: float) -> Samples:
    """`level` at even steps, held before `low` and after `high` to hide the neighbouring waves."""
    values, window = np.empty(count), window_of(ecg, width)
    for i in range(count):
        values[i] = level_in(ecg, min(max(first + i * step, low), high), window)
    return values


@compiled()
def direction(ecg: ScaledEcg, peak: float) -> int:
    """1 if a P-sized wave points up, -1 if down, and 0 if it is absent."""
    if not math.isfinite(peak):
        return 0
    return 1 if level(ecg, peak, SMOOTH_S) >= level(ecg, peak, 5 * SMOOTH_S) else -1


@compiled()
def _unit_wave(cycles: float, count: int) -> tuple[Samples, Samples]:
    """A cosine and a sine. All that is known of them is turned on by its own length, which makes vector code."""
    cosines, sines = np.empty(count + 1), np.empty(count + 1)
    cosines[0], sines[0], known = 1.0, 0.0, 1
    cos, sin = math.cos(2 * math.pi * cycles), math.sin(2 * math.pi * cycles)
    while known < count:
        new_cosines, new_sines = cosines[known:], sines[known:]
        for i in range(min(known, count - known)):
            new_cosines[i], new_sines[i] = cos * cosines[i] - sin * sines[i], sin * cosines[i] + cos * sines[i]
        known, cos, sin = 2 * known, cos * cos - sin * sin, 2 * sin * cos
    return cosines, sines


@compiled()
def remove_hum(samples: Samples, cycles: float) -> None:
    """Subtract the sine wave of so many cycles a sample that fits best. Unlike a notch, this does not ring."""
    count = len(samples)
    cosines, sines = _unit_wave(cycles, count)
    along = across = 0.0
    for i in range(count):
        value = float((i + 1) * (count - i)) * samples[i]  # tapered, so that the baseline does not leak in
        along, across = along + value * cosines[i], across + value * sines[i]
    half_weight = count * (count + 1.0) * (count + 2.0) / 12
    along, across = along / half_weight, across / half_weight
    for i in range(count):
        samples[i] -= along * cosines[i] + across * sines[i]


@compiled()
def scale_beat(samples: Samples, start: float, rate: float) -> ScaledEcg:
    """From finite samples, the first of which lies at `start`."""
    sums = np.empty(len(samples) + 1)
    sums[0], first, total = 0.0, samples[0], 0.0
    for i in range(len(samples)):
        sums[i + 1] = samples[i] - first
    for mains in MAINS_HZ:
        if rate > 2 * mains:
            remove_hum(sums[1:], mains / rate)
    for i in range(len(sums)):
        total += sums[i]
        sums[i] = total
    end = start + (len(samples) - 1) / rate
    raw = ScaledEcg(sums, start, end, rate, 1.0)
    height = span_of(levels(raw, -QRS_REACH_S, FINE_S / 2, round(4 * QRS_REACH_S / FINE_S) + 1, FINE_S, start, end))
    upright = level(raw, 0.0, FINE_S) >= level(raw, 0.0, QRS_REACH_S)
    return ScaledEcg(sums, start, end, rate, height if upright else -height)


@compiled()
def roughness(ecg: ScaledEcg, start: float, end: float) -> float:
    """The mean size of what smoothing removes: muscle noise and mains."""
    count, total = max(1, int((end - start) / FINE_S)), 0.0
    fine, smooth = window_of(ecg, FINE_S), window_of(ecg, SMOOTH_S)
    for i in range(count):
        total += abs(level_in(ecg, start + i * FINE_S, fine) - level_in(ecg, start + i * FINE_S, smooth))
    return total / count
