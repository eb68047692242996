"""Measures one beat's pulse in the light of a sensor head, from its samples to the values of its result."""

import math

import numpy as np

from flowlab.dsp.carrier import KNOTS, clear
from flowlab.dsp.compiled import compiled
from flowlab.dsp.reductions import mean_of
from flowlab.dsp.scanning import Bytes, Record, new_record
from flowlab.dsp.types import Samples
from flowlab.dsp.zero_phase import ORDER
from flowlab.nodes.nir.feet import Cycle, find_cycle
from flowlab.nodes.nir.holes import Light, filling_band, is_whole, with_holes_filled
from flowlab.nodes.nir.moved import NONE_MOVED, move_points
from flowlab.nodes.nir.oximetry import height_ratio, ratio_of_ratios
from flowlab.nodes.nir.quality import ABSENT, DISTURBED, GOOD, RECENT_PULSES, is_stuck, judge_pulse
from flowlab.nodes.nir.shape import SHAPE, Split, find_shape, split_cycle
from flowlab.nodes.nir.smoothing import MARGIN_S, SMOOTH_S, SMOOTHING, set_up_smoothing, smoothed, time_at

HEAD = np.dtype(
    [
        ("rate", "f8"),
        ("band", "f8", (ORDER // 2, 6)),  # with which holes are filled
        ("smoothing", SMOOTHING),
        ("carrier", "f8", KNOTS),
        ("red_carrier", "f8", KNOTS),
        ("recent", RECENT_PULSES),
        ("shape", SHAPE),  # of the present pulse
    ]
)

Values = tuple[float, ...]
NO_POINTS, NO_PARAMETERS, NO_RED = (math.nan,) * 3, (math.nan,) * 14, (math.nan,) * 3


def new_head(rate: float) -> Bytes:
    record, head = new_record(HEAD)
    record["rate"], record["band"] = rate, filling_band(rate)
    set_up_smoothing(record["smoothing"], rate)
    restart_carriers(head)
    return head


def restart_carriers(head: Bytes) -> None:
    head.view(HEAD)["carrier"] = head.view(HEAD)["red_carrier"] = math.nan


def forget_heights(head: Bytes) -> None:
    head.view(HEAD)["recent"]["heights_seen"] = 0


@compiled("u1[::1], f8[::1], f8[::1], f8, f8, f8, f8, f8, f8, f8, UniTuple(f8, 3)")
def measure_pulse(
    head: Bytes,
    samples: Samples,
    red_samples: Samples,
    start: float,
    sign: float,
    due: float,
    next_due: float,
    near: float,
    usual: float,
    q: float,
    moved: tuple[float, float, float],
) -> tuple[float, Values, int, Values, Values]:
    """Both wavelengths' samples begin at `start`. `q` is the time of the ECG's Q; for the other times see `find_cycle`.

    Returns:
        The time of the upstroke if it was a pulse's. Then, in the order of `NirResult`: the points, the quality, the
        parameters of one wavelength, and Q, ROR and BASred.
    """
    s: Record = head.view(HEAD)[0]
    shape, carrier = s.shape, s.carrier[:]
    light = with_holes_filled(samples, start, s.rate, s.band[:])
    smooth = smoothed(s.smoothing, light.wave.samples, start, sign)
    cycle = find_cycle(smooth, due, next_due, near, usual)
    if cycle.foot < 0:
        return math.nan, NO_POINTS, ABSENT, NO_PARAMETERS, NO_RED

    split = split_cycle(carrier, smooth, cycle.foot, cycle.end)
    find_shape(split, shape)
    end = time_at(smooth.wave, cycle.end)
    # The next foot counts too, since the carrier is drawn through it.
    has_whole_feet = is_whole(light, shape.foot, shape.peak) and is_whole(light, end, end + MARGIN_S)
    if not has_whole_feet and not math.isnan(next_due):
        clear(carrier)
        return math.nan, NO_POINTS, ABSENT, NO_PARAMETERS, NO_RED
    if not is_whole(light, shape.dicrotic, shape.dicrotic):
        shape.dicrotic = shape.dicrotic_height = math.nan

    stuck = is_stuck(light.wave, shape.foot, end)
    spoilt = stuck and is_stuck(light.wave, shape.steepest, shape.peak + SMOOTH_S)
    quality = DISTURBED if spoilt else judge_pulse(s.recent, shape, smooth, cycle)
    if quality != GOOD or not cycle.closed:
        clear(carrier)  # a doubtful knot would bend the next beats' carrier
    if quality != GOOD:
        return math.nan, NO_POINTS, quality, NO_PARAMETERS, NO_RED
    if stuck:  # a clipped foot spoils the carrier, but leaves the peak where it is
        return shape.steepest, (math.nan, shape.peak, math.nan), DISTURBED, NO_PARAMETERS, NO_RED
    if moved != NONE_MOVED and not move_points(shape, moved, smooth, cycle, split):
        return shape.steepest, NO_POINTS, ABSENT, NO_PARAMETERS, NO_RED
    red = _compare_red(s, with_holes_filled(red_samples, start, s.rate, s.band[:]), sign, split, cycle)
    return shape.steepest, (shape.foot, shape.peak, shape.dicrotic), GOOD, _parameters(shape, sign, q), red


@compiled()
def _parameters(shape: Record, sign: float, q: float) -> Values:
    crest, dicrotic = shape.peak - shape.foot, shape.dicrotic - shape.foot
    return (
        shape.height,  # BVP
        shape.dicrotic_height,  # DIC
        shape.dicrotic_height / shape.height,  # DAR
        shape.slope,  # MVV
        shape.area,  # BVI
        sign * shape.carrier,  # BAS
        sign * shape.drift,  # BVC
        1000 * (shape.foot - q),  # PTI
        1000 * crest,  # CTI
        1000 * dicrotic,  # DTI
        dicrotic / crest if crest else math.nan,  # DTR
        1000 * (shape.peak - shape.steepest),  # MTI
        1000 * (shape.tangent - shape.foot),  # ITI
        1000 * (shape.peak - shape.tangent),  # PGV
    )


@compiled()
def _compare_red(s: Record, light: Light, sign: float, infrared: Split, cycle: Cycle) -> Values:
    """The red carrier goes through the infrared pulse's feet. Without red light, its samples are empty."""
    shape, smooth = s.shape, smoothed(s.smoothing, light.wave.samples, light.wave.start, sign)
    if (
        cycle.end >= len(smooth.slope)
        or not is_whole(light, shape.foot, shape.peak)
        or is_stuck(light.wave, shape.foot, time_at(smooth.wave, cycle.end))
    ):
        return NO_RED
    red = split_cycle(s.red_carrier[:], smooth, cycle.foot, cycle.end)
    heights = height_ratio(infrared.pulse.samples, red.pulse.samples)
    if math.isnan(heights) or not cycle.closed:
        clear(s.red_carrier[:])
    carrier = sign * mean_of(red.carrier)
    return heights, ratio_of_ratios(shape.height, sign * shape.carrier, shape.height / heights, carrier), carrier
