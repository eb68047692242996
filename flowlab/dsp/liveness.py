"""Tells a living signal from one that is absent, flat, railed or empty."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from flowlab.dsp.compiled import compiled
from flowlab.dsp.gaps import has_gap
from flowlab.dsp.scanning import Bytes, Record, Table, add_row, new_record, new_table, rows_of
from flowlab.dsp.types import Samples

BIN_S = 0.25  # judged this often; a stray NaN or one clipped peak is outvoted within a bin
RAIL_SHARE = 0.3  # of a bin on each of its two extremes: no wave does that, a saturated amplifier does


class Liveness(IntEnum):
    LIVE = 0
    ABSENT = 1
    FLAT = 2
    RAILED = 3
    EMPTY = 4


class Signs(NamedTuple):
    """What marks one kind of signal as dead, besides NaN. The defaults never apply."""

    flat_range: float = 0.0  # the most that a flat line moves
    flat_s: float = math.inf  # flat for this long is dead
    railed_s: float = math.inf  # so is jumping between two rails for this long
    floor: float = -math.inf  # and staying under this level
    bin_s: float = BIN_S  # no gap of this length or more goes unnoticed


ANY_SIGNAL = Signs()  # only missing samples tell


class Dropout(NamedTuple):
    """A change of verdict. A signal starts out live."""

    sample: int  # that decided it
    verdict: Liveness
    since: float  # the earliest time at which its cause can have begun


LIVENESS = np.dtype(
    [
        ("rate", "f8"),
        ("width", "i8"),  # of a bin, in samples
        ("flat_range", "f8"),
        ("flat_s", "f8"),
        ("railed_s", "f8"),
        ("floor", "f8"),
        ("count", "i8"),  # of all samples so far
        # The bin being filled
        ("seen", "i8"),
        ("finite", "i8"),
        ("low", "f8"),
        ("high", "f8"),
        ("at_low", "i8"),
        ("at_high", "i8"),
        # The stretch that it may continue
        ("flat_low", "f8"),
        ("flat_high", "f8"),
        ("flat_bins", "i8"),
        ("railed_bins", "i8"),
        ("verdict", "i8"),
    ]
)


def set_up_liveness(s: Record, rate: float, signs: Signs) -> None:
    s["rate"], s["width"] = rate, max(1, round(signs.bin_s * rate))
    s["flat_range"] = signs.flat_range if signs.flat_s < math.inf else -math.inf
    s["flat_s"], s["railed_s"], s["floor"] = signs.flat_s, signs.railed_s, signs.floor
    s["low"], s["high"] = math.inf, -math.inf


def dropout_of(row: list[float]) -> Dropout:
    _, sample, verdict, since, _, _ = row
    return Dropout(int(sample), Liveness(int(verdict)), since)


class LivenessDetector:
    """For a signal that has no other detector."""

    def __init__(self, rate: float, signs: Signs) -> None:
        record, self._state = new_record(LIVENESS)
        set_up_liveness(record, rate, signs)

    def push(self, samples: Samples) -> list[Dropout]:
        rows = _scan(samples, self._state)
        return [] if rows is None else [dropout_of(row) for row in rows.tolist()]


@compiled("f8[::1], u1[::1]")
def _scan(samples: Samples, state: Bytes) -> Table | None:
    s: Record = state.view(LIVENESS)[0]
    table = new_table(len(samples) / s.rate)
    find_dropouts(s, samples, table, 0)
    return rows_of(table)


@compiled()
def find_dropouts(s: Record, samples: Samples, table: Table, kind: int) -> None:
    """Adds a row of this kind for each change, with the verdict and since when."""
    start, is_whole = 0, not has_gap(samples)
    while start < len(samples):
        stop = min(start + s.width - s.seen, len(samples))
        s.seen, s.finite = s.seen + stop - start, s.finite + stop - start
        if not is_whole:
            for i in range(start, stop):
                s.finite -= not abs(samples[i]) < math.inf
        _widen_extremes(s, samples, start, stop)
        start = stop
        if s.seen == s.width:
            verdict = Liveness.ABSENT.value if 2 * s.finite <= s.seen else _judge_bin(s)
            s.seen, s.finite, s.low, s.high, s.at_low, s.at_high = 0, 0, math.inf, -math.inf, 0, 0
            if verdict != s.verdict:
                s.verdict, sample = verdict, s.count + stop - 1
                add_row(table, kind, sample, float(verdict), sample / s.rate - _notice(s), 0.0, 0.0)
    s.count += len(samples)


@compiled()
def _widen_extremes(s: Record, samples: Samples, start: int, stop: int) -> None:
    low, high, at_low, at_high = s.low, s.high, s.at_low, s.at_high
    for i in range(start, stop):
        if s.railed_s == math.inf and high - low > s.flat_range and high >= s.floor:
            break  # it lives, whatever its extremes are
        value = samples[i]
        if abs(value) < math.inf:
            at_low = at_low * (value >= low) + (value <= low)
            at_high = at_high * (value <= high) + (value >= high)
            low, high = min(low, value), max(high, value)
    s.low, s.high, s.at_low, s.at_high = low, high, at_low, at_high


@compiled()
def _judge_bin(s: Record) -> int:
    low, high = min(s.low, s.flat_low), max(s.high, s.flat_high)
    if high - low > s.flat_range:
        low, high, s.flat_bins = s.low, s.high, 0
    s.flat_low, s.flat_high = low, high
    s.flat_bins += high - low <= s.flat_range
    s.railed_bins = s.railed_bins + 1 if min(s.at_low, s.at_high) >= RAIL_SHARE * s.finite else 0
    if s.high < s.floor:
        return Liveness.EMPTY.value
    bin_s = s.width / s.rate
    if s.flat_bins >= s.flat_s / bin_s:
        return Liveness.FLAT.value
    return Liveness.RAILED.value if s.railed_bins >= s.railed_s / bin_s else Liveness.LIVE.value


@compiled()
def _notice(s: Record) -> float:
    """The seconds by which the change to the present verdict trails its cause, at most."""
    bin_s: float = s.width / s.rate
    if s.verdict == Liveness.LIVE.value:
        return bin_s
    if s.verdict == Liveness.FLAT.value:
        return float(s.flat_s + bin_s)
    return float(s.railed_s + bin_s) if s.verdict == Liveness.RAILED.value else bin_s / 2 + bin_s
