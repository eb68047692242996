"""The smooth curve that a ramp would follow if the arm kept still."""

import math

import numpy as np

from flowlab.dsp.compiled import compiled
from flowlab.dsp.types import Samples

KNOT_S = 0.5
STIFF_HZ, SUPPLE_HZ = 0.045, 0.12  # the first fit cannot follow a contraction; the last follows a hand-worked valve
SWING_MMHG = 4.0  # further than this from the curve is the arm's doing
CLOSE_MMHG = 0.3  # nearer than this counts as on the curve
ROUNDS = 8
BEND = (-1.0, 3.0, -3.0, 1.0)  # the third difference, so a parabola costs nothing: pumps and valves give curved ramps
BAND = len(BEND)


def through_swings(slow: Samples, rate: float) -> Samples:
    """A smoothing spline (Whittaker), refitted with less and less weight on the points far from it."""
    index = np.arange(len(slow), dtype=np.float64)
    knots = np.linspace(0, len(slow) - 1, max(BAND, round(len(slow) / rate / KNOT_S)))
    return np.interp(index, knots, _robust_fit(np.interp(knots, index, slow)))


@compiled("f8[::1]")
def _robust_fit(values: Samples) -> Samples:
    count = len(values)
    weights, curve = np.ones(count), np.empty(count)
    for _ in range(ROUNDS):  # least absolute distance
        _fit(values, weights, STIFF_HZ, curve)
        total = 0.0
        for i in range(count):
            weights[i] = 1 / max(abs(values[i] - curve[i]), CLOSE_MMHG)
            total += weights[i]
        for i in range(count):
            weights[i] /= total / count
    _fit(values, weights, STIFF_HZ, curve)
    for turn in range(ROUNDS):  # Tukey's biweight, never quite zero
        for i in range(count):
            distance = abs(values[i] - curve[i])
            if 0 < i < count - 1:  # a swing's flanks too
                distance = max(distance, abs(values[i - 1] - curve[i - 1]), abs(values[i + 1] - curve[i + 1]))
            weights[i] = max(1 - (distance / SWING_MMHG) ** 2, 1e-3) ** 2
        _fit(values, weights, STIFF_HZ * (SUPPLE_HZ / STIFF_HZ) ** (turn / (ROUNDS - 1)), curve)
    return curve


@compiled()
def _fit(values: Samples, weights: Samples, cutoff: float, curve: Samples) -> None:
    """Fill `curve` with the least sum of weighted squared distances and squared bends, by Gaussian elimination."""
    count, stiffness = len(values), (2 * math.pi * cutoff * KNOT_S) ** -6.0
    band = np.zeros((count, BAND))  # of the symmetric equations: each row from its diagonal on
    for first in range(count - BAND + 1):
        for i in range(BAND):
            for j in range(i, BAND):
                band[first + i, j - i] += BEND[i] * BEND[j]
    for row in range(count):
        for i in range(BAND):
            band[row, i] *= stiffness
        band[row, 0] += weights[row]
        curve[row] = weights[row] * values[row]
    for row in range(count):
        for i in range(1, min(BAND, count - row)):
            share = band[row, i] / band[row, 0]
            curve[row + i] -= share * curve[row]
            for j in range(i, BAND):
                band[row + i, j - i] -= share * band[row, j]
    for row in range(count - 1, -1, -1):
        for i in range(1, min(BAND, count - row)):
            curve[row] -= band[row, i] * curve[row + i]
        curve[row] /= band[row, 0]
