"""Joins every branch's result for a beat into one row of beats.csv. The planner adds this node to each graph."""

import math
import sys
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from flowlab.core.beat_node import PATIENCE_S, BeatIn, BeatNode
from flowlab.core.beat_table import BeatRow, BeatTable
from flowlab.core.messages import on_clock
from flowlab.core.node import NodeSettings
from flowlab.core.ports import EventIn
from flowlab.core.records import Column, Heartbeat, Note, columns_of

RESERVED_CODES = ("time", "seq", "known", "handed")  # every published record has these


class Branch(NamedTuple):
    stream: str
    record: type
    suffix: str


def carried_columns(table: BeatTable, own: Sequence[Column]) -> dict[str, Column]:
    """A table of beats' further columns, by their names there. None takes the place of one of the graph's."""
    taken, carried = {*RESERVED_CODES, "phase", *(column.code for column in own)}, {}
    for name, unit in table.carried:
        code = name
        while code in taken:
            code = f"device_{code}"
        taken.add(code)
        carried[name] = Column(code, unit, f"{name}, as the table of beats gave it", math.nan)
    return carried


@lru_cache(maxsize=64)
def _suffixed(codes: tuple[str, ...], suffix: str) -> tuple[str, ...]:
    return tuple(sys.intern(code + suffix) for code in codes)


class Row(BeatNode):
    """It needs nothing but its branches' results, so it goes straight to the instant at which the last is known."""

    rows = EventIn(Note, optional=True)  # of a table of beats
    Result = dict

    class Settings(NodeSettings):
        branches: tuple[Branch, ...]
        empty: dict[str, Any]  # every column, as it reads when its branch is left out
        carried: dict[str, str]  # the code of each further column of a table of beats

    def setup(self) -> None:
        self._carried: dict[float, dict[str, Any]] = {}  # by beat
        # A dictionary finds a key sooner if it is given the very same string.
        unknown = never_known(self.settings)
        self._empty = {
            sys.intern(code): default for code, default in self.settings.empty.items() if code not in unknown
        }
        self._joined: list[tuple[BeatIn[Any], str]] = []
        for stream, record, suffix in self.settings.branches:
            port: BeatIn[Any] = BeatIn(record)
            self._add_port(stream, port, {stream: None})
            self._joined.append((port, suffix))

    def on_rows(self, time: float, note: Note) -> None:
        self._carried[time] = {self.settings.carried[name]: cell for name, cell in BeatRow.of(note).carried.items()}

    def on_beats(self, time: float, heartbeat: Heartbeat) -> None:
        self._open.append((time, heartbeat, self.now))
        if len(self._open) == 1:
            self._wake_for_results()

    def _wake_for_results(self) -> None:
        """Set the timer for the oldest beat."""
        if not self._open:
            return
        start, _, arrival = self._open[0]
        ready = start
        for port, _ in self._joined:
            results = port.waiting
            while results and results[0].time < start:  # too late for its row
                results.popleft()
            known = results[0].known if results else math.inf
            if known > ready:
                ready = known
        if ready > arrival + PATIENCE_S:
            ready = on_clock(arrival + PATIENCE_S)
        self._move_timer(max(ready, self._clock.now))

    def _on_movable_timer(self, ended: bool = False) -> None:
        now = self._clock.now
        while self._open:
            start, heartbeat, _ = self._open.popleft()
            row = self._empty | vars(heartbeat)
            for port, suffix in self._joined:
                results = port.waiting
                if results and results[0].time == start and results[0].known <= now:
                    fields = vars(results.popleft().value)
                else:
                    fields = vars(port.record())
                row.update(zip(_suffixed(tuple(fields), suffix), fields.values(), strict=True) if suffix else fields)
            if self._carried:
                row.update(self._carried.pop(start, ()))
            self.result.emit(row, start)
            self._wake_for_results()
            if not ended:
                break


def never_known(settings: Any) -> frozenset[str]:
    """The numbers of the branches that are left out. With few signals they are most columns, so the rows lack them."""
    records = [(Heartbeat, ""), *((branch.record, branch.suffix) for branch in settings.branches)]
    filled = {column.code + suffix for record, suffix in records for column in columns_of(record)}
    filled.update(settings.carried.values())
    return frozenset(code for code, default in settings.empty.items() if default != default and code not in filled)
