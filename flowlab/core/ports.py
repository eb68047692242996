"""The inputs and outputs that a node declares on its class. Each node object gets its own copies."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from flowlab.core.messages import Event, Packet, Samples, SignalInfo, on_clock

Record = TypeVar("Record")


class CausalityError(Exception):
    """A node tried something whose outcome would depend on the block size."""


@dataclass
class Clock:
    """A node's place in sample time, shared with its ports."""

    now: float = 0.0
    until: float = 0.0  # every input is complete up to here
    scanning: bool = False
    ended: bool = False


class Wave(NamedTuple):
    """A stretch of a signal that knows where it lies in time."""

    samples: Samples
    start: float
    rate: float

    def time(self, index: float) -> float:
        return self.start + index / self.rate

    def nearest(self, time: float) -> int:
        """The index of the sample nearest to a time; it may lie outside the stretch."""
        return round((time - self.start) * self.rate)


class Port:
    name = ""
    connected = False
    clock: Clock

    def bind(self, name: str, clock: Clock) -> None:
        self.name, self.clock = name, clock


class Input(Port):
    """A node may run without its `optional` inputs, and asks `connected` to find out."""

    until = 0.0
    closed = False
    delay = 0.0
    can_wait = False
    about = ""  # the port whose signal this one's records describe
    waiting: Sequence[Event] = ()  # records that the node has yet to meet

    def __init__(self, optional: bool) -> None:
        self.optional = optional

    def deliver(self, packet: Packet) -> None:
        self.until, self.closed = packet.until, packet.last
        if len(packet.data):
            self.store(packet.data)

    def store(self, data: Any) -> None:
        """For the executor: keep these samples or records, of which there is at least one."""
        raise NotImplementedError


class SignalIn(Input):
    """A node's input of samples, with NaN in gaps. Read it with `take` in `scan`, or with `between` anywhere else.

    Args:
        unit: The unit that the signal must have; None takes any.
        optional: Whether the node also runs without it. Check `connected` before you read it.
        history: How many seconds back the samples can be read again.
        bridge: A hole of up to this many seconds is filled by a straight line. The node then learns of every sample
            that much later, which `info.lag` includes, since a hole can be filled only once it has closed.
    """

    info: SignalInfo

    def __init__(
        self, unit: str | None = None, *, optional: bool = False, history: float = 30.0, bridge: float = 0.0
    ) -> None:
        super().__init__(optional)
        self.unit, self.history, self.bridge = unit, history, bridge
        self._longest_hole = 0  # in samples
        self._ends_in_hole = False
        self._buffer: Samples = np.empty(0)
        self._first = self._count = self._taken = 0

    def connect(self, info: SignalInfo) -> None:
        """For the node: say which signal comes in."""
        self._longest_hole = math.floor(self.bridge * info.rate + 1e-6)
        # The extra tick of the clock keeps rounding from showing a hole's first sample before the one that closes it.
        wait = self._longest_hole / info.rate + 1e-6
        self.info = replace(info, lag=info.lag + wait) if self._longest_hole else info

    @property
    def rate(self) -> float:
        """The sampling rate in Hz."""
        return self.info.rate

    def known(self, sample: int) -> float:
        """The clock time at which the node learns of this sample."""
        return self.info.known(sample)

    def take(self) -> Samples:
        """The samples that are new in this call of `scan`."""
        clock = self.clock
        start = max(self._taken, self._first)
        self._taken = self._count if clock.ended else self.info.samples_before(clock.until)
        return self._buffer[start - self._first : self._taken - self._first]

    def between(self, start: float, end: float) -> Samples:
        """A copy of the samples from `start` up to `end`; NaN outside the recording and beyond the history.

        Args:
            start: Seconds from the first sample.
            end: Likewise. The sample at this time is left out.

        Raises:
            CausalityError: A live run would not have these samples yet.
        """
        info, now = self.info, self.clock.now
        first, stop = math.ceil(start * info.rate - 1e-6), math.ceil(end * info.rate - 1e-6)
        newest = (now - info.lag) * info.rate
        is_plainly_known = newest - self.history * info.rate <= first and stop - 1 <= newest
        if is_plainly_known and 0 <= first <= stop <= self._count:  # as nearly always
            return self._buffer[first - self._first : stop - self._first].copy()
        if not self.clock.ended and stop > first and info.known(stop - 1) > now:
            raise CausalityError(
                f"'{self.name}' was read up to {end:.3f} s at {now:.3f} s. "
                "Wait for the samples first: see needed_until in a BeatNode, or at in a Node."
            )
        low, high = max(first, self._oldest(now)), min(stop, self._count)
        samples = np.full(max(0, stop - first), np.nan)
        if low < high:
            samples[low - first : high - first] = self._buffer[low - self._first : high - self._first]
        return samples

    def wave(self, start: float, end: float) -> Wave:
        """`between`, with the time of its first sample."""
        rate = self.info.rate
        return Wave(self.between(start, end), math.ceil(start * rate - 1e-6) / rate, rate)

    def __getstate__(self) -> dict[str, Any]:
        """A snapshot needs neither the buffer's spare room nor what has left the history."""
        if not self.connected:
            return vars(self)
        first = max(self._first, min(self._oldest(self.clock.now), self._count))
        return vars(self) | {"_buffer": self._buffer[first - self._first : self._count - self._first], "_first": first}

    def _oldest(self, now: float) -> int:
        return max(0, math.floor((now - self.info.lag - self.history) * self.info.rate) - 1)

    def store(self, data: Samples) -> None:
        used = self._count - self._first
        if used + len(data) > len(self._buffer):
            # A new array, never a shift in place: what `take` handed out stays valid.
            kept = self._buffer[min(self._oldest(self.clock.now) - self._first, used) : used]
            self._buffer = np.empty(2 * len(kept) + len(data) + 256)
            self._buffer[: len(kept)] = kept
            self._first, used = self._count - len(kept), len(kept)
        self._buffer[used : used + len(data)] = data
        self._count += len(data)
        # Looking for a zero byte takes a fraction of the time of `all` on a live block.
        if self._longest_hole and (self._ends_in_hole or 0 in np.isfinite(data).tobytes()):
            self._ends_in_hole = not math.isfinite(data[-1])
            _fill_holes(self._buffer[max(0, used - self._longest_hole - 1) : used + len(data)], self._longest_hole)


