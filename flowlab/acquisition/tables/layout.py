"""Works out from the first lines of a table how the rest is to be read."""

import csv
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

from flowlab.acquisition.tables import headings
from flowlab.acquisition.tables.cells import REMARK, decimal_mark, is_blank, is_clock, is_value, number
from flowlab.acquisition.tables.opening import open_table
from flowlab.core.errors import InputError
from flowlab.core.limits import MOST_CHANNELS, check_count

HEAD_LINES = 600  # room for the longest preamble, and enough rows below it
HEAD_CHARACTERS = 1 << 20
MOST_LINE_CHARACTERS = 64 * MOST_CHANNELS
SEPARATORS = "\t;|, "  # a comma can also be a decimal mark, and a space can be anywhere, so they come last
SINGLE = "\x1f"  # stands for the separator of a table with one column
SAMPLED_LINES = 40
MOST_SPARE = 64

Row = list[str]


@dataclass(frozen=True)
class Header:
    """What a vendor's own lines, or a file beside the table, state. It takes the place of guessing."""

    lines: int  # above the first row of values
    names: Sequence[str]
    units: Sequence[str]
    rate: float | None = None
    time: int | None = None  # the column
    scales: Mapping[int, tuple[float, float]] = field(default_factory=dict)  # a column's gain and offset
    separator: str | None = None


@dataclass(frozen=True)
class TableLayout:
    separator: str
    decimal: str
    skip: int  # lines above the first row of values
    names: Sequence[str]  # empty where a column has no heading
    units: Sequence[str]
    rate: float | None  # if a line above states it
    time: int | None  # the column
    clock: bool  # its cells are clock times
    spaced: bool  # an empty line follows every row
    counters: Sequence[int]  # other columns that may count samples or packets
    spare: int = 1  # empty cells that may follow the last column, where lines end with separators


def split(line: str, separator: str) -> Row:
    line = line.strip() if separator == " " else line
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]


def find_layout(path: Path, header: Header | None = None, warnings: list[str] | None = None) -> TableLayout:
    lines = first_lines(path, warnings)
    return _stated_layout(path, lines, header) if header else _guessed_layout(path, lines)


def _stated_layout(path: Path, lines: Sequence[str], header: Header) -> TableLayout:
    below, width = lines[header.lines :], len(header.names)
    check_count(path, width - 1)
    filled = [line for line in below if line.strip() and not REMARK.match(line)][: SAMPLED_LINES * 5]
    if not filled:
        raise InputError(f"{path}: it has no rows below its header.")
    fitting = (s for s in SEPARATORS + SINGLE if 2 * sum(_has_width(split(x, s), width) for x in filled) > len(filled))
    if (separator := header.separator or next(fitting, None)) is None:
        raise InputError(f"{path}: its header names {width} columns, but a row reads '{filled[0]:.60}'.")
    decimal = decimal_mark((cell for line in filled for cell in split(line, separator)), separator)
    counters = [i for i, name in enumerate(header.names) if name and headings.is_counter(name)]
    clock = header.time is not None and any(map(is_clock, split(filled[0], separator)[header.time : header.time + 1]))
    spaced = not any(below[1::2]) or not any(below[::2])
    spare = min(MOST_SPARE, max(1, *(len(split(line, separator)) - width for line in below)))
    names, units = header.names, header.units
    return TableLayout(
        separator, decimal, header.lines, names, units, header.rate, header.time, clock, spaced, counters, spare
    )


def _has_width(row: Row, width: int) -> bool:
    """Some programs end each row with a separator."""
    return len(row) >= width and not any(row[width:]) and any(is_value(cell) or is_blank(cell) for cell in row[:width])


