"""Tells the shape of an arterial pulse from that of a twitch, a step or a swing of the hand.

A *shape* is the pressure about a rise, in bins of `BIN_S`, with the foot at `BEFORE_BINS`.
"""

import math

from flowlab.dsp.compiled import compiled
from flowlab.dsp.gaps import has_gap
from flowlab.dsp.reductions import correlation, mean_of, range_of
from flowlab.dsp.turning import extreme
from flowlab.dsp.types import Samples

BIN_S = 0.05  # the shape is judged at the rate of the slowest recordings
BEFORE_BINS, AFTER_BINS = 20, 9  # about the foot; the next pulse may come 0.5 s after it
UPSTROKE_BINS = 5  # the peak comes within these
APPROACH_BINS = 6  # a pulse starts from a level or slowly falling line, a swing from a steep fall
HEIGHT_MMHG = (4.0, 130.0)  # the first pulses after a real pause run from 5 to 50
REST_SHARE = 0.4  # of the height: before a pulse the pressure only falls, and after its peak rises by a dicrotic wave
UNDERSHOOT_SHARE = 0.25  # a pulse adds blood, so it does not swing below its foot as a twitch does
STEEPER_UP = 1.2  # an upstroke is steeper than the fall that follows it; a swing is as steep both ways
SWING_STEEPER_UP = 1.4  # even a damped pulse rises this much more steeply than it falls
SWING_MIDDLE = 0.42  # a swing's mean lies half-way up, that of a train of pulses lower than this
UPSTROKE_S = 0.2  # a pulse rises within this time, a breath does not
UPSTROKE_MMHG = 4.0  # a smaller rise is noise, or a pulse that carries no blood to speak of
PULSE_PASSED_S = 0.8  # by this long after a beat, its pulse and dicrotic wave have passed the finger


@compiled("f8[::1], f8")
def has_upstroke(bins: Samples, bin_s: float) -> bool:
    """Whether a pressure, averaged in bins of about `BIN_S`, anywhere rises as quickly as a pulse does."""
    lag, rises = math.ceil(UPSTROKE_S / bin_s), 0
    for k in range(lag, len(bins)):
        rises += bins[k] - bins[k - lag] >= UPSTROKE_MMHG
    return rises > 0


@compiled()
def is_pulse(shape: Samples, rest_s: float) -> bool:
    """Whether it is a pulse beyond doubt. No earlier pulse reaches into the last `rest_s` before its foot."""
    if has_gap(shape):
        return False
    before = shape[BEFORE_BINS - max(1, int(min(rest_s / BIN_S, BEFORE_BINS))) : BEFORE_BINS]
    after = shape[BEFORE_BINS - 1 :]
    top = extreme(after, 1, len(after), 1.0)
    base, tail = range_of(after[: top + 1])[0], after[top:]
    height = after[top] - base
    lowest, rise_before, rise_after, wide = math.inf, 0.0, 0.0, 0
    for value in before:
        lowest = min(lowest, value)
        rise_before = max(rise_before, value - lowest)
    fall_before = range_of(before[max(0, len(before) - APPROACH_BINS) :])[1] - before[-1]
    for k in range(1, len(tail)):
        rise_after += max(tail[k] - tail[k - 1], 0.0)
    for value in after:
        wide += value > base + height / 2
    # The fall into the foot counts too, since a slow swing has not yet fallen by the end of the shape.
    fall, rise = _steepest(shape[BEFORE_BINS - APPROACH_BINS :], 0.0)
    if top > 1 + UPSTROKE_BINS or not HEIGHT_MMHG[0] <= height <= HEIGHT_MMHG[1] or rise <= STEEPER_UP * fall:
        return False
    is_at_rest = max(rise_before, fall_before, rise_after) <= REST_SHARE * height
    # A spike is no wider than one bin.
    return bool(is_at_rest and base - UNDERSHOOT_SHARE * height <= range_of(tail)[0] and wide > 1)


@compiled()
def is_swing(shape: Samples) -> bool:
    """Whether it goes to and fro evenly, as a hand does that is shaken."""
    if has_gap(shape):
        return True
    # The run-off beneath a swing would make it look steeper or more peaked than it is, so a straight line is taken off.
    mean, middle, moment, spread = mean_of(shape), (len(shape) - 1) / 2, 0.0, 0.0
    for k in range(len(shape)):
        moment, spread = moment + (k - middle) * (shape[k] - mean), spread + (k - middle) ** 2
    trend, low, high = moment / spread, math.inf, -math.inf
    for k in range(len(shape)):
        level = shape[k] - mean - trend * (k - middle)
        low, high = min(low, level), max(high, level)
    fall, rise = _steepest(shape, trend)
    return -low > SWING_MIDDLE * (high - low) and rise < SWING_STEEPER_UP * fall


@compiled()
def likeness(one: Samples, other: Samples) -> float:
    """The correlation of two shapes from their feet on; NaN if one is flat or has a gap."""
    if has_gap(one) or has_gap(other):
        return math.nan
    return correlation(one[BEFORE_BINS - 1 :], other[BEFORE_BINS - 1 :])


@compiled()
def _steepest(bins: Samples, trend: float) -> tuple[float, float]:
    """The greatest fall and rise over two bins, beyond a trend per bin."""
    fall = rise = -math.inf
    for k in range(2, len(bins)):
        slope = bins[k] - bins[k - 2] - 2 * trend
        fall, rise = max(fall, -slope), max(rise, slope)
    return fall, rise
