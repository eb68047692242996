"""Finds the points of one pressure pulse and measures it."""

import math
from dataclasses import dataclass

import numpy as np

from flowlab.core.ports import Wave
from flowlab.dsp.compiled import compiled
from flowlab.dsp.interpolation import regridded
from flowlab.dsp.turning import extreme
from flowlab.dsp.types import Samples
from flowlab.nodes.blp.notch import LAST, LATEST_NOTCH_S, USUAL, NotchHabit, find_notch, learn_last

GRID_HZ = 200.0  # every recording is brought near this rate, so that one set of rules serves them all
SLOPE_S = 0.015  # half the span of a slope: long enough to ignore a device's staircase output
FOOT_SLOPE_SHARE = 0.05  # of the steepest slope: where the upstroke starts, even after a flat diastole
PAUSE_S, PAUSE_SHARE = 0.05, 0.2  # a device may stall this long; a rise before it, of the steepest, shows that
LATEST_PEAK_S = 0.3  # after the foot; a later maximum is the dicrotic wave
COARSE_HZ = 60.0  # at a lower rate, the foot is placed between the recorded samples
CORNER_AFTER_S = 0.01  # the interpolating cubic starts to rise about this long before the true foot
CORNER_REACH = 1.75  # in recorded samples: a change of slope further from the foot is no part of its corner
NEXT_PULSE_SHARE = 0.6  # of the steepest slope: a rise like this after the ejection is a beat the trigger missed
NEXT_FOOT_S = 0.12  # the next foot lies this near the next steepest point
CLIP_MMHG = 0.01  # samples this near the highest count as equal to it


@dataclass(slots=True)
class Pulse:
    """Times in seconds, pressures in mmHg."""

    foot: float
    steepest: float
    peak: float
    notch: float  # NaN if the pulse has neither notch nor bend
    end: float
    systolic: float
    mean: float
    diastolic: float
    height: float  # systolic less diastolic
    last: float  # the pressure at the end
    area: float  # from foot to notch, above zero
    path: float  # all rises and falls added up
    rival: float  # the steepest rise outside the upstroke, as a share of the upstroke's
    top_samples: float  # how many recorded samples equal the highest


def find_pulse(wave: Wave, earliest: float, latest: float, interval: float, habit: NotchHabit) -> Pulse | None:
    """The pulse that rises most steeply between two times, if any. `wave` ends on the next pulse's upstroke."""
    samples, start, rate = wave
    found = _measure(samples, start, float(rate), earliest, latest, interval, habit.rows, habit.believes_last)
    habit.believes_last = False
    return None if found is None else Pulse(*found)


@compiled()
def find_foot(pressure: Samples, slope: Samples, rate: float, steepest: int) -> int:
    """Go back down the upstroke, and past any short pause in it."""
    foot, pause = steepest, round(PAUSE_S * rate)
    while foot > 0:
        rising = slope[foot] > FOOT_SLOPE_SHARE * slope[steepest]
        if not rising and pressure[foot] - pressure[max(0, foot - pause)] <= PAUSE_SHARE * slope[steepest]:
            break
        foot -= 1
    span = round(SLOPE_S * rate)  # the slope feels a corner this long ahead, so go forward to the corner itself
    latest = min(foot + span, steepest - 1)
    while foot < latest and 2 * span * (pressure[foot + 1] - pressure[foot]) <= FOOT_SLOPE_SHARE * slope[steepest]:
        foot += 1
    return foot


@compiled()
def find_end(pressure: Samples, slope: Samples, rate: float, foot: int, steepest: int, peak: int) -> int:
    """The next pulse's foot, or the lowest point near the end of the stretch."""
    last = len(pressure) - 1
    for i in range(foot + round(LATEST_NOTCH_S * rate), last):
        if slope[i] > NEXT_PULSE_SHARE * slope[steepest]:
            return max(peak, find_foot(pressure, slope, rate, i))
    return extreme(pressure, max(peak, last - round(NEXT_FOOT_S * rate)), last, -1.0)


