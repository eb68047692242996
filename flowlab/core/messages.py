"""What flows along a graph's edges, and the sample clock that orders it.

Everything has a *known* time: that of the last raw sample needed to work it out. A stream is complete `until` some
time when all that is known before then has been sent. Nodes see their inputs in this order and in no other, which is
why block size, placement and arrival order cannot change a result.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Samples: TypeAlias = NDArray[np.float64]


def on_clock(time: float) -> float:
    """Round to the clock's microsecond, so that two ways of computing one instant compare equal."""
    return round(time * 1e6) / 1e6


@dataclass(frozen=True)
class SignalInfo:
    """An evenly sampled signal. Sample i describes the time i / rate and is known `lag` seconds later."""

    rate: float
    unit: str
    lag: float = 0.0

    def known(self, sample: int) -> float:
        return on_clock(sample / self.rate + self.lag)

    def samples_before(self, until: float) -> int:
        """How many samples are known before this clock time."""
        return _samples_before(self.rate, self.lag, until)


@lru_cache(maxsize=64)  # every port of one rate asks the same of each block
def _samples_before(rate: float, lag: float, until: float) -> int:
    count = max(0, math.ceil((until - lag) * rate))
    while count and on_clock((count - 1) / rate + lag) >= until:
        count -= 1
    while on_clock(count / rate + lag) < until:
        count += 1
    return count


class Event(NamedTuple):
    """A record that describes `time`. Its value is a frozen dataclass, or the same fields as a dict."""

    time: float
    known: float
    value: Any

    @property
    def fields(self) -> dict[str, Any]:
        return self.value if isinstance(self.value, dict) else vars(self.value)


class Packet(NamedTuple):
    """The next stretch of one stream: samples (NaN in a gap) or events, possibly none."""

    stream: str
    seq: int  # how many samples, events or blocks of the stream came before
    until: float
    data: Any
    last: bool = False


def has_records(packet: Packet) -> bool:
    return isinstance(packet.data, list) and bool(packet.data)


SOURCE = "source"  # the stream whose packets each hold a Block


class Block(NamedTuple):
    """Each channel's next samples, so that all are complete before `until`. A gap is NaN."""

    until: float
    samples: Sequence[Samples]
    notes: Sequence[Event] = ()
    last: bool = False
    started: float | None = None  # the Unix time of the session's first sample; the engine puts it in the first block
    stored: Any = None  # in a re-run, the archive's chunk that it was read from, which need not be compressed again
