"""Separates the swing that steps or pedal strokes cause in the cuff pressure from the heart's pulses beneath it."""

import math
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flowlab.dsp.types import Samples
from flowlab.nodes.cuff.korotkoff.sound import FRAME_RATE

CADENCE_HZ = (0.6, 3.8)  # from slow pedalling to a sprint
WANDER_HZ = 0.3  # the cadence is followed this far to either side
WANDER_REACH = 9  # times that, from where on a frequency has no weight left
PADDING_S = 4.0  # keeps the two ends apart in the transform
MOVING_MMHG = 1.5  # amplitude; the pulse stays below it at least at the ends of the ramp
STEADY_SHARE = 0.85  # of the ramp, which a steady movement fills
END_S = 3.0  # of the ramp, in which there should be few taps or none
AUDIBLE_DEPTH = 0.3  # modulation of the loudness by a stride; steady noise gives half of this
HARMONICS = 3  # describe a stride's swing
UPSTROKE_S = 0.06
LAGS = np.arange(-15, 16)  # frames from a tap to the steepest rise of its pulse


class Swing(NamedTuple):
    """The strongest rhythm of a signal, frame by frame."""

    amplitude: Samples
    phase: Samples  # radians


class ArmMovement(NamedTuple):
    swing: Swing  # of the cuff, in mmHg: the movement if there is one, else the pulse
    stride: Samples | None  # the phase of a movement that lasts all through the ramp
    rise: Samples  # the slope of the cuff's pulses, in its standard deviations

    def pulse_evidence(self, taps: NDArray[np.intp]) -> float:
        """How surely the cuff pressure rises with these sounds, as it does with heartbeats, in standard errors."""
        rises = self.rise.take(taps[:, None] + LAGS, mode="clip")
        return float(rises.sum(axis=0).max() / np.sqrt(max(len(taps), 1)))


def arm_movement(oscillation: Samples, loudness: Samples) -> ArmMovement:
    """From the cuff pressure less its ramp, and the microphone's loudness, both at the frame rate."""
    swing = _strongest_rhythm(oscillation)
    if np.mean(swing.amplitude > MOVING_MMHG) > STEADY_SHARE:
        return ArmMovement(swing, swing.phase, _rise(_without_stride(oscillation, swing.phase)))
    return ArmMovement(swing, _audible_stride(loudness), _rise(oscillation))


def locking(phase: Samples) -> float:
    """One if all these phases are the same, near zero if they are spread over the turn."""
    return float(np.abs(np.exp(1j * phase).mean()))


def _strongest_rhythm(samples: Samples) -> Swing:
    length = 1 << int(len(samples) + PADDING_S * FRAME_RATE).bit_length()
    reach = math.ceil((CADENCE_HZ[1] + WANDER_REACH * WANDER_HZ) * length / FRAME_RATE)
    lines = np.arange(-reach, reach + 1)
    spectrum, frequency = np.fft.rfft(samples - samples.mean(), length)[: reach + 1], lines * (FRAME_RATE / length)
    spectrum = np.concatenate([spectrum[:0:-1].conj(), spectrum])
    possible = (frequency >= CADENCE_HZ[0]) & (frequency <= CADENCE_HZ[1])
    cadence = frequency[np.argmax(np.abs(spectrum) * possible)]
    near_cadence = np.zeros(length, dtype=complex)
    near_cadence[lines] = 2 * spectrum * np.exp(-0.5 * ((frequency - cadence) / WANDER_HZ) ** 2)
    analytic = np.fft.ifft(near_cadence)[: len(samples)]
    return Swing(np.abs(analytic), np.angle(analytic))


def _audible_stride(loudness: Samples) -> Samples | None:
    """Steps that hardly move the cuff: a rhythm in the sound that is there at both ends of the ramp."""
    rhythm, end = _strongest_rhythm(loudness), round(END_S * FRAME_RATE)
    ends = (slice(end), slice(-end, None))
    heard = all(rhythm.amplitude[part].mean() > AUDIBLE_DEPTH * loudness[part].mean() for part in ends)
    return rhythm.phase if heard else None


def _without_stride(oscillation: Samples, phase: Samples) -> Samples:
    turn = np.exp(1j * phase)
    harmonics = list(accumulate([turn] * HARMONICS, np.multiply))
    basis = np.array([part for harmonic in harmonics for part in (harmonic.real, harmonic.imag)])
    return oscillation - np.linalg.lstsq(basis @ basis.T, basis @ oscillation, rcond=None)[0] @ basis


def _rise(pulses: Samples) -> Samples:
    reach = round(UPSTROKE_S * FRAME_RATE / 2)
    padded = np.concatenate([pulses[:1].repeat(reach), pulses, pulses[-1:].repeat(reach)])
    slope = padded[2 * reach :] - padded[: -2 * reach]
    return slope / max(float(slope.std()), 1e-6)
