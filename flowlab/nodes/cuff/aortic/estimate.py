"""The aortic wave of one cuff cycle, from its pulses and its brachial reading."""

import math

import numpy as np

from flowlab.core.records import ARTEFACT, OK, CuffReading
from flowlab.dsp.types import Samples
from flowlab.nodes.cuff.aortic.pulses import Pulses, clean_pulses, in_step
from flowlab.nodes.cuff.aortic.result import AorticResult
from flowlab.nodes.cuff.aortic.tables import Tables
from flowlab.nodes.cuff.aortic.transfer import augmentation_indices, classify, from_foot, to_aorta
from flowlab.nodes.cuff.ramp import RATE

NORMAL_95 = 1.96
LEAST_CLEAN_SHARE = 0.5  # if most pulses are refused, the rest agree by chance
FARTHEST_SHAPE = 0.2  # RMS, in pulse heights; farther from every class is no arterial pulse
WIDEST_INDEX_CI = 20.0  # %; wider, and the shoulder jumps between places
WIDEST_HOLE = 0.5  # of the pulse pressure; with more of the ramp unseen, the mean pulse is distorted


def estimate(ramp: Samples, pulses: Samples, brachial: CuffReading, tables: Tables, least_pulses: int) -> AorticResult:
    clean = clean_pulses(ramp, pulses, brachial.SYS, brachial.DIA)
    if reason := _shortcoming(clean, brachial, least_pulses):
        return AorticResult(pulses=len(clean.waves), quality=ARTEFACT, reason=reason)
    arm = _scaled(_mean_pulses(in_step(clean)), brachial)
    blend = classify(from_foot(arm[0]), clean.interval, tables)
    if blend.distance > FARTHEST_SHAPE:
        return AorticResult(pulses=len(clean.waves), quality=ARTEFACT, reason="the pulse resembles no shape class")
    central = to_aorta(arm, blend)
    systolic, diastolic = central.max(axis=1), central.min(axis=1)
    index = augmentation_indices(central)
    return AorticResult(
        *_with_interval(systolic),
        *_with_interval(diastolic),
        *_with_interval(systolic - diastolic),
        *_with_interval(index, WIDEST_INDEX_CI),
        MAP=float(central[0].mean()),
        HRT=60 / clean.interval,
        pulses=len(clean.waves),
        scaled_by=brachial.method,
        first_class=blend.first.name,
        second_class=blend.second.name,
        blend=blend.share,
        wave=tuple(from_foot(central[0]).round(2).tolist()),
        wave_rate=RATE,
        quality=OK,
    )


def _shortcoming(clean: Pulses, brachial: CuffReading, least_pulses: int) -> str:
    count, needed = len(clean.waves), max(least_pulses, math.ceil(LEAST_CLEAN_SHARE * clean.found))
    if count < needed:
        return f"too few clean pulses: {count} of {clean.found}, and {needed} are needed"
    seen = np.sort(np.clip([brachial.DIA, *clean.levels, brachial.SYS], brachial.DIA, brachial.SYS))
    hole = int(np.argmax(np.diff(seen)))
    if seen[hole + 1] - seen[hole] > WIDEST_HOLE * (brachial.SYS - brachial.DIA):
        return f"no clean pulse between {seen[hole]:.0f} and {seen[hole + 1]:.0f} mmHg"
    return ""


def _mean_pulses(waves: Samples) -> Samples:
    """The sum of all pulses, then the sums that leave out one each.

    The artery yields most where its pressure is near the cuff's, so each pulse magnifies one slice of the wave. Summed
    at their own sizes the slices add up to the whole; scaling each first would favour the small, distorted ones.
    """
    total = waves.sum(axis=0)
    return np.vstack([total, total - waves])


def _scaled(waves: Samples, brachial: CuffReading) -> Samples:
    shapes = (waves - waves.min(axis=1, keepdims=True)) / np.ptp(waves, axis=1, keepdims=True)
    return brachial.DIA + (brachial.SYS - brachial.DIA) * shapes


def _with_interval(values: Samples, widest: float = math.inf) -> tuple[float, float]:
    """The first value, and its interval from the others by the jackknife: for a plain mean, 1.96 SD / root N."""
    others = values[1:]
    interval = float(NORMAL_95 * others.std() * math.sqrt(len(others) - 1))
    return (float(values[0]), interval) if interval <= widest and np.isfinite(values[0]) else (math.nan, math.nan)
