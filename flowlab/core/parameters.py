"""The numbers that a graph measures in each beat, and the one rule by which they are averaged.

A parameter is described once, in its node's `Result`. Phases, studies, the report and the monitor go by that.
"""

import math
import struct
from collections.abc import Collection, Mapping, Sequence
from dataclasses import fields
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flowlab.core.messages import Samples
from flowlab.core.ports import PolledIn
from flowlab.core.records import INTERVAL, MEASURED, values_getter

ASSUMED = "assumed"  # starts the column in which a node names what it assumed of the subject; also its kind of Note
BATCH = 64  # rows that are added up at once


class Parameter(NamedTuple):
    """A column of beats.csv that holds a measured number, and not the time of a point or a word."""

    code: str
    unit: str
    meaning: str
    topic: str = "row"  # on which its values are published first
    qualities: tuple[str, ...] = ()  # the columns that must be ok or weak for a value to count as measured
    uses_interval: bool = False  # it scales with the beat's interval, so a premature beat's value is an outlier
    is_rate: bool = False  # it counts events per time, so its average is the harmonic mean
    assumed: str = ""  # the column that names the assumptions behind it
    panel: str = ""  # the first code of the trend that shows it by default; empty for a detail

    def describe(self) -> dict[str, Any]:
        return self._asdict()

    @classmethod
    def described_by(cls, stored: Mapping[str, Any]) -> "Parameter":
        return cls(**{key: stored[key] for key in cls._fields if key in stored})


def qualities_of(record: type, suffix: str = "") -> dict[str, str]:
    """The record's quality columns: each one's code in beats.csv, by its field's name."""
    texts = (item.name for item in fields(record) if isinstance(item.default, str))
    return {name: name + suffix for name in texts if "quality" in name}


def parameters_of(
    record: type, topic: str, suffix: str = "", upstream: Mapping[str, str] | None = None
) -> list[Parameter]:
    """A beat node's parameters. `upstream` holds `qualities_of` the nodes that feed it."""
    own = qualities_of(record, suffix)
    qualities = {**(upstream or {}), **own}
    numbers = [item for item in fields(record) if _is_number(item.default) and not item.metadata.get("is_point")]
    trends = getattr(record, "trends", None)
    if not isinstance(trends, tuple):
        trends = [(item.name,) for item in numbers]
    panels = {name: group[0] + suffix for group in trends for name in group}
    assumed = next((item.name + suffix for item in fields(record) if item.name.startswith(ASSUMED)), "")
    found = []
    for item in numbers:
        rests_on = item.metadata.get("rests_on")
        rests_on = tuple(own) if rests_on is None else rests_on
        found.append(
            Parameter(
                item.name + suffix,
                item.metadata.get("unit", ""),
                item.metadata.get("meaning", ""),
                topic,
                qualities=tuple(qualities[name] for name in rests_on if name in qualities),
                uses_interval=INTERVAL in rests_on,
                is_rate=item.metadata.get("is_rate", False),
                assumed=assumed,
                panel=panels.get(item.name, ""),
            )
        )
    return found


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


class RowsIn(PolledIn[dict[str, Any]]):
    """Each beat's whole row of beats.csv. No graph names this input: the planner connects it.

    It lacks the numbers of the branches that are left out. The port stays unconnected in a node that itself feeds a
    column of that row.
    """

    def __init__(self) -> None:
        super().__init__(dict, optional=True)


class RowNumbers(NamedTuple):
    """What averages need of a row. It is far smaller than the row, and quicker to go through later."""

    given: NDArray[np.intp]  # the parameters that the row has, by their places
    numbers: bytes  # their values, as float64
    qualities: tuple[Any, ...]


class RowReader:
    """Takes the parameters from rows that all have the same columns."""

    def __init__(self, parameters: Sequence[Parameter], first_row: Mapping[str, Any]) -> None:
        given = [index for index, parameter in enumerate(parameters) if parameter.code in first_row]
        self._given = np.array(given, np.intp)
        self._numbers_of = values_getter([parameters[index].code for index in given])
        self._qualities_of = values_getter(_quality_codes(parameters))

    def read(self, row: Mapping[str, Any]) -> RowNumbers:
        return RowNumbers(self._given, _as_bytes(self._numbers_of(row)), self._qualities_of(row))


def _quality_codes(parameters: Sequence[Parameter]) -> list[str]:
    return list(dict.fromkeys(code for parameter in parameters for code in parameter.qualities))


class Averages:
    """The mean of each parameter over the beats that are added, without held values and artefacts."""

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        self._codes = [parameter.code for parameter in parameters]
        self._qualities = _quality_codes(parameters)
        needs = [[code in parameter.qualities for parameter in parameters] for code in self._qualities]
        self._needs = np.array(needs, dtype=bool).reshape(len(self._qualities), len(parameters))
        self._is_rate = np.array([parameter.is_rate for parameter in parameters], dtype=bool)
        self._totals, self._counts = np.zeros(len(parameters)), np.zeros(len(parameters))
        self._batch: list[RowNumbers] = []

    def add(self, row: RowNumbers) -> None:
        """All come from one `RowReader` with the same parameters."""
        self._batch.append(row)
        if len(self._batch) == BATCH:
            self._add_batch()

    def add_columns(self, columns: Mapping[str, Collection[Any]]) -> None:
        """Many beats at once, as from a table."""
        if self._codes:
            values = _table([_as_bytes(columns[code]) for code in self._codes]).T
            is_poor = [[quality not in MEASURED for quality in columns[code]] for code in self._qualities]
            self._add(values, np.array(is_poor, dtype=bool).reshape(len(self._qualities), len(values)).T, slice(None))

    def means(self) -> dict[str, float]:
        """By code; NaN for a parameter that no beat has."""
        self._add_batch()
        means = self._totals / np.where(self._counts, self._counts, np.nan)
        means[self._is_rate] = 1 / means[self._is_rate]
        return dict(zip(self._codes, means.tolist(), strict=True))

    def _add_batch(self) -> None:
        rows, self._batch = self._batch, []
        if not rows or not self._codes:
            return
        _, numbers, qualities = zip(*rows, strict=True)
        is_measured = np.fromiter(map(MEASURED.__contains__, chain.from_iterable(qualities)), bool)
        self._add(_table(numbers), ~is_measured.reshape(len(rows), len(self._qualities)), rows[0].given)

    def _add(self, values: Samples, is_poor: NDArray[np.bool_], given: NDArray[np.intp] | slice) -> None:
        """Each has a row for each beat. `given` picks the parameters that `values` has."""
        is_rate = self._is_rate[given]
        rates = values[:, is_rate]
        values[:, is_rate] = 1 / np.where(rates > 0, rates, np.nan)
        counted = np.isfinite(values)
        for quality in np.flatnonzero(is_poor.any(axis=0)):
            counted &= ~(is_poor[:, quality, None] & self._needs[quality, given])
        self._totals[given] += np.where(counted, values, 0.0).sum(axis=0)
        self._counts[given] += counted.sum(axis=0)


def _as_bytes(cells: Collection[Any]) -> bytes:
    """Several times as quick as numpy's conversion. A user's node, or a table of beats, may put anything in a cell."""
    pack = struct.Struct(f"{len(cells)}d").pack
    try:
        return pack(*cells)
    except (struct.error, OverflowError):
        return pack(*map(_number, cells))


def _table(rows: Sequence[bytes]) -> Samples:
    return np.frombuffer(bytearray().join(rows)).reshape(len(rows), len(rows[0]) // 8)


def _number(cell: Any) -> float:
    try:
        return float(cell)
    except (TypeError, ValueError, OverflowError):
        return math.nan
