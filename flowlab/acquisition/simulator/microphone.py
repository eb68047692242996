"""The Korotkoff microphone under the cuff."""

import math

import numpy as np

from flowlab.acquisition.simulator.arm import Second, Tap
from flowlab.acquisition.simulator.cuff import ArmSensor
from flowlab.acquisition.simulator.pneumatics import LUMEN, MOTOR
from flowlab.acquisition.simulator.renderer import RATE
from flowlab.acquisition.simulator.scene import Scene
from flowlab.core.messages import Samples

# Each row: how far the cuff is from systolic to diastolic, the tap's volts and Hz, and the volts of its murmur.
PHASES = np.array(
    [
        (0.00, 0.16, 55, 0.00),  # I: faint, clear taps
        (0.15, 0.32, 58, 0.00),
        (0.30, 0.28, 50, 0.05),  # II: softer, with a swish
        (0.45, 0.34, 52, 0.04),
        (0.60, 0.52, 62, 0.00),  # III: crisp and loud
        (0.78, 0.46, 58, 0.00),
        (0.88, 0.26, 36, 0.00),  # IV: muffled
        (1.00, 0.15, 28, 0.00),  # V: silence from here on
    ]
).T
TAP_S, MURMUR_S = 0.012, 0.03  # from the start to the loudest
SOUND_S = 0.2  # by when both have died away
MURMUR_SMOOTHING = np.hanning(6) / np.linalg.norm(np.hanning(6))  # leaves noise under about 100 Hz
UNEVEN = 0.1  # of the loudness, from beat to beat
LOW_BAND_V_PER_ML_S = 0.001  # the artery's wall pushes on the microphone, which senses the speed
PUMP_V, PUMP_HZ = 0.02, 115.0
HUM = PUMP_V * np.sin(math.tau * PUMP_HZ * np.arange(RATE) / RATE)  # one second of it
KNOCK_V, SWAY_V, RUSTLE_V = 0.45, 0.08, 0.02  # at full strength


class Microphone(ArmSensor):
    role = "mic"
    unit = "V"
    noise = 0.002
    step = 2.0**-10

    _lumen = 0.0
    _ringing: Samples = np.empty(0)  # the sounds that reach beyond the last second

    def sense(self, second: Second) -> Samples:
        sounds = np.zeros(2 * RATE)
        sounds[: len(self._ringing)] = self._ringing
        for tap in second.taps:
            offset = tap.time - second.start
            first = math.ceil(offset * RATE)
            sound = self._sound(tap, (first + np.arange(SOUND_S * RATE)) / RATE - offset, second.start)
            sounds[first : first + len(sound)] += sound
        self._ringing, lumen = sounds[RATE:], second.rows[LUMEN]
        swelling, self._lumen = RATE * (lumen - np.concatenate(([self._lumen], lumen[:-1]))), lumen[-1]
        return sounds[:RATE] + LOW_BAND_V_PER_ML_S * swelling + second.rows[MOTOR] * HUM

    def draw(self, scene: Scene) -> Samples:
        signal = super().draw(scene)
        if scene.movement:
            rustle = self.random.normal(SWAY_V, RUSTLE_V, len(signal))
            signal = signal + KNOCK_V * scene.movement.knocks() + scene.sway * rustle
        return signal

    def _sound(self, tap: Tap, since: Samples, start: int) -> Samples:
        # Numbers of its own: how far the arm runs ahead of the recording must not change the recording's noise.
        random = np.random.default_rng([start, round(1e6 * tap.pressure)])
        volts, hertz, murmur = (np.interp(tap.depth, PHASES[0], row) for row in PHASES[1:])
        swish = np.convolve(random.normal(0, murmur, len(since)), MURMUR_SMOOTHING, "same")
        snap = volts * random.normal(1, UNEVEN) * np.sin(math.tau * hertz * since)
        return snap * _swell(since / TAP_S) + swish * _swell(since / MURMUR_S)


def _swell(time: Samples) -> Samples:
    """Rises from 0 to 1 at time 1, then dies away."""
    return time * np.exp(1 - time)
