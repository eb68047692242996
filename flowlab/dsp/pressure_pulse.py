"""Finds the pulses of an arterial pressure, and tells them from twitches and movement while the heart stands still.

In a pause the pressure runs off, and the detector lowers its threshold to catch the small pulse that ends it. Any jerk
of the hand would then pass. So while the pressure is run off, each rise waits until its whole shape has been seen.
"""

import math

import numpy as np

from flowlab.dsp import pulse, pulse_shape
from flowlab.dsp.compiled import compiled
from flowlab.dsp.detections import QUEUE, detections_of, enqueue, first_queued, list_queued
from flowlab.dsp.pulse_shape import AFTER_BINS, BEFORE_BINS, BIN_S, PULSE_PASSED_S
from flowlab.dsp.scanning import NO_SAMPLES, PIECE_S, Bytes, Record, Table, new_record, new_table, put_first, rows_of
from flowlab.dsp.types import Detection, Samples

LEAST_PULSE_MMHG = 2.0  # a finger cuff's own ripple reaches this
RUN_OFF_S, RUN_OFF_SHARE = 1.0, 0.8  # of the usual foot: a beating heart keeps the mean over this time above that
OVERDUE_S, OVERDUE_SHARE = 1.8, 0.95  # after this long without a pulse, a smaller fall is a run-off too
UNLIKE_SIZE = 0.5  # and so it is beneath a rise of under half, or over twice, the size of the recent pulses
REFILLED_SHARE = 0.88  # a foot that is back at this share of the usual one has ended the run-off
USUAL_WEIGHT = 0.05  # the usual foot is that of the last twenty beats or so
CERTAINTY_IN_PAUSE = 0.4  # too low to overrule an ECG that shows no beat
PULSE_S = 0.5  # a pulse and its dicrotic wave are over by then
LIKENESS = 0.85  # a rise that correlates this well with the pulse just before it is another, whatever their shape
FOLLOWS_S = 2.0  # "just before"
RHYTHM_BEATS, RHYTHM_SPREAD = 4, 1.25  # this many refused rises, this steady, may be pulses of an odd shape
CIRCULATING_MMHG = 50.0  # they are, if the pressure is above this: arteries that are not refilled fall below it
KEPT_UP_SHARE = 0.95  # and if it has not sunk below this share meanwhile
LATEST_S = 1.0  # a detection later than this was made by the rhythm, too late for a second look
LONG_S = 2.5  # a longer interval is believed only if the pressure was at rest before it ended
AT_REST_S = 3.0  # for this long
KEPT_S = LATEST_S + FOLLOWS_S + 2 * BEFORE_BINS * BIN_S

PRESSURE_PULSES = np.dtype(
    [
        ("rate", "f8"),
        ("bin", "i8"),  # of a shape, in samples
        ("decided_at", "i8"),  # the sample up to which some rise had to wait
        ("last_foot", "f8"),
        ("usual", "f8"),  # the pressure at a foot
        ("trusts_last", "i8"),  # the last pulse was of the usual size, or its shape was judged
        ("refused", "i8"),  # rises since the last pulse. The arrays hold the latest of them first
        ("refused_feet", "f8", RHYTHM_BEATS),
        ("refused_certainties", "f8", RHYTHM_BEATS),
        ("refused_levels", "f8", RHYTHM_BEATS),  # the mean pressure before each
        ("found", QUEUE),
        ("rises", pulse.PULSES),  # its queue holds those that await a verdict
    ]
)


def set_up_pressure_pulses(s: Record, rate: float) -> Samples:
    """Returns the `history` that the kernels need: a ring for the latest samples, whose length is a power of two."""
    pulse.set_up_pulses(s["rises"], rate, LEAST_PULSE_MMHG)
    s["rate"], s["bin"], s["last_foot"], s["usual"] = rate, max(1, round(BIN_S * rate)), -math.inf, math.nan
    return np.zeros(1 << math.ceil((KEPT_S + PIECE_S) * rate).bit_length())


class PressurePulseDetector:
    """A `PulseDetector` for a pressure in mmHg."""

    def __init__(self, rate: float) -> None:
        record, self._state = new_record(PRESSURE_PULSES)
        self._history = set_up_pressure_pulses(record, rate)

    def push(self, samples: Samples, is_last: bool = False) -> list[Detection]:
        """The pulses that these further samples show."""
        rows = _scan(samples, is_last, self._state, self._history)
        return [] if rows is None else detections_of(rows)

    def flush(self) -> list[Detection]:
        """The recording has ended. A rise in a pause that it cuts off has not shown itself to be a pulse."""
        return self.push(NO_SAMPLES, is_last=True)


@compiled("f8[::1], b1, u1[::1], f8[::1]")
def _scan(samples: Samples, is_last: bool, state: Bytes, history: Samples) -> Table | None:
    s: Record = state.view(PRESSURE_PULSES)[0]
    table, piece = new_table(len(samples) / s.rate), math.ceil(PIECE_S * s.rate)
    for start in range(0, len(samples), piece):
        find_pressure_pulses(s, history, samples[start : start + piece])
        list_queued(s.found, table)
    if is_last:
        pulse.flush_pulses(s.rises)
        _decide(s, history)
        list_queued(s.found, table)
    return rows_of(table)


@compiled()
def find_pressure_pulses(s: Record, history: Samples, samples: Samples) -> None:
    """Queue in `s.found` the pulses that these samples show, which span `PIECE_S` at most."""
    first, wrap = s.rises.count, len(history) - 1
    for i in range(len(samples)):
        history[(first + i) & wrap] = samples[i]
    pulse.find_pulses(s.rises, samples)
    if s.rises.found.taken < s.rises.found.count:
        _decide(s, history)


