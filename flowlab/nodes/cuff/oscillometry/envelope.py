"""Pulse size against cuff pressure, and the pressures read from that curve."""

from typing import NamedTuple

import numpy as np

from flowlab.dsp.medians import median
from flowlab.dsp.types import Samples
from flowlab.nodes.cuff.refusal import NoReading

STEP_MMHG = 0.5
SMOOTHING_MMHG = 6.0  # SD of the kernel; breathing moves the arterial pressure about this much
REACH = round(3 * SMOOTHING_MMHG / STEP_MMHG)
KERNEL = np.exp(-0.5 * (np.arange(-REACH, REACH + 1) * STEP_MMHG / SMOOTHING_MMHG) ** 2)
HIGHEST_FLOOR = 0.4  # of the maximum; a flank that ends higher has not reached its floor
CLEARANCE_MMHG = 5.0  # the cuff must have gone this far past a reading
LEAST_FALL = 0.7  # of the maximum; a flank that stays above this may be a dip in the plateau
FLANK_FOOT = 0.2  # of the flank's height; a steep place beyond this is an artefact
LEAST_PULSE_PRESSURE_MMHG = 15.0

NOT_ABOVE_SYSTOLE = "the cuff was not pumped far enough above systole"
NOT_BELOW_DIASTOLE = "the cuff was not let down far enough below diastole"
NO_PEAK = "the pulses do not rise and fall with the cuff pressure"


class Ratios(NamedTuple):
    """The envelope's height at each pressure, from its floor on that side (0) to its maximum (1)."""

    systolic: float
    diastolic: float


class Envelope(NamedTuple):
    pressures: Samples  # rising
    heights: Samples  # 1 at the maximum


def envelope_of(pressures: Samples, heights: Samples) -> Envelope:
    """A median of three takes out single artefacts and ectopic beats; a Gaussian kernel smooths the rest."""
    order = np.argsort(pressures, kind="stable")
    padded = heights[order.take(np.arange(-1, len(order) + 1), mode="clip")]
    steady = median([padded[:-2], padded[1:-1], padded[2:]])
    grid = np.arange(pressures.min(), pressures.max() + STEP_MMHG, STEP_MMHG)
    total = np.convolve(np.interp(grid, pressures[order], steady), KERNEL)
    smooth = (total / np.convolve(np.ones(len(grid)), KERNEL))[REACH:-REACH]
    return Envelope(grid, smooth / smooth.max())


def read_envelope(envelope: Envelope, ratios: Ratios, by_slopes: bool = False) -> tuple[float, float, float]:
    """Systolic, diastolic and mean pressure. With `by_slopes` the ratios only test that each flank is whole."""
    pressures, heights = envelope
    peak = int(heights.argmax())
    if heights.min() > LEAST_FALL:
        raise NoReading(NO_PEAK)
    systolic = _on_flank(pressures[peak:], heights[peak:], ratios.systolic, by_slopes, NOT_ABOVE_SYSTOLE)
    diastolic = _on_flank(pressures[peak::-1], heights[peak::-1], ratios.diastolic, by_slopes, NOT_BELOW_DIASTOLE)
    if systolic - diastolic < LEAST_PULSE_PRESSURE_MMHG:
        raise NoReading(NO_PEAK)
    return systolic, diastolic, float(pressures[peak])


def _on_flank(pressures: Samples, heights: Samples, ratio: float, by_slopes: bool, unfinished: str) -> float:
    """The flank runs outwards from the maximum. Its floor is the pulse that still knocks at a closed cuff's edge."""
    lowest = float(heights.min())
    floor = min(lowest, HIGHEST_FLOOR)
    level = floor + ratio * (1 - floor)
    if lowest >= min(level, LEAST_FALL):
        raise NoReading(unfinished)
    below = int(np.argmax(heights < level))
    pressure = float(np.interp(level, heights[[below, below - 1]], pressures[[below, below - 1]]))
    if by_slopes:
        foot = int(np.argmax(heights <= lowest + FLANK_FOOT * (1 - lowest)))
        pressure = float(pressures[np.gradient(heights)[: foot + 1].argmin()])
    if abs(pressures[-1] - pressure) < CLEARANCE_MMHG:
        raise NoReading(unfinished)
    return pressure
