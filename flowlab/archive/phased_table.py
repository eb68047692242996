"""Writes beats.csv, whose last column names each beat's phase."""

import csv
import io
from bisect import bisect_right
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress

from flowlab.archive.retrying_file import RetryingFile
from flowlab.archive.syncing import sync_file
from flowlab.archive.tables import TableWriter, as_text, encoded_rows, quoted
from flowlab.core.messages import Event
from flowlab.core.records import Column

DECIMALS = 4  # of the times in a table, so that a reader who compares the tables finds the same


def phase_column(other_codes: Sequence[str]) -> Column:
    """A user's node that has a column `phase` keeps it."""
    code = "phase"
    while code in other_codes:
        code = f"protocol_{code}"
    return Column(code, "", "The phase in which the beat lies", "")


class PhasedTableWriter(TableWriter):
    """Gives each row the latest phase that is known, and puts the few wrong ones right at the end.

    A table or a chamber shows the start of a phase some seconds late. Rows that waited for it would be lost in a crash.
    """

    def __init__(
        self,
        file: RetryingFile,
        columns: Sequence[Column],
        streams: Iterable[str],
        never_known: Collection[str] = (),
        at_full_speed: bool = False,
    ) -> None:
        phase = phase_column([column.code for column in columns])
        super().__init__(file, columns, streams, never_known, at_full_speed, added=[phase.code])
        self._starts: list[float] = []
        self._names: list[str] = []
        self._latest_row = -1.0
        self._has_wrong_rows = False

    def add_phases(self, phases: Iterable[Event]) -> None:
        for phase in phases:
            start = round(phase.time, DECIMALS)
            index = bisect_right(self._starts, start)
            self._starts.insert(index, start)
            self._names.insert(index, as_text(str(phase.fields["phase"])))
            self._has_wrong_rows |= start <= self._latest_row

    def mend(self) -> str | None:
        """Call it once the file is closed. Returns why it could not be done; the file is then as it was."""
        if not self._has_wrong_rows or self.file.error:
            return None
        path = self.file.path
        draft = path.with_name(f".{path.name}.part")
        try:
            with path.open("rb") as old, draft.open("wb") as new:
                rows = _whole_rows(old)
                new.write(next(rows))
                new.writelines(map(self._mended, rows))
                new.flush()
                sync_file(new.fileno())
            draft.replace(path)
        except OSError as error:
            with suppress(OSError):
                draft.unlink()
            return f"In {path.name}, the first beats of a phase may name the phase before: {error.strerror}. Re-run it."
        return None

    def _phase_at(self, time: float) -> str:
        index = bisect_right(self._starts, time)
        return self._names[index - 1] if index else ""

    def _lines(self, events: Sequence[Event]) -> list[str]:
        times, lines = [event.time for event in events], super()._lines(events)
        first, last = round(min(times), DECIMALS), round(max(times), DECIMALS)
        self._latest_row = max(self._latest_row, last)
        if bisect_right(self._starts, first) == bisect_right(self._starts, last):
            cell = quoted(self._phase_at(first))
            return [f"{line},{cell}" for line in lines]
        cells = [quoted(self._phase_at(round(time, DECIMALS))) for time in times]
        return [f"{line},{cell}" for line, cell in zip(lines, cells, strict=True)]

    def _mended(self, row: bytes) -> bytes:
        name = self._phase_at(float(row[: row.index(b",")]))
        if row.endswith(f",{name}\n".encode(errors="replace")) and '"' not in name:
            return row
        cells = next(csv.reader(io.StringIO(row.decode(), newline="")))
        return encoded_rows([[*cells[:-1], name]])


def _whole_rows(lines: Iterable[bytes]) -> Iterator[bytes]:
    """A text in quotes may hold line breaks."""
    row = b""
    for line in lines:
        row += line
        if row.count(b'"') % 2 == 0:
            yield row
            row = b""