@compiled()
def pressure_at(history: Samples, sample: int) -> float:
    """One of the last `KEPT_S`; NaN before the recording."""
    return history[sample & (len(history) - 1)] if sample >= 0 else math.nan


@compiled()
def is_late(s: Record, rise: Detection) -> bool:
    return bool(rise.sample / s.rate - rise.time > LATEST_S)


@compiled()
def _decide(s: Record, history: Samples) -> None:
    waiting = s.rises.found
    while waiting.taken < waiting.count:
        rise = first_queued(waiting)
        if is_late(s, rise) and _mean_before(s, history, rise.sample) < RUN_OFF_SHARE * s.usual:
            pass  # a tremor keeps a rhythm too; true pulses go on, and are then judged by their shape
        elif is_late(s, rise) or not _has_run_off(s, history, rise):
            s.trusts_last = rise.certainty >= UNLIKE_SIZE
            _accept(s, history, rise)
        elif _end_of_shape(s, rise.time) < s.rises.count:
            s.decided_at = max(s.decided_at, rise.sample, _end_of_shape(s, rise.time))
            _review(s, history, Detection(rise.time, s.decided_at, rise.certainty, False))
        else:
            break
        waiting.taken += 1


@compiled()
def _has_run_off(s: Record, history: Samples, rise: Detection) -> bool:
    foot = round(rise.time * s.rate)
    level = pressure_at(history, foot)
    if rise.certainty < UNLIKE_SIZE and level < OVERDUE_SHARE * s.usual:
        return True
    share = OVERDUE_SHARE if rise.time - s.last_foot > OVERDUE_S else RUN_OFF_SHARE
    return bool(level < REFILLED_SHARE * s.usual and _mean_before(s, history, foot) < share * s.usual)


@compiled()
def _review(s: Record, history: Samples, rise: Detection) -> None:
    shape, level = _shape(s, history, rise.time), _mean_before(s, history, round(rise.time * s.rate))
    is_pulse = pulse_shape.is_pulse(shape, rise.time - s.last_foot - PULSE_S)
    if is_pulse or (s.trusts_last and _repeats(s, history, shape, rise.time, s.last_foot)):
        s.trusts_last = True
        _accept(s, history, Detection(rise.time, rise.sample, min(rise.certainty, CERTAINTY_IN_PAUSE), False))
        return
    s.refused += 1
    put_first(s.refused_feet, rise.time)
    put_first(s.refused_certainties, rise.certainty)
    put_first(s.refused_levels, level)
    shortest, longest = pulse.interval_range(s.refused_feet)
    if s.refused < RHYTHM_BEATS or longest > min(RHYTHM_SPREAD * shortest, FOLLOWS_S):
        return
    has_sunk = level <= KEPT_UP_SHARE * s.refused_levels[RHYTHM_BEATS - 1]
    if (level > CIRCULATING_MMHG and not has_sunk) or _repeats(s, history, shape, rise.time, s.refused_feet[1]):
        s.usual, s.trusts_last = math.nan, True  # the pressure has a new level
        for k in range(RHYTHM_BEATS - 1, -1, -1):
            _accept(s, history, Detection(s.refused_feet[k], rise.sample, s.refused_certainties[k], False))


@compiled()
def _repeats(s: Record, history: Samples, shape: Samples, foot: float, earlier: float) -> bool:
    if not foot - earlier < FOLLOWS_S:
        return False
    return pulse_shape.likeness(shape, _shape(s, history, earlier)) >= LIKENESS and not pulse_shape.is_swing(shape)


@compiled()
def _accept(s: Record, history: Samples, rise: Detection) -> None:
    level = pressure_at(history, round(rise.time * s.rate))
    if not is_late(s, rise) and math.isfinite(level):
        s.usual = level if math.isnan(s.usual) else s.usual + USUAL_WEIGHT * (level - s.usual)
    follows_unrest = rise.time - s.last_foot > LONG_S and (is_late(s, rise) or _was_restless(s, history, rise.time))
    s.last_foot, s.refused = rise.time, 0
    # Never before a rise that had to wait.
    enqueue(s.found, Detection(rise.time, max(rise.sample, s.decided_at), rise.certainty, follows_unrest))


@compiled()
def _was_restless(s: Record, history: Samples, foot: float) -> bool:
    count = int(min(AT_REST_S, foot - s.last_foot - PULSE_PASSED_S) * s.rate / s.bin)
    return pulse_shape.has_upstroke(_bins_before(history, round(foot * s.rate), count, s.bin), s.bin / s.rate)


@compiled()
def _mean_before(s: Record, history: Samples, sample: int) -> float:
    """NaN with a gap."""
    mean = _bins_before(history, sample + 1, 1, round(RUN_OFF_S * s.rate) + 1)[0]
    return mean if math.isfinite(mean) else math.nan


@compiled()
def _end_of_shape(s: Record, foot: float) -> int:
    return int(round(foot * s.rate) + AFTER_BINS * s.bin + (s.bin - 1) // 2)


@compiled()
def _shape(s: Record, history: Samples, foot: float) -> Samples:
    return _bins_before(history, _end_of_shape(s, foot) + 1, BEFORE_BINS + 1 + AFTER_BINS, s.bin)


@compiled()
def _bins_before(history: Samples, stop: int, count: int, width: int) -> Samples:
    """The means of so many bins up to a sample. All are NaN if they begin before the recording."""
    bins, start = np.empty(count), stop - count * width
    for k in range(count):
        total = 0.0 if start >= 0 else math.nan
        for sample in range(start + k * width, start + (k + 1) * width):
            total += pressure_at(history, sample)
        bins[k] = total / width
    return bins
