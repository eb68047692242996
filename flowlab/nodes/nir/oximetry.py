"""Compares the red pulse with the infrared one."""

import math
from collections.abc import Sequence

from flowlab.dsp.compiled import compiled
from flowlab.dsp.reductions import scatter
from flowlab.dsp.types import Samples

LEAST_CORRELATION = 0.9  # both colours see the same blood; where their shapes differ, one of them is disturbed
DEEPEST_PULSE = 0.25  # of the carrier; tissue gives under 0.2, so more means that the device removed the carrier


@compiled()
def height_ratio(infrared: Samples, red: Samples) -> float:
    """Infrared over red by least squares, which is steadier than two peaks. NaN unless the pulses look alike."""
    xx, xy, yy = scatter(infrared, red)
    return xx / xy if xy > LEAST_CORRELATION * math.sqrt(xx * yy) else math.nan


@compiled()
def ratio_of_ratios(pulse: float, carrier: float, red_pulse: float, red_carrier: float) -> float:
    """NaN unless both carriers can be true light levels."""
    lit = pulse < DEEPEST_PULSE * abs(carrier) and red_pulse < DEEPEST_PULSE * abs(red_carrier)
    return (red_pulse / red_carrier) / (pulse / carrier) if lit and carrier * red_carrier > 0 else math.nan


def saturation(ratio: float, calibration: Sequence[float] | None) -> float:
    """The user's polynomial, constant term first. Outside 0 to 100 % it does not hold."""
    if calibration is None:
        return math.nan
    percent = sum(coefficient * ratio**power for power, coefficient in enumerate(calibration))
    return percent if 0 <= percent <= 100 else math.nan
