"""The sliding carrier spline: the slow part of an impedance or a light signal, through one knot per beat.

Each new knot settles the slope at the knot before it, from a natural cubic spline over the last five. Neighbouring
pieces share the value and the slope at their knot, so the carrier's derivative has no steps.
"""

import math

import numpy as np

from flowlab.dsp.compiled import compiled
from flowlab.dsp.types import Samples

WINDOW = 5  # knots; one further back would move the settled slope by a fraction of a percent
TIME, VALUE, SLOPE = range(3)
KNOTS = WINDOW, 3  # the newest is in the last row, and a row that is not in use has no time


class CarrierSpline:
    """Final up to the last knot but one. The last piece may still bend; beyond it the line is straight.

    Kernels use the functions below on an array of the shape `KNOTS` instead, which they first `clear`. No live run
    calls them from Python, so they name no argument types.
    """

    def __init__(self) -> None:
        self._knots = np.full(KNOTS, math.nan)

    @property
    def count(self) -> int:
        """Of the knots held."""
        return int(np.isfinite(self._knots[:, TIME]).sum())

    @property
    def last(self) -> float:
        """The time of the last one."""
        return float(self._knots[-1, TIME])

    def restart(self) -> None:
        """Forget every knot, as after a gap."""
        self._knots[:] = math.nan

    def add(self, time: float, value: float) -> None:
        """A knot that is not finite is a gap, and restarts the spline. One no later than the last is ignored."""
        add_knot(self._knots, float(time), float(value))

    def sample(self, start: float, rate: float, length: int) -> tuple[Samples, Samples]:
        """The carrier and its derivative per second at `start + i / rate`. NaN without a knot, level with one."""
        return sampled(self._knots, float(start), float(rate), length)


@compiled()
def clear(knots: Samples) -> None:
    for i in range(WINDOW):
        knots[i, TIME] = math.nan


@compiled()
def _oldest(knots: Samples) -> int:
    """The first row that is in use; `WINDOW` if none is."""
    first = 0
    while first < WINDOW and math.isnan(knots[first, TIME]):
        first += 1
    return first


@compiled()
def _natural_slopes(knots: Samples) -> Samples:
    """The slopes of the natural cubic spline at two or more knots, by the Thomas algorithm."""
    count = len(knots)
    upper, slopes = np.zeros(count), np.zeros(count)
    before = chord_before = 0.0
    for i in range(count):
        after = 1 / (knots[i + 1, TIME] - knots[i, TIME]) if i + 1 < count else 0.0
        chord = (knots[i + 1, VALUE] - knots[i, VALUE]) * after if i + 1 < count else 0.0
        pivot = 2 * (before + after) - before * upper[i - 1]
        slopes[i] = (3 * (before * chord_before + after * chord) - before * slopes[i - 1]) / pivot
        upper[i] = after / pivot
        before, chord_before = after, chord
    for i in range(count - 2, -1, -1):
        slopes[i] -= upper[i] * slopes[i + 1]
    return slopes


@compiled()
def add_knot(knots: Samples, time: float, value: float) -> None:
    if not math.isfinite(time + value):
        clear(knots)
        return
    if time <= knots[-1, TIME]:
        return
    for i in range(WINDOW - 1):
        for column in range(3):
            knots[i, column] = knots[i + 1, column]
    knots[-1, TIME], knots[-1, VALUE], knots[-1, SLOPE] = time, value, 0.0
    first = _oldest(knots)
    if WINDOW - first > 1:
        slopes = _natural_slopes(knots[first:])
        for i in range(WINDOW - 2 if WINDOW - first > 3 else first, WINDOW):
            knots[i, SLOPE] = slopes[i - first]


@compiled()
def sampled(knots: Samples, start: float, rate: float, length: int) -> tuple[Samples, Samples]:
    values, slopes = np.empty(length), np.empty(length)
    first, done = _oldest(knots), 0
    for piece in range(first - 1, WINDOW):  # each begins at its knot, but the first is the line up to the oldest
        k, stop, square, cube = min(max(piece, first), WINDOW - 1), length, 0.0, 0.0
        time, value, slope = knots[k, TIME], knots[k, VALUE], knots[k, SLOPE]
        if piece < WINDOW - 1:
            stop = max(done, math.ceil(min((knots[piece + 1, TIME] - start) * rate, length)))
        if first <= piece < WINDOW - 1:
            per_second = 1 / (knots[k + 1, TIME] - time)
            chord = (knots[k + 1, VALUE] - value) * per_second
            square = (3 * chord - 2 * slope - knots[k + 1, SLOPE]) * per_second
            cube = (slope + knots[k + 1, SLOPE] - 2 * chord) * per_second * per_second
        for i in range(done, stop):
            elapsed = start + i / rate - time
            values[i] = value + elapsed * (slope + elapsed * (square + elapsed * cube))
            slopes[i] = slope + elapsed * (2 * square + 3 * elapsed * cube)
        done = stop
    return values, slopes
