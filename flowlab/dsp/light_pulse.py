"""Finds the foot of each pulse in a light signal of either polarity, on any carrier, as the samples arrive.

Light has no unit in which a pulse could be told from noise by its size, so a pulse must look like those before it.
"""

import math

import numpy as np

from flowlab.dsp import filters, pulse
from flowlab.dsp.compiled import compiled
from flowlab.dsp.detections import first_queued
from flowlab.dsp.liveness import ANY_SIGNAL, LIVENESS, Dropout, Signs, dropout_of, find_dropouts, set_up_liveness
from flowlab.dsp.polarity import POLARITY, changes_polarity, set_up_polarity
from flowlab.dsp.pulse import PULSES, REFRACTORY_S
from flowlab.dsp.rises import MOST_STEPS_PER_S, ends_rise, samples_per_step
from flowlab.dsp.scanning import NO_SAMPLES, Bytes, Record, Table, add_row, new_record, new_table, rows_of
from flowlab.dsp.types import Detection, Samples

CARRIER_HZ = 0.3  # a second-order high-pass here removes a ramp, and passes 25 beats a minute
HISTORY_S = 15.0  # reaches back to the latest that a pulse is reported
SHAPE_STEP_S = 0.03  # a shape is the slopes over such steps ...
SHAPE_BEFORE, SHAPE_STEPS = 10, 16  # ... from 0.3 s before the foot to the end of the upstroke
ALIKE = 0.88  # the correlation of two pulses' shapes, which noise seldom reaches
COMPARED = 3  # earlier rises: enough for every third beat to be ectopic
NEIGHBOUR_S = 2.5  # 25 a minute, and a little
REJECTED = 0.0  # the certainty of a rise that is like no other

RING = 1 << math.ceil(HISTORY_S * MOST_STEPS_PER_S).bit_length()
WRAP = RING - 1
PULSE, DROPOUT = range(2)  # the kinds of row

LIGHT_PULSES = np.dtype(
    [
        ("group", "i8"),  # samples in a step
        ("rate", "f8"),  # of the steps
        ("centre", "f8"),  # of the samples in one step, in seconds
        ("total", "f8"),  # of the step being filled
        ("filled", "i8"),
        ("steps", "i8"),  # so far
        ("origin", "i8"),  # the step at which `pulses` began, when the polarity became known or changed
        ("carrier", "f8", (1, 6)),  # the filter that removes it
        ("carrier_state", "f8", (1, 2)),
        ("dropouts", LIVENESS),
        ("last_foot", "f8"),
        ("last_was_pulse", "i8"),
        ("held_time", "f8"),  # of a rise unlike those before it, which the next may bear out; NaN if there is none
        ("held_certainty", "f8"),
        ("compared", "i8"),  # rises so far
        ("shapes", "f8", (COMPARED + 1, SHAPE_STEPS)),  # of the latest, as a ring
        ("polarity", POLARITY),
        ("pulses", PULSES),
        ("light", "f8", RING),  # the latest steps without their carrier
    ]
)


class LightPulseDetector:
    """As `PulseDetector`. A rise that is no pulse, and so may hide one, is reported with the certainty `REJECTED`."""

    def __init__(self, rate: float, signs: Signs = ANY_SIGNAL) -> None:
        """`signs` are those of a dropout."""
        s, self._state = new_record(LIGHT_PULSES)
        group = samples_per_step(rate)
        s["group"], s["rate"], s["centre"] = group, rate / group, (group - 1) / 2 / rate
        s["carrier"], s["carrier_state"] = filters.highpass(2, CARRIER_HZ, rate / group), math.nan
        s["last_foot"], s["held_time"] = -math.inf, math.nan
        set_up_liveness(s["dropouts"], rate, signs)
        set_up_polarity(s["polarity"], rate / group)
        pulse.set_up_pulses(s["pulses"], rate / group)

    def push(self, samples: Samples, is_last: bool = False) -> list[Detection | Dropout]:
        """The dropouts that these further samples show, then the pulses."""
        rows = _scan(samples, is_last, self._state)
        if rows is None:
            return []
        return [Detection(row[2], int(row[1]), row[3]) if row[0] == PULSE else dropout_of(row) for row in rows.tolist()]

    def flush(self) -> list[Detection]:
        return [found for found in self.push(NO_SAMPLES, is_last=True) if isinstance(found, Detection)]


