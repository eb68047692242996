"""The base of sources that read a stored recording in pieces of their own size."""

import copy
from abc import abstractmethod
from collections import deque
from collections.abc import Generator
from typing import Any, Self

import numpy as np

from flowlab.acquisition.source import Source
from flowlab.core.messages import Block, Event, Samples


def gap(samples: int) -> Samples:
    """This many unknown samples. They take no memory until they are read."""
    return np.broadcast_to(np.nan, samples)


class PiecewiseSource(Source):
    """Cuts the pieces into the blocks that the engine asks for."""

    _pieces: Generator[Block, None, None] | None = None
    _loaded: Any = None  # samples that are already in memory. A copy shares them, and another process reads them again

    @abstractmethod
    def pieces(self) -> Generator[Block, None, None]:
        """The whole recording, in order. A piece may hold samples beyond its `until`, but must lack none before it."""

    def read(self, until: float) -> Block:
        if self._pieces is None:
            self._start()
        while self._held_until <= until and not self._exhausted:
            self._fetch()
        last = self._exhausted and self._held_until <= until
        until = min(until, self._held_until)
        notes = []
        while self._notes and (self._notes[0].known < until or last):
            notes.append(self._notes.popleft())
        samples = [self._take(index, until) for index in range(len(self.channels))]
        stored = None
        while self._stored and self._stored[0][0] <= until:
            stored = self._stored.popleft()[1]
        return Block(until, samples, notes, last, stored=stored)

    def close(self) -> None:
        if self._pieces is not None:
            self._pieces.close()

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_loaded": None}

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(copy.deepcopy(self.__getstate__(), memo), _loaded=self._loaded)
        return twin

    def _start(self) -> None:
        self._pieces = self.pieces()
        self._held: list[deque[Samples]] = [deque() for _ in self.channels]
        self._infos = [channel.info for channel in self.channels]
        self._given = [0] * len(self.channels)
        self._notes: deque[Event] = deque()
        self._stored: deque[tuple[float, Any]] = deque()  # each piece's `until` and `stored`
        self._held_until, self._exhausted = 0.0, False

    def _fetch(self) -> None:
        assert self._pieces is not None
        if (piece := next(self._pieces, None)) is None:
            self._exhausted = True
            return
        for held, samples in zip(self._held, piece.samples, strict=True):
            if len(samples):
                held.append(samples)
        self._notes.extend(piece.notes)
        self._stored.append((piece.until, piece.stored))
        self._held_until = piece.until

    def _take(self, index: int, until: float) -> Samples:
        held, parts = self._held[index], []
        wanted = self._infos[index].samples_before(until) - self._given[index]
        self._given[index] += wanted
        while wanted and held:
            first = held.popleft()
            if len(first) > wanted:
                held.appendleft(first[wanted:])
            parts.append(first[:wanted])
            wanted -= len(parts[-1])
        if wanted or not parts:
            parts.append(np.full(wanted, np.nan))  # a channel that ends before the others
        # A piece may hold any view of any numbers, and compiled code takes plain arrays only.
        return np.require(parts[0] if len(parts) == 1 else np.concatenate(parts), np.float64, ("C", "W"))
