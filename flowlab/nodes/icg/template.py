"""The subject's usual wave. It shows whether a beat is an ejection at all, and steadies B and X in noise."""

from typing import NamedTuple

import numpy as np

from flowlab.dsp.compiled import compiled
from flowlab.dsp.interpolation import value_at
from flowlab.dsp.reductions import correlation
from flowlab.dsp.scanning import Record
from flowlab.dsp.types import Samples
from flowlab.nodes.icg.grid import LENGTH, R_INDEX, RATE

UPSTROKE_INDEX = R_INDEX + 25  # where shapes have their upstroke: 100 ms after R, so that little is shifted out
COMPARED = (UPSTROKE_INDEX - round(0.12 * RATE), UPSTROKE_INDEX + round(0.28 * RATE))  # about one systole
MEMORY = 12  # beats; three breaths
OWN_SHARE = 0.55  # of the shape in which B and X are sought; over half, so that the beat itself decides
LIKE_USUAL = 0.6  # the least correlation with the template
LIKE_LAST = 0.85  # or with the beat before; higher, because two stretches of noise agree more easily
HEIGHT_FACTOR = 2.5  # no ejection is this much stronger or weaker than those just before it
TIMING_S = 0.07  # nor does its upstroke move this far
RELEARN_AFTER = 3  # beats in a row that are unlike the template

KEPT_WAVE = np.dtype([("samples", "f8", LENGTH), ("height", "f8"), ("upstroke", "f8")])  # a height of 0 means none
TEMPLATE = np.dtype(
    [
        ("usual", KEPT_WAVE),
        ("last", KEPT_WAVE),
        ("count", "i8"),  # beats in the usual wave
        ("misses", "i8"),  # beats in a row that were unlike it
    ]
)


class ScaledWave(NamedTuple):
    """A wave scaled to a height of 1 and aligned on its upstroke, with what that took out."""

    samples: Samples
    height: float
    upstroke: float


@compiled()
def shape_of(wave: Samples, height: float, upstroke: float) -> ScaledWave:
    moved, shift, gain = np.empty(LENGTH), upstroke - UPSTROKE_INDEX, 1 / height
    for i in range(LENGTH):
        moved[i] = gain * value_at(wave, i + shift)
    return ScaledWave(moved, height, upstroke)


@compiled("f8[::1], f8[::1]")
def likeness(one: Samples, other: Samples) -> float:
    """The correlation over systole."""
    return correlation(one[COMPARED[0] : COMPARED[1]], other[COMPARED[0] : COMPARED[1]])


@compiled()
def _resembles(shape: ScaledWave, kept: Record, least: float, premature: bool) -> bool:
    """A premature beat may well be weak and late."""
    if not kept.height > 0:
        return False
    ratio, moved = shape.height / kept.height, abs(shape.upstroke - kept.upstroke) / RATE
    as_usual = premature or (ratio > 1 / HEIGHT_FACTOR and moved < TIMING_S)
    return bool(as_usual and ratio < HEIGHT_FACTOR and likeness(shape.samples, kept.samples[:]) >= least)


@compiled()
def _learn(template: Record, known: Record, shape: ScaledWave) -> None:
    """The usual wave becomes the `known` one, moved towards this shape."""
    template.count, template.misses = min(template.count + 1, MEMORY), 0
    usual, weight = template.usual, 1 / template.count
    for i in range(LENGTH):
        usual.samples[i] = known.samples[i] + weight * (shape.samples[i] - known.samples[i])
    usual.height = known.height + weight * (shape.height - known.height)
    usual.upstroke = known.upstroke + weight * (shape.upstroke - known.upstroke)


@compiled()
def accept(template: Record, shape: ScaledWave, premature: bool) -> bool:
    """Whether this is an ejection. Learns from it, unless it is premature."""
    usual, last = template.usual, template.last
    fits = _resembles(shape, usual, LIKE_USUAL, premature)
    if premature:
        return fits
    if fits:
        _learn(template, usual, shape)
    else:
        template.misses += 1
        is_lost = template.count == 0 or template.misses >= RELEARN_AFTER
        fits = is_lost and _resembles(shape, last, LIKE_LAST, premature)
        if fits:
            template.count = 1
            _learn(template, last, shape)
    for i in range(LENGTH):
        last.samples[i] = shape.samples[i]
    last.height, last.upstroke = shape.height, shape.upstroke
    return fits


@compiled()
def steady(template: Record, samples: Samples) -> None:
    """Mix the usual wave into the samples of a shape that was accepted."""
    usual = template.usual.samples
    for i in range(LENGTH):
        samples[i] = usual[i] + OWN_SHARE * (samples[i] - usual[i])
