"""The thorax's two channels. Each is read with its delay taken out, and can give the carrier of Z."""

import math
from typing import NamedTuple

import numpy as np

from flowlab.core.channels import SLOW_CLOCK
from flowlab.dsp.carrier import KNOTS, TIME, VALUE, add_knot, clear
from flowlab.dsp.compiled import compiled
from flowlab.dsp.filling import filled
from flowlab.dsp.gaps import bridge, has_gap
from flowlab.dsp.reductions import mean_of, sum_of
from flowlab.dsp.scanning import Record
from flowlab.dsp.types import Samples
from flowlab.dsp.zero_phase import ORDER
from flowlab.nodes.icg import grid
from flowlab.nodes.icg.holes import LONGEST_HOLE_S
from flowlab.nodes.icg.integrity import mean_if_intact
from flowlab.nodes.icg.polarity import POLARITY, UNKNOWN

LONGEST_BEAT_S = 3.0  # knots further apart than this say nothing of the carrier between them
KNOT_S = 0.02  # Z is averaged over this long before each R peak: one period of the mains
FASTEST_DRIFT = 3.0  # Ohm/s over a whole beat; deep breaths stay below it, a moved electrode does not
STUCK_S = 0.1  # a live signal never keeps one value this long during an ejection
LOWEST_RATE_HZ = 50.0  # below this the C wave is not resolved
EJECTION_S = (0.05, 0.32)  # after R: most of any ejection

Z_CLIPPED_S = 0.06  # Z turns slowly, so a converter may rest on its extreme for a while
DZDT_CLIPPED_S = 0.02  # the C wave's tip is far narrower

CHANNEL = np.dtype(
    [
        ("rate", "f8"),  # 0 if it is not connected
        ("delay", "f8"),
        ("is_z", "i8"),  # else it is a device's dZ/dt, which by convention is positive while Z falls
        ("smoothing", "f8", (ORDER // 2, 6)),
        ("carrier", "f8", KNOTS),
        ("polarity", POLARITY),
    ]
)


class Reading(NamedTuple):
    """All that one beat needs of a channel."""

    channel: Record
    samples: Samples
    first: int  # the index of the first in the whole signal


def set_up_channel(channel: Record, rate: float, delay: float, is_z: bool, sign: int) -> None:
    channel["rate"], channel["delay"], channel["is_z"] = rate, delay, is_z
    channel["smoothing"] = grid.smoothing(rate)
    channel["polarity"]["sign"], channel["polarity"]["fixed"] = sign, sign != UNKNOWN


@compiled()
def _index(channel: Record, time: float) -> int:
    """That of the first sample from this time on, as a port counts."""
    return math.ceil(float(time * channel.rate) - 1e-6)


@compiled()
def first_needed(channel: Record, peak: float) -> int:
    """The first sample of a `Reading`: where the grid of this R peak begins, plus the channel's delay."""
    return _index(channel, peak - grid.BEFORE_S + channel.delay)


@compiled()
def between(reading: Reading, start: float, end: float) -> Samples:
    channel, samples, first = reading
    return samples[_index(channel, start + channel.delay) - first : _index(channel, end + channel.delay) - first]


@compiled()
def intact_mean(channel: Record, samples: Samples, hole_s: float) -> float:
    """NaN unless the signal is intact. dZ/dt may well be level in diastole."""
    clipped_s, stuck_s = (Z_CLIPPED_S, STUCK_S) if channel.is_z else (DZDT_CLIPPED_S, math.inf)
    return mean_if_intact(samples, channel.rate, clipped_s, stuck_s, hole_s)


@compiled()
def recorded_dzdt(reading: Reading, peak: float, end: float) -> tuple[Samples, bool]:
    """The beat around an R peak, read no further than `end`, and whether holes in it were filled.

    It is smoothed and on the grid, but has its carrier and its own polarity. It is empty unless the signal is intact.
    """
    channel, rate = reading.channel, reading.channel.rate
    start, first = peak - grid.BEFORE_S + channel.delay, max(reading.first, 0)
    samples = between(reading, peak - grid.BEFORE_S, end)[first - reading.first :]
    ejection_start = max(0, round((peak + channel.delay + EJECTION_S[0] - first / rate) * rate))
    ejection_stop = max(0, round((peak + channel.delay + EJECTION_S[1] - first / rate) * rate))
    if (
        rate < SLOW_CLOCK * LOWEST_RATE_HZ
        or math.isnan(intact_mean(channel, samples, LONGEST_HOLE_S))
        or math.isnan(mean_if_intact(samples[ejection_start:ejection_stop], rate, STUCK_S, STUCK_S, LONGEST_HOLE_S))
    ):
        return samples[:0], False
    had_holes = has_gap(samples)
    if had_holes:
        samples = filled(samples, channel.smoothing[:], math.inf)  # in Z, a line would be a level stretch of dZ/dt
    wave = grid.onto_grid(samples, channel.smoothing[:], (start - first / rate) * rate, rate / grid.RATE)
    return grid.inverted_derivative(wave) if channel.is_z else wave, had_holes


@compiled()
def _rise_of_z(reading: Reading, start: float, end: float) -> float:
    """How far Z rose from one R peak to the next; NaN if that is not known."""
    samples, count = between(reading, start - KNOT_S, end), max(1, round(KNOT_S * reading.channel.rate))
    if math.isnan(intact_mean(reading.channel, samples, LONGEST_HOLE_S)):
        return math.nan
    if has_gap(samples):
        samples = samples.copy()
        bridge(samples)
    rise = (sum_of(samples[-count:]) - sum_of(samples[:count])) / count
    return rise if abs(rise) < FASTEST_DRIFT * (end - start) else math.nan


@compiled()
def _rise_by_dzdt(reading: Reading, start: float, end: float) -> float:
    """The pulse adds up to nothing over a whole beat, so what is left is the carrier's, and the device's offset."""
    samples = between(reading, start, end)
    mean = intact_mean(reading.channel, samples, LONGEST_HOLE_S)
    if math.isfinite(mean) and has_gap(samples):
        mean = mean_of(filled(samples, reading.channel.smoothing[:], math.inf))
    return -mean * (end - start)


@compiled()
def follow_carrier(reading: Reading, peaks: tuple[float, float, float]) -> bool:
    """Add a knot at each of these R peaks, up to the first fault. Returns whether the first beat is spanned."""
    knots = reading.channel.carrier[:]
    if not knots[-1, TIME] >= peaks[0]:
        clear(knots)
        add_knot(knots, peaks[0], 0.0)
    for peak in peaks[1:]:
        last = knots[-1, TIME]
        if peak - last > LONGEST_BEAT_S:
            break
        if peak > last:
            rise = _rise_of_z(reading, last, peak) if reading.channel.is_z else _rise_by_dzdt(reading, last, peak)
            if math.isnan(rise):
                break
            add_knot(knots, peak, knots[-1, VALUE] + rise)
    return bool(knots[-1, TIME] > peaks[0])
