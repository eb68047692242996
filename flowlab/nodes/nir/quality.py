"""Decides whether a light pulse can be believed. Light has no fixed scale, so every limit is relative."""

import numpy as np

from flowlab.core.ports import Wave
from flowlab.core.records import ARTEFACT, MISSING, OK
from flowlab.dsp.compiled import compiled
from flowlab.dsp.holding import may_hold
from flowlab.dsp.medians import lower_median
from flowlab.dsp.reductions import correlation, range_of
from flowlab.dsp.scanning import Record
from flowlab.dsp.types import Samples
from flowlab.nodes.nir.feet import Cycle
from flowlab.nodes.nir.shape import LATEST_PEAK_S
from flowlab.nodes.nir.smoothing import SmoothedLight, index_at

NOISE_RATIO = 3.0  # smoothed noise seldom stands this far above what the smoothing took out
RESOLUTION = 1e-7  # of the carrier: one count of a 24-bit converter
CREST_S = (0.04, LATEST_PEAK_S - 0.01)  # a faster rise is a spike, and one that does not end is the carrier's
GATHER_S = 0.02  # an upstroke gathers speed; what a bending carrier leaves is steepest at its very start
PATH_RATIO = 5.0  # a pulse travels 2 to 4 times its height
UNDERSHOOT = 1.0  # of the height: a deeper dip below the carrier is a movement
HEIGHT_RATIO = 3.0  # not even the pulse after a pause is this much taller than usual
SMALLEST_SHARE = 0.1  # of the usual height: a lesser rise is a beat that ejected nothing
REMEMBERED = 5  # the median of five ignores two odd beats, and believes a new level at the third
LIKENESS = 0.7  # the correlation of two pulses' slopes; noise that is shaped like a pulse does not repeat
COMPARED_S = (-0.15, 0.45)  # around the steepest point: the foot, the peak and the fall
COMPARED_STEP_S = 0.04  # slopes over this long show the shape, and little of the noise
MODELS = 2  # pulses to compare with, so that neither one odd beat nor bigeminy costs a good one

CLIPPED_S, CLIPPED_SAMPLES = 0.06, 3  # level for this long at a pulse's top or bottom: the converter's limit
FROZEN_S = 0.3  # level for this long at any value
ABRUPT_S, ABRUPT_COUNTS = 0.03, 6.0  # a rounded turn is level too, but is not reached by so many counts so quickly

QUALITIES = OK, ARTEFACT, MISSING
GOOD, DISTURBED, ABSENT = range(3)  # a kernel's names for these

OUTLINE_ROOM = 2 * round((COMPARED_S[1] - COMPARED_S[0]) / COMPARED_STEP_S)  # a step is rounded to whole samples
RECENT_PULSES = np.dtype(
    [
        ("heights_seen", "i8"),
        ("heights", "f8", REMEMBERED),  # a ring, as are the outlines
        ("outlines_seen", "i8"),
        ("outlines", "f8", (MODELS, OUTLINE_ROOM)),
        ("lengths", "i8", MODELS),
    ]
)


@compiled()
def judge_pulse(recent: Record, shape: Record, light: SmoothedLight, cycle: Cycle) -> int:
    """Compare a pulse with the shape of any pulse, and with the shape and height of the last few."""
    height = shape.height
    if not height > max(NOISE_RATIO * light.noise, RESOLUTION * abs(shape.carrier)):
        return ABSENT
    repeats = _repeats(recent, _outline(light.wave.samples, light.wave.rate, cycle.steepest, cycle.end))
    if not repeats or not is_plausible(shape):
        return DISTURBED
    recent.heights[recent.heights_seen % REMEMBERED] = height
    recent.heights_seen += 1
    usual = lower_median(recent.heights[:], min(recent.heights_seen, REMEMBERED))
    if height < SMALLEST_SHARE * usual:
        return ABSENT
    return DISTURBED if height > HEIGHT_RATIO * usual else GOOD


@compiled()
def _repeats(recent: Record, outline: Samples) -> bool:
    """Whether an outline correlates with a recent one, which ignores a sloping carrier. It is then remembered."""
    repeats, slot = recent.outlines_seen == 0, recent.outlines_seen % MODELS
    for model in range(min(recent.outlines_seen, MODELS)):
        count = min(len(outline), recent.lengths[model])
        if not repeats:
            repeats = correlation(outline[:count], recent.outlines[model][:count]) > LIKENESS
    for i in range(len(outline)):
        recent.outlines[slot, i] = outline[i]
    recent.lengths[slot] = len(outline)
    recent.outlines_seen += 1
    return bool(repeats)


@compiled()
def is_plausible(shape: Record) -> bool:
    return bool(
        CREST_S[0] <= shape.peak - shape.foot <= CREST_S[1]
        and shape.steepest - shape.foot >= GATHER_S
        and shape.path <= PATH_RATIO * shape.height
        and shape.lowest >= -UNDERSHOOT * shape.height
    )


@compiled()
def _outline(level: Samples, rate: float, steepest: int, end: int) -> Samples:
    """A pulse's coarse slopes, at fixed times from its steepest point."""
    step = round(COMPARED_STEP_S * rate)
    first, stop = steepest + round(COMPARED_S[0] * rate), min(end, steepest + round(COMPARED_S[1] * rate))
    slopes = np.zeros(max(0, (stop - first - 1) // step))
    for i in range(len(slopes)):
        slopes[i] = level[max(first + (i + 1) * step, 0)] - level[max(first + i * step, 0)]
    return slopes


@compiled()
def _is_abrupt(samples: Samples, rate: float, begin: int, end: int) -> bool:
    """Whether a level run is entered (or, at the start of the stretch, left) faster than rounding explains."""
    least = np.inf
    for i in range(1, len(samples)):
        if 0 < abs(samples[i] - samples[i - 1]) < least:
            least = abs(samples[i] - samples[i - 1])
    reach = max(1, round(ABRUPT_S * rate))
    outside = begin - reach if begin >= reach else min(end - 1 + reach, len(samples) - 1)
    return least == np.inf or abs(samples[outside] - samples[begin]) > ABRUPT_COUNTS * least


@compiled()
def is_stuck(raw: Wave, start: float, stop: float) -> bool:
    """Whether the recording is clipped or frozen at any time between these two."""
    samples, rate, first, last = raw.samples, raw.rate, index_at(raw, start), index_at(raw, stop)
    begin, shortest = 0, max(CLIPPED_SAMPLES, CLIPPED_S * rate)
    if not may_hold(samples, shortest):
        return False
    for end in range(1, len(samples) + 1):
        if end < len(samples) and samples[end] == samples[begin]:
            continue
        if end - begin >= shortest and begin <= last and end > first:
            low, high = range_of(samples[first : last + 1])
            at_limit = samples[begin] >= high or samples[begin] <= low
            if (at_limit or end - begin >= FROZEN_S * rate) and _is_abrupt(samples, rate, begin, end):
                return True
        begin = end
    return False
