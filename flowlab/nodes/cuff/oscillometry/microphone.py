"""Rebuilds the cuff's pulses from the microphone's low band."""

import math

import numpy as np

from flowlab.core.ports import Wave
from flowlab.dsp.filters import bandpass, filter_zero_phase
from flowlab.dsp.types import Samples
from flowlab.nodes.cuff.oscillometry.pulses import Mask
from flowlab.nodes.cuff.ramp import MIRROR_S, RATE, at_working_rate, baseline
from flowlab.nodes.cuff.refusal import NoReading, check_holes

LOW_BAND = bandpass(2, 0.3, 10.0, RATE)
LEAST_MIC_MATCH = 0.5  # correlation with the cuff's pulses; below it the microphone has no usable low band
NO_LOW_BAND = "the microphone's low band does not follow the cuff's pulses"


def rebuild_pulses(mic: Wave, cuff_pulses: Samples, moving: Mask) -> Samples:
    """The low band follows the cuff's dp/dt, so its integral gives the pulses. The cuff lends only sign and unit."""
    check_holes(mic, "microphone signal")
    sound = at_working_rate(mic)[: len(cuff_pulses)]
    sound = np.concatenate([sound - sound.mean(), np.zeros(len(cuff_pulses) - len(sound))])
    integral = np.cumsum(filter_zero_phase(LOW_BAND, sound, round(MIRROR_S * RATE)))
    rebuilt, cuff_pulses = (integral - baseline(integral)) * ~moving, cuff_pulses * ~moving
    match, power = float(rebuilt @ cuff_pulses), float(rebuilt @ rebuilt)
    if not abs(match) > LEAST_MIC_MATCH * math.sqrt(power * float(cuff_pulses @ cuff_pulses)):
        raise NoReading(NO_LOW_BAND)
    return rebuilt * (match / power)
