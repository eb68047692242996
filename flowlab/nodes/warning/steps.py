"""Tells a sudden drop that comes from the finger cuff from a fall in the subject's pressure.

A raised hand lowers the whole trace and leaves the pulse its size. A cuff that fails loses the pulse within seconds.
Either way the heart rate goes on unchanged. In a faint the pulse shrinks over many beats, or the heart slows.
"""

import math
from collections import deque
from collections.abc import Sequence
from itertools import pairwise
from statistics import median_high
from typing import NamedTuple

LEVEL_BEATS = 3  # their median is the level at one moment
LATEST = range(-LEVEL_BEATS, 0)
HISTORY_S = 30.0
BEFORE_S = 10.0  # the level before a step is that of one Mayer wave
HALF_STEP_S = 2.5  # a step is all but over this long after its middle
SURE_AFTER_S = 6.5  # after its middle: by then a faint would have gone on falling
LEAST_DROP_MMHG = 10.0  # a smaller one raises no warning
ABRUPT_SHARE = 0.7  # of the whole drop lies within the step
FROM_USUAL = 0.12  # a drop that starts further under the usual level continues a fall
RATE_KEPT = (0.92, 1.15)  # times the lowest and the highest rate before; lifting an arm is some effort
PULSE_KEPT = 0.55  # the pulse shrinks by less than this times the mean's share; in a faint it shrinks by more
JUMP_SHARE = 0.5  # of the drop between two beats is faster than arteries empty; the pulse may then shrink twice as much
PULSE_DEAD = 0.4  # of its size before, or less


class ShownPressure(NamedTuple):
    """What the device shows at one beat, or each second while there is no pulse."""

    time: float
    mean: float  # mmHg
    pulse: float  # the pulse pressure in mmHg, or 0
    rate: float  # beats a minute; NaN if unknown


class PressureStep(NamedTuple):
    start: float  # the time of the last reading before it
    drop: float  # mmHg, under the usual level
    pulse: float  # the pulse pressure that it left
    pulse_died: bool
    is_sure: bool  # or else it is too young to tell


class StepFinder:
    def __init__(self) -> None:
        self._readings: deque[ShownPressure] = deque()

    def add(self, reading: ShownPressure, usual_mean: float) -> PressureStep | None:
        """The step that the latest readings are part of, if any. A sure one is given once."""
        readings = self._readings
        readings.append(reading)
        while readings[0].time < reading.time - HISTORY_S:
            readings.popleft()
        if len(readings) < 2 * LEVEL_BEATS:
            return None
        least_mean, least_pulse = usual_mean - LEAST_DROP_MMHG / 2, PULSE_DEAD * readings[0].pulse
        for latest in LATEST:
            if not (readings[latest].mean > least_mean and readings[latest].pulse > least_pulse):
                break
        else:  # nearly always; the rest costs more
            return None
        step = _find_step(list(readings), usual_mean)
        if step and step.is_sure:
            readings.clear()
        return step


def _find_step(readings: list[ShownPressure], usual_mean: float) -> PressureStep | None:
    time = readings[-1].time
    if not (old := [r for r in readings if r.time <= time - SURE_AFTER_S]):
        return None
    now, earlier = _level(readings[-LEVEL_BEATS:]), _level(old)
    pulse_died = now.pulse < PULSE_DEAD * earlier.pulse

    def height(reading: ShownPressure) -> float:
        """A cuff may lose its pulse and keep its level, so a lost pulse counts as a drop."""
        return reading.mean + reading.pulse if pulse_died else reading.mean

    half_way = (height(earlier) + height(now)) / 2
    above = [i for i in range(1, len(readings) - 1) if min(map(height, readings[i - 1 : i + 1])) > half_way]
    if not above:
        return None
    last_above, first_below = readings[above[-1]].time, readings[above[-1] + 1].time
    middle = (last_above + first_below) / 2
    start = min(middle - HALF_STEP_S, last_above)
    before = [r for r in readings if start - BEFORE_S < r.time <= start]
    after = [r for r in readings if r.time >= middle + HALF_STEP_S]
    if len(before) < LEVEL_BEATS:
        return None
    is_over = len(after) >= LEVEL_BEATS
    if not is_over:
        after = readings[-LEVEL_BEATS:]

    high, low = _level(before), _level(after)
    drop = height(high) - height(now)
    within_step = height(_level(before[-LEVEL_BEATS:])) - height(_level(after[:LEVEL_BEATS]))
    if drop < LEAST_DROP_MMHG or within_step < ABRUPT_SHARE * drop or _has_changed(low.rate, before):
        return None
    if high.mean < (1 - FROM_USUAL) * usual_mean:
        return None
    during = [r.mean for r in readings if before[-1].time <= r.time <= after[0].time]
    jumped = any(first - second > JUMP_SHARE * drop for first, second in pairwise(during))
    pulse_kept = low.pulse > high.pulse * (1 - (2 if jumped else 1) * PULSE_KEPT * drop / max(high.mean, drop))
    if is_over and not (pulse_kept or pulse_died):
        return None
    is_sure = is_over and time >= middle + SURE_AFTER_S
    return PressureStep(
        start, max(min(high.mean, usual_mean) - low.mean, 0.0), min(high.pulse, low.pulse), pulse_died, is_sure
    )


def _has_changed(rate: float, before: Sequence[ShownPressure]) -> bool:
    """Whether a rate lies outside the range that breathing gave it before. An unknown one has not changed."""
    rates = sorted(reading.rate for reading in before if not math.isnan(reading.rate))
    if not rates:
        return False
    odd = len(rates) // 6  # at either end, such as an ectopic beat and its pause
    return rate < RATE_KEPT[0] * rates[odd] or rate > RATE_KEPT[1] * rates[-1 - odd]


def _level(readings: Sequence[ShownPressure]) -> ShownPressure:
    return ShownPressure(*map(_median, zip(*readings, strict=True)))


def _median(values: Sequence[float]) -> float:
    known = [value for value in values if not math.isnan(value)]
    return median_high(known) if known else math.nan
