"""Turns beats into sums that can be added over any stretch, so that no stretch has to be kept."""

import math
from array import array
from bisect import bisect_left
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from flowlab.dsp.compiled import compiled
from flowlab.dsp.types import Samples
from flowlab.dsp.variability import (
    HF_HZ,
    HOP_S,
    LF_HZ,
    LOW_BINS,
    SEGMENT_S,
    band_weights,
    low_amplitudes,
    tapered_segment,
)
from flowlab.nodes.autonomic.beats import Observed

LARGE_DIFFERENCE_MS = 50.001  # rounding must not decide on a difference of exactly 50
SEQUENCE_BEATS = 3
PRESSURE_STEP_MMHG, INTERVAL_STEP_MS = 1.0, 5.0  # smaller changes are within the error of measurement
SEQUENCE_CORRELATION = 0.85
REFLEX_HZ = (0.07, 0.15)  # around the loop's own rhythm; slower waves of the interval mostly have other causes

_LF, _HF, _REFLEX = (band_weights(band) for band in (LF_HZ, HF_HZ, REFLEX_HZ))


class Sums(NamedTuple):
    """The time-domain sums: of each series, the values that are known, their total, and that of their squares."""

    intervals: float = 0.0
    interval_total: float = 0.0
    interval_squares: float = 0.0
    differences: float = 0.0  # of successive intervals
    difference_total: float = 0.0
    difference_squares: float = 0.0
    large_differences: float = 0.0
    pressures: float = 0.0
    pressure_total: float = 0.0
    pressure_squares: float = 0.0
    slopes: float = 0.0  # of the baroreflex sequences
    slope_total: float = 0.0
    breathing_rates: float = 0.0
    outside_hf: float = 0.0  # of those rates


NO_SUMS = Sums()


class BeatSums:
    """Adds beats to `Sums`. A sequence is a run of beats in which the systolic pressure and the interval that it falls
    in move together.
    """

    def __init__(self) -> None:
        self._before = Observed(-math.inf)
        self._run = [(math.nan, math.nan)]  # pressures and intervals; bounded, as a pressure can only rise so far
        self._direction = 0

    def add(self, beats: Iterable[Observed], sums: Sums = NO_SUMS) -> Sums:
        """Returns the sums with these beats, which follow those of the last call."""
        intervals, interval_total, interval_squares, differences, difference_total, difference_squares = sums[:6]
        large, pressures, pressure_total, pressure_squares, slopes, slope_total, breathing_rates, outside = sums[6:]
        before, run, direction = self._before, self._run, self._direction
        for beat in beats:
            if (interval := beat.NN) == interval:
                intervals += 1
                interval_total += interval
                interval_squares += interval * interval
            if (difference := interval - before.NN) == difference:
                differences += 1
                difference_total += difference
                difference_squares += difference * difference
                large += abs(difference) > LARGE_DIFFERENCE_MS
            if (pressure := beat.FPS) == pressure:
                pressures += 1
                pressure_total += pressure
                pressure_squares += pressure * pressure
            if beat.breathing_rate > 0:
                breathing_rates += 1
                outside += not HF_HZ[0] <= round(beat.breathing_rate) / 60 <= HF_HZ[1]
            rise, was = before.FPS - run[-1][0], direction
            up = rise >= PRESSURE_STEP_MMHG and difference >= INTERVAL_STEP_MS
            direction = up - (rise <= -PRESSURE_STEP_MMHG and difference <= -INTERVAL_STEP_MS)
            if direction != was or not direction:
                if len(run) >= SEQUENCE_BEATS and (slope := _slope(run)) == slope:
                    slopes += 1
                    slope_total += slope
                del run[:-1]
            run.append((before.FPS, interval))
            before = beat
        self._before, self._direction = before, direction
        return Sums(
            *(intervals, interval_total, interval_squares, differences, difference_total, difference_squares, large),
            *(pressures, pressure_total, pressure_squares, slopes, slope_total, breathing_rates, outside),
        )


def _slope(run: list[tuple[float, float]]) -> float:
    """In ms/mmHg; NaN unless pressure and interval correlate well."""
    pressures, intervals = zip(*run, strict=True)
    mean_x, mean_y = sum(pressures) / len(run), sum(intervals) / len(run)
    xx = xy = yy = 0.0
    for x, y in run:
        xx, xy, yy = xx + (x - mean_x) ** 2, xy + (x - mean_x) * (y - mean_y), yy + (y - mean_y) ** 2
    return xy / xx if xy >= SEQUENCE_CORRELATION * math.sqrt(xx * yy) else math.nan


class Powers(NamedTuple):
    """Band powers, summed over segments. The last five are of `REFLEX_HZ`, where both series were clean."""

    interval_segments: float = 0.0
    interval_lf: float = 0.0
    interval_hf: float = 0.0
    pressure_segments: float = 0.0
    pressure_lf: float = 0.0
    pressure_hf: float = 0.0
    joint_segments: float = 0.0
    joint_interval: float = 0.0
    joint_pressure: float = 0.0
    cross_real: float = 0.0
    cross_imaginary: float = 0.0

    def plus(self, *others: "Powers") -> "Powers":
        return Powers(*map(sum, zip(self, *others, strict=True)))


class Segments:
    """Cuts the beats into overlapping segments, and transforms each once."""

    def __init__(self, start: float) -> None:
        self._start = start
        self._times, self._intervals, self._pressures = array("d"), array("d"), array("d")

    def add(self, beats: Iterable[Observed]) -> list[tuple[float, Powers]]:
        """The start and the powers of each segment that these beats complete."""
        times, intervals, pressures, done = self._times, self._intervals, self._pressures, []
        for beat in beats:
            times.append(beat.time)
            intervals.append(beat.NN)
            pressures.append(beat.FPS)
            while beat.time >= self._start + SEGMENT_S:
                powers = _powers(np.frombuffer(times), np.frombuffer(intervals), np.frombuffer(pressures), self._start)
                done.append((self._start, Powers(*powers)))
                self._start += HOP_S
                passed = bisect_left(times, self._start)
                del times[:passed], intervals[:passed], pressures[:passed]
        return done


@compiled("f8[::1], f8[::1], f8[::1], f8")
def _powers(times: Samples, intervals: Samples, pressures: Samples, start: float) -> tuple[float, ...]:
    """The fields of `Powers` for one segment."""
    interval_segment = tapered_segment(times, intervals, start)
    pressure_segment = tapered_segment(times, pressures, start)
    has_intervals, has_pressures = 1.0 * (len(interval_segment) > 0), 1.0 * (len(pressure_segment) > 0)
    x, y, joint = low_amplitudes(interval_segment), low_amplitudes(pressure_segment), has_intervals * has_pressures
    cross_imaginary = 0.0
    for i in range(LOW_BINS):
        cross_imaginary += _REFLEX[i] * (x[LOW_BINS + i] * y[i] - x[i] * y[LOW_BINS + i])
    return (
        has_intervals,
        _product(x, x, _LF),
        _product(x, x, _HF),
        has_pressures,
        _product(y, y, _LF),
        _product(y, y, _HF),
        joint,
        joint * _product(x, x, _REFLEX),
        joint * _product(y, y, _REFLEX),
        _product(x, y, _REFLEX),
        cross_imaginary,
    )


@compiled()
def _product(x: Samples, y: Samples, band: Samples) -> float:
    """The real part of one's `low_amplitudes` times the conjugate of the other's, over a band."""
    total = 0.0
    for i in range(LOW_BINS):
        total += band[i] * (x[i] * y[i] + x[LOW_BINS + i] * y[LOW_BINS + i])
    return total
