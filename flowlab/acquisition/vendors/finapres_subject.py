"""What the header of a Finapres export, from a NOVA or from BeatScope, says of the subject."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from pydantic import ValidationError

from flowlab.acquisition.tables.cells import is_blank, number
from flowlab.core.subject import SEXES, Subject

SUBJECT_KEYS = {"age": "age", "height": "height", "weight": "weight", "gender": "sex"}
_UNITS = {"age": ("yrs", ""), "height": ("cm",), "weight": ("kg",), "gender": ("",)}
_HEADING = re.compile(r"(.*?)\s*(?:\(([^()]*)\))?")


def name_and_unit(heading: str) -> tuple[str, str]:
    parts = _HEADING.fullmatch(" ".join(heading.split()))
    assert parts is not None
    return parts[1], parts[2] or ""


def stated_subject(about: Mapping[str, str], warn: Callable[[str], None]) -> Iterator[tuple[str, Any]]:
    """`about` has each heading of the header with the cell below it."""
    for heading, cell in about.items():
        name, unit = name_and_unit(heading.lower())
        if name in SUBJECT_KEYS and not is_blank(cell):
            value = SEXES.get(cell.lower(), cell) if name == "gender" else number(cell)
            try:
                Subject.model_validate({SUBJECT_KEYS[name]: value})
            except ValidationError:
                value = None
            if value is None or unit not in _UNITS[name]:
                warn(f"{heading} is '{cell:.20}', which is not used. Give --set subject.{SUBJECT_KEYS[name]}=…")
            else:
                yield SUBJECT_KEYS[name], value
