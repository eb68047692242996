"""From the mean cuff pulse to the aortic wave: its two nearest classes, their blend, and the wave's figures."""

import math
from typing import NamedTuple

import numpy as np

from flowlab.dsp.compiled import compiled
from flowlab.dsp.reductions import range_of, span_of
from flowlab.dsp.turning import extreme
from flowlab.dsp.types import Samples
from flowlab.nodes.cuff.aortic.pulses import FOOT_SEARCH_S, find_foot
from flowlab.nodes.cuff.aortic.tables import ShapeClass, Tables
from flowlab.nodes.cuff.ramp import RATE

SHAPE_POINTS = 40
SHAPE_SPAN_S = 0.5  # at 60 a minute, takes in shoulders and notch; like systole, it shortens with the root of RR
SHAPE_TIMES = np.linspace(0, SHAPE_SPAN_S, SHAPE_POINTS)
SHOULDER_S = (0.06, 0.26)  # after the foot at 60 a minute: where the reflected wave can set in, clear of the notch
STEEPEST = round(FOOT_SEARCH_S * RATE)
SHOULDER_REACH_S = 0.07  # the two humps lie within this either side of it
FAINTEST_SHOULDER = 0.3  # of the sharpest downward bend; a fainter change of bend is a ripple
FINE = 5  # the shoulder is sought at this many times the rate


class Blend(NamedTuple):
    first: ShapeClass
    second: ShapeClass
    share: float  # of the first
    distance: float  # RMS from the first, in pulse heights


def _upstroke_first(waves: Samples) -> Samples:
    """Each row is one period of a wave, and is turned so that it is steepest at STEEPEST."""
    wrapped, count = np.concatenate([waves[:, -1:], waves, waves[:, :1]], axis=1), waves.shape[1]
    firsts = (wrapped[:, 2:] - wrapped[:, :-2]).argmax(axis=1) - STEEPEST
    return waves[np.arange(len(waves))[:, None], (firsts[:, None] + np.arange(count)) % count]


def from_foot(wave: Samples) -> Samples:
    """One period of a wave, turned so that it starts at its foot."""
    wave, places = _upstroke_first(wave[None])[0], np.arange(2 * len(wave))
    return np.interp(places[: len(wave)] + find_foot(wave, STEEPEST), places, np.concatenate([wave, wave]))


def shape_of(pulse: Samples, interval: float) -> Samples:
    """The systolic part of a pulse that starts at its foot, freed of level, height and heart rate."""
    places = SHAPE_TIMES * (len(pulse) / math.sqrt(interval))
    shape = np.interp(places, np.arange(len(pulse)), pulse) / span_of(pulse)
    return shape - shape.sum() / len(shape)


def classify(pulse: Samples, interval: float, tables: Tables) -> Blend:
    """The two nearest classes, each weighted by the other's distance."""
    examples = [min(known.examples, key=lambda one: abs(one.heart_rate - 60 / interval)) for known in tables.classes]
    shapes = np.array([shape_of(np.array(example.pulse), 60 / example.heart_rate) for example in examples])
    distances = np.sqrt(np.mean((shapes - shape_of(pulse, interval)) ** 2, axis=1))
    first, second = np.resize(np.argsort(distances, kind="stable"), 2)
    total = distances[first] + distances[second]
    share = distances[second] / total if first != second and total > 0 else 1.0
    return Blend(tables.classes[first], tables.classes[second], float(share), float(distances[first]))


def to_aorta(arm: Samples, blend: Blend) -> Samples:
    """Undo the arm's gain and phase on each row, one period long. Harmonics beyond the tables are dropped."""
    count = arm.shape[-1]
    frequency = np.fft.rfftfreq(count, 1 / RATE)
    parts = ((blend.first, blend.share), (blend.second, 1 - blend.share))
    gain = sum(share * np.interp(frequency, known.frequency, known.gain) for known, share in parts)
    phase = sum(share * np.interp(frequency, known.frequency, known.phase) for known, share in parts)
    inverse = np.exp(-1j * phase) / gain * (frequency <= min(blend.first.frequency[-1], blend.second.frequency[-1]))
    inverse[0] = 1.0
    return np.fft.irfft(np.fft.rfft(arm) * inverse, count)


def augmentation_indices(waves: Samples) -> Samples:
    """Of each row, peak minus shoulder in % of the pulse pressure; negative if the shoulder comes after the peak.

    The shoulder is the sharpest upward bend in systole: there the reflected wave sets in. NaN if there is none.
    """
    waves = _upstroke_first(waves)
    return _indices(waves, FINE * np.fft.irfft(np.fft.rfft(waves), FINE * waves.shape[1]))


@compiled("f8[:, ::1], f8[:, ::1]")
def _indices(waves: Samples, fine: Samples) -> Samples:
    indices, stretch = np.empty(len(waves)), math.sqrt(waves.shape[1] / RATE)
    for row in range(len(waves)):
        foot = find_foot(waves[row], STEEPEST)
        first = max(round(FINE * (foot + SHOULDER_S[0] * stretch * RATE)), FINE * STEEPEST)
        stop = min(round(FINE * (foot + SHOULDER_S[1] * stretch * RATE)), fine.shape[1] - 1)
        indices[row] = _index_at_shoulder(fine[row], first, stop)
    return indices


@compiled()
def _index_at_shoulder(fine: Samples, first: int, stop: int) -> float:
    """`fine` is one period, and the shoulder is sought from `first` up to `stop`."""
    bend, reach = np.empty(len(fine)), round(FINE * SHOULDER_REACH_S * RATE)
    for i in range(len(fine)):
        bend[i] = fine[i - 1] - 2 * fine[i] + fine[i + 1 - len(fine)]
    shoulder, faintest = -1, FAINTEST_SHOULDER * -range_of(bend)[0]
    for i in range(first, stop):
        if bend[i - 1] < bend[i] >= bend[i + 1] and (shoulder < 0 or bend[i] > bend[shoulder]):
            sides = max(range_of(bend[i - reach : i])[0], range_of(bend[i : i + reach])[0])
            if bend[i] - sides > faintest:
                shoulder = i
    if shoulder < 0:
        return math.nan
    peak = extreme(fine, 0, len(fine) - 1, 1.0)
    return math.copysign(100 * (fine[peak] - fine[shoulder]) / span_of(fine), peak - shoulder)
