"""Finds the foot of each pulse in a pressure or a photoplethysmogram, as the samples arrive.

The few rises of each beat are judged against the recent pulses and the noise, by ratios alone. Pulses point up.
"""

import math

import numpy as np

from flowlab.dsp.compiled import compiled
from flowlab.dsp.detections import QUEUE, detections_of, enqueue, list_queued
from flowlab.dsp.medians import lower_median
from flowlab.dsp.rises import MOST_STEPS_PER_S, RISES, Rise, ends_rise, forget_rises, set_up_rises, take_rise
from flowlab.dsp.scanning import NO_SAMPLES, PIECE_S, Bytes, Record, Table, new_record, new_table, put_first, rows_of
from flowlab.dsp.types import Detection, Samples

LONGEST_UPSTROKE_S = 0.4  # height over steepest slope; breathing and movement are slower
LEARNING_S = 2.0  # holds a whole pulse, or at the lowest rates begins with one
REFRACTORY_S = 0.22  # 220 a minute, less some jitter
DICROTIC_S = 0.5  # the dicrotic wave begins within this time of the foot
DICROTIC_SHARE = 0.6  # of the pulse before it, which even an upright young subject's wave stays under
EARLY_SHARE = 0.8  # the same for a rise that also comes before ...
EARLY_INTERVAL = 0.7  # ... this share of the recent interval
WAVE_FACTOR = 2.5  # times the subject's own dicrotic wave suffices for a rise that is on time
REBOUND_SHARE = 0.5  # a rise that follows a fall of this much of its height is a rebound, judged as a dicrotic wave
PULSE_SHARE = 0.3  # of the recent pulses, for a rise after the dicrotic wave
HALVING_S = 1.0  # once a beat is overdue that share halves this often, to follow a collapse
LEAST_SHARE = 0.06  # ... but no further: some 2 to 3 mmHg of a normal pulse
NOISE_FACTOR = 4.0  # times the mean rejected rise, which random noise does not reach
NOISE_WEIGHT = 0.1
USUAL_WEIGHT = 0.02  # the usual pulse is that of the last minute or so
RECENT_BEATS = 5  # their median withstands two artefacts
RHYTHM_BEATS = RECENT_BEATS  # this many rejected rises in a steady rhythm are a pulse that has changed its size
RHYTHM_SPREAD = 1.25  # their longest interval over their shortest
MOST_LEARNT = int(LEARNING_S * MOST_STEPS_PER_S) // 2 + 2  # rises; each takes two steps at least

RECENT = np.dtype([("count", "i8"), ("values", "f8", RECENT_BEATS)])  # the latest first
PULSES = np.dtype(
    [
        ("least_height", "f8"),  # in the signal's unit; no lower rise is counted
        ("count", "i8"),  # of all samples so far
        ("total", "f8"),  # of the step being filled
        ("filled", "i8"),
        ("learnt", "i8"),  # rises in `learning`
        ("learning_end", "i8"),  # the sample at which they are judged
        ("rises", RISES),
        ("usual", "f8"),  # strength
        ("noise", "f8"),
        ("last_foot", "f8"),
        ("strengths", RECENT),  # none while learning
        ("intervals", RECENT),
        ("waves", RECENT),  # each pulse's dicrotic wave, as a share of it
        ("passed_feet", RECENT),  # of the rejected rises since the last pulse
        ("passed_strengths", RECENT),
        ("found", QUEUE),
        ("learning", "f8", (MOST_LEARNT, len(Rise._fields))),
    ]
)


def set_up_pulses(s: Record, rate: float, least_height: float = 0.0) -> None:
    set_up_rises(s["rises"], rate)
    s["least_height"] = least_height


