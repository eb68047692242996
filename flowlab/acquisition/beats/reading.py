"""Decides whether a table has a row for each beat, and if so makes a source of it.

Headings alone do not decide, since a monitor writes the same numbers once a second and beside its waves. The rows must
also come at a heart's pace, and their times agree with the intervals or rates that they state.
"""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from flowlab.acquisition.annotations import Annotation
from flowlab.acquisition.beats import headings, timing
from flowlab.acquisition.beats.cells import Cells, gather, headings_of, one_row_a_beat
from flowlab.acquisition.beats.headings import INTERVAL, NO_BEAT, RATE, SYSTOLIC, Heading
from flowlab.acquisition.beats.pressures import is_flagged
from flowlab.acquisition.beats.source import BeatTableSource
from flowlab.acquisition.beats.unheaded import may_be_intervals, seconds_per_value
from flowlab.acquisition.source import DATE, ELAPSED, TIME_OF_DAY, Start
from flowlab.acquisition.tables.cells import is_clock
from flowlab.acquisition.tables.headings import seconds_per, time_unit
from flowlab.acquisition.tables.layout import TableLayout, first_lines, split
from flowlab.acquisition.tables.rows import read_rows
from flowlab.acquisition.timebase.counters import DAY_S, unwrap_clock_times
from flowlab.core.errors import InputError
from flowlab.core.messages import Samples

TIME_UNITS_S = (1.0, 1e-3, 60.0, DAY_S)  # that are tried where the heading names none
FEWEST_BEATS = 3
OWN_ZERO_S = 120.0  # a table whose first beat is this early keeps its own times
HELD_SHARE = 0.5  # beside a wave, an interval is written again with each sample


def open_beat_table(path: Path, layout: TableLayout, rate: float | None) -> BeatTableSource | None:
    """None if the table is not one of beats."""
    is_bare = not any(layout.names) and len(layout.names) <= 2
    if not (is_bare or headings.names_beats(headings.find_columns(headings_of(layout)))):
        return None
    if not is_bare:
        layout = _with_beat_time(path, layout)
    if (is_bare or layout.time is None) and (rate or layout.rate):
        return None
    warnings: list[str] = []
    with closing(read_rows(path, layout, warnings)) as pieces:
        if (first := next(pieces, None)) is None:
            return None
        if is_bare:
            if (named := _named(layout, first.values)) is None:
                return None
            layout = named
            warnings.append(
                f"{path}: it has no headings, and is read as the intervals between heartbeats. "
                "If it is a wave, give its sampling rate as in --rate 250."
            )
        opening = gather(path, layout, [first], [])
        if not _may_be_beats(opening, layout.clock):  # a long wave is not read to its end
            if next(pieces, None) is None:
                _check_holds_beats(path, opening)
            return None
        cells = gather(path, layout, chain([first], pieces), warnings)
    return source_of(path, cells, layout.clock, warnings)


def source_of(
    path: Path, cells: Cells, by_clock: bool, warnings: list[str], marks: Sequence[Annotation] = ()
) -> BeatTableSource | None:
    """`marks` come from another file, and have the table's own times."""
    name = path.resolve().name if path.is_dir() else Path(path.name.removesuffix(".gz")).stem
    columns = _chosen_columns(cells)
    if not _may_be_beats(cells, by_clock):
        return None
    _warn_of_texts(path, cells, columns, warnings)
    if SYSTOLIC not in columns and (empty := headings.find_columns(cells.headings).get(SYSTOLIC)):
        warnings.append(
            f"{path}, column '{cells.headings[empty[0]].name}': it is zero or empty in every row, so the beats have no "
            "pressure."
        )
    if cells.time is None:
        stated = _stated_intervals(cells, columns)
        assert stated is not None
        beats = timing.add_up(stated)
        marks, zero = marks_in(cells, beats.times), 0.0
        if unknown := np.count_nonzero(~(stated > 0)):
            warnings.append(f"{path}: {unknown} of its intervals are unknown, so the times after them are estimates.")
    else:
        times = _seconds(cells, by_clock)
        if untimed := np.count_nonzero(np.isnan(times) & np.isfinite(cells.numbers).any(axis=0)):
            warnings.append(f"{path}: {untimed} of its rows have no time, and are left out.")
        marks = [*marks, *marks_in(cells, np.fmax.accumulate(times))]
        cells, times = _beat_rows(path, cells, times, columns)
        zero = times[0] if by_clock or not 0 <= times[0] <= OWN_ZERO_S else 0.0
        if (found := _time_beats(path, cells, times - zero, columns, warnings)) is None:
            return None
        beats = found
    source = BeatTableSource(name, cells, columns, beats)
    source.warnings[:0] = warnings
    source.annotate([(time - zero, text) for time, text in marks])
    if cells.time is not None:
        source.start_time = Start(zero, DATE if zero > 1000 * DAY_S else TIME_OF_DAY if by_clock else ELAPSED)
        if zero and source.start_time.clock == ELAPSED:
            source.warnings.append(f"{path}: times are counted from its first beat, at {zero:g} s.")
    return source