def _guessed_layout(path: Path, lines: Sequence[str]) -> TableLayout:
    separator = _separator(path, lines)
    rows = [[] if REMARK.match(line) else split(line, separator) for line in lines]
    first = _first_values(path, rows)
    body = [row for row in rows[first:] if any(row)]
    check_count(path, max(map(len, body)) - 1)
    above = [split(line.lstrip("#% "), separator) for line in lines[:first] if not headings.stated_rate(line)]
    names, units = _headings(path, [row for row in above if any(row)], body, separator)
    decimal = decimal_mark((cell for row in body[: SAMPLED_LINES * 5] for cell in row), separator)
    time, clock = _time_column(names, body, decimal)
    while len(names) > 1 and first and _is_gap_row(rows[first - 1]) and time is None:
        first -= 1
    rate = next(filter(None, map(headings.stated_rate, lines[:first])), None)
    spaced = not any(lines[first + 1 :: 2])
    counters = [i for i, name in enumerate(names) if i != time and (name or not i) and headings.is_counter(name)]
    return TableLayout(separator, decimal, first, names, units, rate, time, clock, spaced, counters)


def first_lines(path: Path, warnings: list[str] | None = None) -> list[str]:
    with open_table(path, warnings) as file:
        text = file.read(HEAD_CHARACTERS)
    lines = text.rstrip("\0\x1a").split("\n")
    if max(map(len, lines)) > MOST_LINE_CHARACTERS:
        raise InputError(
            f"{path}: a line is longer than {MOST_LINE_CHARACTERS} characters. "
            "A table has a row for each sample and a column for each channel."
        )
    lines = (lines[:-1] if len(lines) > 2 else lines)[:HEAD_LINES]  # the last may be half a line
    if sum("\0" in line for line in lines) > 1 + len(lines) // 10:  # one can be a slip of a serial port
        raise InputError(f"{path}: this is not a text file.")
    return [line.replace("\0", "") for line in lines]


def _is_gap_row(row: Row) -> bool:
    return any(row) and all(map(is_blank, row)) and not headings.is_unit_row(row)


def _separator(path: Path, lines: Sequence[str]) -> str:
    sampled = [line for line in lines if re.search(r"\d", line) and not line.startswith("#")][-SAMPLED_LINES:]
    # A tab before a lone number is an empty first cell, and a space before three digits may part two columns.
    if sampled and all(is_value(line.strip('"')) and not re.search(r"^\t|\S\s+\d{3}\b", line) for line in sampled[1:]):
        return _one_column_or_two(path, lines, sampled)
    for separator in SEPARATORS:
        rows = [split(line, separator) for line in sampled]
        if 2 * sum(len(row) > 1 and any(map(is_value, row)) for row in rows) > len(rows):
            return separator
    return SINGLE


def _one_column_or_two(path: Path, lines: Sequence[str], sampled: Sequence[str]) -> str:
    """The separator of a table whose lines look like `12,5`, which is either one number or two."""
    pairs = [line for line in sampled[1:] if "," in line and '"' not in line]
    if not pairs:
        return SINGLE
    if any(re.search(r",0\d|^-0,", line) for line in pairs):
        return SINGLE
    texts = [line for line in lines if line.strip() and not any(map(is_value, split(line, ",")))]
    if texts := [line for line in texts if not headings.stated_rate(line) and not all(map(is_blank, line.split(",")))]:
        return "," if len(split(texts[-1], ",")) > 1 else SINGLE
    raise InputError(
        f"{path}: '{pairs[0]:.40}' can be two columns, or one with a decimal comma. Add a first row that names them."
    )


def _holds_values(row: Row) -> bool:
    return any(map(is_value, row))