@compiled()
def find_corner(samples: Samples, near: float) -> float:
    """Where the trace turns upwards, in samples and between them.

    A corner between two samples changes the slope at both, and more at the nearer one.
    """
    total = moment = 0.0
    for i in range(max(1, int(near) - 1), min(len(samples) - 1, int(near) + 3)):
        nearness = min(max(CORNER_REACH - abs(i - near), 0.0), 1.0)
        turn = nearness * max(samples[i - 1] - 2 * samples[i] + samples[i + 1], 0.0)
        total, moment = total + turn, moment + turn * i
    return moment / total if total > 0 else near


@compiled()
def integral(pressure: Samples, start: int, stop: int) -> float:
    """By trapezoids, in mmHg × samples."""
    total = 0.0
    for i in range(start, stop):
        total += (pressure[i] + pressure[i + 1]) / 2
    return total


@compiled("f8[::1], f8, f8, f8, f8, f8, f8[:, ::1], b1")
def _measure(
    samples: Samples,
    start: float,
    raw_rate: float,
    earliest: float,
    latest: float,
    rr: float,
    habit: Samples,
    learn: bool,
) -> tuple[float, ...] | None:
    """The fields of a `Pulse`."""
    if learn:
        learn_last(habit)
    merge, split = max(1, int(raw_rate / GRID_HZ)), max(1, round(GRID_HZ / raw_rate))
    pressure, rate = regridded(samples, merge, split), raw_rate * split / merge
    origin, last, span = start + (merge - 1) / 2 / raw_rate, len(pressure) - 1, round(SLOPE_S * rate)
    slope = np.empty(len(pressure))
    for i in range(len(pressure)):
        slope[i] = pressure[min(i + span, last)] - pressure[max(i - span, 0)]
    first, final = max(0, round((earliest - origin) * rate)), min(last, round((latest - origin) * rate))
    if first >= final:
        return None
    steepest = extreme(slope, first, final, 1.0)
    if slope[steepest] <= 0 or not first < steepest < final:  # on an edge, it is a neighbour's upstroke
        return None
    foot = find_foot(pressure, slope, rate, steepest)
    peak = extreme(pressure, steepest, foot + round(LATEST_PEAK_S * rate), 1.0)
    end = find_end(pressure, slope, rate, foot, steepest, peak)
    if end <= peak:
        return None

    diastolic = pressure[extreme(pressure, foot, steepest, -1.0)]
    if raw_rate < GRID_HZ:  # a cubic undershoots before a sharp upstroke, so read the recorded samples
        below = foot // split
        diastolic = samples[extreme(samples, below, below + 1, -1.0)]
    if raw_rate < COARSE_HZ:  # else the foot would keep to the samples, and the ejection time would hop by one
        foot = min(round(split * find_corner(samples, (foot + CORNER_AFTER_S * rate) / split)), steepest - 1)
    notch = find_notch(pressure, rate, foot, peak, end, rr, habit[USUAL], habit[LAST])

    path, top_samples = 0.0, 0
    for i in range(foot, end - span, span):
        path += abs(pressure[i + span] - pressure[i])
    top = samples[extreme(samples, 0, round(end / rate * raw_rate), 1.0)]
    for i in range(len(samples)):
        top_samples += abs(samples[i] - top) < CLIP_MMHG
    rival = slope[extreme(slope, peak, last - round(NEXT_FOOT_S * rate), 1.0)] / slope[steepest]

    return (
        origin + foot / rate,
        origin + steepest / rate,
        origin + peak / rate,
        origin + notch / rate if notch >= 0 else math.nan,
        origin + end / rate,
        pressure[peak],
        integral(pressure, foot, end) / (end - foot),
        diastolic,
        pressure[peak] - diastolic,
        pressure[end],
        integral(pressure, foot, notch) / rate if notch >= 0 else math.nan,
        path,
        rival,
        float(top_samples),
    )
