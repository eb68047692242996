"""Writes the CSV tables."""

import csv
import math
import re
import struct
from collections import deque
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from types import SimpleNamespace
from typing import Any

import numpy as np

from flowlab.archive.format import FEWEST_FOR_KERNEL
from flowlab.archive.number_text import NUMBER_FORMAT, TIME_FORMAT, NumberText
from flowlab.archive.retrying_file import RetryingFile
from flowlab.core.messages import Event, Packet
from flowlab.core.records import Column, values_getter

_MISFITS = (KeyError, TypeError, struct.error)
_NEEDS_QUOTES = re.compile('[,"\r\n]')
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def as_text(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula; an apostrophe in front keeps it text."""
    return "'" + text if _FORMULA.match(text) else text


def from_text(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def number_format(column: Column) -> str:
    return TIME_FORMAT if column.unit == "s" else NUMBER_FORMAT


def cell_text(value: Any, spec: str) -> str:
    if isinstance(value, str):
        return as_text(value)
    if value is None:
        return ""
    try:
        return format(value + 0.0, spec) if math.isfinite(value) else ""
    except TypeError:
        return as_text(str(value))


def _line(cells: Iterable[str]) -> str:
    lines: list[str] = []
    # Python 3.11 quotes a carriage return in a text only if the lines end in one.
    csv.writer(SimpleNamespace(write=lines.append), lineterminator="\r\n").writerow(cells)
    return f"{lines[0][:-2]}\n"


def quoted(cell: str) -> str:
    """In quotes, if it holds a comma, a quote or a line break."""
    return _line([cell])[:-1] if _NEEDS_QUOTES.search(cell) else cell


@lru_cache(maxsize=256)
def _text_cells(texts: tuple[str, ...]) -> tuple[str, ...]:
    return tuple([quoted(as_text(text)) for text in texts])


class _LineFormat:
    """Gives a table's rows as text, without their line ends."""

    def __init__(self, columns: Sequence[Column], never_known: Collection[str]) -> None:
        self._cells = [(column.code, number_format(column)) for column in columns]
        numbers, texts, formats, endings = [], [], [TIME_FORMAT], [""]
        for column in columns:
            endings[-1] += ","
            if isinstance(column.default, str):
                texts.append(column.code)
                endings[-1] += "%s"
            elif column.code not in never_known:
                numbers.append(column.code)
                formats.append(number_format(column))
                endings.append("")
        endings[-1] += "\n"
        self._numbers_of, self._texts_of = values_getter(numbers), values_getter(texts)
        self._number_text, self._number_count = NumberText(formats, endings), len(formats)

    def one_by_one(self, events: Sequence[Event]) -> list[str]:
        """For values of any kind."""
        lines = []
        for event in events:
            fields = event.fields
            cells = [quoted(cell_text(fields[code], spec)) if code in fields else "" for code, spec in self._cells]
            lines.append(",".join([cell_text(event.time, TIME_FORMAT), *cells]))
        return lines

    def all_at_once(self, events: Sequence[Event]) -> list[str]:
        """Raises one of `_MISFITS` unless each value is a number or a text, as its column declares."""
        as_bytes, numbers_of, texts_of = struct.Struct(f"{self._number_count}d").pack, self._numbers_of, self._texts_of
        rows = [event.fields for event in events]
        packed = [as_bytes(event.time, *numbers_of(row)) for event, row in zip(events, rows, strict=True)]
        numbers = np.frombuffer(bytearray().join(packed)).reshape(len(rows), -1)
        lines = self._number_text.of(numbers).split("\n")
        return [line % _text_cells(texts_of(row)) for line, row in zip(lines, rows, strict=False)]


class TableWriter:
    """Merges its streams in the order in which their records became known, whichever arrives first."""

    def __init__(
        self,
        file: RetryingFile,
        columns: Sequence[Column],
        streams: Iterable[str],
        never_known: Collection[str] = (),
        at_full_speed: bool = False,
        added: Sequence[str] = (),
    ) -> None:
        """No time is spent on the columns that are `never_known`. `added` heads those that a subclass fills."""
        self.file = file
        self.rows = 0
        self._lacks_rows = False
        self._at_full_speed = at_full_speed
        self._format = _LineFormat(columns, never_known)
        self._waiting: dict[str, deque[Event]] = {stream: deque() for stream in streams}
        self._until = dict.fromkeys(self._waiting, 0.0)
        self._write([_line(["time", *(column.code for column in columns), *added])[:-1]])

    @property
    def lacks_rows(self) -> bool:
        """Whether the disk was full for too long to keep them all."""
        return self._lacks_rows or self.file.was_cut_back

    def add(self, packet: Packet) -> None:
        self._waiting[packet.stream].extend(packet.data)
        self._until[packet.stream] = math.inf if packet.last else packet.until
        self._write_before(min(self._until.values()))

    def finish(self) -> None:
        self._write_before(math.inf)

    def _write_before(self, until: float) -> None:
        events = []
        for waiting in self._waiting.values():
            while waiting and waiting[0].known < until:
                events.append(waiting.popleft())
        if events:
            events.sort(key=lambda event: event.known)
            if self.file.is_full:
                self._lacks_rows = True
            else:
                self._write(self._lines(events))
            self.rows += len(events)

    def _lines(self, events: Sequence[Event]) -> list[str]:
        """Without their line ends."""
        if self._at_full_speed and len(events) >= FEWEST_FOR_KERNEL:
            with suppress(*_MISFITS):  # a user's node may put anything into a column
                return self._format.all_at_once(events)
        return self._format.one_by_one(events)

    def _write(self, lines: Sequence[str]) -> None:
        self.file.write("\n".join([*lines, ""]).encode(errors="replace"))


def encoded_rows(rows: Iterable[list[str]]) -> bytes:
    return "".join(map(_line, rows)).encode(errors="replace")
