"""Reads the sheet of subjects: a row for each input."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from flowlab.acquisition.marked import Mark
from flowlab.acquisition.tables.cells import clock_seconds, decimal_mark, is_blank, number
from flowlab.acquisition.tables.headed import Line, read_headed_table
from flowlab.core.errors import InputError
from flowlab.core.records import MARK, NEXT_PHASE, Column
from flowlab.core.subject import SEXES, Subject

INPUT, ID = "input", "id"
KNOWN = {
    column.code: column
    for column in (
        Column(INPUT, "", "The recording or session", ""),
        Column(ID, "", "The subject", ""),
        Column("age", "years", "The subject's age", ""),
        Column("sex", "", "f or m", ""),
        Column("height", "cm", "The subject's height", ""),
        Column("weight", "kg", "The subject's weight", ""),
        Column("haematocrit", "%", "The subject's haematocrit", ""),
        Column("electrode_distance", "cm", "Between the inner thoracic electrodes", ""),
        Column("protocol", "", "The protocol, in place of the study's", ""),
        Column("phases", "", "The starts of phases that were added to the input, in seconds", ""),
        Column("marks", "", "The marks that were added to it", ""),
        Column("edits", "", "The file of its corrections", ""),
    )
}
# Such a heading counts only if no column has the name itself. Otherwise it is one of the user's own.
OTHER_NAMES = {
    **dict.fromkeys(("file", "recording", "inputs"), INPUT),
    **dict.fromkeys(("subject", "subject_id", "participant", "participant_id"), ID),
    "gender": "sex",
    "hematocrit": "haematocrit",
}
FACTORS = {
    "years": dict.fromkeys(("y", "yr", "yrs", "year", "years", "a"), 1.0),
    "cm": {"cm": 1.0, "m": 100.0, "mm": 0.1, "in": 2.54},
    "kg": {"kg": 1.0, "lb": 0.45359237, "lbs": 0.45359237},
    "%": {"%": 1.0},
}
_HEADING = re.compile(r"(.*?)(?:\s*[(\[](.*)[)\]]|[\s_,]+(cm|m|kg|lbs?|years|yrs|%))?", re.DOTALL)
_WITH_UNIT = re.compile(r"(.*?)\s*([a-z%]*)", re.DOTALL)


@dataclass(frozen=True, slots=True)
class Entry:
    """One row of the sheet."""

    line: int
    cells: dict[str, str]  # by column, as the study's tables repeat them
    subject: dict[str, Any]
    marks: tuple[Mark, ...]
    fault: str  # why it cannot be analysed


class SubjectSheet(NamedTuple):
    path: Path
    columns: list[Column]
    entries: list[Entry]
    warnings: list[str]


def read_sheet(path: Path) -> SubjectSheet:
    """A row with a bad cell is kept, with its fault, so that the others can go on."""
    warnings: list[str] = []
    header, lines, separator = read_headed_table(path, [INPUT], _meaning_of, warnings)
    if not lines:
        raise InputError(f"{path}: there is no row below the headings.")
    places = _places(path, header, lines)
    cells = {name: [_cell(line, index) for line in lines] for name, index in places.items()}
    measured = [name for name in places if name not in KNOWN or KNOWN[name].unit]
    decimal = decimal_mark([cell for name in measured for cell in cells[name]], separator)
    for name in places.keys() - KNOWN.keys():
        cells[name] = _as_numbers(cells[name], decimal) or cells[name]
    units = {name: _heading(header[index])[1] for name, index in places.items()}
    entries = []
    for row, line in enumerate(lines):
        own = {name: cells[name][row] for name in places}
        entries.append(_entry(path, line, own, units, decimal, len(header)))
    _fill_in_ids(entries)
    names = [*places] if ID in places else [ID, *places]
    columns = [KNOWN.get(name, Column(name, "", "From the sheet of subjects", "")) for name in names]
    repeats = Counter(entry.cells[INPUT] for entry in entries if entry.cells[INPUT])
    warnings += [f"{path}: {name} stands in {count} rows." for name, count in repeats.items() if count > 1]
    return SubjectSheet(path, columns, entries, warnings)


def name_of(input: str) -> str:
    """That of its file without the suffix, and of a join that of its first file."""
    first = re.sub(r"(\.\w+)(@[\d.]+)?\+.*", r"\1", input)
    return Path(first.replace("\\", "/")).stem


def _fill_in_ids(entries: Sequence[Entry]) -> None:
    """Files of one name in different folders are different subjects, so those keep their whole paths."""
    names = Counter(map(name_of, {entry.cells[INPUT] for entry in entries}))
    for cells in (entry.cells for entry in entries if not entry.cells.get(ID)):
        name = name_of(cells[INPUT])
        cells[ID] = name if names[name] == 1 else cells[INPUT]


def _heading(cell: str) -> tuple[str, str]:
    """Its name, spelt as ours are, and its unit."""
    parts = _HEADING.fullmatch(cell.lower().strip("#*: "))
    assert parts is not None  # every part is optional
    return "_".join(re.split(r"[\s_-]+", parts[1])), (parts[2] or parts[3] or "").strip()


def _meaning_of(cell: str) -> str:
    name = _heading(cell)[0]
    return OTHER_NAMES.get(name, name)


def _cell(line: Line, index: int) -> str:
    return line.cells[index] if index < len(line.cells) else ""


def _places(path: Path, header: Sequence[str], lines: Sequence[Line]) -> dict[str, int]:
    """Where each column is, by our name for it or else by its heading."""
    spelt = [_heading(cell)[0] for cell in header]
    places: dict[str, int] = {}
    for index, (heading, name) in enumerate(zip(header, spelt, strict=True)):
        if name in OTHER_NAMES and OTHER_NAMES[name] not in (*spelt, *places):
            name = OTHER_NAMES[name]
        elif name not in KNOWN:
            name = " ".join(heading.split()) or f"column {index + 1}"
        if name in places:
            raise InputError(f"{path}: both '{header[places[name]]}' and '{heading}' give {name}. Rename one.")
        if heading or any(_cell(line, index) for line in lines):
            places[name] = index
    return places


def _as_numbers(cells: Sequence[str], decimal: str) -> list[str] | None:
    """A column that holds only numbers, spelt as programs read them. A plain one stays as it is, such as 007."""
    numbers = [None if is_blank(cell) else number(cell, decimal) for cell in cells]
    unread = [cell for cell, value in zip(cells, numbers, strict=True) if value is None]
    if len(unread) == len(cells) or not all(map(is_blank, unread)):
        return None
    plain = re.compile(r"\d+" if decimal == "," else r"\d+(\.\d+)?", re.ASCII)
    return [
        "" if value is None else cell if plain.fullmatch(cell) else f"{value:.15g}"
        for cell, value in zip(cells, numbers, strict=True)
    ]


def _entry(path: Path, line: Line, cells: dict[str, str], units: dict[str, str], decimal: str, width: int) -> Entry:
    faults, subject, marks = [], {}, list[Mark]()
    if any(line.cells[width:]):
        faults.append("there are more cells than headings. Put a cell that holds the separator in quotes")
    for name in (name for name in cells if name in KNOWN):
        if is_blank(cells[name]) and name != ID and (name, cells[name].lower()) != ("protocol", "none"):
            cells[name] = ""
            continue
        try:
            if name in Subject.model_fields and name != ID:
                subject[name] = value = _subject_value(name, cells[name], units[name], decimal)
                cells[name] = value if isinstance(value, str) else f"{value:g}"
            elif name in ("phases", "marks"):
                marks += _marks(cells[name], NEXT_PHASE if name == "phases" else MARK, decimal)
        except ValueError as error:
            faults.append(f"{name} is '{cells[name]:.40}'. {error}")
    if not cells[INPUT]:
        faults.append("there is no input")
    if cells.get(ID):
        subject[ID] = cells[ID]
    fault = f"{path.name}, line {line.number}: {faults[0]}." if faults else ""
    return Entry(line.number, cells, subject, tuple(marks), fault)


def _subject_value(name: str, cell: str, heading_unit: str, decimal: str) -> str | float:
    if name == "sex":
        if cell.lower() not in SEXES:
            raise ValueError("Give f or m, or leave it empty")
        return SEXES[cell.lower()]
    unit, parts = KNOWN[name].unit, _WITH_UNIT.fullmatch(cell.lower())
    assert parts is not None  # every part is optional
    value, factor = number(parts[1], decimal), FACTORS[unit].get(parts[2] or heading_unit or unit)
    if value is None or factor is None:
        raise ValueError(f"Give a number, in {unit}")
    try:
        return float(getattr(Subject.model_validate({name: round(value * factor, 6)}), name))
    except ValidationError as error:
        raise ValueError(f"In {unit}, it{error.errors()[0]['msg'].removeprefix('Input')}") from None


def _marks(cell: str, event: str, decimal: str) -> Iterator[Mark]:
    """From a cell such as `120=tilt; 15:30=recovery`, whose items are those of --phase and --mark."""
    for item in filter(str.strip, re.split(r"[;\n]", cell)):
        when, _, text = (part.strip() for part in item.partition("="))
        is_list = "," in when and decimal != ","  # "25,44" may be two times
        seconds = clock_seconds(when) if ":" in when else number(when.removesuffix("s"), decimal)
        if seconds is None or math.isnan(seconds) or is_list or re.search(r"\s\d[\d.,:]*\s*=", text):
            raise ValueError("Give SECONDS=NAME, with a semicolon between two, as in '120.5=tilt; 900=recovery'")
        yield seconds, event, text
