"""Fills the short holes of a light signal, and tells which of a pulse's points a longer one may have moved.

A port could bridge them too, but that would delay every result, with holes or without.
"""

from typing import NamedTuple

from flowlab.core.ports import Wave
from flowlab.dsp.compiled import compiled
from flowlab.dsp.filling import filled
from flowlab.dsp.filters import Sections, lowpass
from flowlab.dsp.gaps import has_gap, next_gap
from flowlab.dsp.types import Samples
from flowlab.dsp.zero_phase import ORDER
from flowlab.nodes.nir.smoothing import time_at
from flowlab.nodes.signals.holes import PULSE_HOLE_S

PULSE_HZ = 12.0  # the finest detail that a hole is filled with
LONGEST_HOLE_S = 0.09  # two lost packets of 40 ms; a longer hole is a gap
CLEARANCE_S = 0.05  # the smoothing spreads an error this far


class Light(NamedTuple):
    wave: Wave  # with its holes filled
    holed: Samples  # as it was recorded; empty if that had no holes


def filling_band(rate: float) -> Sections:
    return lowpass(ORDER, min(PULSE_HZ, 0.3 * rate), rate)


@compiled()
def with_holes_filled(samples: Samples, start: float, rate: float, band: Sections) -> Light:
    if not has_gap(samples):
        return Light(Wave(samples, start, rate), samples[:0])
    return Light(Wave(filled(samples, band, LONGEST_HOLE_S * rate), start, rate), samples)


@compiled()
def is_whole(light: Light, start: float, end: float) -> bool:
    """Whether no long hole comes near this time span. One is harmless only where the pulse is smooth."""
    wave = light.wave
    first, stop = next_gap(light.holed, 0)
    while first < stop:
        is_long = stop - first > PULSE_HOLE_S * wave.rate + 0.5
        if is_long and time_at(wave, first) - CLEARANCE_S < end and start < time_at(wave, stop) + CLEARANCE_S:
            return False
        first, stop = next_gap(light.holed, stop)
    return True
