"""Describes each candidate, a time at which a point of the ECG could lie, for a fitted network to choose from.

The bare factors only bring the features near 1. After any change here, run training/fit_waves.py.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flowlab.dsp.compiled import compiled
from flowlab.dsp.reductions import span_of
from flowlab.dsp.types import Samples
from flowlab.nodes.ecg.intervals import Timing
from flowlab.nodes.ecg.scaled import FINE_S, SMOOTH_S, ScaledEcg, level, levels, roughness

COMMON, FEATURES = 10, 16  # the features that every search has, and all of one search

ONSET_STEP_S, ONSET_CANDIDATES = 0.004, 48
ONSET_LATEST_S = 0.02  # the search starts past the mark, to see the peak, and goes back to 168 ms before it
P_STEP_S, P_CANDIDATES = 0.008, 44
P_LATEST_S = 0.012  # before the QRS onset. The search goes back 356 ms, for first-degree block
P_HALF = 8  # steps: half a P wave
# These times hold at 60 beats a minute, and scale as QT does.
P_CLEAR_S = 0.23  # nothing of P comes sooner than this after the R before
T_STEP_S, T_CANDIDATES = 0.01, 64
T_BODY = 15  # steps: from here on even a broad QRS is over, so the range is that of T

MOST_CANDIDATES = T_CANDIDATES  # a multiple of LANES
SMALLEST_WAVE = 0.01  # of the QRS: keeps a flat line from being magnified without limit
AVERAGED_BEATS = 6  # the newest beat has at least one part in so many of a running average
AVERAGE_SIZE = MOST_CANDIDATES + 3  # the levels, with one beyond each end, and then the number of beats averaged


class Candidates(NamedTuple):
    """Evenly spaced times, in seconds from the trigger's mark, and a column of features for each."""

    first: float
    step: float
    size: int  # their number
    features: NDArray[np.float32]  # with room for MOST_CANDIDATES


@compiled()
def squash(value: float) -> float:
    """Keep a value between -2 and 2, so that one outlier cannot rule a network."""
    return 2 * value / (1 + abs(value))


@compiled()
def _subtract(values: Samples, line: float) -> None:
    for i in range(len(values)):
        values[i] -= line


@compiled()
def _common_features(values: Samples, count: int, average: Samples, size: float, noise: float) -> NDArray[np.float32]:
    """Slope and height in this beat and in the running average, which is updated; position, wave size and noise.

    `values` are heights above the isoelectric line: candidate i is at `values[i + 1]`.
    """
    average[-1] = min(average[-1] + 1, AVERAGED_BEATS)
    weight = 1 / average[-1]
    for i in range(len(values)):
        average[i] += weight * (values[i] - average[i])
    features = np.zeros((FEATURES, MOST_CANDIDATES), np.float32)
    log_size, log_noise = math.log(size / 0.2) / 2, math.log(noise / size + 0.003) / 2 + 2
    for i in range(count):
        slope, average_slope = (values[i + 2] - values[i]) / size, (average[i + 2] - average[i]) / size
        features[0, i], features[1, i] = squash(4 * slope), squash(4 * average_slope)
        features[2, i], features[3, i] = abs(features[0, i]) - 0.5, abs(features[1, i]) - 0.5
        features[4, i], features[5, i] = squash(values[i + 1] / size), squash(average[i + 1] / size)
        features[6, i], features[7, i] = i / 16 - 1.5, 2 * weight - 1
        features[8, i], features[9, i] = log_size, log_noise
    return features


@compiled()
def onset_candidates(ecg: ScaledEcg, average: Samples) -> Candidates:
    """For the QRS onset, going back from the trigger's mark."""
    first, step, size = ONSET_LATEST_S, -ONSET_STEP_S, 0.2
    values = levels(ecg, first - step, step, ONSET_CANDIDATES + 2, FINE_S, ecg.start, ecg.end)
    before = level(ecg, -0.1, 0.1)
    _subtract(values, before)
    features = _common_features(values, ONSET_CANDIDATES, average, size, roughness(ecg, -0.2, -0.08))
    breadth = squash(3 * (level(ecg, 0.0, 0.06) - level(ecg, 0.0, 0.2)))
    after = levels(ecg, -first, -step, ONSET_CANDIDATES, FINE_S, ecg.start, ecg.end)  # as far after the mark
    for i in range(ONSET_CANDIDATES):
        features[COMMON, i] = squash(40 * (average[i] + average[i + 2] - 2 * average[i + 1]))  # the bend
        features[COMMON + 1, i] = squash(80 * (average[i + 2] - average[i]))  # slopes too faint for the common features
        features[COMMON + 2, i] = squash(4 * (values[i + 2] - values[i]))  # and slopes too steep for them
        features[COMMON + 3, i] = breadth
        features[COMMON + 4, i] = squash(8 * after[i] - 8 * before)
    return Candidates(first, step, ONSET_CANDIDATES, features)


