"""Splits the slow ramp of a cuff cycle into its ramp and its pulses."""

from typing import NamedTuple

import numpy as np

from flowlab.core.ports import SignalIn, Wave
from flowlab.dsp.convolution import resample
from flowlab.dsp.filling import find_holes
from flowlab.dsp.filters import filter_zero_phase, lowpass
from flowlab.dsp.gaps import bridged
from flowlab.dsp.types import Samples
from flowlab.nodes.cuff.measurement import CuffCycle
from flowlab.nodes.cuff.ramp_curve import through_swings
from flowlab.nodes.cuff.steps import staircase

RATE = 100.0  # Hz
BASELINE = lowpass(3, 0.4, RATE)  # passes under 5 % of a pulse at 40/min
PULSE_BAND = lowpass(3, 20.0, RATE)
MIRROR_S = 4.0  # lets the filters settle
ANCHOR_S = 0.02  # one period of the mains
SHORTEST_S = 2.0
HALT_MMHG = 3.0  # a steady hand on the valve stays nearer to the curve than this
MOST_RISE_SHARE = 0.35  # of the largest swing; the filter's ringing at a halt gives under 0.2, a contraction over 0.5
ENDS_S = 2.5  # in which any valve may still be opening


class RampParts(NamedTuple):
    """What a ramp consists of, at 100 Hz. With under two seconds of signal, all is NaN."""

    ramp: Wave  # smooth through arm contractions; the steps of a stepwise deflation and the halts of a halting one stay
    pulses: Wave  # 0.4 to 20 Hz
    swings: Samples  # what the arm adds to the ramp, without the pulses; its RMS is the artefact measure
    is_halting: bool  # the pressure falls in fits and starts, as under a valve that a hand shuts and opens


def read_ramp(cuff: SignalIn, cycle: CuffCycle) -> Wave:
    """The slow ramp of a cycle, without the sensor's offset."""
    wave = cuff.wave(cycle.t_ramp_on, cycle.t_ramp_off)
    return wave._replace(samples=wave.samples - cycle.zero)


def split_ramp(wave: Wave) -> tuple[Wave, Wave]:
    """The ramp and the pulses of `ramp_parts`."""
    return ramp_parts(wave)[:2]


def ramp_parts(wave: Wave) -> RampParts:
    """Take a ramp apart. Gaps are bridged by straight lines."""
    pressure = at_working_rate(wave)
    if len(pressure) < SHORTEST_S * RATE or not np.isfinite(pressure).all():
        unknown = Wave(np.full(len(pressure), np.nan), wave.start, RATE)
        return RampParts(unknown, unknown, unknown.samples, False)
    steps = staircase(pressure, RATE)
    slow = baseline(pressure - steps)
    smooth = through_swings(slow, RATE)
    pulses = filter_zero_phase(PULSE_BAND, pressure - steps - slow)
    is_halting = _halts(slow, smooth)
    ramp = (slow if is_halting else smooth) + steps
    return RampParts(Wave(ramp, wave.start, RATE), Wave(pulses, wave.start, RATE), slow - smooth, is_halting)


def _halts(slow: Samples, smooth: Samples) -> bool:
    """Both a valve and the arm take the pressure off the smooth curve, but only the arm can raise it."""
    inner = slice(round(ENDS_S * RATE), -round(ENDS_S * RATE))
    swing = np.abs(slow - smooth)[inner].max(initial=0.0)
    rise = (slow - np.minimum.accumulate(slow))[inner].max(initial=0.0)
    return bool(swing > HALT_MMHG and rise < MOST_RISE_SHARE * swing)


def at_working_rate(wave: Wave) -> Samples:
    """The samples at 100 Hz, with gaps bridged."""
    if not np.isfinite(wave.samples).any():
        return np.full(round(len(wave.samples) * RATE / wave.rate), np.nan)
    return resample(np.ascontiguousarray(_bridged_between_means(wave), np.float64), wave.rate, RATE)


def _bridged_between_means(wave: Wave) -> Samples:
    """A long hole's line joins the means on either side. Two single samples would stretch their hum into a pulse."""
    samples = bridged(wave.samples)
    if samples is wave.samples:
        return samples
    holes = find_holes(wave.samples)
    width = max(1, round(ANCHOR_S * wave.rate))
    for start, stop in holes[holes[:, 1] - holes[:, 0] > width / 4].tolist():
        if width <= start and stop + width <= len(samples):
            centres = start - (width + 1) / 2, stop + (width - 1) / 2
            means = samples[start - width : start].mean(), samples[stop : stop + width].mean()
            samples[start:stop] = np.interp(np.arange(start, stop), centres, means)
    return samples


def baseline(pressure: Samples) -> Samples:
    """All that is slower than a pulse. The chord is taken out first, so that the filter starts at rest."""
    chord = np.linspace(pressure[0], pressure[-1], len(pressure))
    return chord + filter_zero_phase(BASELINE, pressure - chord, round(MIRROR_S * RATE))
