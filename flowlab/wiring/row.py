"""Joins every branch's result for a beat into one row of beats.csv. The planner adds this node to each graph."""

import math
import sys
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from flowlab.core.beat_node import Beat, BeatIn, BeatNode
from flowlab.core.beat_table import BeatRow, BeatTable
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
    rows = EventIn(Note, optional=True)  # of a table of beats
    Result = dict
    beats_ahead = 0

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

    def measure(self, beat: Beat) -> dict[str, Any]:
        row = self._empty | vars(beat.heartbeat)
        for port, suffix in self._joined:
            fields = vars(port.of(beat))
            row.update(zip(_suffixed(tuple(fields), suffix), fields.values(), strict=True) if suffix else fields)
        if self._carried:
            row.update(self._carried.pop(beat.start, ()))
        return row


def never_known(settings: Any) -> frozenset[str]:
    """The numbers of the branches that are left out. With few signals they are most columns, so the rows lack them."""
    records = [(Heartbeat, ""), *((branch.record, branch.suffix) for branch in settings.branches)]
    filled = {column.code + suffix for record, suffix in records for column in columns_of(record)}
    filled.update(settings.carried.values())
    return frozenset(code for code, default in settings.empty.items() if default != default and code not in filled)
