"""The definitions of the figures on MIT-BIH, LUDB, the QT Database and BIDMC.

A figure pools the beats or breaths of all records; it is not a mean of the records' own figures. Times are in seconds.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

NEAR_S = 0.15  # a mark further than this from a label is not that label's
CLOSE_S = 0.05
WAVE_PEAK_S = 0.075
BREATH_S = 0.6
BREATHS_FROM_S, BREATHS_UNTIL_S = 10, 235  # the detector settles before, and the last breath is cut off after
LARGE_QT_ERROR_MS = 50
ROUNDING_S = 1e-4  # of the labels' times

Figures = dict[str, float]


class Scored(NamedTuple):
    """A record's labels, and the table of beats or breaths that flowlab gave for it."""

    label: dict
    table: pd.DataFrame

    def marks(self, column: str) -> np.ndarray:
        """The times that a column gives, in order."""
        return np.sort(self.table[column].dropna().to_numpy(float)) if column in self.table else np.empty(0)


def count_pairs(labels: np.ndarray, marks: np.ndarray, tolerance: float) -> int:
    """The most labels that can each have a mark of their own within the tolerance. Both are in order."""
    firsts = np.searchsorted(marks, labels - tolerance - ROUNDING_S)
    stops = np.searchsorted(marks, labels + tolerance + ROUNDING_S, side="right")
    pairs = unused = 0
    for first, stop in zip(firsts, stops, strict=True):
        taken = max(first, unused)  # the earliest mark that is free leaves the most for later labels
        if taken < stop:
            pairs, unused = pairs + 1, taken + 1
    return pairs


def f1(records: Iterable[Sequence[np.ndarray]], tolerance: float) -> float:
    """The share of all labels and marks that are paired, in %, from each record's labels and marks."""
    paired = total = 0
    for labels, marks in records:
        paired += 2 * count_pairs(labels, marks, tolerance)
        total += len(labels) + len(marks)
    return 100 * paired / total if total else np.nan


def between(times: Sequence[float], start: float, end: float) -> np.ndarray:
    return np.array([time for time in times if start < time < end])


def outside(times: Sequence[float], spans: Sequence[Sequence[float]]) -> np.ndarray:
    return np.array([time for time in times if not any(start <= time <= end for start, end in spans)])


def rows_at(table: pd.DataFrame, times: Sequence[float], column: str = "time") -> pd.DataFrame:
    """For each of the times, the row whose `column` is nearest to it, or an empty row if none is near."""
    if column not in table:
        return pd.DataFrame({column: np.full(len(times), np.nan)})
    rows = table.dropna(subset=column).astype({column: float}).sort_values(column)
    wanted = pd.DataFrame({"labelled": np.array(times, float)})
    return pd.merge_asof(wanted, rows, left_on="labelled", right_on=column, direction="nearest", tolerance=NEAR_S)


def beat_f1(records: Sequence[Scored]) -> Figures:
    """How well the R peaks are found, whatever quality they are given."""
    times = [
        [outside(each, record.label.get("skip", [])) for each in (record.label["r"], record.marks("time"))]
        for record in records
    ]
    return {"F1 within 150 ms, %": f1(times, NEAR_S), "F1 within 50 ms, %": f1(times, CLOSE_S)}


def beat_figures(records: Sequence[Scored]) -> Figures:
    """`beat_f1`, how late the beats are reported, and how many true ones are distrusted."""
    beats = pd.concat([record.table for record in records])
    true_beats = pd.concat([rows_at(record.table, record.label["r"]) for record in records]).dropna(subset="time")
    return beat_f1(records) | {
        "99 % of beats reported within, ms": 1000 * (beats.t_known - beats.time).quantile(0.99),
        "True beats rated artefact, %": 100 * (true_beats.trigger_quality == "artefact").mean(),
    }


def wave_figures(records: Sequence[Scored]) -> Figures:
    """LUDB leaves a record's first and last beats unlabelled, so peaks count only between its labelled R peaks."""
    figures = {}
    for name, column in (("P wave", "t_p"), ("T wave", "t_t")):
        times = [
            [between(each, r[0], r[-1]) for each in (record.label[column], record.marks(column))]
            for record in records
            for r in [record.label["r"]]
        ]
        figures[f"{name}: F1 within 75 ms, %"] = f1(times, WAVE_PEAK_S)
    for name, column in (("QRS onset", "t_qrs_on"), ("T end", "t_t_end")):
        figures |= boundary_figures(records, name, column)
    return figures


def boundary_figures(records: Sequence[Scored], name: str, column: str) -> Figures:
    """The share of the labelled points that have a mark near them, and how far off those marks are."""
    errors = pd.concat(
        [rows_at(record.table, record.label[column], column)[column] - record.label[column] for record in records]
    )
    return {f"{name}: found, %": 100 * errors.notna().mean(), f"{name}: mean error, ms": 1000 * errors.abs().mean()}


def qt_figures(records: Sequence[Scored]) -> Figures:
    """A labelled beat's QT counts as given only if the beat's waves are rated ok."""
    by_record = []
    for record in records:
        r, onset, end = np.transpose(record.label["r_on_end"])
        beats = rows_at(record.table, r).reindex(columns=["QT", "ecg_quality"])
        by_record.append((beats.QT - 1000 * (end - onset)).abs().where(beats.ecg_quality == "ok"))
    errors = pd.concat(by_record)
    return {
        "QT: given, %": 100 * errors.notna().mean(),
        "QT: mean error, ms": errors.mean(),
        "QT: over 50 ms off, % of those given": 100 * (errors.dropna() > LARGE_QT_ERROR_MS).mean(),
    }


def breath_figures(records: Sequence[Scored]) -> Figures:
    """A breath's time is the end of its inspiration."""
    times = [
        [between(each, BREATHS_FROM_S, BREATHS_UNTIL_S) for each in (record.label["breaths"], record.marks("time"))]
        for record in records
    ]
    return {"F1 within 0.6 s, %": f1(times, BREATH_S)}


def print_figures(title: str, figures: Figures) -> None:
    print(title, *(f"  {name:40}{value:8.2f}" for name, value in figures.items()), sep="\n", flush=True)
