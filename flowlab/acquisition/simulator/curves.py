"""Smooth curves through knots, from which every simulated wave is made."""

from collections.abc import Sequence
from itertools import chain
from typing import TypeAlias

import numpy as np

from flowlab.core.messages import Samples
from flowlab.dsp.compiled import compiled

Knot: TypeAlias = tuple[float, float, float]  # time, value, slope


def curve_through(knots: Sequence[Knot] | Samples, times: Samples) -> Samples:
    """The cubic Hermite curve through the knots. One of slope zero is an exact peak, trough or end of a wave."""
    if not isinstance(knots, np.ndarray):
        knots = np.fromiter(chain.from_iterable(knots), np.float64).reshape(-1, 3)
    return _curve(knots, times)


@compiled("f8[:, ::1], f8[::1]")
def _curve(knots: Samples, times: Samples) -> Samples:
    """The times must rise."""
    curve, piece = np.empty(len(times)), 0
    square, cube = _bends(knots, piece)
    for i, time in enumerate(times):
        while piece < len(knots) - 2 and knots[piece + 1, 0] < time:
            piece += 1
            square, cube = _bends(knots, piece)
        offset, value, slope = time - knots[piece, 0], knots[piece, 1], knots[piece, 2]
        curve[i] = value + offset * (slope + offset * (square + offset * cube))
    return curve


@compiled()
def _bends(knots: Samples, piece: int) -> tuple[float, float]:
    """The coefficients of the square and the cube, from this knot to the next."""
    per_width, slope, next_slope = 1 / (knots[piece + 1, 0] - knots[piece, 0]), knots[piece, 2], knots[piece + 1, 2]
    mean_slope = (knots[piece + 1, 1] - knots[piece, 1]) * per_width
    return (3 * mean_slope - 2 * slope - next_slope) * per_width, (slope + next_slope - 2 * mean_slope) * per_width**2


@compiled("f8[:, ::1], f8[::1]")
def area_under(knots: Samples, times: Samples) -> Samples:
    """The exact integral of that curve from its first knot."""
    area, piece, before = np.empty(len(times)), 0, 0.0
    square, cube = _bends(knots, piece)
    for i, time in enumerate(times):
        while piece < len(knots) - 2 and knots[piece + 1, 0] < time:
            piece, before = piece + 1, before + area_of_piece(knots, piece, 1)
            square, cube = _bends(knots, piece)
        offset, value, slope = time - knots[piece, 0], knots[piece, 1], knots[piece, 2]
        area[i] = before + offset * (value + offset * (slope / 2 + offset * (square / 3 + offset * cube / 4)))
    return area


@compiled()
def area_of_piece(knots: Samples, piece: int, column: int) -> float:
    """The integral from this knot to the next. The values are in `column`, and the slopes in the one after it."""
    left, right = knots[piece], knots[piece + 1]
    width = right[0] - left[0]
    return width * (left[column] + right[column]) / 2 + width**2 * (left[column + 1] - right[column + 1]) / 12
