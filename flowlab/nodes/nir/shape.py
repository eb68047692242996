"""The second pass: take out the carrier that is splined through the feet, and measure what is left."""

import math
from typing import NamedTuple

import numpy as np

from flowlab.core.ports import Wave
from flowlab.dsp.carrier import TIME, add_knot, clear, sampled
from flowlab.dsp.compiled import compiled
from flowlab.dsp.reductions import range_of
from flowlab.dsp.scanning import Record
from flowlab.dsp.turning import extreme, summit
from flowlab.dsp.types import Samples
from flowlab.nodes.nir.smoothing import SmoothedLight, time_at

SAME_FOOT_S = 0.06  # a foot is found twice, as an end and as a start; further apart, they are different points
LATEST_PEAK_S = 0.4  # after the foot; stiff arteries peak late, but a later maximum is the dicrotic wave
USUAL_DICROTIC_S = 0.38  # from the foot to the dicrotic wave's rise at 60 a minute; goes with the root of the cycle
DICROTIC_CYCLE_S = 1.2  # and lengthens no further in cycles longer than this
DICROTIC_SPREAD_S = 0.08  # how far it commonly lies from that; never more than twice as far
SHOULDER_S = 0.025  # half the span of the slope that shows a shoulder and hides a ripple
SHOULDER_SHARE = 0.06  # of the steepest slope: how much the fall must ease at a shoulder
RESUME_SHARE = 0.02  # and then steepen again, which a plain decay never does

SHAPE = np.dtype(
    [
        # Times in seconds
        ("foot", "f8"),
        ("steepest", "f8"),
        ("tangent", "f8"),  # where the steepest tangent reaches the peak's height
        ("peak", "f8"),
        ("dicrotic", "f8"),  # NaN if the fall has neither notch nor shoulder
        # Sizes
        ("height", "f8"),
        ("dicrotic_height", "f8"),
        ("slope", "f8"),
        ("area", "f8"),
        ("lowest", "f8"),
        ("path", "f8"),  # all rises and falls added up
        ("carrier", "f8"),
        ("drift", "f8"),
    ]
)


class Split(NamedTuple):
    """One cycle from foot to foot, upright."""

    pulse: Wave
    slope: Samples
    carrier: Samples


@compiled()
def split_cycle(knots: Samples, light: SmoothedLight, foot: int, end: int) -> Split:
    """Into carrier and pulse. `knots` are those of this wavelength's carrier, which goes on from cycle to cycle."""
    wave = light.wave
    start, level, slope = time_at(wave, foot), wave.samples[foot : end + 1], light.slope[foot : end + 1]
    if not abs(knots[-1, TIME] - start) <= SAME_FOOT_S:
        clear(knots)
        add_knot(knots, start, level[0])
    add_knot(knots, time_at(wave, end), level[-1])
    carrier, drift = sampled(knots, start, wave.rate, len(level))
    pulse, pulse_slope = np.empty(len(level)), np.empty(len(level))
    for i in range(len(level)):
        pulse[i], pulse_slope[i] = level[i] - carrier[i], slope[i] - drift[i]
    return Split(Wave(pulse, start, wave.rate), pulse_slope, carrier)


@compiled()
def find_dicrotic(pulse: Samples, rate: float, peak: int, steepest_slope: float) -> int:
    """Where the fall eases most, near the usual time; the minimum before that if the pulse rises again; or -1."""
    span, spread = round(SHOULDER_S * rate), DICROTIC_SPREAD_S * rate
    usual = USUAL_DICROTIC_S * math.sqrt(min(len(pulse) / rate, DICROTIC_CYCLE_S)) * rate
    slope = np.zeros(len(pulse))
    middle, later, gain = slope[span:], pulse[2 * span :], rate / (2 * span) / steepest_slope
    for i in range(len(later)):
        middle[i] = (later[i] - pulse[i]) * gain
    found, best, steepest_fall = -1, 0.0, 0.0
    for i in range(peak + 1, min(round(usual + 2 * spread), len(pulse) - span - 1)):
        steepest_fall = min(steepest_fall, slope[i])
        eased = slope[i] - steepest_fall
        if eased > SHOULDER_SHARE and i > usual - 2 * spread and slope[i - 1] < slope[i] >= slope[i + 1]:
            score = eased * math.exp(-0.5 * ((i - usual) / spread) ** 2)
            if score > best and slope[i] - range_of(slope[i : len(pulse) - span])[0] > RESUME_SHARE:
                found, best = i, score
    while found > peak and pulse[found - 1] < pulse[found]:
        found -= 1
    return found if found > peak else -1


@compiled()
def find_shape(split: Split, shape: Record) -> None:
    """Fill in a record of `SHAPE`."""
    (pulse, start, rate), slope, carrier = split
    peak = extreme(pulse, 0, round(LATEST_PEAK_S * rate), 1.0)
    steepest = extreme(slope, 0, peak, 1.0)
    dicrotic = find_dicrotic(pulse, rate, peak, slope[steepest])
    shape.foot, shape.steepest = start, start + summit(slope, steepest) / rate
    shape.tangent = start + steepest / rate + (pulse[peak] - pulse[steepest]) / slope[steepest]
    shape.peak, shape.height, shape.slope = start + summit(pulse, peak) / rate, pulse[peak], slope[steepest]
    shape.dicrotic = start + dicrotic / rate if dicrotic >= 0 else math.nan
    shape.dicrotic_height = pulse[dicrotic] if dicrotic >= 0 else math.nan
    area, lowest, path, carried = 0.0, math.inf, 0.0, 0.0
    for i in range(len(pulse)):
        area, lowest, path, carried = area + pulse[i], min(lowest, pulse[i]), path + abs(slope[i]), carried + carrier[i]
    shape.area, shape.lowest, shape.path, shape.carrier = area / rate, lowest, path / rate, carried / len(carrier)
    shape.drift = (carrier[-1] - carrier[0]) * rate / (len(carrier) - 1)
