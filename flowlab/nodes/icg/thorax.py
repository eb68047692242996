"""Makes one beat's upright dZ/dt, without its carrier, from whichever of the thorax's channels there are."""

import math

import numpy as np

from flowlab.dsp.carrier import sampled
from flowlab.dsp.compiled import compiled
from flowlab.dsp.scanning import Bytes, Record
from flowlab.dsp.types import Samples
from flowlab.nodes.icg import grid
from flowlab.nodes.icg.channels import (
    CHANNEL,
    LONGEST_BEAT_S,
    Reading,
    between,
    first_needed,
    follow_carrier,
    intact_mean,
    recorded_dzdt,
)
from flowlab.nodes.icg.integrity import BASE_HOLE_S, base_impedance
from flowlab.nodes.icg.polarity import DOWN, UNKNOWN, assumed_sign, judge_polarity

RECHECK_BEATS = 5  # a Z that gives only the carrier is looked at this often, once its polarity is known
LOST, WHOLE, FILLED = range(3)  # what can be said of a beat's wave

THORAX = np.dtype([("z", CHANNEL), ("dzdt", CHANNEL), ("judged", "i8")])  # the last counts beats


def restart_carriers(thorax: Bytes) -> None:
    for channel in "z", "dzdt":
        thorax.view(THORAX)[channel]["carrier"] = math.nan


@compiled()
def _base(z: Reading, start: float, end: float) -> float:
    mean = intact_mean(z.channel, between(z, start, end), BASE_HOLE_S)
    return base_impedance(abs(mean) if z.channel.polarity.sign == DOWN else mean)  # its base may be inverted too


@compiled("u1[::1], f8[::1], f8[::1], f8, f8, f8, f8, b1, f8[::1]")
def read_beat(
    thorax: Bytes,
    z_samples: Samples,
    dzdt_samples: Samples,
    peak: float,
    next_peak: float,
    peak_after_next: float,
    end: float,
    premature: bool,
    wave: Samples,
) -> tuple[int, float, bool, int, int]:
    """Fill `wave`, on the grid of an R peak and read up to `end`. A later peak that did not come is NaN.

    Returns:
        LOST, WHOLE or FILLED; the base impedance; whether the wave's polarity is known; and for Z and for dZ/dt, the
        new sign if this beat has turned it round.
    """
    s: Record = thorax.view(THORAX)[0]
    z, dzdt = (
        Reading(s.z, z_samples, first_needed(s.z, peak)),
        Reading(s.dzdt, dzdt_samples, first_needed(s.dzdt, peak)),
    )
    has_z, has_dzdt = s.z.rate > 0, s.dzdt.rate > 0
    source = dzdt if has_dzdt else z  # of the pulse
    recorded, had_holes = recorded_dzdt(source, peak, end)

    # Each channel is judged by its own pulse, since a device may invert either one alone.
    z_turn = dzdt_turn = UNKNOWN
    if not premature:
        s.judged += 1
        if has_dzdt and len(recorded):
            dzdt_turn = judge_polarity(s.dzdt.polarity, recorded)
        if has_z and (not has_dzdt or s.z.polarity.sign == UNKNOWN or s.judged % RECHECK_BEATS == 0):
            from_z = recorded_dzdt(z, peak, end)[0] if has_dzdt else recorded
            z_turn = judge_polarity(s.z.polarity, from_z) if len(from_z) else UNKNOWN

    base_end = end if math.isnan(next_peak) else min(next_peak, peak + LONGEST_BEAT_S)
    base = _base(z, peak, base_end) if has_z else math.nan

    # While Z is lost or its polarity unknown, dZ/dt gives its own carrier.
    peaks, carrying = (peak, next_peak, peak_after_next), s.z
    if not (has_z and has_dzdt and s.z.polarity.sign != UNKNOWN and follow_carrier(z, peaks)):
        follow_carrier(source, peaks)
        carrying = source.channel
    slope = sampled(carrying.carrier[:], peak - grid.BEFORE_S, grid.RATE, grid.LENGTH)[1]
    sign, carrier_sign = assumed_sign(source.channel.polarity), assumed_sign(carrying.polarity)
    for i in range(len(recorded)):
        wave[i] = sign * recorded[i] + carrier_sign * slope[i]
    state = FILLED if had_holes else WHOLE if len(recorded) else LOST
    return state, base, source.channel.polarity.sign != UNKNOWN, z_turn, dzdt_turn