def _first_values(path: Path, rows: Sequence[Row]) -> int:
    """The number of the first row of data: it has values in the columns where most rows do, and no text there."""
    valued = [row for row in rows if _holds_values(row)][-SAMPLED_LINES:]
    counts = Counter(column for row in valued for column, cell in enumerate(row) if is_value(cell))
    columns = [column for column, count in counts.items() if 2 * count > len(valued)] or list(counts)
    width = min(map(len, valued[-SAMPLED_LINES // 2 :]), default=0)
    for index, row in enumerate(rows):
        cells = [row[column] for column in columns if column < len(row)]
        fits = len(row) >= width and any(map(is_value, cells)) and all(is_value(c) or is_blank(c) for c in cells)
        if fits and not _has_headings(rows[index + 1 : index + 3], row, columns):
            return _with_flawed_rows(rows, index, columns)
    searched = f" in its first {HEAD_LINES} lines" if len(rows) >= HEAD_LINES else ""
    raise InputError(f"{path}: it holds no rows of numbers{searched}.")


def _with_flawed_rows(rows: Sequence[Row], first: int, columns: Sequence[int]) -> int:
    """Moves the first row of data up over rows below the headings that have values, but also a text among them."""
    start = first
    while start and _holds_values(rows[start - 1]) and not headings.stated_rate(" ".join(rows[start - 1])):
        start -= 1
    above = rows[start - 1] if start else []
    headed = len(above) > max(columns) and all(above[column] for column in columns) and not _holds_values(above)
    return start if headed and all(len(row) > max(columns) for row in rows[start:first]) else first


def _has_headings(below: Sequence[Row], row: Row, columns: Sequence[int]) -> bool:
    """Whether `row` is a title that happens to be a number, such as a year."""
    named = any(
        len(r) > max(columns) and not _holds_values(r) and not any(is_blank(r[c]) for c in columns) for r in below
    )
    return named and sum(map(bool, row)) == 1 < len(columns)


def _headings(path: Path, above: list[Row], body: Sequence[Row], separator: str) -> tuple[list[str], list[str]]:
    width = Counter(max(i for i, cell in enumerate(row, 1) if cell) for row in body).most_common(1)[0][0]
    above = [row for row in above if not _is_gap_row(row) and not all(re.fullmatch(r"[-=_:]*", c) for c in row)]
    unit_row: Row = []
    if len(above) > 1 and headings.is_unit_row(above[-1]) and sum(map(bool, above[-2])) >= min(width, 2):
        unit_row = above.pop()
    header = above[-1] if above else []
    filled = sum(map(bool, header))
    if separator == " ":
        header = re.findall(r"\S+(?: [\[(]\S+)?", " ".join(header))  # a unit stays with its name
    if separator == "," and 1 < len(header) < width and filled == len(header):
        raise InputError(
            f"{path}: the rows have {width} cells under {len(header)} headings. "
            "With decimal commas, save it with semicolons between the cells."
        )
    if len(header) < width - 1 or (filled < 2 < width):  # a title
        header = []
    width = max(width, len(header)) if header else max(map(len, body))
    pairs = [headings.name_and_unit(cell) for cell in header + [""] * (width - len(header))]
    stated = [headings.bare_unit(cell) for cell in unit_row + [""] * width]
    return [name for name, _ in pairs], [unit or other for (_, unit), other in zip(pairs, stated, strict=False)]


def _time_column(names: Sequence[str], body: Sequence[Row], decimal: str) -> tuple[int | None, bool]:
    """A column headed as time; else one of clock times; else a first column without a heading that only rises."""
    columns = [[row[i] for row in body if i < len(row) and row[i]][:SAMPLED_LINES] for i in range(len(names))]
    clocks = [i for i, cells in enumerate(columns) if 2 * sum(map(is_clock, cells)) > len(cells)]
    named = [i for i, name in enumerate(names) if headings.is_time(name) and any(map(is_value, columns[i]))]
    if times := [i for i in named if i not in clocks] + clocks:
        rising = [i for i in times if len(set(columns[i])) > 1]
        return (rising or times)[0], (rising or times)[0] in clocks
    if len(names) > 1 and headings.is_row_number(names[0]):
        values = [value for row in body if (value := number(row[0], decimal)) is not None]
        steps = {later - earlier for earlier, later in pairwise(values)}
        if steps and min(steps) >= 0 < max(steps) and len(set(values)) > len(values) / 2:
            return 0, False
    return None, False
