"""Finds the breaths in a window of a respiration signal, at about ten samples a second and without gaps."""

import math

import numpy as np
from numpy.typing import NDArray

from flowlab.dsp.compiled import compiled
from flowlab.dsp.reductions import mean_of, span_of
from flowlab.dsp.turning import extreme
from flowlab.dsp.types import Samples

# Each smoothing is a Gaussian, given by its standard deviation.
FIRST_SMOOTHING_S = 0.3  # leaves a tenth of a heart's ripple at 70 a minute, and over a third of breaths at 45
SMOOTHING_SHARE, LEAST_SMOOTHING_S, MOST_SMOOTHING_S = 0.1, 0.12, 0.5  # then a share of the usual interval
DEPTH_SMOOTHING_SHARE = 0.3  # of that smoothing: it costs a sine 2 % of its depth
NOISE_SMOOTHING_S = 0.1  # what this takes away is too fast for a breath
DRIFT_S = 8.0  # the mean over this long follows the baseline

FIRST_SWING_SHARE, USUAL_SWING_SHARE = 0.3, 0.2  # of the window's spread: swings that tell the interval, and the depth
BREATH_SHARE, LEAST_SHARE = 0.2, 0.08  # of the usual depth: a breath, and one in the quiet after deep breaths
QUIET_S = 15.0  # holds a whole breath at 4 a minute
TOP_SHARE = 0.05  # of a breath's depth; the middle of this top is its time, which suits a flat top too
CLIPPED_S = 0.25
UNKNOWN_INTERVAL_S = 4.0

MOST_NOISE = 0.15  # share of a breath's variance
MOVEMENT, LEAST_MOVEMENT = 4.0, 0.02  # times the share of the window's other breaths; and a share that harms none
SURE_SHARE = 0.35  # of the usual depth; a shallower swing may as well be movement

PLACE, DEPTH, IS_DOUBTFUL, IS_CLIPPED = range(4)  # the columns of the table of breaths


@compiled()
def _smoothed(values: Samples, deviation: float) -> Samples:
    reach = int(3 * deviation) + 1
    count = len(values)
    smooth, weights = np.zeros(count), np.zeros(count)
    for offset in range(-reach, reach + 1):  # all the sums side by side, which compiles to vector code
        weight = math.exp(-0.5 * (offset / deviation) ** 2)
        shifted, sums, used = values[max(offset, 0) :], smooth[max(-offset, 0) :], weights[max(-offset, 0) :]
        for i in range(count - abs(offset)):
            sums[i] += weight * shifted[i]
            used[i] += weight
    for i in range(count):
        smooth[i] /= weights[i]
    return smooth


@compiled()
def _spread(values: Samples, reach: int) -> float:
    """About the height of the wave, from its mean distance to its running mean. One jolt adds little to it."""
    sums = np.zeros(len(values) + 1)
    for i in range(len(values)):
        sums[i + 1] = sums[i] + values[i] - values[0]
    distance = 0.0
    for i in range(len(values)):
        first, stop = max(0, i - reach), min(len(values), i + reach + 1)
        distance += abs(values[i] - values[0] - (sums[stop] - sums[first]) / (stop - first))
    return math.pi * distance / len(values)


