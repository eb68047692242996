"""The first pass: join the steepest points of two pulses by a straight line, and find the feet beneath it."""

import math
from typing import NamedTuple

from flowlab.dsp.compiled import compiled
from flowlab.dsp.turning import highest_peak
from flowlab.dsp.types import Samples
from flowlab.nodes.nir.smoothing import SmoothedLight, index_at

FOOT_SLOPE_SHARE = 0.05  # of the steepest slope: where the upstroke starts, even after a level diastole
FOOT_LEAD_S = 0.25  # the furthest that a foot lies before its steepest point
NEXT_PULSE_SHARE = 0.15  # of this pulse's slope: a lesser rise where the next is due is a beat that ejected nothing
UNREPORTED_SHARE = 0.7  # a rise this steep between two beats is a pulse that the trigger missed
DICROTIC_S = 0.45  # after the steepest point: until then such a rise may be the dicrotic wave
SHORTEST_S = 0.2  # from pulse to pulse: 300 beats a minute
RIVAL_RATIO = 2.0  # a rise this much steeper within the cycle is the true upstroke
COMPLETE_SHARE = 0.7  # of a usual cycle: by then a pulse has nearly run off, and can be closed without the next


class Cycle(NamedTuple):
    """One pulse from foot to foot, as indices into the smoothed light."""

    foot: int
    steepest: int
    end: int
    closed: bool  # whether the end is the next pulse's foot


@compiled()
def find_upstroke(light: SmoothedLight, earliest: float, latest: float) -> int:
    """The index of the steepest rise between two times, or -1. The carrier adds alike to every candidate's slope."""
    return highest_peak(light.slope, index_at(light.wave, earliest), index_at(light.wave, latest))


@compiled()
def find_cycle(light: SmoothedLight, due: float, next_due: float, near: float, usual: float) -> Cycle:
    """The pulse whose upstroke is within `near` of being `due`. If there is none, its foot is -1.

    `next_due` is NaN if no beat follows, and `usual` is a cycle's length. All are in seconds.
    """
    steepest = find_upstroke(light, due - near, due + near)
    if steepest < 0:
        return Cycle(-1, -1, -1, False)
    following = -1 if math.isnan(next_due) else find_upstroke(light, next_due - near, next_due + near)
    foot, end, closed = _bounds(light.wave.samples, light.slope, light.wave.rate, steepest, following, usual)
    return Cycle(foot if 0 <= foot < steepest < end else -1, steepest, end, closed)


@compiled()
def _line(level: Samples, rate: float, first: int, second: int) -> float:
    """The slope of the straight line through two points."""
    return (level[second] - level[first]) * rate / (second - first)


@compiled()
def _foot(slope: Samples, rate: float, steepest: int, drift: float) -> int:
    """Go back down the upstroke; if it never levels out, to its flattest point. -1 if the wave starts on it."""
    level_out, flattest = drift + FOOT_SLOPE_SHARE * (slope[steepest] - drift), steepest
    for i in range(steepest, steepest - round(FOOT_LEAD_S * rate), -1):
        if i < 0 or slope[i] <= level_out:
            return i
        if slope[i] < slope[flattest]:
            flattest = i
    return flattest


@compiled()
def _bounds(
    level: Samples, slope: Samples, rate: float, steepest: int, following: int, usual: float
) -> tuple[int, int, bool]:
    shortest, last = round(SHORTEST_S * rate), len(level) - 1
    if last < steepest + shortest:
        return -1, -1, False
    closed = following >= steepest + shortest
    until = following if closed else last
    drift = _line(level, rate, steepest, until)
    rise = slope[steepest] - drift
    unreported = highest_peak(slope, steepest + round(DICROTIC_S * rate), until - shortest * closed)
    rival = highest_peak(slope, steepest + shortest // 2, until - shortest)
    if rise <= 0 or (rival >= 0 and slope[rival] - drift > RIVAL_RATIO * rise):
        return -1, -1, False
    if unreported >= 0 and slope[unreported] - drift > UNREPORTED_SHARE * rise:
        following, closed = unreported, True
    if closed:
        drift = _line(level, rate, steepest, following)
        if slope[following] - drift > NEXT_PULSE_SHARE * rise:
            return _foot(slope, rate, steepest, drift), _foot(slope, rate, following, drift), True

    # No next pulse: close this one where the next would have begun, and draw the line from foot to end.
    foot = _foot(slope, rate, steepest, drift)
    end = min(last, foot + round(usual * rate))
    if foot < 0 or end <= steepest or end - foot < COMPLETE_SHARE * usual * rate:
        return -1, -1, False
    return _foot(slope, rate, steepest, _line(level, rate, foot, end)), end, False