@compiled()
def _similarities(values: Samples, average: Samples) -> Samples:
    """For each P candidate, 1 if two stretches have the same slopes about it, and 0 if they are unrelated."""
    shared, total = np.zeros(P_CANDIDATES + 2 * P_HALF + 2), np.zeros(P_CANDIDATES + 2 * P_HALF + 2)
    for i in range(2, P_CANDIDATES):
        now, before = values[i + 2] - values[i - 2], average[i + 2] - average[i - 2]
        shared[P_HALF + i], total[P_HALF + i] = 2 * now * before, now * now + before * before
    similarities = np.empty(P_CANDIDATES)
    for i in range(P_CANDIDATES):
        near_shared = near_total = 0.0
        for k in range(1, 2 * P_HALF + 2):
            near_shared, near_total = near_shared + shared[i + k], near_total + total[i + k]
        similarities[i] = near_shared / (near_total + 1e-12)
    return similarities


@compiled()
def p_candidates(ecg: ScaledEcg, onset: float, timing: Timing, average: Samples) -> Candidates:
    """For the peak of P, going back from the QRS onset."""
    first, step, earliest = onset - P_LATEST_S, -P_STEP_S, P_CLEAR_S * timing.qt_scale - timing.rr
    count = max(0, min(P_CANDIDATES, int((first - max(earliest, ecg.start)) / P_STEP_S)))
    values = levels(ecg, first - step, step, P_CANDIDATES + 2, SMOOTH_S, earliest, onset - SMOOTH_S / 2)
    _subtract(values, values[0])
    size = span_of(values[: min(count, 30) + 1]) + SMALLEST_WAVE
    similarities = _similarities(values, average)  # before this beat is in the average
    features = _common_features(values, count, average, size, roughness(ecg, onset - 0.15, onset - 0.01))
    for i in range(count):
        features[COMMON, i] = 2 * similarities[i]  # a P wave repeats from beat to beat; fibrillation does not
        since_t = (timing.rr + first + i * step) / timing.qt_scale - 0.5
        features[COMMON + 1, i] = squash(5 * since_t)
        features[COMMON + 2, i] = squash(4 * (timing.rr / timing.usual - 1))
        features[COMMON + 3, i] = squash(8 * timing.irregularity)
        features[COMMON + 4, i], features[COMMON + 5, i] = squash(-25 * onset - 1), 3 * (timing.qt_scale - 1)
    return Candidates(first, step, count, features)


@compiled()
def t_candidates(ecg: ScaledEcg, onset: float, timing: Timing, average: Samples) -> Candidates:
    """For the peak and the end of T, going on from the mark, so that the rest of a broad QRS is seen for what it is."""
    step = T_STEP_S * timing.qt_scale
    count = max(1, min(T_CANDIDATES, int(timing.limit / step + 0.5)))
    baseline = level(ecg, onset - SMOOTH_S / 2, SMOOTH_S)
    values = levels(ecg, 0.0, step, T_CANDIDATES + 2, SMOOTH_S, 0.0, timing.limit)
    _subtract(values, baseline)
    size = span_of(values[T_BODY:]) + SMALLEST_WAVE
    features = _common_features(values, count, average, size, roughness(ecg, 0.1, timing.limit))
    # T mostly points the way of P, which tells the main half of a biphasic T.
    p_direction = squash(100 * (level(ecg, onset - 0.1, 0.08) - level(ecg, onset - 0.11, 0.2))) / 2
    for i in range(count):
        time = (i + 1) * step
        features[COMMON, i] = p_direction * features[1, i]
        features[COMMON + 1, i] = squash(5 * (timing.usual - time) - 1.5)  # is the next P wave due?
        features[COMMON + 2, i] = squash(-25 * onset - 1)
        features[COMMON + 3, i] = 3 * (timing.qt_scale - 1)
        features[COMMON + 4, i] = squash(8 * (values[i + 2] - values[i]))  # against the far steeper QRS
        features[COMMON + 5, i] = squash(2 * (average[i + 1] - average[count]) / size)
    return Candidates(step, step, count, features)
