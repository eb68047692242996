"""Finds the bursts of energy in the QRS band, and measures each."""

import math

from flowlab.dsp.compiled import compiled
from flowlab.dsp.qrs.state import AFTER, BEFORE, SHAPE, WRAP, steps
from flowlab.dsp.scanning import Record
from flowlab.dsp.types import Samples

BAND_SPAN = steps(0.024)  # a second difference over this span passes 10-30 Hz
BROAD_SPAN = steps(0.064)  # and over this one 4-12 Hz, where T waves and movement are strong
SMOOTHING = steps(0.048)  # half the base of the triangle that merges the lobes of one QRS
ENERGY_LAG = BAND_SPAN + SMOOTHING
APART = steps(0.08)  # a candidate has the most energy this far to either side
REACH = steps(0.072)  # the peak lies this near to the centre of the energy
REACH_BACK = steps(0.096)  # or this far before it, as a paced beat's energy can come late
CONTEXT = steps(1.2)  # the background is taken over about one beat
NEAR, FAR = steps(0.12), steps(0.36)  # where a QRS lies if the candidate is its P or T wave
UPRIGHT_BIAS = 0.06  # of two like deflections the upward one is R
HABIT_BIAS = 0.16  # and the one marked so far keeps the mark, which would else hop between R and S
TINY = 1e-200  # keeps a flat line's ratios finite


@compiled()
def extend(s: Record, value: float, known: bool) -> None:
    """Add one step to the working signals."""
    s.now += 1
    now, middle = s.now, s.now - BAND_SPAN
    s.ecg[now & WRAP], s.known[now & WRAP] = value, known
    s.slope[(now - 1) & WRAP] = value - s.ecg[(now - 2) & WRAP]
    s.band[middle & WRAP] = _curvature(s, middle, BAND_SPAN) ** 2
    centre = now - ENERGY_LAG
    total = (SMOOTHING + 1) * s.band[centre & WRAP]
    for k in range(1, SMOOTHING + 1):
        total += (SMOOTHING + 1 - k) * (s.band[(centre - k) & WRAP] + s.band[(centre + k) & WRAP])
    s.energy[centre & WRAP] = total * (SMOOTHING + 1.0) ** -2 + TINY


@compiled()
def is_burst(s: Record, centre: int) -> bool:
    energy = s.energy[centre & WRAP]
    for k in range(1, APART + 1):
        if s.energy[(centre + k) & WRAP] > energy or s.energy[(centre - k) & WRAP] >= energy:
            return False
    return energy > 2 * TINY


@compiled()
def size_of(energy: float) -> float:
    return 0.5 * math.log(energy + TINY)


@compiled()
def greatest_size(s: Record, start: int, stop: int) -> float:
    energy = 0.0
    for k in range(start, stop):
        energy = max(energy, s.energy[k & WRAP])
    return size_of(energy)


@compiled()
def background(s: Record, start: int, stop: int) -> tuple[float, float]:
    """The size of the quiet parts of a stretch (a harmonic mean, which beats hardly raise), and its mean size."""
    total = inverse = count = TINY
    for k in range(start, stop, SMOOTHING):
        if s.known[(k - ENERGY_LAG) & WRAP] and s.energy[k & WRAP] > 2 * TINY:  # a dead line is not a quiet one
            amplitude = math.sqrt(s.energy[k & WRAP])
            total, inverse, count = total + amplitude, inverse + 1 / amplitude, count + 1
    if count < 1:
        return s.level, s.level
    return math.log(count / inverse), math.log(total / count)


@compiled()
def likeness(a: Samples, b: Samples) -> float:
    """The correlation of two shapes."""
    total = 0.0
    for k in range(SHAPE):
        total += a[k] * b[k]
    return total


@compiled()
def normalise(shape: Samples) -> None:
    scale = 1 / math.sqrt(likeness(shape, shape) + TINY)
    for k in range(SHAPE):
        shape[k] *= scale


@compiled()
def trace_shape(s: Record, time: float, shape: Samples) -> None:
    start, part = math.floor(time) - BEFORE, time - math.floor(time)
    for k in range(SHAPE):
        shape[k] = (1 - part) * s.slope[(start + k) & WRAP] + part * s.slope[(start + k + 1) & WRAP]
    normalise(shape)


@compiled()
def tallest_wave(s: Record, start: int, stop: int, bias: float) -> tuple[float, float, float]:
    """The turning point that stands out most: its time between steps, its height (0 if none) and its polarity."""
    time, best, polarity = float(start), 0.0, 1.0
    for k in range(start, stop):
        rise, fall = s.ecg[k & WRAP] - s.ecg[(k - 1) & WRAP], s.ecg[k & WRAP] - s.ecg[(k + 1) & WRAP]
        if rise * fall >= 0 and rise != 0:
            sign = math.copysign(1.0, rise)
            height = (sign + bias) * (_curvature(s, k, AFTER) + _curvature(s, k, AFTER + 2)) / 4
            if height > best:
                best, polarity = height, sign
                time = k + 0.5 * (rise - fall) / (rise + fall)  # the top of a parabola
    return time, best, polarity


@compiled()
def describe(s: Record, c: Record, centre: int) -> None:
    """Measure the burst at `centre` into the candidate `c`."""
    c.centre, c.size = centre, size_of(s.energy[centre & WRAP])
    height = _place_mark(s, c)
    c.height = size_of(height**2)
    c.shift = abs(s.ecg[(centre + NEAR) & WRAP] - s.ecg[(centre - NEAR) & WRAP]) / (height + TINY)
    trace_shape(s, c.time, c.shape)
    fine = broad = 0.0
    for k in range(centre - SMOOTHING, centre + SMOOTHING + 1):
        fine += _curvature(s, k, 1) ** 2
        broad += _curvature(s, k, BROAD_SPAN) ** 2
    c.sharpness = size_of(fine / (2 * SMOOTHING + 1)) - c.size
    c.breadth = size_of(broad / (2 * SMOOTHING + 1)) - c.size
    c.floor, c.activity = background(s, centre - CONTEXT, centre - APART)
    c.leader = greatest_size(s, centre - FAR, centre - NEAR)


@compiled()
def _curvature(s: Record, step: int, span: int) -> float:
    return 2 * s.ecg[step & WRAP] - s.ecg[(step - span) & WRAP] - s.ecg[(step + span) & WRAP]


@compiled()
def _place_mark(s: Record, c: Record) -> float:
    """Put the mark on the turning point that stands out most, and return its height."""
    bias = UPRIGHT_BIAS + HABIT_BIAS * s.polarity
    time, height, c.polarity = tallest_wave(s, c.centre - REACH_BACK, c.centre + REACH + 1, bias)
    c.time = time if height > 0 else c.centre
    return height