class PulseDetector:
    """None lower than `least_height`, in the signal's unit, is counted."""

    def __init__(self, rate: float, least_height: float = 0.0) -> None:
        record, self._state = new_record(PULSES)
        set_up_pulses(record, rate, least_height)

    def push(self, samples: Samples, is_last: bool = False) -> list[Detection]:
        """The pulses that these further samples show."""
        rows = _scan(samples, is_last, self._state)
        return [] if rows is None else detections_of(rows)

    def flush(self) -> list[Detection]:
        """The recording has ended: the pulses still held back, and one that was cut off before it fell."""
        return self.push(NO_SAMPLES, is_last=True)


@compiled("f8[::1], b1, u1[::1]")
def _scan(samples: Samples, is_last: bool, state: Bytes) -> Table | None:
    s: Record = state.view(PULSES)[0]
    table, piece = new_table(len(samples) / s.rises.rate), math.ceil(PIECE_S * s.rises.rate)
    for start in range(0, len(samples), piece):
        find_pulses(s, samples[start : start + piece])
        list_queued(s.found, table)
    if is_last:
        flush_pulses(s)
        list_queued(s.found, table)
    return rows_of(table)


@compiled()
def find_pulses(s: Record, samples: Samples) -> None:
    """Queue in `s.found` the pulses that these samples show, which span `PIECE_S` at most."""
    total, filled, group, first = s.total, s.filled, s.rises.group, s.count
    if first == 0:
        forget_pulses(s)
    for i in range(len(samples)):
        total, filled = total + samples[i], filled + 1
        if filled == group:
            if ends_rise(s.rises, total / group):
                judge_rise(s, first + i)
            total, filled = 0.0, 0
    s.total, s.filled, s.count = total, filled, first + len(samples)
    learn_if_due(s, s.count - 1)


@compiled()
def flush_pulses(s: Record) -> None:
    """At the end of the recording."""
    if s.learnt:
        _end_learning(s, s.count - 1)
    if s.strengths.count and s.rises.slope > 0:
        _judge(s, take_rise(s.rises), s.count - 1)


@compiled()
def forget_pulses(s: Record) -> None:
    forget_rises(s.rises)
    s.count = s.learnt = s.strengths.count = s.passed_feet.count = s.passed_strengths.count = 0
    for _ in range(RECENT_BEATS):
        _append(s.waves, 1.0)


@compiled()
def judge_rise(s: Record, sample: int) -> None:
    """Take the rise that has ended at this sample."""
    rise = take_rise(s.rises)
    learn_if_due(s, sample)
    if s.strengths.count:
        _judge(s, rise, sample)
    elif s.learnt or rise.height > s.least_height:
        if not s.learnt:
            s.learning_end = int(sample + LEARNING_S * s.rises.rate)
        for k in range(len(rise)):
            s.learning[s.learnt, k] = rise[k]
        s.learnt += 1


@compiled()
def learn_if_due(s: Record, sample: int) -> None:
    """End the learning phase if its time is up at this sample."""
    if s.learnt and sample >= s.learning_end:
        _end_learning(s, s.learning_end)


@compiled()
def _end_learning(s: Record, sample: int) -> None:
    strongest = 0.0
    for index in range(s.learnt):
        strongest = max(strongest, _strength(_learnt_rise(s, index)))
    _restart(s, strongest)
    s.last_foot = _learnt_rise(s, 0).foot - DICROTIC_S + REFRACTORY_S  # the first may be the wave of an unseen pulse
    for index in range(s.learnt):
        _judge(s, _learnt_rise(s, index), sample)
    s.learnt = 0


@compiled()
def _learnt_rise(s: Record, index: int) -> Rise:
    return Rise(s.learning[index, 0], s.learning[index, 1], s.learning[index, 2], s.learning[index, 3])


@compiled()
def _strength(rise: Rise) -> float:
    """Height and steepness together: a dicrotic wave may rival the pulse in one, but not in both."""
    return math.sqrt(rise.height * rise.slope)


@compiled()
def _restart(s: Record, strength: float) -> None:
    s.strengths.count = s.intervals.count = 0
    _append(s.strengths, strength)
    s.usual, s.noise = strength, 0.0


