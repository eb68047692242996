"""Measures what tells a heartbeat in a readable ECG from a detection in noise, or in a signal that is no ECG."""

import math

from flowlab.dsp.compiled import compiled
from flowlab.dsp.qrs.candidates import ENERGY_LAG, TINY, background, likeness, size_of
from flowlab.dsp.qrs.evidence import PAUSE, limited, stretch
from flowlab.dsp.qrs.state import CYCLE, CYCLE_BEFORE, CYCLES, MEASURES, MEMORY, RATE, WRAP, steps
from flowlab.dsp.reductions import sum_of
from flowlab.dsp.scanning import Record
from flowlab.dsp.types import Samples

SURROUNDINGS = steps(2.0)  # before the report, which for the first beats is mostly after the beat
WEIGHT = 1 / 4  # of a new beat in the running means
APPROACH = CYCLE_BEFORE - steps(0.064)  # the part of a cycle before its QRS
STILL = 0.02  # of the beat's height, over two steps: the line between the waves moves less

# The network knows only the ECGs that it was fitted on. Whatever repeats this closely, and rests, is an ECG too.
REPEATED, RESTING = 0.97, 0.5  # the correlation of whole cycles, and the share of the time that the line is still
LARGEST_SKEW = 0.5  # of the slopes: a QRS complex falls about as steeply as it rises, and a pulse does not
REPEATED_ODDS = 3.6  # log odds that end a lead's noise


@compiled()
def measure_quality(s: Record, c: Record) -> None:
    """Fill `s.measures` for a beat that the detector has accepted but not yet learnt from."""
    measures = s.measures
    _measure_beat(s, c, measures)
    _measure_surroundings(s, c, measures)
    _measure_repetition(s, c, measures)
    s.rated += 1
    weight = max(WEIGHT, 1 / s.rated)
    for k in range(MEASURES):
        measures[k] = limited(measures[k])
        measures[MEASURES + k] += weight * (measures[k] - measures[MEASURES + k])


@compiled()
def is_repeated(measures: Samples) -> bool:
    """Whether this beat and the few before it repeat each other on a line that rests between the waves."""
    repetition, rest = min(measures[16], measures[MEASURES + 16]), min(measures[10], measures[MEASURES + 10])
    returns = max(measures[13], measures[MEASURES + 13]) < 4 * LARGEST_SKEW - 2
    return bool(repetition > -math.log(1.01 - REPEATED) - 2 and rest > 4 * RESTING - 1 and returns)


@compiled()
def _measure_beat(s: Record, c: Record, measures: Samples) -> None:
    """Each measure is shifted and scaled to vary by about one, round zero."""
    measures[0] = c.odds / 3 - 1
    measures[1] = c.size - c.floor - 2
    measures[2] = c.size - c.activity - 1
    measures[3] = 2 * (c.breadth - 0.3)
    measures[4] = 3 * (c.sharpness + 1.3)
    measures[5] = c.shift
    measures[6] = c.size - s.level
    measures[7] = 1 - min(s.beats / MEMORY, 1)
    measures[8] = 2 * abs(sum_of(c.shape)) - 1  # a step's slopes do not cancel


@compiled()
def _measure_surroundings(s: Record, c: Record, measures: Samples) -> None:
    """Between the waves of an ECG the line is still; noise and slow signals never rest."""
    stop = s.now - ENERGY_LAG
    start = max(stop - SURROUNDINGS, 0)
    per_still_slope = 1 / (STILL * math.exp(c.height) + TINY)
    moved = still = squares = cubes = fourths = 0.0
    for k in range(start, stop):
        slope = s.slope[k & WRAP] * per_still_slope
        moved += abs(slope)
        still += abs(slope) < 1
        squares += slope**2
        cubes += slope**3
        fourths += slope**4
    count = max(stop - start, 1)
    measures[9] = size_of((moved / count) ** 2) - 1
    measures[10] = 4 * still / count - 1
    measures[11] = 2 * size_of(count * fourths / (squares**2 + TINY)) - 2  # the kurtosis
    measures[12] = c.size - background(s, start, stop)[0] - 2
    measures[13] = 4 * abs(cubes) / (math.sqrt(squares * fourths) + TINY) - 2  # a pulse rises faster than it falls


@compiled()
def _measure_repetition(s: Record, c: Record, measures: Samples) -> None:
    """A heart repeats itself closely, even in a ventricular tachycardia, which never rests either."""
    like_qrs = -1.0
    for k in range(MEMORY):
        like_qrs = max(like_qrs, likeness(c.shape, s.shapes[k]))
    cycle = s.cycles[s.rated % (CYCLES + 1)]
    _trace_cycle(s, c.time, cycle)
    like_cycle = like_approach = 0.0
    for back in range(1, min(s.rated, CYCLES) + 1):
        earlier = s.cycles[(s.rated - back) % (CYCLES + 1)]
        of_approach, of_cycle = _correlations(cycle, earlier)
        like_approach, like_cycle = max(like_approach, of_approach), max(like_cycle, of_cycle)
    interval = min((c.time - s.last) / RATE, PAUSE)
    measures[14] = stretch(likeness(c.shape, s.template)) - 2
    measures[15] = stretch(like_qrs) - 2
    measures[16] = -math.log(1.01 - like_cycle) - 2 if s.rated else 0.0
    measures[17] = stretch(like_approach) - 1 if s.rated else 0.0
    measures[18] = 2 * math.log(interval) if s.rated else 0.0
    measures[19] = math.log(abs(math.log(interval / s.last_interval)) + 0.03) + 2 if s.rated > 1 else 0.0
    measures[20] = 2 / (1 + s.rated)
    measures[21] = min((s.now - c.time) / RATE, 1)
    s.last_interval = interval


@compiled()
def _trace_cycle(s: Record, time: float, cycle: Samples) -> None:
    start, part = math.floor(time) - CYCLE_BEFORE, time - math.floor(time)
    for k in range(CYCLE):
        cycle[k] = (1 - part) * s.slope[(start + k) & WRAP] + part * s.slope[(start + k + 1) & WRAP]


@compiled()
def _correlations(one: Samples, other: Samples) -> tuple[float, float]:
    """Of two cycles, about zero: over their approach, and as a whole."""
    xx = xy = yy = of_approach = 0.0
    for k in range(CYCLE):
        if k == APPROACH:
            of_approach = xy / (math.sqrt(xx * yy) + TINY)
        xx, xy, yy = xx + one[k] ** 2, xy + one[k] * other[k], yy + other[k] ** 2
    return of_approach, xy / (math.sqrt(xx * yy) + TINY)
