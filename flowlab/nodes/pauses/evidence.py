"""Decides whether a silence of the trigger is a silence of the heart."""

import math
from enum import Enum, auto

import numpy as np

from flowlab.dsp.light_pulse import LightPulseDetector
from flowlab.dsp.pulse_shape import UPSTROKE_MMHG, UPSTROKE_S, has_upstroke
from flowlab.dsp.types import Detection, Samples

SMOOTH_S = 0.05  # averages out the pump's ripple and keeps an upstroke
RUN_OFF_MMHG = 2.0  # arteries that are not refilled lose more than this within seconds; a frozen output does not
USUAL_S = 2.0  # the pressure's level before a silence is taken over this time
RUN_OFF_SHARE = 0.75  # of that level: a pressure that has fallen so far is not being kept up by its rises
DROPPED_SHARE = 0.4  # arteries keep more than this share for a second after a pulse; a cuff that comes off does not
LEVEL_S = 1.0  # and its present level over this

LIGHT_DELAY_S = 1.5  # the latest that an oximeter, which buffers, shows a beat's pulse
LIGHT_SHARE = 0.5  # of the pulses before it in strength, or the inverse: anything else is noise or movement
LIGHT_RUN = 3  # pulses in a row; a movement may pass for one or two

QRS_S = 0.15  # a QRS complex lies within this time of its mark
SLOPE_S = 0.02  # averages out the mains and keeps a QRS complex's slope
QUIET_SHARE = 0.5  # of that slope; P waves, wander and muscle noise stay far below


class PulseEvidence(Enum):
    PRESENT = auto()
    ABSENT = auto()
    DOUBTFUL = auto()  # there are rises, but the pressure has run off beneath them
    UNKNOWN = auto()


def level_to_run_off_from(before: Samples, after: Samples) -> float:
    """From the pressure before a beat and just after its pulse. NaN if it has risen, or dropped as no artery's can."""
    usual = _mean(before)
    return usual if DROPPED_SHARE * usual < _mean(after) < usual else math.nan


def _mean(pressure: Samples) -> float:
    known = pressure[np.isfinite(pressure)]
    return float(known.mean()) if len(known) else math.nan


def feel_pulse(pressure: Samples, rate: float, usual: float) -> PulseEvidence:
    """What some seconds of pressure show: an upstroke, the run-off of a heart that stands still, or neither."""
    bins, bin_s = _binned(pressure, rate, SMOOTH_S)
    smooth = bins.mean(axis=1)
    if len(smooth) <= math.ceil(UPSTROKE_S / bin_s):
        return PulseEvidence.UNKNOWN
    if has_upstroke(smooth, bin_s):
        has_run_off = max(smooth[-math.ceil(LEVEL_S / bin_s) :].mean(), smooth[-1]) < RUN_OFF_SHARE * usual
        return PulseEvidence.DOUBTFUL if has_run_off else PulseEvidence.PRESENT
    return PulseEvidence.ABSENT if _runs_off(smooth) else PulseEvidence.UNKNOWN


def _runs_off(pressure: Samples) -> bool:
    """A run-off is gradual. A held level falls in steps, if at all, and those are left out."""
    changes = np.diff(pressure)
    return bool(changes[np.abs(changes) < UPSTROKE_MMHG].sum() <= -RUN_OFF_MMHG)


def light_is_pulsing(light: Samples, rate: float, seconds: float) -> bool:
    """Whether a run of like pulses reaches into the last `seconds`. No pulse proves nothing: the sensor may be off."""
    light = light[np.argmax(np.isfinite(light)) :]
    run = [found for found in LightPulseDetector(rate).push(light) if isinstance(found, Detection)][-LIGHT_RUN:]
    if len(run) < LIGHT_RUN or run[-1].time < len(light) / rate - seconds:
        return False
    steady = np.diff([pulse.time for pulse in run]).max() < seconds
    return bool(steady and min(pulse.certainty for pulse in run) > 0 and run[-1].certainty >= LIGHT_SHARE)


def is_quiet(ecg: Samples, last_qrs: Samples, rate: float) -> bool:
    """Whether this stretch holds nothing that the trigger might yet report as a beat."""
    return _steepest(ecg, rate) <= QUIET_SHARE * _steepest(last_qrs, rate)


def _steepest(ecg: Samples, rate: float) -> float:
    """Between the medians of short bins, which pass over a pacing spike."""
    bins, _ = _binned(ecg, rate, SLOPE_S)
    return float(np.abs(np.diff(np.median(bins, axis=1))).max(initial=0))


def _binned(samples: Samples, rate: float, seconds: float) -> tuple[Samples, float]:
    """The samples in rows of about this length, without any gaps, and the bins' true length."""
    width = max(1, round(seconds * rate))
    samples = samples[np.isfinite(samples)]
    return samples[len(samples) % width :].reshape(-1, width), width / rate