@compiled()
def _judge(s: Record, rise: Rise, sample: int) -> None:
    since, strength = rise.foot - s.last_foot, _strength(rise)
    if since < REFRACTORY_S or rise.height > LONGEST_UPSTROKE_S * rise.slope:
        return
    if strength >= _threshold(s, rise, since) and rise.height > s.least_height:
        _accept(s, rise.foot, strength, sample)
    elif since < DICROTIC_S:
        s.waves.values[0] = max(s.waves.values[0], strength / s.strengths.values[0])
    else:
        s.noise += NOISE_WEIGHT * (strength - s.noise)
        if rise.height > s.least_height:
            _recover(s, rise.foot, strength, sample)


@compiled()
def _threshold(s: Record, rise: Rise, since: float) -> float:
    """The strength that a rise needs, this long after the last pulse."""
    last: float = s.strengths.values[0]
    recent = _median(s.strengths)
    interval = _median(s.intervals) if s.intervals.count > 2 else min(since, LEARNING_S)  # no rhythm yet
    rebound = since < DICROTIC_S or rise.approach > REBOUND_SHARE * rise.height
    if rebound and since > interval / EARLY_INTERVAL:
        return DICROTIC_SHARE * recent
    if rebound:
        before = min(max(last, EARLY_SHARE * recent), recent / EARLY_SHARE)  # the last may be an artefact
        if since < min(EARLY_INTERVAL * interval, DICROTIC_S):
            return EARLY_SHARE * before
        return min(max(WAVE_FACTOR * _median(s.waves), PULSE_SHARE), DICROTIC_SHARE) * before
    shrinking = PULSE_SHARE * min(last, recent) * 0.5 ** (max(0.0, since - interval) / HALVING_S)
    return float(max(shrinking, LEAST_SHARE * s.usual, min(NOISE_FACTOR * s.noise, DICROTIC_SHARE * recent)))


@compiled()
def _accept(s: Record, foot: float, strength: float, sample: int) -> None:
    """The certainty is how well the pulse matches the recent ones in strength."""
    recent = _median(s.strengths)
    _append(s.strengths, strength)
    _append(s.waves, 0.0)
    _append(s.intervals, foot - s.last_foot)
    s.usual += USUAL_WEIGHT * (min(strength, recent) - s.usual)
    s.noise *= 1 - NOISE_WEIGHT
    s.last_foot = foot
    s.passed_feet.count = s.passed_strengths.count = 0
    enqueue(s.found, Detection(foot, sample, min(strength / recent, recent / strength), False))


@compiled()
def _recover(s: Record, foot: float, strength: float, sample: int) -> None:
    """Go back for rejected rises of one size that keep a rhythm, as after a change of gain."""
    feet, strengths = s.passed_feet, s.passed_strengths
    if feet.count and strength < DICROTIC_SHARE * strengths.values[0] and foot - feet.values[0] < LEARNING_S:
        return
    if feet.count and not DICROTIC_SHARE < strength / strengths.values[0] < 1 / DICROTIC_SHARE:
        feet.count = strengths.count = 0
    _append(feet, foot)
    _append(strengths, strength)
    shortest, longest = interval_range(feet.values)
    if feet.count == RHYTHM_BEATS and REFRACTORY_S < shortest > longest / RHYTHM_SPREAD:
        _restart(s, strength)
        for k in range(RHYTHM_BEATS - 1, -1, -1):
            _accept(s, feet.values[k], strengths.values[k], sample)


@compiled()
def interval_range(times: Samples) -> tuple[float, float]:
    """The shortest and the longest interval of some times, the latest first."""
    shortest, longest = math.inf, -math.inf
    for k in range(1, len(times)):
        shortest, longest = min(shortest, times[k - 1] - times[k]), max(longest, times[k - 1] - times[k])
    return shortest, longest


@compiled()
def _append(recent: Record, value: float) -> None:
    put_first(recent.values, value)
    recent.count = min(recent.count + 1, RECENT_BEATS)


@compiled()
def _median(recent: Record) -> float:
    return lower_median(recent.values, recent.count)
