"""Recognises a stepwise deflation, whose steps would otherwise pass for pulses."""

from functools import cache

import numpy as np

from flowlab.dsp.compiled import compiled
from flowlab.dsp.filters import Sections, filter_zero_phase, lowpass
from flowlab.dsp.reductions import range_of
from flowlab.dsp.types import Samples

SMOOTHING_HZ = 10.0
STEP_MMHG_S = 12.0  # no linear deflation is this fast
LEAST_STEP_MMHG = 2.0
LONGEST_STEP_S = 0.6
LOOK_BACK_S = 3.0  # a step goes below all of this; the fall of a pulse or of a contraction only returns to it
FLANK_S = 0.04
FEWEST_STEPS = 4
LEAST_SHARE = 0.6  # of the whole fall
HOLD_HZ = 0.4  # under the pulse
MOST_DRIFT_SHARE = 0.25  # of the steps' fall


@cache
def _lowpass(cutoff: float, rate: float) -> Sections:
    return lowpass(2, cutoff, rate)


def staircase(pressure: Samples, rate: float) -> Samples:
    """The pressure lost in steps up to each sample, as a negative number. All zero unless the deflation is stepwise."""
    smooth = filter_zero_phase(_lowpass(SMOOTHING_HZ, rate), pressure)
    stepping, count, fall = _find_steps(smooth, float(rate))
    if count < FEWEST_STEPS or not fall >= LEAST_SHARE * (smooth[0] - smooth[-1]) > 0:
        return np.zeros(len(pressure))
    stairs = np.cumsum(np.diff(pressure, prepend=pressure[0]) * stepping)
    # Between true steps the pressure holds. After the swings of a moving arm it comes back up.
    holds = np.ptp(filter_zero_phase(_lowpass(HOLD_HZ, rate), pressure - stairs)) <= MOST_DRIFT_SHARE * fall
    return stairs if holds else np.zeros(len(pressure))


@compiled("f8[::1], f8")
def _find_steps(smooth: Samples, rate: float) -> tuple[Samples, int, float]:
    """One for each sample within a step and zero for the others, the number of steps, and their whole fall."""
    stepping, flank = np.zeros(len(smooth)), round(FLANK_S * rate)
    on, count, total = 0, 0, 0.0
    for off in range(len(smooth)):
        if off + 1 < len(smooth) and smooth[off + 1] - smooth[off] < -STEP_MMHG_S / rate:
            continue
        if smooth[on] - smooth[off] >= LEAST_STEP_MMHG and off - on <= LONGEST_STEP_S * rate:
            fall = range_of(smooth[max(0, on - round(LOOK_BACK_S * rate)) : on + 1])[0] - smooth[off]
            if fall >= LEAST_STEP_MMHG:
                for i in range(max(0, on - flank), min(off + flank, len(smooth))):
                    stepping[i] = 1.0
                count, total = count + 1, total + fall
        on = off + 1
    return stepping, count, total