def _with_beat_time(path: Path, layout: TableLayout) -> TableLayout:
    """A column such as `Ejection time` is not the time of the row, and nor is a row's number."""
    names = headings_of(layout)
    if layout.clock or layout.time is None or headings.is_beat_time(names[layout.time]):
        return layout
    first_row = split(first_lines(path)[layout.skip], layout.separator)[: len(names)]
    clocks = [column for column, cell in enumerate(first_row) if is_clock(cell)]
    named = [*filter(headings.is_beat_time, names), *filter(headings.may_be_beat_time, names)]
    column = next(iter([*clocks, *map(names.index, named)]), None)
    return replace(layout, time=column, clock=bool(clocks))


def _named(layout: TableLayout, values: Samples) -> TableLayout | None:
    """A table without headings: intervals alone, or after the times that they add up to."""
    if len(values) == 1:
        return replace(layout, names=["RR"], time=None) if may_be_intervals(values[0]) else None
    if values.shape[1] < FEWEST_BEATS or not may_be_intervals(values[1]):
        return None
    return replace(layout, names=["time", "RR"], time=0)


def _chosen_columns(cells: Cells) -> dict[str, int]:
    """For each quantity, the best column that holds any of it."""
    chosen: dict[str, int] = {}
    for quantity, columns in headings.find_columns(cells.headings).items():
        for column in columns:
            values, is_measure = cells.numbers[column], quantity in (INTERVAL, RATE, *headings.PRESSURES)
            is_other = quantity == INTERVAL and _interval_unit(cells.headings[column], values) is None
            if column != cells.time and not is_other and ((values > 0).any() or not is_measure):
                chosen.setdefault(quantity, column)
    return chosen


def _interval_unit(heading: Heading, values: Samples) -> float | None:
    unit = seconds_per(heading.unit) or seconds_per_value(values)
    return unit if unit and timing.is_usual(unit * timing.known_median(values)) else None


def _stated_intervals(cells: Cells, columns: dict[str, int]) -> Samples | None:
    if (column := columns.get(INTERVAL)) is not None:
        return cells.numbers[column] * (_interval_unit(cells.headings[column], cells.numbers[column]) or np.nan)
    if (column := columns.get(RATE)) is not None:
        return 60 / np.where(cells.numbers[column] > 0, cells.numbers[column], np.nan)
    return None


def _check_holds_beats(path: Path, cells: Cells) -> None:
    """A whole table with the headings of beats, which could not be read as a wave either."""
    fault = f"{path}: its headings are those of a table of beats, but"
    if not any(np.nan_to_num(values).any() for column, values in enumerate(cells.numbers) if column != cells.time):
        raise InputError(
            f"{fault} every pressure, interval and rate in it is zero or empty. "
            "The device measured no beat, or the export left them out."
        )
    if cells.length < FEWEST_BEATS:
        raise InputError(f"{fault} it has fewer than {FEWEST_BEATS} rows.")


def _may_be_beats(cells: Cells, by_clock: bool) -> bool:
    columns = _chosen_columns(cells)
    if cells.length < FEWEST_BEATS:
        return False
    if cells.time is not None:
        return headings.names_beats(columns) and bool(np.isfinite(_seconds(cells, by_clock)).any())
    if INTERVAL not in columns:
        return False
    intervals = cells.numbers[columns[INTERVAL]]
    is_held = np.mean(np.diff(intervals) == 0) > HELD_SHARE and np.ptp(intervals[intervals > 0]) > 0
    return len(cells.headings) == 1 or not (is_held or np.mean(intervals > 0) < HELD_SHARE)


