"""Finds the heart's pulses in the cuff's oscillations and measures each one."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flowlab.dsp.compiled import compiled
from flowlab.dsp.filter_bank import filter_bank
from flowlab.dsp.filters import bandpass, filter_zero_phase, lowpass
from flowlab.dsp.medians import median, quantile
from flowlab.dsp.types import Samples
from flowlab.nodes.cuff.ramp import RATE

SMOOTHING = lowpass(2, 8.0, RATE)  # a pulse's height lies below this; pump and mains lie above
SIZE_BAND = bandpass(2, 0.5, 8.0, RATE)  # without breathing, either
SHORTEST_BEAT_S, LONGEST_BEAT_S = 0.28, 2.0
NEAREST = 0.65  # of the usual interval; a dicrotic wave comes sooner
FUNDAMENTAL = 0.7  # the shortest lag with this share of the best match is the beat, the others its multiples
FOOT_S, PEAK_S = 0.15, 0.2  # the furthest that foot and peak lie from the steepest rise
STRONGEST = 6  # pulses that give the typical shape; a fast inflation has no more between diastole and systole
OUTLIER_SHARE = 0.97  # rises are cut to this quantile, so that one jolt cannot set the interval
AROUND_S = 0.5

Indices = NDArray[np.intp]


class PulseTrain(NamedTuple):
    rises: Indices  # the steepest sample of each pulse
    heights: Samples
    slope: Samples  # of the smoothed signal, at every sample
    period: int  # the usual interval, in samples
    lead: int  # a pulse begins at most so many samples before its rise


def find_pulses(pulses: Samples, interval: float | None = None) -> PulseTrain:
    """`interval` is the heart's usual one in seconds, where it is known from another signal."""
    smooth = filter_zero_phase(SMOOTHING, pulses)
    slope = _slope(smooth)
    period = round(min(max(interval, SHORTEST_BEAT_S), LONGEST_BEAT_S) * RATE) if interval else _period(slope)
    before, after = min(round(FOOT_S * RATE), period // 3), min(round(PEAK_S * RATE), period // 2)
    maxima = _maxima(slope)
    rises = _kept_apart(maxima[np.argsort(-slope[maxima], kind="stable")], len(slope), round(NEAREST * period))
    rises = rises[(rises >= before) & (rises < len(slope) - period)]
    if len(rises) < STRONGEST:
        return PulseTrain(rises[:0], np.empty(0), slope, period, before)
    heights = _around(smooth, rises, 0, after + 1).max(axis=1) - _around(smooth, rises, -before, 1).min(axis=1)
    return PulseTrain(rises, heights, slope, period, before)


def pulse_sizes(pulses: Samples, train: PulseTrain) -> Samples:
    """The RMS over each beat, which noise disturbs less than it does the two ends of a height."""
    banded = filter_zero_phase(SIZE_BAND, pulses, round(RATE))
    return _around(banded, train.rises, -train.lead, train.period - train.lead).std(axis=1)


def likeness(train: PulseTrain, chosen: Indices) -> Samples:
    """The correlation of the chosen pulses' slopes with that of the strongest pulses."""
    rises = train.rises[np.concatenate([chosen, np.argsort(train.heights)[-2 * STRONGEST :]])]
    shapes = _around(train.slope, rises, -train.lead, round(NEAREST * train.period))
    shapes -= shapes.mean(axis=1, keepdims=True)
    shapes /= np.maximum(np.linalg.norm(shapes, axis=1, keepdims=True), 1e-12)
    typical = median(shapes[len(chosen) :])
    return np.asarray(shapes[: len(chosen)] @ typical / max(float(np.linalg.norm(typical)), 1e-12))


def steepness(train: PulseTrain, chosen: Indices) -> float:
    """Skewness of the slope round these pulses. An artery fills faster than it empties; noise and swaying give zero."""
    reach = round(AROUND_S * RATE)
    around = _around(train.slope, train.rises[chosen], -reach, reach)
    around -= around.mean(axis=1, keepdims=True)
    squares = around * around
    return float(median((squares * around).mean(axis=1) / np.maximum(np.sqrt(squares.mean(axis=1)), 1e-12) ** 3))


def _around(values: Samples, rises: Indices, first: int, stop: int) -> Samples:
    """One row for each rise, with the values at these offsets from it. The ends repeat their outermost value."""
    return values.take(rises[:, None] + np.arange(first, stop), mode="clip")


def _slope(values: Samples) -> Samples:
    """`np.gradient`, without its overhead."""
    return np.concatenate([values[1:2] - values[:1], (values[2:] - values[:-2]) / 2, values[-1:] - values[-2:-1]])


def _period(slope: Samples) -> int:
    """The usual interval in samples, from the autocorrelation of the rises."""
    rising = slope.clip(0, max(0.0, quantile(slope, OUTLIER_SHARE)))
    rising -= rising.mean()
    match = filter_bank(np.concatenate([rising, np.zeros(round(LONGEST_BEAT_S * RATE) + 1)]), rising[None], 1)[0]
    lags = _maxima(match)
    lags = lags[(lags >= SHORTEST_BEAT_S * RATE) & (match[lags] > 0)]
    if not len(lags):
        return round(LONGEST_BEAT_S * RATE)
    return int(lags[np.argmax(match[lags] >= FUNDAMENTAL * match[lags].max())])


def _maxima(values: Samples) -> Indices:
    return np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:])) + 1


@compiled("i8[::1], i8, i8")
def _kept_apart(candidates: Indices, length: int, apart: int) -> Indices:
    """Those that are no nearer than `apart` to one that was kept before them, in rising order."""
    is_covered, is_kept, count = np.zeros(length, np.bool_), np.zeros(length, np.bool_), 0
    for index in candidates:
        if not is_covered[index]:
            is_kept[index] = True
            for i in range(max(0, index - apart), min(index + apart, length)):
                is_covered[i] = True
    kept = np.empty(len(candidates), np.intp)
    for index in range(length):
        if is_kept[index]:
            kept[count], count = index, count + 1
    return kept[:count]
