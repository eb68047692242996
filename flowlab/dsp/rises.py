"""Follows a pressure or a photoplethysmogram step by step, and measures every rise that falls again."""

import math
from typing import NamedTuple

import numpy as np

from flowlab.dsp.compiled import compiled
from flowlab.dsp.scanning import Record

WORKING_HZ = 125.0  # faster signals are averaged down to steps of about this rate: a pulse has little above 20 Hz
SMOOTHING_S = 0.05  # a moving mean this long removes mains and leaves the upstroke
FALL_SHARE = 0.15  # a pulse gives back this much of its height ...
FALL_WITHIN_S = 0.3  # ... this soon after its peak; a calibration's step stays up
LONGEST_CREST_S = 0.45  # from the steepest point to the peak; anything slower is drift
APPROACH_S = 0.2  # the fall into a trough is measured over this time
MOST_STEPS_PER_S = 2 * WORKING_HZ

RISES = np.dtype(
    [
        ("rate", "f8"),
        ("group", "i8"),  # samples in a step
        ("step_rate", "f8"),
        ("width", "i8"),  # of the moving mean, in steps
        ("reach", "i8"),  # of the approach, in steps
        ("steps", "i8"),  # so far
        ("window_slot", "i8"),
        ("past_slot", "i8"),
        ("before", "f8"),  # the smoothed value of the step before; NaN in a gap
        ("latest", "f8"),  # the last that was known, which has yet to be put into `past`
        ("latest_slot", "i8"),
        ("was_falling", "i8"),
        ("trough", "f8"),
        ("fall", "f8"),  # into that trough
        # The rise under way, if `slope` is not 0
        ("slope", "f8"),  # the steepest, per step
        ("steepest_at", "i8"),
        ("foot", "f8"),  # in steps
        ("base", "f8"),
        ("approach", "f8"),
        ("peak", "f8"),
        ("peak_at", "i8"),
        ("window", "f8", math.ceil(SMOOTHING_S * MOST_STEPS_PER_S)),  # the latest steps, as a ring
        ("past", "f8", math.ceil(APPROACH_S * MOST_STEPS_PER_S)),  # the latest smoothed values, as a ring
    ]
)


class Rise(NamedTuple):
    foot: float  # seconds
    height: float
    slope: float  # the steepest, per second
    approach: float  # the fall just before it


def samples_per_step(rate: float) -> int:
    return max(1, int(rate / WORKING_HZ))


def set_up_rises(s: Record, rate: float) -> None:
    group = samples_per_step(rate)
    s["rate"], s["group"], s["step_rate"] = rate, group, rate / group
    s["width"], s["reach"] = max(1, round(SMOOTHING_S * rate / group)), max(1, round(APPROACH_S * rate / group))


@compiled()
def forget_rises(s: Record) -> None:
    """Call this before the first step, and to start afresh."""
    s.steps = s.window_slot = s.past_slot = s.latest_slot = s.was_falling = 0
    s.before = s.latest = math.nan
    s.slope = 0.0
    for k in range(s.width):
        s.window[k] = math.nan
    for k in range(s.reach):
        s.past[k] = math.nan


@compiled()
def ends_rise(s: Record, mean: float) -> bool:
    """Take the mean of one step's samples. If that ends a rise, call `take_rise` before the next."""
    s.window[s.window_slot] = mean
    total = 0.0
    for k in range(s.width):
        total += s.window[k]
    has_ended = False
    if abs(total) < math.inf:
        has_ended = _follow(s, total / s.width)
    else:
        s.before, s.slope = math.nan, 0.0
    s.steps += 1
    s.window_slot = s.window_slot + 1 if s.window_slot + 1 < s.width else 0
    s.past_slot = s.past_slot + 1 if s.past_slot + 1 < s.reach else 0
    return has_ended


@compiled()
def take_rise(s: Record) -> Rise:
    """The rise under way. A smoothed step describes the middle of the samples in its mean."""
    foot = ((s.foot - (s.width - 1) / 2) * s.group + (s.group - 1) / 2) / s.rate
    slope, s.slope = s.slope * s.step_rate, 0.0
    return Rise(foot, s.peak - s.base, slope, s.approach)


@compiled()
def _follow(s: Record, value: float) -> bool:
    """Take one smoothed value. Returns whether it ends a rise."""
    step, slope = s.steps, value - s.before
    if not slope > 0:
        s.trough = value
    else:
        if s.was_falling:
            s.fall = _highest_past(s) - s.trough
        if slope > s.slope:
            s.slope, s.steepest_at, s.base = slope, step, s.trough
            s.foot = step - (value - s.trough) / slope  # where the tangent meets the trough's level
            s.peak, s.approach = -math.inf, s.fall
    s.past[s.latest_slot] = s.latest
    s.before, s.latest, s.latest_slot, s.was_falling = value, value, s.past_slot, not slope > 0
    if s.slope == 0:
        return False
    if value > s.peak:
        s.peak, s.peak_at = value, step
    stays_up = step - s.peak_at > FALL_WITHIN_S * s.step_rate
    if stays_up or s.peak_at - s.steepest_at > LONGEST_CREST_S * s.step_rate:
        s.slope, s.trough = 0.0, value
        return False
    return bool(s.peak - value > FALL_SHARE * (s.peak - s.base))


@compiled()
def _highest_past(s: Record) -> float:
    """NaN until the ring has filled."""
    highest = -math.inf
    for k in range(s.reach):
        if math.isnan(s.past[k]):
            return math.nan
        highest = max(highest, s.past[k])
    return highest
