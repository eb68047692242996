"""Weighs a candidate's size, shape, background and timing into the log odds that it is a beat."""

import math

from flowlab.dsp.compiled import compiled
from flowlab.dsp.qrs.candidates import ENERGY_LAG, FAR, NEAR, greatest_size, likeness
from flowlab.dsp.qrs.state import FEATURES, MEMORY, RATE, SLOTS, UNITS
from flowlab.dsp.scanning import Record
from flowlab.dsp.types import Samples

LIMIT = 4.0  # no feature counts for more than a ratio of e⁴
ODDS_LIMIT = 8.0
ON_TIME = 0.15  # of an interval: how near to its due time a beat supports the rhythm
PAUSE = 3.0  # intervals, or seconds; all longer pauses are alike


@compiled()
def gather(s: Record, index: int, next_beat: float, features: Samples) -> None:
    """Fill `features` for one candidate. `next_beat` is the time of a sure beat after it, or else infinite."""
    c = s.candidates[index % SLOTS]
    _size_features(s, c, features)
    _shape_features(s, c, features)
    _rhythm_features(s, c, next_beat, features)
    _neighbour_features(s, index, features)
    _p_wave_features(s, c, features)
    for k in range(FEATURES):
        features[k] = limited(features[k])


@compiled()
def limited(value: float) -> float:
    return min(value, LIMIT) if value > -LIMIT else -LIMIT


@compiled()
def weigh(weights: Samples, features: Samples, units: Samples) -> float:
    """Run a network. The rows of `weights` are one per feature, the units' biases and their output weights."""
    for j in range(UNITS):
        units[j] = weights[len(features), j]
    for k in range(len(features)):
        feature = features[k]
        for j in range(UNITS):
            units[j] += feature * weights[k, j]
    odds = 0.0
    for j in range(UNITS):
        odds += max(units[j], 0.0) * weights[len(features) + 1, j]
    return min(max(odds, -ODDS_LIMIT), ODDS_LIMIT)


@compiled()
def _size_features(s: Record, c: Record, features: Samples) -> None:
    seen = min(s.now - ENERGY_LAG + 1 - c.centre, FAR)
    features[0] = c.size - s.level
    features[1] = c.size - s.sizes[(s.beats - 1) % MEMORY]
    features[2] = c.size - c.floor - 1
    features[3] = c.size - c.activity
    features[4] = c.size - c.leader
    features[5] = c.size - greatest_size(s, c.centre + min(NEAR, seen - 1), c.centre + seen)
    features[6] = seen / FAR
    features[7] = c.height - s.height
    features[8] = min(c.height - s.lasting_height, 0)
    features[9] = c.height - c.floor - 1


@compiled()
def _shape_features(s: Record, c: Record, features: Samples) -> None:
    twin, best = 0, -1.0
    for k in range(MEMORY):
        alike = likeness(c.shape, s.shapes[k])
        if alike > best:
            twin, best = k, alike
    features[10] = stretch(likeness(c.shape, s.template))
    features[11] = stretch(best)
    features[12] = abs(c.size - s.sizes[twin])
    features[13] = 3 * (c.sharpness + 1.3)  # about zero for a usual QRS, as is the next
    features[14] = 2 * (c.breadth - 0.3)
    features[15] = 3 * (c.sharpness - s.sharpness)
    features[16] = 2 * (c.breadth - s.breadth)
    features[17] = 2 * (c.breadth - s.lasting_breadth)
    features[18] = c.shift
    features[19] = c.polarity * s.polarity
    features[20] = stretch(s.steadiness)
    features[21] = stretch(s.last_likeness)


@compiled()
def _rhythm_features(s: Record, c: Record, next_beat: float, features: Samples) -> None:
    since = c.time - s.last
    early = math.log(min(since / s.interval, PAUSE))
    features[22] = 2 * math.log(min(since / RATE, PAUSE))
    features[23] = 2 * early
    features[24] = min(abs(early) / ON_TIME, 3)
    features[25] = 2 * min(abs(math.log(since / s.intervals[(s.beats - 1) % MEMORY])), 1)
    features[26] = math.log(s.irregularity + 0.02) + 2
    features[27] = s.last_odds / 4
    features[28] = 1 - min(s.beats / MEMORY, 1)
    features[29] = features[30] = features[31] = features[32] = 0
    if math.isfinite(next_beat):
        features[29] = 1
        features[30] = 2 * math.log(min((next_beat - c.time) / s.interval, PAUSE))
        features[31] = 2 * math.log(min((next_beat - c.time) / RATE, PAUSE))
        features[32] = min(abs(math.log((next_beat - s.last) / s.interval)) / (2 * ON_TIME), 3)


@compiled()
def _neighbour_features(s: Record, index: int, features: Samples) -> None:
    """Rivals too near to be beats as well, support one interval on, and what was passed over before."""
    c = s.candidates[index % SLOTS]
    rival = support = passed = -ODDS_LIMIT
    echo, clutter = 0.0, c.size - LIMIT
    for k in range(index + 1, s.count):
        other = s.candidates[k % SLOTS]
        after = other.time - c.time
        if after < min(FAR, 0.7 * s.interval):
            rival = max(rival, other.odds)
        elif abs(after / s.interval - 1) < ON_TIME:
            support = max(support, other.odds)
        echo = max(echo, likeness(c.shape, other.shape))
    crowd = 0
    for k in range(index - 1, max(s.count - SLOTS, -1), -1):
        other = s.candidates[k % SLOTS]
        if c.time - other.time > 2 * RATE:
            break
        if other.odds < 0:
            clutter = max(clutter, other.size)
            crowd += other.size > c.size - math.log(2)
        if other.time > s.last:
            passed = max(passed, other.odds)
    features[33] = (rival + ODDS_LIMIT) / 4
    features[34] = (support + ODDS_LIMIT) / 4
    features[35] = (passed + ODDS_LIMIT) / 4
    features[36] = stretch(echo)
    features[37] = c.size - clutter
    features[38] = crowd / 3
    features[39] = min((s.now - c.time) / RATE, 1)


@compiled()
def _p_wave_features(s: Record, c: Record, features: Samples) -> None:
    """How well it matches the wave that has come before each beat."""
    like_p, mismatch = likeness(c.shape, s.p_shape), abs(c.height - s.p_height)
    features[40] = stretch(like_p)
    features[41] = 2 * min(mismatch, 1)
    features[42] = 4 * max(like_p - max(likeness(c.shape, s.template), 0.5), 0) * max(1 - mismatch, 0)


@compiled()
def stretch(correlation: float) -> float:
    """Spread out the correlations near one, where the differences matter, short of telling made waves from real."""
    return -math.log(1.02 - min(correlation, 0.97))
