"""Finds the slow ramp of a finished cycle in its coarse pressure curve, or says why there is none."""

from typing import NamedTuple

import numpy as np

from flowlab.dsp.moving_maximum import moving_maximum
from flowlab.dsp.types import Samples
from flowlab.nodes.cuff.measurement import DEFLATION, INFLATION

BIN_S = 0.1  # the curve's step
LOWEST_TOP_MMHG = 60.0
LOWEST_READ_MMHG = 20.0  # below this the cuff is still taking the arm's shape
LEAST_SPAN_MMHG = 30.0  # a narrower ramp cannot hold systole and diastole
SHORTEST_S = 7.0  # nor can a shorter one hold enough beats
DUMP_MMHG_S = 12.0
DUMP_TAIL_MMHG = 30.0  # an open valve is slow below this
FASTEST_DEFLATION_MMHG_S = 10.0  # three times the usual rate
FASTEST_INFLATION_MMHG_S = 15.0
DUMP_HALF_S = 2.5  # an open valve halves the pressure sooner than this, a leak later
CONTRACTION_S = 5.0  # a narrower hump is the arm, not the pump
REINFLATION_MMHG = 15.0
PUMP_MMHG_S = 3.0  # a slower rise is a pulse or a held cuff
RATE_BINS = 3  # over which the pump's rate is judged
MARGIN = 2  # bins kept clear of pump and dump

LOW_TOP = f"the cuff stayed below {LOWEST_TOP_MMHG:g} mmHg: a leak, or an aborted cycle"
LEAK = "the cuff lost pressure too fast: a leak"
ABORTED = "the cycle was aborted before a slow inflation or deflation"
CUT_SHORT = "the recording ended before the cycle could be read"


class RampLimits(NamedTuple):
    """The first and last bin of the ramp and its direction; or else the reason why the cycle has none."""

    on: int = 0
    off: int = 0
    direction: str = ""
    reason: str = ""


def find_ramp(curve: Samples, emptied: bool) -> RampLimits:
    """The last slow deflation; failing that, a slow inflation."""
    top = int(curve.argmax())
    if curve[top] < LOWEST_TOP_MMHG:
        return RampLimits(reason=LOW_TOP if emptied else CUT_SHORT)
    dump = _dump(curve, top)
    on, off = _pump_stop(curve[: dump + 1]) + MARGIN, dump - MARGIN
    if on < off and _is_wide(curve, on, off):
        # A fixed valve is fast at first, so only the mean counts here. Each method checks the speed at its reading.
        if curve[on] - curve[off] > FASTEST_DEFLATION_MMHG_S * (off - on) * BIN_S:
            return RampLimits(reason=LEAK)
        return RampLimits(on, off, DEFLATION)
    low = np.flatnonzero(curve[:top] < LOWEST_READ_MMHG)
    on, off = int(low[-1]) + 1 if len(low) else 0, top - MARGIN
    if _is_wide(curve, off, on) and curve[off] - curve[on] <= FASTEST_INFLATION_MMHG_S * (off - on) * BIN_S:
        return RampLimits(on, off, INFLATION)
    if not emptied:
        return RampLimits(reason=CUT_SHORT)
    falling = np.count_nonzero((curve[top:] < 0.9 * curve[top]) & (curve[top:] > 0.45 * curve[top]))
    return RampLimits(reason=LEAK if falling * BIN_S > DUMP_HALF_S else ABORTED)


def _is_wide(curve: Samples, high: int, low: int) -> bool:
    if min(high, low) < 0 or max(high, low) >= len(curve):
        return False
    return abs(high - low) * BIN_S >= SHORTEST_S and bool(curve[high] - curve[low] >= LEAST_SPAN_MMHG)


def _dump(curve: Samples, top: int) -> int:
    """The first bin from which the pressure falls fast and never lingers again; the last bin if there is none."""
    stop = min(int(np.flatnonzero(curve >= DUMP_TAIL_MMHG)[-1]) + 2, len(curve))
    # With the dump's least speed added back, the dump begins at the first point that is higher than all later ones.
    tilted = curve[top:stop] + DUMP_MMHG_S * BIN_S * np.arange(stop - top)
    later = np.maximum.accumulate(tilted[::-1])[::-1]
    falls = np.flatnonzero(tilted[:-1] > later[1:])
    return top + int(falls[0]) if len(falls) else len(curve) - 1


def _pump_stop(curve: Samples) -> int:
    """The bin at which the last inflation ended."""
    reach = round(CONTRACTION_S / BIN_S / 2)
    # A moving minimum and then a moving maximum (an opening) cut off the humps that the arm makes.
    calm = moving_maximum(-moving_maximum(-curve, reach), reach)
    highest_later = np.maximum.accumulate(calm[::-1])[::-1]
    pumping = np.flatnonzero(calm < highest_later - REINFLATION_MMHG)
    stop = int(pumping[-1]) if len(pumping) else 0
    stop += int(calm[stop:].argmax())
    while stop + RATE_BINS < len(curve) and curve[stop + RATE_BINS] - curve[stop] > PUMP_MMHG_S * RATE_BINS * BIN_S:
        stop += 1
    return stop
