"""Reads one deflation with a model, or says why it cannot."""

from typing import NamedTuple

import numpy as np

from flowlab.core.channels import SLOW_CLOCK
from flowlab.core.ports import Wave
from flowlab.core.records import MISSING, OK, CuffReading
from flowlab.dsp.gaps import bridged
from flowlab.dsp.types import Samples
from flowlab.nodes.cuff.hmm import features
from flowlab.nodes.cuff.hmm.model import AFTER_SOUND, FIRST_SOUND, Model, likeliest_path
from flowlab.nodes.cuff.hmm.taps import count_taps, envelope, tap_heights
from flowlab.nodes.cuff.measurement import DEFLATION, LOWEST_MIC_HZ, CuffCycle
from flowlab.nodes.cuff.ramp import RATE
from flowlab.nodes.cuff.refusal import NO_SOUNDS, SILENT_MIC, NoReading, check_holes, check_readable, check_speed
from flowlab.nodes.cuff.shared_ramp import shared_parts

METHOD = "hmm"
SHORTEST_RAMP_S = 10.0  # one window for each state
LEAD_S = 0.75  # a window shows a tap before its centre gets there
SHORTEST_PAUSE_S = 1.5  # a whole beat at 40 a minute must pass without a tap
LEAST_TAPS = 5  # 15 mmHg of pulse pressure at 3 mmHg a beat
LEAST_CONTRAST = 3.0  # of the sounds' peaks over those of the quieter pause; random knocks seldom reach it
PAUSE_CONTRAST = 2.0  # a pause with peaks over half as high as the sounds' is soft taps
MOST_RISE_MMHG = 5.0  # a ramp that climbs by more passes some pressures twice


class Deflation(NamedTuple):
    """The slow ramp of a cycle. Times count from its start."""

    sound: Samples  # at features.RATE_HZ
    times: Samples
    ramp: Samples

    def pressure_at(self, time: float) -> float:
        return float(np.interp(time, self.times, self.ramp))

    def time_at(self, pressure: float) -> float:
        return float(np.interp(-pressure, -np.minimum.accumulate(self.ramp), self.times))


def check_cycle(cycle: CuffCycle) -> None:
    check_readable(cycle)
    if cycle.direction != DEFLATION:
        raise NoReading("the model reads only a deflation", MISSING)
    if not cycle.t_ramp_off - cycle.t_ramp_on >= SHORTEST_RAMP_S:
        raise NoReading("the deflation is too short")


def prepare(cycle: CuffCycle, cuff: Wave, mic: Wave) -> Deflation:
    """Both waves span the cycle's ramp."""
    if mic.rate < SLOW_CLOCK * LOWEST_MIC_HZ:
        raise NoReading(f"the microphone is sampled below {LOWEST_MIC_HZ:g} Hz", MISSING)
    samples = _bridged(mic, "microphone")
    if not np.ptp(samples):
        raise NoReading(SILENT_MIC, MISSING)
    ramp = shared_parts(cycle, cuff._replace(samples=_bridged(cuff, "cuff"))).ramp
    if not np.max(ramp.samples - np.minimum.accumulate(ramp.samples)) <= MOST_RISE_MMHG:
        raise NoReading("the cuff pressure does not fall steadily")
    times = ramp.start - mic.start + np.arange(len(ramp.samples)) / ramp.rate
    return Deflation(features.tap_band(samples / np.abs(samples).max(), mic.rate), times, ramp.samples)


def read(deflation: Deflation, model: Model) -> CuffReading:
    on, off = find_sounds(deflation.sound, model)
    systolic, diastolic = deflation.pressure_at(on), deflation.pressure_at(off)
    check_speed(Wave(deflation.ramp, 0.0, RATE), systolic, diastolic)
    return CuffReading(METHOD, SYS=systolic, DIA=diastolic, quality=OK)


def find_sounds(sound: Samples, model: Model) -> tuple[float, float]:
    """The times of the first and the last tap."""
    path = likeliest_path(model.likelihoods(features.describe(sound)), model.stay)
    sounding = np.flatnonzero((path >= FIRST_SOUND) & (path < AFTER_SOUND))
    if not len(sounding):
        raise NoReading(NO_SOUNDS)
    on = float(sounding[0] - 0.5) * features.HOP_S + LEAD_S
    off = float(sounding[-1] + 0.5) * features.HOP_S - LEAD_S
    loudness = envelope(sound)
    before, during, after = tap_heights(loudness, on, off)
    if during < LEAST_CONTRAST * min(before, after) or count_taps(loudness, on, off) < LEAST_TAPS:
        raise NoReading(NO_SOUNDS)
    if on < SHORTEST_PAUSE_S or during < PAUSE_CONTRAST * before:
        raise NoReading("sounds from the start: the cuff was not pumped above systole")
    if len(sound) / features.RATE_HZ - off < SHORTEST_PAUSE_S or during < PAUSE_CONTRAST * after:
        raise NoReading("sounds to the end: the cuff was emptied above diastole")
    return on, off


def _bridged(wave: Wave, name: str) -> Samples:
    check_holes(wave, f"{name} signal")
    return bridged(wave.samples)