@compiled("f8[::1], b1, u1[::1]")
def _scan(samples: Samples, is_last: bool, state: Bytes) -> Table | None:
    s: Record = state.view(LIGHT_PULSES)[0]
    table = new_table(len(samples) / s.dropouts.rate)
    find_dropouts(s.dropouts, samples, table, DROPOUT)
    total, filled, found = s.total, s.filled, s.pulses.found
    for i in range(len(samples)):
        total, filled = total + samples[i], filled + 1
        if filled == s.group:
            _step(s, total / s.group)
            if found.taken < found.count:
                _check(s, 0, table)
            if changes_polarity(s.polarity, total / s.group):
                _restart(s)
                _check(s, s.steps - 1, table)
            total, filled = 0.0, 0
    s.total, s.filled = total, filled
    if is_last and s.polarity.votes.sign:
        pulse.flush_pulses(s.pulses)
        _check(s, 0, table)
    return rows_of(table)


@compiled()
def _step(s: Record, mean: float) -> None:
    light = s.light[s.steps & WRAP] = filters.step_through_gaps(s.carrier, s.carrier_state, mean)
    s.steps += 1
    if s.polarity.votes.sign:
        _follow(s.pulses, s.polarity.votes.sign * light)


@compiled()
def _follow(pulses: Record, light: float) -> None:
    """As `find_pulses`, for one sample that is a whole step."""
    if ends_rise(pulses.rises, light):
        pulse.judge_rise(pulses, pulses.count)
    pulse.learn_if_due(pulses, pulses.count)
    pulses.count += 1


@compiled()
def _restart(s: Record) -> None:
    """Go back over the signal that showed the polarity, so that its beats are not lost."""
    pulse.forget_pulses(s.pulses)
    s.origin = s.steps - s.polarity.length
    for step in range(s.origin, s.steps):
        _follow(s.pulses, s.polarity.votes.sign * s.light[step & WRAP])


@compiled()
def _check(s: Record, earliest_step: int, table: Table) -> None:
    found = s.pulses.found
    while found.taken < found.count:
        rise = first_queued(found)
        found.taken += 1
        foot, decided = rise.time + s.origin / s.rate, max(rise.sample + s.origin, earliest_step)
        if foot >= s.last_foot + REFRACTORY_S:
            s.last_foot = foot
            _trace_shape(s, foot, decided, s.shapes[s.compared % (COMPARED + 1)])
            _compare(s, foot + s.centre, (decided + 1) * s.group - 1, rise.certainty, table)


@compiled()
def _trace_shape(s: Record, foot: float, last: int, slopes: Samples) -> None:
    """The slopes round a foot, less their mean and of unit length. Zero in a gap, and beyond the step `last`."""
    step, oldest = SHAPE_STEP_S * s.rate, max(0, last - round(HISTORY_S * s.rate) + 1)
    width, total, known = max(1, round(step)), 0.0, 0
    for k in range(SHAPE_STEPS):
        at = foot * s.rate + (k - SHAPE_BEFORE) * step - width / 2
        first, part = math.floor(at), at - math.floor(at)
        slopes[k] = math.nan
        if oldest <= first < last - width:
            slopes[k] = (1 - part) * (s.light[(first + width) & WRAP] - s.light[first & WRAP])
            slopes[k] += part * (s.light[(first + width + 1) & WRAP] - s.light[(first + 1) & WRAP])
        if math.isfinite(slopes[k]):
            total, known = total + slopes[k], known + 1
    power = 0.0
    for k in range(SHAPE_STEPS):
        slopes[k] = slopes[k] - total / known if math.isfinite(slopes[k]) else 0.0
        power += slopes[k] * slopes[k]
    if power > 0:
        for k in range(SHAPE_STEPS):
            slopes[k] *= s.polarity.votes.sign / math.sqrt(power)


@compiled()
def _compare(s: Record, time: float, sample: int, certainty: float, table: Table) -> None:
    """A pulse is like a recent one. A rise that is not waits: it counts if the next is like it, or as a lone
    odd beat between two pulses."""
    is_like_last = is_pulse = False
    for back in range(min(s.compared, COMPARED), 0, -1):
        shape, other = s.shapes[s.compared % (COMPARED + 1)], s.shapes[(s.compared - back) % (COMPARED + 1)]
        likeness = 0.0
        for k in range(SHAPE_STEPS):
            likeness += shape[k] * other[k]
        is_like_last = likeness > ALIKE
        is_pulse |= is_like_last
    s.compared += 1
    if not math.isnan(s.held_time):
        borne_out = is_pulse and (is_like_last or s.last_was_pulse != 0) and time - s.held_time < NEIGHBOUR_S
        add_row(table, PULSE, sample, s.held_time, s.held_certainty if borne_out else REJECTED, 0.0, 0.0)
        s.last_was_pulse = False
    s.held_time, s.held_certainty = math.nan if is_pulse else time, certainty
    if is_pulse:
        s.last_was_pulse = True
        add_row(table, PULSE, sample, time, certainty, 0.0, 0.0)
