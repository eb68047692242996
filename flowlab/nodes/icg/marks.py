"""Finds B, C and X in one beat's dZ/dt. Positions are fractional indices on the grid."""

import math

import numpy as np

from flowlab.dsp.compiled import compiled
from flowlab.dsp.interpolation import value_at
from flowlab.dsp.reductions import range_of, sum_of
from flowlab.dsp.scanning import Bytes, Record
from flowlab.dsp.turning import highest_peak, summit
from flowlab.dsp.types import Samples
from flowlab.nodes.icg.channels import LONGEST_BEAT_S
from flowlab.nodes.icg.grid import LENGTH, R_INDEX, RATE
from flowlab.nodes.icg.polarity import CLEARLY_DOWN, uprightness
from flowlab.nodes.icg.template import TEMPLATE, UPSTROKE_INDEX, accept, shape_of, steady

Marks = tuple[float, float, float]  # B, C and X
NO_MARKS = math.nan, math.nan, math.nan
USUAL_CYCLE_S = 1.0  # for a beat without neighbours

EARLIEST_C_S, LATEST_C_S = 0.03, 0.3  # after R; from hard exercise to a failing heart behind a slow device
LATEST_C_SHARE = 0.65  # of the interval to the next beat
LOWEST_C = 0.1  # Ohm/s; a tenth of a weak heart's, and about what the carrier spline leaves of a deep breath
UPSTROKE_LEVEL = 0.6  # of C's height: the steep point on which beats are aligned
TIP_S = (0.006, 0.1)  # from there to C; mains hum is sharper, a breath is blunter

CHORD_S = 0.148  # Drost's 150 ms, on the grid
CHORD_SHARE = 0.4  # of the cycle at most, so that the chord starts after the ejection before
SHORTEST_RISE_S = 0.016  # from B to C
B_TOLERANCE = 0.06  # of C's height: a corner that is this much shallower counts 1/e as much

EJECTION_S = 0.305  # in a cycle of one second; it goes with the cycle's square root
LONGEST_CYCLE_S = 1.4  # ejection lengthens no further
EJECTION_RANGE = 0.5  # X is sought this share of the expected time to either side
EJECTION_PENALTY = 1.0  # times the squared share by which X is off; small beside a real trough
REBOUND_S = 0.04  # the valve's closure is followed by a rise, which tells X from other troughs
REBOUND_WEIGHT = 0.4
X_TOLERANCE = 0.02  # as B_TOLERANCE
HIGHEST_X = 0.4  # of C's height; a wave that has not come down further is no ejection


@compiled()
def find_c(wave: Samples, interval: float) -> tuple[float, float, float]:
    """The highest peak soon after R: its position, its height, and its upstroke's position; or NaN."""
    last = R_INDEX + int(min(LATEST_C_S, LATEST_C_SHARE * interval) * RATE)
    peak = highest_peak(wave, R_INDEX + int(EARLIEST_C_S * RATE), last)
    if peak < 0 or wave[peak] <= LOWEST_C:
        return math.nan, math.nan, math.nan
    level = UPSTROKE_LEVEL * wave[peak]
    for i in range(peak - 1, max(peak - int(CHORD_S * RATE), 0), -1):
        if wave[i] < level:
            c = summit(wave, peak)
            upstroke = i + (level - wave[i]) / (wave[i + 1] - wave[i])
            if TIP_S[0] < (c - upstroke) / RATE < TIP_S[1]:
                return c, value_at(wave, c), upstroke
            break
    return math.nan, math.nan, math.nan


@compiled()
def _best(scores: Samples, tolerance: float) -> float:
    """The median position, each weighted by its score. Unlike the maximum it does not jump between near ties."""
    weights, best = np.empty(len(scores)), range_of(scores)[1]
    for i in range(len(scores)):
        weights[i] = math.exp((scores[i] - best) / tolerance)
    left = sum_of(weights) / 2
    for i in range(len(weights)):
        if weights[i] >= left:
            return i - 0.5 + left / weights[i]
        left -= weights[i]
    return math.nan


@compiled()
def find_b(shape: Samples, c: float, cycle: float) -> float:
    """The corner before C: where the wave, of height 1, hangs furthest below a chord that ends in C."""
    span = max(round(min(CHORD_S, CHORD_SHARE * cycle) * RATE), 2 * round(SHORTEST_RISE_S * RATE))
    start = c - span
    low, high = value_at(shape, start), value_at(shape, c)
    sag = np.empty(span + 1 - round(SHORTEST_RISE_S * RATE))
    for i in range(len(sag)):
        sag[i] = low + (high - low) * i / span - value_at(shape, start + i)
    return start + _best(sag, B_TOLERANCE)


@compiled()
def find_x(shape: Samples, b: float, c: float, cycle: float) -> float:
    """The trough near the expected end of ejection that is deepest and rebounds most; NaN without one."""
    expected = EJECTION_S * math.sqrt(min(cycle, LONGEST_CYCLE_S)) * RATE
    rebound = round(REBOUND_S * RATE)
    first = math.ceil(max(b + (1 - EJECTION_RANGE) * expected, c + rebound))
    stop = int(min(b + (1 + EJECTION_RANGE) * expected, b + cycle * RATE - 2 * rebound, LENGTH - rebound))
    if stop <= first:
        return math.nan
    scores = np.empty(stop - first)
    for i in range(first, stop):
        penalty = EJECTION_PENALTY * ((i - b) / expected - 1) ** 2
        scores[i - first] = REBOUND_WEIGHT * shape[i + rebound] - shape[i] - penalty
    x = first + _best(scores, X_TOLERANCE)
    return x if value_at(shape, x) < HIGHEST_X else math.nan


@compiled("u1[::1], f8[::1], f8, f8, b1")
def find_marks(template: Bytes, wave: Samples, rr: float, interval: float, premature: bool) -> Marks:
    """B, C and X; NaN if the wave is no ejection. `rr` and `interval` are the seconds to the beats on either side."""
    usual: Record = template.view(TEMPLATE)[0]
    c, height, upstroke = find_c(wave, interval)
    if not height > 0 or uprightness(wave) <= CLEARLY_DOWN:
        return NO_MARKS
    shape, shift = shape_of(wave, height, upstroke), upstroke - UPSTROKE_INDEX
    if not accept(usual, shape, premature):
        return NO_MARKS
    if not premature:
        steady(usual, shape.samples)
    cycle = _cycle(rr, interval)
    b = find_b(shape.samples, c - shift, cycle)
    x = find_x(shape.samples, b, c - shift, cycle)
    return (b + shift, c, x + shift) if x > b else NO_MARKS


@compiled()
def _cycle(before: float, after: float) -> float:
    """The mean of those of two intervals that are known."""
    if before <= LONGEST_BEAT_S:
        return (before + after) / 2 if after <= LONGEST_BEAT_S else before
    return after if after <= LONGEST_BEAT_S else USUAL_CYCLE_S
