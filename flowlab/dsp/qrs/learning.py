"""Learns the subject's QRS and rhythm: at the start, from each beat, and afresh when the beats are lost."""

import math

from flowlab.dsp.compiled import compiled
from flowlab.dsp.medians import lower_median
from flowlab.dsp.qrs.candidates import (
    CONTEXT,
    ENERGY_LAG,
    background,
    likeness,
    normalise,
    size_of,
    tallest_wave,
    trace_shape,
)
from flowlab.dsp.qrs.state import MEMORY, RATE, SHAPE, SLOTS, WRAP, steps
from flowlab.dsp.scanning import Record

WEIGHT = 1 / 8  # of a new beat in the running means, as in Pan and Tompkins
LASTING = 1 / 4  # of that weight, in the lasting means
FIRST_INTERVAL = 0.8 * RATE  # expected until one is measured
LONGEST_INTERVAL = steps(3.0)  # anything longer is a pause, not a rhythm
ALIKE = 0.88  # correlation of two beats of one kind
SAME_SIZE = math.log(1.6)  # breathing changes a QRS by less
PROMINENCE = math.log(12)  # over the background, for a burst that does not repeat; noise stays below it
REPEAT_BONUS = math.log(1.7)  # each repeat lowers that by this factor
MOST_REPEATS = 3
P_WAVE_SIZE = math.log(0.4)  # of the QRS: a P wave is smaller
P_WAVE_BREADTH = 0.4  # and broader than this
BREADTH_CHANGE = 0.2  # a QRS that merely shrinks keeps its breadth to within this
P_EARLIEST, P_LATEST = steps(0.32), steps(0.12)  # from a P wave's peak to the R peak
P_STEADY = 0.75  # the length of the mean of unit shapes that are all much the same
P_ALIKE = 0.85  # correlation with that mean
P_TALLEST = math.log(0.9)  # of the QRS; a taller wave is a beat, or in a tachycardia the T wave of the one before


@compiled()
def learn(s: Record) -> bool:
    """Start afresh from the waiting candidate that stands out and repeats best, if there is one."""
    shared_floor, _ = background(s, s.candidates[s.oldest % SLOTS].centre, s.now - ENERGY_LAG)
    chosen, best = -1, -math.inf
    for index in range(s.oldest, s.count):
        c = s.candidates[index % SLOTS]
        # The last bursts of a noise stand out from the quiet that follows, but not from what came before them.
        floor = max(shared_floor, c.floor) if s.known[(c.centre - CONTEXT) & WRAP] else shared_floor
        if c.size - floor < PROMINENCE - MOST_REPEATS * REPEAT_BONUS or may_be_p_wave(s, c):
            continue
        repeats = min(_repeats(s, c), MOST_REPEATS)
        merit = c.size - 2 * c.breadth + REPEAT_BONUS * min(repeats, 1)
        if c.size - floor + REPEAT_BONUS * repeats > PROMINENCE and merit > best and (repeats or not s.learned):
            chosen, best = index, merit
    if chosen >= 0:
        _adopt(s, s.candidates[chosen % SLOTS])
    return chosen >= 0


@compiled()
def remember(s: Record, c: Record) -> None:
    """Take a beat into the levels, the template and the rhythm."""
    slot, interval = s.beats % MEMORY, c.time - s.last
    s.sizes[slot] = c.size
    s.intervals[slot] = interval if interval < LONGEST_INTERVAL else s.interval
    s.irregularity += WEIGHT * (min(abs(s.intervals[slot] / s.interval - 1), 0.5) - s.irregularity)
    s.beats += 1
    s.level, s.interval = lower_median(s.sizes, MEMORY), lower_median(s.intervals, min(s.beats, MEMORY))
    s.last, s.last_odds, s.last_likeness = c.time, c.odds, likeness(c.shape, s.template)
    s.steadiness += WEIGHT * (s.last_likeness - s.steadiness)
    weight = WEIGHT / (1 + math.exp(2 - c.odds))  # a doubtful beat teaches little
    s.sharpness += weight * (c.sharpness - s.sharpness)
    s.breadth += weight * (c.breadth - s.breadth)
    s.height += weight * (c.height - s.height)
    s.lasting_height += LASTING * weight * (c.height - s.lasting_height)
    s.lasting_breadth += LASTING * weight * (c.breadth - s.lasting_breadth)
    s.polarity += weight * (c.polarity - s.polarity)
    for k in range(SHAPE):
        s.shapes[slot, k] = c.shape[k]
        s.template[k] += weight * (c.shape[k] - s.template[k])
    normalise(s.template)
    _remember_p_wave(s, c, weight)