def _fill_holes(samples: Samples, longest: int) -> None:
    """Draw a straight line, in place, across each run of at most `longest` unknown samples between two known ones."""
    is_known = np.isfinite(samples)
    known, unknown = np.flatnonzero(is_known), np.flatnonzero(~is_known)
    following = np.searchsorted(known, unknown)
    enclosed = (following > 0) & (following < len(known))
    unknown, before, after = unknown[enclosed], known[following[enclosed] - 1], known[following[enclosed]]
    short = after - before <= longest + 1
    unknown, before, after = unknown[short], before[short], after[short]
    samples[unknown] = samples[before] + (samples[after] - samples[before]) * (unknown - before) / (after - before)


class EventIn(Input, Generic[Record]):
    """A node's input of records. Each is passed to the node's method `on_PORT(time, record)`.

    Args:
        record: The records' dataclass, such as `Heartbeat`.
        optional: Whether the node also runs without it.
        delay: The node meets each record this many seconds late, and need not wait for a slow sender meanwhile.
        about: The name of one of the node's signal inputs. The records then come only from a node that reads the same
            signal.
        can_wait: The records are only remembered for later, so a live run wakes no process for them.
    """

    def __init__(
        self,
        record: type[Record],
        *,
        optional: bool = False,
        delay: float = 0.0,
        about: str = "",
        can_wait: bool = False,
    ) -> None:
        super().__init__(optional)
        self.can_wait = can_wait
        self.record, self.delay, self.until, self.about = record, delay, delay, about
        self.waiting: deque[Event] = deque()

    def deliver(self, packet: Packet) -> None:
        if self.delay:
            late = [event._replace(known=on_clock(event.known + self.delay)) for event in packet.data]
            packet = packet._replace(until=on_clock(packet.until + self.delay), data=late)
        super().deliver(packet)

    def store(self, data: list[Event]) -> None:
        if isinstance(data[0].value, dict) and self.record is not dict:
            data = [Event(time, known, self.record(**value)) for time, known, value in data]
        self.waiting.extend(data)


class PolledIn(EventIn[Record]):
    """Records that the node takes when it needs them. They call no handler and wake no process, which costs less."""

    def __init__(self, record: type[Record], *, optional: bool = False) -> None:
        super().__init__(record, optional=optional, can_wait=True)

    def take(self) -> list[Event]:
        """Those that have become known since the last call. Call it from a timer or from `finish`."""
        waiting, now, taken = self.waiting, self.clock.now, []
        while waiting and waiting[0].known <= now:
            taken.append(waiting.popleft())
        return taken


class Output(Port):
    pending: list[Any]  # what was put out since the last `collect`

    def collect(self) -> Any:
        """What was put out since the last call."""
        raise NotImplementedError


class SignalOut(Output):
    """A signal that the node declares in `setup` and writes in `scan`.

    The archive keeps it, and other nodes read it as NODE.PORT.

    Example:
        In `setup`: `self.doubled.declare(self.signal.rate, "mmHg", self.signal.info.lag)`.
        In `scan`: `self.doubled.write(2 * self.signal.take())`.
    """

    info: SignalInfo

    def __init__(self) -> None:
        self.pending: list[Samples] = []
        self.written = 0

    def declare(self, rate: float, unit: str, lag: float) -> None:
        """Describe the signal, in `setup`.

        Args:
            rate: Its sampling rate in Hz.
            unit: Such as "mmHg".
            lag: The most seconds by which a sample trails the time that it describes, the input's own lag included.
        """
        self.info = SignalInfo(rate, unit, lag)

    def write(self, samples: Samples) -> None:
        """Append the next samples, with NaN for unknown ones. Falling behind the declared lag is an error."""
        self.pending.append(samples)
        self.written += len(samples)

    def collect(self) -> Samples:
        blocks, self.pending = self.pending, []
        return np.concatenate(blocks, dtype=np.float64) if blocks else np.empty(0)

    def owed(self) -> int:
        """How many samples that should be known by now are still unwritten."""
        return max(0, self.info.samples_before(self.clock.until) - self.written)


class EventOut(Output, Generic[Record]):
    """A node's output of records, which are archived and published.

    Args:
        record: A frozen dataclass whose fields are numbers, texts, or tuples of them. Records of the types `Alarm` and
            `Note` also reach alarms.csv, events.csv and the monitor.
    """

    def __init__(self, record: type[Record]) -> None:
        self.record = record
        self.pending: list[Event] = []

    def emit(self, record: Record, time: float | None = None) -> None:
        """Put out a record, from a handler, a timer or `finish`.

        Args:
            record: One of the port's type.
            time: The moment that it describes, in seconds from the first sample; by default the present.

        Raises:
            CausalityError: It was called from `scan`, which runs ahead of the clock.
        """
        clock = self.clock
        if clock.scanning:
            raise CausalityError(f"'{self.name}' emitted from scan. Pass the work to `at`, with its sample's time.")
        self.pending.append(Event(clock.now if time is None else on_clock(time), clock.now, record))

    def collect(self) -> list[Event]:
        events, self.pending = self.pending, []
        return events
