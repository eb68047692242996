"""Measures a light pulse again from points that edits have moved."""

import math

import numpy as np

from flowlab.core.ports import Wave
from flowlab.dsp.carrier import KNOTS, clear
from flowlab.dsp.compiled import compiled
from flowlab.dsp.scanning import Record
from flowlab.nodes.nir.feet import Cycle
from flowlab.nodes.nir.shape import Split, find_shape, split_cycle
from flowlab.nodes.nir.smoothing import SmoothedLight, index_at

POINTS = "t_nir_on", "t_nir_max", "t_nir_dic"
UNMOVED = math.inf  # in place of a point's time; NaN stands for a deleted point
NONE_MOVED = UNMOVED, UNMOVED, UNMOVED


@compiled()
def move_points(
    shape: Record, moved: tuple[float, float, float], light: SmoothedLight, cycle: Cycle, split: Split
) -> bool:
    """False if the pulse is left without a foot before its upstroke, or without a peak above its carrier."""
    (foot, peak, dicrotic), pulse = moved, split.pulse
    has_new_height = foot != UNMOVED or peak != UNMOVED
    peak, dicrotic = shape.peak if peak == UNMOVED else peak, shape.dicrotic if dicrotic == UNMOVED else dicrotic
    if foot != UNMOVED:
        if math.isnan(foot) or not 0 <= index_at(light.wave, foot) < cycle.steepest:
            return False
        knots, steepest = np.empty(KNOTS), shape.steepest
        clear(knots)
        again = split_cycle(knots, light, index_at(light.wave, foot), cycle.end)  # the carrier goes through the feet
        find_shape(again, shape)
        shape.foot, shape.steepest, pulse = foot, steepest, again.pulse
    height = _height(pulse, peak) if has_new_height else shape.height
    shape.tangent += (height - shape.height) / shape.slope
    shape.peak, shape.height, shape.dicrotic, shape.dicrotic_height = peak, height, dicrotic, _height(pulse, dicrotic)
    return height > 0


@compiled()
def _height(pulse: Wave, time: float) -> float:
    """On the straight line between two samples; NaN outside the pulse."""
    samples, place = pulse.samples, (time - pulse.start) * pulse.rate
    if not 0 <= place <= len(samples) - 1:
        return math.nan
    before = min(int(place), len(samples) - 2)
    return samples[before] + (place - before) * (samples[before + 1] - samples[before])