@compiled()
def _remember_p_wave(s: Record, c: Record, weight: float) -> None:
    time, height, _ = tallest_wave(s, int(c.time) - P_EARLIEST, int(c.time) - P_LATEST + 1, 0.0)
    if height > 0:
        trace_shape(s, time, s.p_latest)
        s.p_height += weight * (size_of(height**2) - s.p_height)
        for k in range(SHAPE):
            s.p_shape[k] += weight * (s.p_latest[k] - s.p_shape[k])


@compiled()
def is_own_p_wave(s: Record, c: Record) -> bool:
    """Whether this has the shape and height of the wave that has come before each beat, and less that of a beat."""
    tallest = max(s.p_height - s.lasting_height, c.height - s.lasting_height, c.size - s.level)
    if abs(c.height - s.p_height) > SAME_SIZE or tallest > P_TALLEST:
        return False
    steadiness = math.sqrt(likeness(s.p_shape, s.p_shape))
    if steadiness < P_STEADY:
        return False
    like_p, like_qrs = likeness(c.shape, s.p_shape) / steadiness, likeness(c.shape, s.template)
    return like_p > P_ALIKE and like_p > like_qrs


@compiled()
def may_be_p_wave(s: Record, c: Record) -> bool:
    """P waves go on in a heart block, and must not be taken for a QRS that has shrunk."""
    if is_own_p_wave(s, c):
        return True
    if not s.learned or c.height - s.lasting_height > P_WAVE_SIZE or c.breadth < P_WAVE_BREADTH:
        return False
    return abs(likeness(c.shape, s.template)) < ALIKE or c.breadth - s.lasting_breadth > BREADTH_CHANGE


@compiled()
def may_be_escape(s: Record, c: Record) -> bool:
    """A full-sized, sharp wave straight out of a quiet line. An escape beat is often unlike those before it."""
    return bool(c.size > s.level + P_TALLEST and c.breadth < P_WAVE_BREADTH and c.size - c.leader > PROMINENCE)


@compiled()
def _repeats(s: Record, c: Record) -> int:
    count = 0
    for index in range(s.oldest, s.count):
        other = s.candidates[index % SLOTS]
        count += (
            other.centre != c.centre and abs(other.size - c.size) < SAME_SIZE and likeness(c.shape, other.shape) > ALIKE
        )
    return count


@compiled()
def _adopt(s: Record, c: Record) -> None:
    if not s.learned:
        s.interval, s.p_height = FIRST_INTERVAL, c.height + P_WAVE_SIZE
    elif c.breadth < P_WAVE_BREADTH or abs(likeness(c.shape, s.template)) > ALIKE:
        s.p_height += c.height - s.height  # the gain has changed; else a shrunken QRS would pass for the old P wave
    s.learned, s.beats, s.last_odds, s.irregularity = 1, 0, 0.0, WEIGHT
    s.steadiness = s.last_likeness = ALIKE
    s.level, s.sharpness, s.breadth, s.polarity = c.size, c.sharpness, c.breadth, c.polarity
    s.height, s.lasting_height, s.lasting_breadth = c.height, c.height, c.breadth
    for slot in range(MEMORY):
        s.sizes[slot], s.intervals[slot] = c.size, s.interval
        for k in range(SHAPE):
            s.shapes[slot, k] = s.template[k] = c.shape[k]
