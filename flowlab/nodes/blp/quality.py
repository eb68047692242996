"""Decides whether a rise in pressure is a heartbeat's pulse, and whether it can be believed."""

import math
from collections import deque
from statistics import median_high

from flowlab.nodes.blp.pulse import Pulse

SMALLEST_MMHG = 2.5  # a lesser rise is noise, or two counts of a coarse recording
RIVAL_RATIO = 2.0  # a rise this much steeper later in the beat is the true upstroke
SAME_PULSE_S = 0.15  # two feet this close are one pulse; 220 beats a minute are 0.27 s apart
DICROTIC_S = 0.42  # a dicrotic wave starts within this of its pulse's foot
DICROTIC_SHARE = 0.35  # and is smaller than this share of it

SYSTOLIC_MMHG = (25.0, 290.0)  # from a deep collapse to just under a flush bag's 300
LOWEST_DIASTOLIC_MMHG = 5.0  # lower is an empty cuff or an open line
LARGEST_PULSE_MMHG = 180.0  # beyond even severe aortic regurgitation
SHORTEST_S = 0.2  # from foot to foot: 300 beats a minute
FASTEST_RISE_S = 0.035  # a faster rise is a spike; an upstroke takes about 0.1 s
SQUARE_SHARE = 0.8  # a mean or an end this far up the pulse is a flush or a step; a pulse's mean is near 0.4
PATH_RATIO, PATH_NOISE_MMHG = 5.0, 15.0  # a pulse travels 2 to 4 times its height, and noise adds to that
CLIPPED_S, CLIPPED_SAMPLES = 0.08, 4  # no true peak is level for this long, over this many samples
CLIPPED_HEIGHT_MMHG = 20.0  # but a smaller one can be, once it is rounded to whole mmHg
JUMP_MMHG = 50.0  # systolic pressure does not rise this far above the recent pulses in one beat
RECENT_BEATS = 12  # the highest of these counts, since a run of ectopic beats ends in a pulse of the old size
JUMP_MEMORY_S = 3.0  # a new level that lasts is believed after this long
JUMP_BEATS = 3  # or after this many beats
ARTERIAL_MMHG, ARTERIAL_RETURN = 8.0, 0.35  # an arm cuff oscillates less, and a pump's strokes do not fall back so far
ARTERIAL_SYSTOLIC_MMHG = 45.0  # a vein or the lung's artery stays under this
CROWDED_S, UNHURRIED_S = 0.36, 0.7  # rises this close, among beats this far apart, are a shaking hand


class PulseJudge:
    """Compares each pulse with fixed limits and with the last ones that were accepted."""

    def __init__(self, rate: float) -> None:
        self._clipped_samples = max(CLIPPED_SAMPLES, CLIPPED_S * rate + 1)
        self._foot, self._height = -math.inf, math.nan
        self._systolic: deque[float] = deque(maxlen=RECENT_BEATS)
        self._cycles: deque[float] = deque(maxlen=RECENT_BEATS)
        self._jumps = 0
        self._unproven_foot = math.nan  # the pressure at the last foot, until a pulse is believed

    def is_heartbeat(self, pulse: Pulse) -> bool:
        """False for noise, and for a part of the pulse before."""
        since = pulse.foot - self._foot
        dicrotic = since < DICROTIC_S and pulse.height < DICROTIC_SHARE * self._height
        return pulse.height >= SMALLEST_MMHG and pulse.rival < RIVAL_RATIO and since > SAME_PULSE_S and not dicrotic

    def accept(self, pulse: Pulse, has_r_peak: bool) -> bool:
        """Whether the pulse can be believed; if so, it is the reference for the next."""
        is_clipped = pulse.top_samples >= self._clipped_samples and pulse.height > CLIPPED_HEIGHT_MMHG
        if is_clipped or not is_plausible(pulse) or not (self._systolic or self._is_arterial(pulse)):
            return False
        if not has_r_peak and self._is_crowded(pulse):
            return False
        has_risen = pulse.foot - self._foot < JUMP_MEMORY_S and pulse.systolic - self._systolic[-1] > JUMP_MMHG
        if has_risen and pulse.systolic - max(self._systolic) > JUMP_MMHG and self._jumps < JUMP_BEATS:
            self._jumps += 1
            return False
        self._foot, self._height, self._jumps = pulse.foot, pulse.height, 0
        self._systolic.append(pulse.systolic)
        return True

    def _is_arterial(self, pulse: Pulse) -> bool:
        """Whether it shows that the channel is an artery's pressure at all. No pulse is believed before one has."""
        before, self._unproven_foot = self._unproven_foot, pulse.diastolic
        returns = any(abs(foot - pulse.diastolic) <= ARTERIAL_RETURN * pulse.height for foot in (before, pulse.last))
        return returns and pulse.height >= ARTERIAL_MMHG and pulse.systolic >= ARTERIAL_SYSTOLIC_MMHG

    def _is_crowded(self, pulse: Pulse) -> bool:
        """A fast rhythm that lasts becomes the usual one, and is then believed."""
        self._cycles.append(cycle := pulse.end - pulse.foot)
        return cycle < CROWDED_S and median_high(self._cycles) > UNHURRIED_S


def is_plausible(pulse: Pulse) -> bool:
    square = pulse.diastolic + SQUARE_SHARE * pulse.height
    return (
        SYSTOLIC_MMHG[0] <= pulse.systolic <= SYSTOLIC_MMHG[1]
        and pulse.diastolic >= LOWEST_DIASTOLIC_MMHG
        and pulse.last >= LOWEST_DIASTOLIC_MMHG
        and pulse.end - pulse.foot >= SHORTEST_S
        and pulse.peak - pulse.foot >= FASTEST_RISE_S
        and pulse.height <= LARGEST_PULSE_MMHG
        and pulse.mean <= square
        and pulse.last <= square
        and pulse.path <= PATH_RATIO * pulse.height + PATH_NOISE_MMHG
    )
