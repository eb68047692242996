"""Follows the cuff's coarse pressure curve: its resting level, and when it is inflated and emptied."""

import math

import numpy as np

from flowlab.dsp.compiled import compiled
from flowlab.dsp.medians import upper_median
from flowlab.dsp.reductions import span_of
from flowlab.dsp.types import Samples
from flowlab.nodes.cuff.measurement import EMPTY_MMHG, LONGEST_CYCLE_S
from flowlab.nodes.cuff.ramp_limits import BIN_S

# Pressures above the sensor's zero.
RESTING_MMHG = 5.0
INFLATED_MMHG = 40.0  # leaning on an empty cuff gives less
LARGEST_OFFSET_MMHG = 25.0
STEADY_S, STEADY_MMHG = 1.5, 0.4  # an empty cuff is this still; a filling or draining one is not
LEAD_IN_S = 30.0  # the slowest pump reaches INFLATED_MMHG in this time
LOST_S = 5.0
STEADY_BINS, LEAD_IN_BINS = round(STEADY_S / BIN_S), round(LEAD_IN_S / BIN_S)

GOES_ON, EMPTIED, LOST, TOO_LONG = range(4)  # how an inflation stands

# Places in the state.
_ZERO = 0  # the sensor's reading of an empty cuff
_LENGTH = 1  # of the curve, which holds the mean pressures since the cuff left its resting level
_RESTED = 2  # bins since the latest gap or cycle
_MISSING = 3  # bins in a row
_INFLATED = 4
_AWAITS_EMPTYING = 5  # after a gap or a time-out, no new cycle begins until the cuff has emptied
_RECENT = 6  # the first of the latest bins at rest, which fill the remaining places in turn


class InflationFollower:
    """Takes the mean pressure of one bin after another."""

    def __init__(self, bin_s: float) -> None:
        self._bin_s = bin_s
        self._state = np.zeros(_RECENT + STEADY_BINS)
        self._curve = np.zeros(max(math.ceil(LONGEST_CYCLE_S / bin_s), LEAD_IN_BINS) + 2)
        self.is_inflated = False

    @property
    def zero(self) -> float:
        return float(self._state[_ZERO])

    def follow(self, means: Samples) -> tuple[int, int]:
        """Take bins until an inflation ends, upon which `take_curve` is due. Returns how many, and how it stands."""
        taken, ending, self.is_inflated = _follow(means, self._bin_s, self._state, self._curve)
        return taken, ending

    def take_curve(self) -> Samples:
        """The mean pressures of the latest inflation, with NaN in gaps."""
        length, self._state[_LENGTH] = int(self._state[_LENGTH]), 0
        return self._curve[:length].copy()


@compiled("f8[::1], f8, f8[::1], f8[::1]")
def _follow(means: Samples, bin_s: float, state: Samples, curve: Samples) -> tuple[int, int, bool]:
    for index in range(len(means)):
        pressure = means[index] if math.isfinite(means[index]) else math.nan
        state[_MISSING] = state[_MISSING] + 1 if math.isnan(pressure) else 0
        curve[int(state[_LENGTH])] = pressure
        state[_LENGTH] += 1
        level, ending = pressure - state[_ZERO], GOES_ON
        if not state[_INFLATED]:
            _learn_zero(pressure, state)
            _idle(pressure, level, state, curve)
        elif level < EMPTY_MMHG:
            ending = EMPTIED
        elif state[_MISSING] * bin_s >= LOST_S:
            ending = LOST
        elif state[_LENGTH] * bin_s >= LONGEST_CYCLE_S:
            ending = TOO_LONG
        if ending != GOES_ON:
            state[_INFLATED], state[_AWAITS_EMPTYING], state[_RESTED] = False, ending != EMPTIED, 0
            return index + 1, ending, False
    return len(means), GOES_ON, state[_INFLATED] != 0


@compiled()
def _learn_zero(pressure: float, state: Samples) -> None:
    """It is the median of the latest bins at rest, if they are steady."""
    recent = state[_RECENT:]
    recent[int(state[_RESTED]) % STEADY_BINS] = pressure
    state[_RESTED] = 0 if state[_MISSING] else state[_RESTED] + 1
    if state[_RESTED] >= STEADY_BINS and span_of(recent) < STEADY_MMHG and abs(pressure) < LARGEST_OFFSET_MMHG:
        state[_ZERO] = upper_median(recent)


@compiled()
def _idle(pressure: float, level: float, state: Samples, curve: Samples) -> None:
    if level < EMPTY_MMHG:
        state[_AWAITS_EMPTYING] = False
    if state[_MISSING] or state[_AWAITS_EMPTYING]:
        state[_LENGTH] = 0
    elif level > INFLATED_MMHG:
        state[_INFLATED] = True
    else:
        # Keep a rise that may become a cycle, so that the cycle can be dated back to its start.
        length, is_draining = int(state[_LENGTH]), pressure < curve[0]
        kept = 1 if level < RESTING_MMHG or is_draining else min(length, LEAD_IN_BINS)
        for i in range(kept):
            curve[i] = curve[length - kept + i]
        state[_LENGTH] = kept