def _seconds(cells: Cells, by_clock: bool) -> Samples:
    """The rows' times, in the unit that gives them a heart's pace. All NaN if there is none."""
    assert cells.time is not None
    times, columns = cells.numbers[cells.time], _chosen_columns(cells)
    if by_clock:
        times = unwrap_clock_times(times)
    stated = 1.0 if by_clock else time_unit(*cells.headings[cells.time])
    leading = next(columns[quantity] for quantity in (INTERVAL, RATE, SYSTOLIC) if quantity in columns)
    pace = timing.pace(times[cells.numbers[leading] > 0])
    units = [stated] if stated else TIME_UNITS_S
    times = times * next((unit for unit in units if timing.is_usual(unit * pace)), np.nan)
    return times * np.nan if holds_a_wave(np.delete(cells.numbers, cells.time, axis=0), times) else times


def holds_a_wave(columns: Samples, seconds: Samples) -> bool:
    """Whether any column is filled more often than a heart beats."""
    return any(timing.pace(seconds[np.isfinite(column)]) < timing.SHORTEST_S for column in columns)


def _beat_rows(path: Path, cells: Cells, times: Samples, columns: dict[str, int]) -> tuple[Cells, Samples]:
    has_numbers = np.isfinite(np.delete(cells.numbers, cells.time or 0, axis=0)).any(axis=0)
    only_marks = ~has_numbers & (cells.texts[_mark_columns(cells)] != "").any(axis=0)
    kept = np.isfinite(times) & ~only_marks
    cells, times = cells.rows(kept), times[kept]
    if len(back := np.flatnonzero(np.diff(times) < 0)):
        raise InputError(
            f"{path}: the time runs back by {times[back[0]] - times[back[0] + 1]:g} s in row "
            f"{np.flatnonzero(kept)[back[0] + 1] + 1} of the values. Sort the rows, or save each recording by itself."
        )
    if timing.resolution(times) < 1:  # else two beats may share a second, and all their values
        cells, times = one_row_a_beat(cells, times)
        if len(twice := np.flatnonzero(np.diff(times) < 1e-4)):
            raise InputError(f"{path}: two different rows have the time {times[twice[0]]:g} s. Remove one.")
    is_beat = ~is_flagged(cells, columns.get(NO_BEAT))
    if is_beat.sum() < FEWEST_BEATS:
        raise InputError(f"{path}: it has fewer than {FEWEST_BEATS} beats.")
    return cells.rows(is_beat), times[is_beat]


def _time_beats(
    path: Path, cells: Cells, times: Samples, columns: dict[str, int], warnings: list[str]
) -> timing.BeatTimes | None:
    stated = _stated_intervals(cells, columns)
    beats = timing.time_beats(times, stated, is_rate=INTERVAL not in columns)
    if beats is None and INTERVAL in columns and not timing.is_even(np.diff(times)):
        raise InputError(
            f"{path}: it seems to have a row for each beat, but the steps of its time and the intervals in "
            f"'{cells.headings[columns[INTERVAL]].name}' do not agree. Check their units, or remove one of the two."
        )
    if beats and stated is None and timing.resolution(times):
        warnings.append(f"{path}: its times have only tenths of a second, which adds to the intervals' variability.")
    return beats


def _mark_columns(cells: Cells) -> list[int]:
    return [column for column, heading in enumerate(cells.headings) if headings.holds_marks(heading)]


def marks_in(cells: Cells, times: Samples) -> list[Annotation]:
    """A text that stands in several rows in a row is one mark."""
    marks = []
    for column in _mark_columns(cells):
        above = ""
        for time, text, number in zip(times.tolist(), cells.texts[column], cells.numbers[column], strict=True):
            text = text or (f"{number:g}" if number > 0 else "")
            if text not in ("", above):
                marks.append((time, text))
            above = text
    return marks


def _warn_of_texts(path: Path, cells: Cells, columns: dict[str, int], warnings: list[str]) -> None:
    for quantity in (INTERVAL, RATE, *headings.PRESSURES):
        if quantity in columns and len(rows := np.flatnonzero(cells.texts[columns[quantity]] != "")):
            warnings.append(
                f"{path}, column '{cells.headings[columns[quantity]].name}': {len(rows)} of its cells are no number, "
                f"and count as unknown. The first is '{cells.texts[columns[quantity], rows[0]]:.40}'."
            )