@compiled()
def _swings(values: Samples, least: float) -> NDArray[np.int64]:
    """A row for each rise of over `least` that a fall of as much follows: its trough and its peak."""
    found = np.empty((len(values) // 2 + 1, 2), np.int64)
    count = trough = peak = 0
    is_rising = False
    for i in range(len(values)):
        if is_rising:
            if values[i] > values[peak]:
                peak = i
            elif values[peak] - values[i] > least:
                found[count, 0], found[count, 1] = trough, peak
                count, trough, is_rising = count + 1, i, False
        elif values[i] < values[trough]:
            trough = i
        elif values[i] - values[trough] > least:
            peak, is_rising = i, True
    return found[:count]


@compiled()
def _median(values: Samples) -> float:
    """Of a few values, which it sorts."""
    for i in range(1, len(values)):
        while i and values[i - 1] > values[i]:
            values[i - 1], values[i] = values[i], values[i - 1]
            i -= 1
    return (values[(len(values) - 1) // 2] + values[len(values) // 2]) / 2


@compiled()
def _usual_interval(swings: NDArray[np.int64]) -> float:
    """In samples; NaN with under three swings."""
    if len(swings) < 3:
        return math.nan
    intervals = np.empty(len(swings) - 1)
    for i in range(len(intervals)):
        intervals[i] = swings[i + 1, 1] - swings[i, 1]
    return _median(intervals)


@compiled()
def _usual_depth(values: Samples, swings: NDArray[np.int64]) -> float:
    if not len(swings):
        return 0.0
    depths = np.empty(len(swings))
    for i in range(len(swings)):
        depths[i] = values[swings[i, 1]] - values[swings[i, 0]]
    return _median(depths)


@compiled()
def _middle_of_top(values: Samples, peak: int, level: float) -> float:
    first = peak
    while first and values[first - 1] > level:
        first -= 1
    weight = moment = 0.0
    for i in range(first, len(values)):
        if values[i] <= level:
            break
        weight += values[i] - level
        moment += (values[i] - level) * i
    return moment / weight if weight > 0 else float(peak)


@compiled()
def _noise_share(raw: Samples, clean: Samples) -> float:
    """Of the variance, the part that is too fast for a breath."""
    mean, noise, whole = mean_of(raw), 0.0, 0.0
    for i in range(len(raw)):
        noise += (raw[i] - clean[i]) ** 2
        whole += (raw[i] - mean) ** 2
    return noise / whole if whole > 0 else 1.0


@compiled()
def _is_clipped(raw: Samples, top: int, least: float) -> bool:
    same = 0
    for i in range(max(0, top - int(least) - 1), min(len(raw), top + int(least) + 2)):
        same += raw[i] == raw[top]
    return same > max(least, 2.0)


@compiled("f8[::1], f8, f8, b1")
def find_breaths(raw: Samples, rate: float, least_depth: float, is_last: bool) -> tuple[Samples, float, float]:
    """A table with a row for each breath, the usual interval in seconds or NaN, and the usual depth.

    A breath so near the window's end that later samples would move it is left out, unless no more will come.
    """
    smooth = _smoothed(raw, FIRST_SMOOTHING_S * rate)
    spread = _spread(smooth, int(DRIFT_S * rate / 2))
    interval = _usual_interval(_swings(smooth, max(least_depth, FIRST_SWING_SHARE * spread))) / rate
    smoothing = SMOOTHING_SHARE * (interval if interval > 0 else UNKNOWN_INTERVAL_S)
    smoothing = min(max(smoothing, LEAST_SMOOTHING_S), MOST_SMOOTHING_S) * rate
    smooth = _smoothed(raw, smoothing)
    usual = _usual_depth(smooth, _swings(smooth, max(least_depth, USUAL_SWING_SHARE * spread)))
    recent = span_of(smooth[max(0, len(raw) - int(QUIET_S * rate)) :])
    swings = _swings(smooth, max(least_depth, LEAST_SHARE * usual, BREATH_SHARE * min(usual, recent)))

    clean, fine = _smoothed(raw, NOISE_SMOOTHING_S * rate), _smoothed(raw, DEPTH_SMOOTHING_SHARE * smoothing)
    breaths, noise, count = np.empty((len(swings), 4)), np.empty(len(swings)), 0
    for i in range(len(swings) if usual > 0 else 0):
        trough, peak = swings[i, 0], swings[i, 1]
        if not is_last and peak > len(raw) - 2 * smoothing - 0.6 * rate:
            break
        near = int(smoothing) + 1
        top = extreme(fine, max(trough, peak - near), peak + near, 1.0)
        bottom = extreme(fine, max(0, trough - near), min(peak, trough + near), -1.0)
        stop = min(len(raw), 2 * peak - trough + 1)
        level = smooth[peak] - TOP_SHARE * min(usual, smooth[peak] - smooth[trough])
        breaths[count, PLACE] = _middle_of_top(smooth, peak, level)
        breaths[count, DEPTH] = fine[top] - fine[bottom] if trough else math.nan  # or it began before the window
        noise[count] = _noise_share(raw[trough:stop], clean[trough:stop])
        breaths[count, IS_DOUBTFUL] = trough > 0 and smooth[peak] - smooth[trough] < SURE_SHARE * min(usual, recent)
        breaths[count, IS_CLIPPED] = _is_clipped(raw, extreme(raw, trough, stop - 1, 1.0), CLIPPED_S * rate)
        count += 1
    most_noise = min(MOST_NOISE, max(LEAST_MOVEMENT, MOVEMENT * _median(noise[:count].copy()))) if count else 0.0
    for i in range(count):
        if noise[i] > most_noise:
            breaths[i, IS_DOUBTFUL] = True
    return breaths[:count], interval, usual
