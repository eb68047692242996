"""From the waves of one cycle to its taps, and from those to a reading or the reason for none."""

from typing import NamedTuple

import numpy as np

from flowlab.core.ports import Wave
from flowlab.core.records import MISSING, OK, CuffReading
from flowlab.dsp.gaps import bridged, longest_gap
from flowlab.dsp.types import Samples
from flowlab.nodes.cuff.korotkoff import sound
from flowlab.nodes.cuff.korotkoff.contrast import band_powers
from flowlab.nodes.cuff.korotkoff.movement import arm_movement
from flowlab.nodes.cuff.korotkoff.plausibility import FEWEST_TAPS, reason_to_refuse
from flowlab.nodes.cuff.korotkoff.settings import AuscultationSettings
from flowlab.nodes.cuff.korotkoff.sound import FRAME_RATE
from flowlab.nodes.cuff.korotkoff.strays import without_strays
from flowlab.nodes.cuff.korotkoff.taps import Taps, by_rhythm, by_threshold
from flowlab.nodes.cuff.measurement import CuffCycle
from flowlab.nodes.cuff.refusal import SILENT_MIC, NoReading, check_holes, check_readable, check_speed
from flowlab.nodes.cuff.shared_ramp import shared_parts

METHOD = "auscultatory"
SHORTEST_RAMP_S = 4.0  # room for the fewest taps and the silence around them
HIDING_S = 0.1  # a hole this long is likely to hide a tap that is due in it
DUE_WITHIN = 0.15  # of the period
LONGEST_PAUSE_S = 2.5  # between R peaks; after a longer one the ECG is not trusted as a gate


DEFAULTS = AuscultationSettings()


class AuscultationResult(NamedTuple):
    """What was heard during a cycle's ramp. A refused reading still has the sound and taps that led to it."""

    reading: CuffReading
    sound: Wave  # denoised; empty if the cycle could not be listened to
    taps: Samples  # times


def auscultate(
    cycle: CuffCycle,
    cuff: Wave,
    mic: Wave,
    r_peaks: Samples | None = None,
    settings: AuscultationSettings = DEFAULTS,
) -> AuscultationResult:
    """Read one cycle. The waves must cover its ramp; `r_peaks` are times."""
    cuff, mic = _during_ramp(cuff, cycle), _during_ramp(mic, cycle)
    try:
        _check(cycle, cuff, mic)
    except NoReading as refusal:
        return AuscultationResult(refusal.reading(METHOD), Wave(np.empty(0), mic.start, sound.RATE), np.empty(0))
    raw = sound.at_working_rate(mic._replace(samples=bridged(mic.samples)))
    clean = sound.denoise(
        raw.samples, settings.denoiser, settings.wavelet, settings.levels, settings.rule, settings.shrinkage
    )
    loudness = sound.loudness(clean)
    times = raw.start + np.arange(len(loudness)) / FRAME_RATE
    parts = shared_parts(cycle, cuff._replace(samples=cuff.samples - cycle.zero))
    ramp, oscillation = _read_at(parts.ramp, times), _read_at(parts.pulses, times)
    audible = sound.in_band(raw.samples)
    arm, beats = arm_movement(oscillation, sound.loudness(audible)), _gate(r_peaks, times)
    if settings.detector == "rhythm":
        taps = by_rhythm(band_powers(audible), loudness, arm.stride, settings.tap_share, beats)
    else:
        taps = by_threshold(loudness, settings.tap_share, beats)
    if arm.stride is not None:
        taps = without_strays(taps, ramp)
    try:
        if reason := reason_to_refuse(taps, ramp, arm, gated=beats is not None):
            raise NoReading(reason)
        _check_ends_were_heard(mic, times[taps.frames], taps.period)
        reading = _reading(taps, ramp, beats)
        check_speed(Wave(ramp, raw.start, FRAME_RATE), reading.SYS, reading.DIA)
    except NoReading as refusal:
        reading = refusal.reading(METHOD)
    return AuscultationResult(reading, raw._replace(samples=clean), times[taps.frames])


def _check(cycle: CuffCycle, cuff: Wave, mic: Wave) -> None:
    check_readable(cycle)
    for name, wave in (("cuff pressure", cuff), ("microphone signal", mic)):
        if len(wave.samples) < SHORTEST_RAMP_S * wave.rate:
            raise NoReading("the ramp is too short")
        check_holes(wave, name)
    if np.ptp(bridged(mic.samples)) == 0:
        raise NoReading(SILENT_MIC, MISSING)


def _check_ends_were_heard(mic: Wave, taps: Samples, period: float) -> None:
    """A hole matters only where it may hide a tap before the first or after the last."""
    if np.isfinite(mic.samples).all():
        return
    for due in (taps[0] - period, taps[-1] + period):
        reach = DUE_WITHIN * period + HIDING_S
        around = mic.samples[max(0, mic.nearest(due - reach)) : max(0, mic.nearest(due + reach))]
        if longest_gap(around) > HIDING_S * mic.rate:
            raise NoReading("the microphone signal has a gap", MISSING)


def _reading(taps: Taps, ramp: Samples, beats: Samples | None) -> CuffReading:
    diastolic, systolic = sorted(map(float, ramp[taps.frames[[0, -1]]]))
    times = taps.frames / FRAME_RATE
    if beats is None:
        count = np.maximum(np.round(np.diff(times) / taps.period), 1).sum()
    else:
        count = np.ptp(np.interp(times, beats, np.arange(len(beats))))
    return CuffReading(METHOD, SYS=systolic, DIA=diastolic, HRT=float(60 * count / np.ptp(times)), quality=OK)


def _gate(r_peaks: Samples | None, times: Samples) -> Samples | None:
    """The R peaks in seconds from the ramp's start, if they cover it."""
    if r_peaks is None:
        return None
    beats, length = np.asarray(r_peaks, dtype=np.float64) - times[0], times[-1] - times[0]
    beats = beats[(beats > -LONGEST_PAUSE_S) & (beats < length + LONGEST_PAUSE_S)]
    covered = len(beats) >= FEWEST_TAPS and np.diff(beats, prepend=0.0, append=length).max() <= LONGEST_PAUSE_S
    return beats if covered else None


def _read_at(wave: Wave, times: Samples) -> Samples:
    return np.interp(times, wave.start + np.arange(len(wave.samples)) / wave.rate, wave.samples)


def _during_ramp(wave: Wave, cycle: CuffCycle) -> Wave:
    if not cycle.t_ramp_on < cycle.t_ramp_off:
        return wave._replace(samples=np.empty(0))
    first, stop = (max(0, wave.nearest(time)) for time in (cycle.t_ramp_on, cycle.t_ramp_off))
    return Wave(wave.samples[first:stop], wave.time(first), wave.rate)
