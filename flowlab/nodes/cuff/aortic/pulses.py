"""Cuts a cuff's oscillations into single pulses, and picks those that can be trusted."""

from typing import NamedTuple

import numpy as np

from flowlab.dsp.compiled import compiled
from flowlab.dsp.medians import median, quantile
from flowlab.dsp.reductions import mean_of, range_of
from flowlab.dsp.types import Samples
from flowlab.nodes.cuff.pulse_train import LONGEST_BEAT_S, find_pulses
from flowlab.nodes.cuff.ramp import RATE

FOOT_SEARCH_S = 0.15  # the minimum lies within this before the steepest point
ABOVE_MMHG = 10.0  # pulses are kept from this far above systole
BELOW_MMHG = 20.0  # to this far below diastole: an artery goes on filling for longer than it takes to collapse
LEAD_S = 0.08  # a pulse is cut this long before its foot, where the pressure changes slowly
RIGID_SHARE = 0.6  # of a beat keeps its timing; the rest, diastole, takes up the beat's own length
INTERVAL_WITHIN = 0.2  # of the median; others are premature, or span a missed beat
LEAST_LIKENESS = 0.8  # correlation with the median pulse; the cuff's level alone changes the shape less
LARGEST_SHARE = 2.0  # of its neighbours' height; a larger pulse is a movement
LATEST_FOOT_S = 0.08  # under a tight cuff the artery opens, and the pulse starts, up to this late
SHIFTS_S = np.arange(-LATEST_FOOT_S / 2, LATEST_FOOT_S, 0.002)
BEND_DEGREE = 3  # of the polynomial that stands for the artery's law of volume against pressure
SMALLEST_MMHG = 0.05  # below this a sensor shows only its own steps


class Pulses(NamedTuple):
    """Pulses on one time base, each starting LEAD_S before its foot and ending where it began."""

    waves: Samples  # one a row, in mmHg of cuff pressure
    levels: Samples  # the ramp under each
    interval: float  # s
    found: int  # pulses in the pressure range, clean or not


@compiled("f8[::1], i8")
def find_foot(wave: Samples, steepest: int) -> float:
    """Where the steepest tangent meets the level of the minimum before it, in samples."""
    first = max(0, steepest - round(FOOT_SEARCH_S * RATE))
    slope = (wave[steepest + 1] - wave[steepest - 1]) / 2
    rise = wave[steepest] - range_of(wave[first : steepest + 1])[0]
    return max(first, steepest - rise / slope) if slope > 0 else steepest


def clean_pulses(ramp: Samples, pulses: Samples, systolic: float, diastolic: float) -> Pulses:
    feet = np.array([find_foot(pulses, steepest) for steepest in find_pulses(pulses).rises.tolist()])
    levels, lengths = ramp[feet[:-1].astype(int)], np.diff(feet)
    inside = np.flatnonzero((levels <= systolic + ABOVE_MMHG) & (levels >= diastolic - BELOW_MMHG))
    none = Pulses(np.empty((0, 0)), np.empty(0), np.nan, len(inside))
    if not len(inside) or (usual := float(median(lengths[inside]))) > LONGEST_BEAT_S * RATE:
        return none
    regular = inside[(np.abs(lengths[inside] / usual - 1) <= INTERVAL_WITHIN) & (feet[inside] >= LEAD_S * RATE)]
    if not len(regular):
        return none
    waves = _cut(pulses, feet[regular] - LEAD_S * RATE, lengths[regular], round(usual))
    clean = _are_clean(waves)
    return Pulses(waves[clean], levels[regular][clean], float(lengths[regular].mean()) / RATE, len(inside))


def in_step(pulses: Pulses) -> Samples:
    """Shift the pulses to the timing of the pressure inside the artery.

    A tight cuff hides the start of the upstroke, so its foot comes late. Each pulse is some function of the same
    pressure wave, so it is moved to where it best fits a function of the pulses under the loosest cuff.
    """
    count = pulses.waves.shape[1]
    template = pulses.waves[pulses.levels <= quantile(pulses.levels, 1 / 3)].mean(axis=0)
    basis = np.linalg.qr(np.vander(template / np.ptp(template), BEND_DEGREE + 1))[0]
    delays = np.vander(np.exp(-2j * np.pi * SHIFTS_S * RATE / count), count // 2 + 1, increasing=True)
    # The product of each pulse, at each shift, with each function of the basis, from their spectra (Parseval).
    spectra, functions = np.fft.rfft(pulses.waves), np.fft.rfft(basis.T).conj()
    functions[:, 1 : (count + 1) // 2] *= 2  # for the negative frequencies
    fit = (((functions[:, None] * spectra) @ delays.T).real ** 2).sum(axis=0)
    return np.fft.irfft(spectra * delays[fit.argmax(axis=1)], count)


@compiled("f8[::1], f8[::1], f8[::1], i8")
def _cut(pulses: Samples, starts: Samples, lengths: Samples, count: int) -> Samples:
    """One row for each period, of `count` samples with neither mean nor drift."""
    waves, wave, rigid = np.empty((len(starts), count)), np.empty(count + 1), RIGID_SHARE * count
    for row in range(len(starts)):
        stretch = (lengths[row] - rigid) / (count - rigid)
        for i in range(count + 1):
            place = starts[row] + (i if i < rigid else rigid + stretch * (i - rigid))
            before = min(int(place), len(pulses) - 2)
            wave[i] = pulses[before] + (place - before) * (pulses[before + 1] - pulses[before])
        drift = (wave[count] - wave[0]) / count
        level = mean_of(wave[:count]) - drift * (count - 1) / 2
        for i in range(count):
            waves[row, i] = wave[i] - drift * i - level
    return waves


def _are_clean(waves: Samples) -> np.ndarray:
    heights = np.ptp(waves, axis=1)
    shapes = waves / np.maximum(np.linalg.norm(waves, axis=1, keepdims=True), 1e-12)
    typical = median(shapes)
    alike = (shapes * typical).sum(axis=1) > LEAST_LIKENESS * np.linalg.norm(typical)
    mirrored = np.concatenate([heights, heights[-2:0:-1]])
    around = median(mirrored.take(np.arange(-2, 3)[:, None] + np.arange(len(heights)), mode="wrap"))
    return alike & (heights > SMALLEST_MMHG) & (heights < LARGEST_SHARE * around)
