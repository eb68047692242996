"""Finds the stepped holds by which a finger pressure device calibrates itself.

Flatness alone does not tell: the decay of an asystole is as flat, once it is rounded to whole mmHg. A hold is also
*entered* abruptly, part-way down a pulse or by a step from another hold.
"""

import math

import numpy as np

from flowlab.dsp.compiled import compiled
from flowlab.dsp.scanning import Record, Table, add_row
from flowlab.dsp.types import Samples

BIN_RATE_HZ = 20.0  # the slowest pressure recording; averaging down to it removes the pump's ripple
FLAT_MMHG = 1.2  # a hold flickers by one count where the pressure is rounded to whole mmHg
EDGE_MMHG = 4.0  # the smallest jump into a hold; devices step by 5 to 20
CLEARANCE_SHARE = 0.25  # of the pulse: the first hold lies near mean pressure, clear of both foot and peak
CLEARANCE_MMHG = 6.0  # and by more than diastolic pressure drifts within a beat
UNDERSHOOT_MMHG = 2.0  # the cuff dips this far on its way into a hold; a deeper dip is a notch
LOWEST_MMHG = 20.0  # a device starts its search above this; lower is an empty cuff or a deep collapse

HOLD_S = 0.35  # flat for this long starts a calibration; a step lasts a beat, and longer than this
LONG_HOLD_S = 0.5  # after a small pulse or a notch, where a diastole may itself be flat for `HOLD_S`
SMALL_PULSE_MMHG = 25.0  # a larger pulse decays too fast to look flat
STEP_S = 0.2  # flat for this long continues one
EDGE_S = 0.2  # the fall into a hold has settled within this time
PULSE_S = 0.6  # reaches back from a hold to the foot of the pulse that it cut short
RELEASE_S = 0.35  # an edge and the next step's start fit in here, with a bin to spare
LONGEST_STEP_S = 3.0  # start-up steps last 2 s; a line that stays flat for longer is dead

MOST_BINS = 36  # cover `LONG_HOLD_S` and `PULSE_S` at the highest rate of bins, which is under 30 Hz

PLATEAUS = np.dtype(
    [
        ("rate", "f8"),
        ("width", "i8"),  # of a bin, in samples
        ("count", "i8"),  # of all samples so far
        ("total", "f8"),  # of the bin being filled
        ("filled", "i8"),
        ("is_on", "i8"),
        ("level", "f8"),  # of the present step
        ("step_age", "f8"),
        ("since_flat", "f8"),
        ("newest", "i8"),  # the bins run from here, newest first; each is kept twice, so that they never wrap
        ("bins", "f8", 2 * MOST_BINS),
    ]
)


def set_up_plateaus(s: Record, rate: float) -> None:
    s["rate"], s["width"], s["bins"] = rate, max(1, round(rate / BIN_RATE_HZ)), math.nan


@compiled()
def find_plateaus(s: Record, samples: Samples, table: Table, kind: int) -> None:
    """Adds a row of this kind when a calibration starts or ends: whether it is on, and since when.

    It needs no beats, and works from 20 Hz up. A start is reported `HOLD_S` to `LONG_HOLD_S` after the hold began, an
    end `RELEASE_S` after the last step.
    """
    total, filled = s.total, s.filled
    for i in range(len(samples)):
        total, filled = total + samples[i], filled + 1
        if filled == s.width:
            if _changes_with(s, total / s.width):
                since = (s.count + i) / s.rate - (HOLD_S if s.is_on else RELEASE_S)
                add_row(table, kind, s.count + i, float(s.is_on), since, 0.0, 0.0)
            total, filled = 0.0, 0
    s.total, s.filled, s.count = total, filled, s.count + len(samples)


@compiled()
def _changes_with(s: Record, mean: float) -> bool:
    """Take the next bin. Returns whether a calibration starts or ends with it."""
    s.newest = (s.newest if s.newest else MOST_BINS) - 1
    s.bins[s.newest] = s.bins[s.newest + MOST_BINS] = mean
    bins, bin_s = s.bins[s.newest :], s.width / s.rate
    if (_goes_on(bins, bin_s, s) if s.is_on else _begins(bins, bin_s)) == bool(s.is_on):
        return False
    s.is_on, s.level, s.step_age, s.since_flat = not s.is_on, mean, HOLD_S, 0.0
    return True


@compiled()
def _extremes(bins: Samples, start: int, count: int) -> tuple[float, float]:
    """The lowest and the highest of some bins; NaN if there is a gap among them."""
    low = high = bins[start]
    for k in range(start, start + count):
        if not math.isfinite(bins[k]):
            return math.nan, math.nan
        low, high = min(low, bins[k]), max(high, bins[k])
    return low, high


@compiled()
def _flat_level(bins: Samples, start: int, count: int) -> float:
    """The level of some bins; NaN unless they are flat."""
    low, high = _extremes(bins, start, count)
    return (low + high) / 2 if high - low <= FLAT_MMHG and low >= LOWEST_MMHG else math.nan


@compiled()
def _begins(bins: Samples, bin_s: float) -> bool:
    hold = round(HOLD_S / bin_s)
    level = _flat_level(bins, 0, hold)
    if math.isnan(level):
        return False
    if abs(_flat_level(bins, hold + 1, round(STEP_S / bin_s)) - level) >= EDGE_MMHG:
        return True  # a step from a hold whose own start was not seen
    height, dip = _cut_pulse(bins, bin_s, HOLD_S)
    if height >= SMALL_PULSE_MMHG and dip <= UNDERSHOOT_MMHG:
        return True
    return _cut_pulse(bins, bin_s, LONG_HOLD_S)[0] > 0


@compiled()
def _cut_pulse(bins: Samples, bin_s: float, hold_s: float) -> tuple[float, float]:
    """The height of the pulse that a hold of this length has cut short (0 if none), and the depth of its notch."""
    hold = round(hold_s / bin_s)
    level = _flat_level(bins, 0, hold)
    foot, peak = _extremes(bins, hold, round(PULSE_S / bin_s))
    _, before = _extremes(bins, hold, round(EDGE_S / bin_s))
    clearance = max(CLEARANCE_MMHG, CLEARANCE_SHARE * (peak - foot))
    # Neither a flat diastole, nor a clipped peak, nor the end of a slow decay.
    if not (foot + clearance <= level <= peak - clearance and before - level >= EDGE_MMHG):
        return 0.0, 0.0
    dip, k = 0.0, hold
    while bins[k] < peak:  # back up the pulse's falling side
        dip, k = max(dip, level - bins[k]), k + 1
    return peak - foot, dip


@compiled()
def _goes_on(bins: Samples, bin_s: float, s: Record) -> bool:
    """The pressure must stay at its level or jump to a new one: a drift away from it is a living signal."""
    step = round(STEP_S / bin_s)
    level = _flat_level(bins, 0, step)
    change = abs(level - s.level)
    s.step_age += bin_s
    s.since_flat += bin_s
    if min(change, abs(level - bins[step + 1])) >= EDGE_MMHG - FLAT_MMHG:
        s.level, s.step_age, s.since_flat = level, STEP_S, 0.0
    elif change <= FLAT_MMHG:
        s.since_flat = 0.0
    return bool(s.since_flat < RELEASE_S - bin_s / 2 and s.step_age < LONGEST_STEP_S)
