"""Holds back what a receiver has no use for yet, since every message wakes its process."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from flowlab.core.messages import SOURCE
from flowlab.scheduler.pacing import Pacing
from flowlab.transport.encoding import Flat
from flowlab.wiring.actor_names import DRIVER


class Batch(NamedTuple):
    """The fields of a FlatPackets."""

    handed: float
    packets: list[Flat]
    earlier: list[tuple[float, float]]


class Batcher:
    """One link of a paced run. It sends when a batch ends, for a record, and when the receiver has asked."""

    def __init__(
        self, pacing: Pacing, streams: Collection[str], paced_by: Collection[str], urgent: Collection[str]
    ) -> None:
        """A batch ends when one of the streams `paced_by` passes its end. The records of `urgent` go at once."""
        self._pacing, self._streams, self._urgent = pacing, streams, urgent
        self.prompt: Collection[str] = ()  # streams of which every packet goes at once
        self._filled: list[Flat] = []
        self._progress: dict[str, Flat] = {}  # each stream's latest packet, if that was empty
        self._ends_at = dict.fromkeys(paced_by, 0.0)
        self._wanted: dict[str, float] = {}
        self._hand_overs: list[tuple[float, float]] = []  # of the source's blocks: each one's end and its wall time
        self._handed = 0.0  # of the latest packet
        self.is_due = False
        self.is_awaited = False  # it is due, and the receiver has asked for it or takes each packet of a stream

    @property
    def source_due(self) -> float:
        """The time past which a block of the source ends this batch, even without a note."""
        if SOURCE in self.prompt:
            return 0.0
        return min(self._ends_at.get(SOURCE, math.inf), self._wanted.get(SOURCE, math.inf))

    def add(self, packets: Sequence[Flat], handed: float) -> None:
        """Those of other links' streams are passed over."""
        for packet in packets:
            stream, _, until, data, last = packet
            if stream not in self._streams:
                continue
            self._handed = handed
            if not data:
                self._progress[stream] = packet
            else:
                self._filled.append(packet)
                self._progress.pop(stream, None)
                if stream == SOURCE:
                    self._hand_overs.append((until, handed))
                if stream in self._urgent and (data[1] if stream == SOURCE else not isinstance(data, bytes)):
                    self.is_due = True
            if until > self._ends_at.get(stream, math.inf):
                self._ends_at[stream], self.is_due = self._pacing.batch_end(until), True
            if last or stream in self.prompt:
                self.is_due = self.is_awaited = True
        if self._wanted:
            self._meet_wants(packets)

    def want(self, times: Mapping[str, float]) -> None:
        """The receiver waits for each of these streams to pass its time."""
        for stream, until in times.items():
            self._wanted[stream] = min(until, self._wanted.get(stream, math.inf))
        self._meet_wants([*self._filled, *self._progress.values()])

    def take(self) -> Batch:
        batch = Batch(self._handed, [*self._filled, *self._progress.values()], self._hand_overs[:-1])
        self._filled, self._progress, self._hand_overs = [], {}, []
        self.is_due = self.is_awaited = False
        return batch

    def _meet_wants(self, packets: Sequence[Flat]) -> None:
        for stream, _, until, _, _ in packets:
            if until > self._wanted.get(stream, math.inf):
                del self._wanted[stream]
                self.is_due = self.is_awaited = True


class Batches:
    """A sender's batchers, by receiver. Its methods give the batches that are to go now, each with its receiver."""

    def __init__(self, batchers: Mapping[str, Batcher]) -> None:
        self._batchers = batchers
        self._unseen: list[tuple[Sequence[Flat], float]] = []  # by the batchers; each with its time of hand-over
        self._source_due = 0.0
        self.holds_back = False  # a batch that is due

    def add(self, packets: Sequence[Flat], handed: float, is_early: bool = False) -> Iterable[tuple[str, Batch]]:
        """If `is_early`, only the driver's batch goes, and those that are awaited. The rest wait for the next call."""
        self._unseen.append((packets, handed))
        match packets:
            case [(stream, _, until, (_, (), _), False)] if stream == SOURCE and until <= self._source_due:
                return ()  # most of the source's blocks have no note and end no batch, so the batchers can wait
        return self._share_out(is_early)

    def want(self, receiver: str, times: Mapping[str, float]) -> Iterator[tuple[str, Batch]]:
        if receiver in self._batchers:
            self._batchers[receiver].want(times)
        return self._share_out(is_early=self.holds_back)

    def make_prompt(self, receiver: str, streams: Collection[str]) -> None:
        """Every packet of these streams goes at once from now on, and no longer those of any others."""
        if receiver in self._batchers:
            self._batchers[receiver].prompt, self._source_due = streams, 0.0

    def take_all(self) -> Iterator[tuple[str, Batch]]:
        for batcher in self._batchers.values():
            batcher.is_due = True
        return self._share_out()

    def _share_out(self, is_early: bool = False) -> Iterator[tuple[str, Batch]]:
        """One receiver at a time, so that the first does not wait for the others' batches to be made."""
        unseen, self._unseen = self._unseen, []
        for receiver, batcher in self._batchers.items():
            for packets, handed in unseen:
                batcher.add(packets, handed)
            may_go = not is_early or batcher.is_awaited or receiver == DRIVER
            if batcher.is_due and may_go and (batch := batcher.take()).packets:
                yield receiver, batch
        self.holds_back = any(batcher.is_due for batcher in self._batchers.values())
        self._source_due = min([batcher.source_due for batcher in self._batchers.values()], default=0.0)
