"""What changed between two analyses of one recording."""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import islice, starmap
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from flowlab.cli.terminal import print_warnings, say
from flowlab.core.edits import Edit
from flowlab.evaluation.compare import Comparison, RowChanges, compare

SHOWN = 8  # of a list of times or rows; `flowlab.compare` gives them all
MOST_CELLS = 12  # of a row
BOUNDS = ("time", "t_end")  # of a phase: these come first


def print_comparison(first: Path, second: Path) -> None:
    comparison = compare(first, second)
    print_warnings(comparison.warnings)
    for line in [f"First:  {first}", f"Second: {second}", *_lines(comparison)]:
        say(line)


def _lines(found: Comparison) -> Iterator[str]:
    if found.identical:
        yield f"The sessions are identical: settings, raw signals, all {found.matched} beats and every other table."
        return
    yield "Settings:" if found.settings else "Settings: the same."
    yield from (f"  {key}: {old} -> {new}" for key, (old, new) in found.settings.items())
    if found.edits:
        yield from _one_sided("Edits", found.edits, _edits)
    yield "Raw signals: not the same." if found.signals else "Raw signals: the same."
    yield from (f"  {text}" for text in found.signals)
    if found.same_results:
        yield f"The results are identical: all {found.matched} beats and every other table."
        return
    yield from _beats(found)
    for name, changes in found.tables.items():
        if name == "phases" and list(changes.only_first.phase) == list(changes.only_second.phase):
            yield from _phases(changes)
        else:
            yield from _one_sided(f"{name}.csv", changes, _rows)
    yield "The other tables are the same."


def _first_few(texts: Iterable[str], count: int) -> list[str]:
    """The first of `count` texts, and then how many more there are."""
    shown = list(islice(texts, SHOWN))
    return [*shown, f"and {count - SHOWN} more"] if count > SHOWN else shown


def _one_sided(title: str, changes: RowChanges, describe: Callable[[pd.DataFrame], Iterable[str]]) -> Iterator[str]:
    """The rows that only one of the two sessions has."""
    gone, new = map(len, changes)
    yield f"{title}: {gone} only in the first (-), {new} only in the second (+)."
    for sign, table in (("-", changes.only_first), ("+", changes.only_second)):
        yield from (f"  {sign} {text}" for text in _first_few(describe(table), len(table)))


def _beats(found: Comparison) -> Iterator[str]:
    yield f"Beats: {found.matched} in both, {len(found.lost)} lost, {len(found.added)} added, {len(found.moved)} moved."
    for word, times in (("Lost", found.lost), ("Added", found.added)):
        if len(times):
            yield f"  {word} at " + ", ".join(_first_few((f"{time:.2f} s" for time in times), len(times)))
    if len(found.moved):
        shifts = 1000 * found.moved
        yield f"  Moved by {shifts.mean():+.1f} ms on average, and {np.abs(shifts).max():.1f} ms at most"
    if found.columns:
        width = max(map(len, ["Column", *found.columns]))
        yield f"  {'Column':{width}}  changed   gained     lost  mean change      largest"
        for code, change in found.columns.items():
            sizes = "" if math.isnan(change.mean) else f"{change.mean:+13.4g}{change.largest:+13.4g}"
            yield f"  {code:{width}}{change.changed:9}{change.gained:9}{change.lost:9}{sizes}"


def _phases(changes: RowChanges) -> Iterator[str]:
    yield f"phases.csv: {len(changes.only_first)} changed."
    described = map(_phase_change, *(table.to_dict("records") for table in changes))
    yield from (f"  {text}" for text in _first_few(described, len(changes.only_first)))


def _phase_change(old: dict[Any, Any], new: dict[Any, Any]) -> str:
    """A phase has about a hundred values, so only those that changed most are shown."""
    pairs = {code: (old.get(code, math.nan), new.get(code, math.nan)) for code in old | new}
    # A change from the baseline only repeats that of the value.
    sizes = {code: _relative_change(*pair) for code, pair in pairs.items() if not code.startswith("d_")}
    changed = sorted((code for code in sizes if sizes[code]), key=lambda code: (code not in BOUNDS, -sizes[code]))
    cells = (f"{code} {_cell(pairs[code][0])} -> {_cell(pairs[code][1])}" for code in changed)
    return f"{new['phase']}: {', '.join(_first_few(cells, len(changed))) or 'only its changes from the baseline'}"


def _relative_change(old: float | str, new: float | str) -> float:
    """From 0 for none to 1, which is also that of a text, or of a value that only one of the two has."""
    if old == new or (pd.isna(old) and pd.isna(new)):
        return 0.0
    if isinstance(old, str) or isinstance(new, str) or math.isnan(old - new):
        return 1.0
    return abs(new - old) / (abs(new) + abs(old))


def _cell(value: float | str) -> str:
    return f"'{value}'" if isinstance(value, str) else "empty" if pd.isna(value) else f"{value:g}"


def _edits(table: pd.DataFrame) -> Iterator[str]:
    for edit in starmap(Edit, table.itertuples(index=False)):
        yield f"{edit}: {' '.join(edit.note.split())}" if edit.note else str(edit)


def _rows(table: pd.DataFrame) -> Iterator[str]:
    for row in table.to_dict("records"):
        time = row.pop("time")
        cells = [cell if isinstance(cell, str) else f"{code} {cell:g}" for code, cell in row.items() if pd.notna(cell)]
        yield f"{time:.2f} s: {', '.join(cells[:MOST_CELLS])}{', ...' if len(cells) > MOST_CELLS else ''}"
