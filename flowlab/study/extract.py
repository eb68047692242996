"""Takes from one session what a study needs of it, as plain data."""

import math
from collections.abc import Mapping
from functools import cached_property
from itertools import pairwise
from typing import Any, TypedDict

import numpy as np

from flowlab.archive.format import TABLE_TOPICS
from flowlab.archive.session import Session
from flowlab.core.messages import Samples
from flowlab.core.parameters import ASSUMED, Averages
from flowlab.core.records import INTERVAL, MEASURED, columns_of
from flowlab.core.summaries import CHANGE, Variability, average_codes
from flowlab.nodes.autonomic.beats import Observed, observed_beats
from flowlab.nodes.findings.phase import PhaseTally
from flowlab.nodes.measure_definitions import DEFINITIONS
from flowlab.nodes.phase import Phase
from flowlab.study.study_file import Course, Window
from flowlab.study.windows import Anchors, NoSuchWindow

JOINED_TABLES = ("measures", "findings")  # a study has these tables of a session for all subjects
TIME_DECIMALS = 4  # as in a session's tables

# The kinds of column of study.csv that depend on the sessions, in their order there.
AVERAGE, DIFFERENCE, VARIABILITY, USABLE = KINDS = ("average", "change", "variability", "usable")


class Extract(TypedDict):
    columns: list[list[Any]]  # the code, unit, meaning and kind of each, and whether it has a trend by default
    windows: dict[str, dict[str, Any]]  # each one's cells, by code
    courses: dict[str, dict[str, list[float]]]  # of those whose anchor exists: each parameter's value in each step
    tables: dict[str, list[dict[str, Any]]]
    table_columns: dict[str, list[list[str]]]  # the code, unit and meaning of each
    anchors: list[str]
    folder: str
    simulated: bool
    warnings: list[str]


def extract_from(session: Session, windows: Mapping[str, Window], courses: Mapping[str, Course]) -> Extract:
    beats, anchors = _Beats(session), Anchors.of(session)
    rows: dict[str, dict[str, Any]] = {}
    for name, window in windows.items():
        try:
            rows[name] = beats.summary(*(round(time, TIME_DECIMALS) for time in anchors.span(window.start, window.end)))
        except NoSuchWindow as absent:
            rows[name] = {"reason": str(absent)}
    aligned = {}
    for name, course in courses.items():
        try:
            aligned[name] = beats.course(anchors.time_of(course.start._replace(offset=0.0)) + np.array(course.edges))
        except NoSuchWindow:
            continue
    summary, tables = session.summary, {name: session.table(name).to_dict("records") for name in JOINED_TABLES}
    for row in tables["measures"]:
        row["meaning"] = meaning_of(row["test"], row["measure"])
    return Extract(
        columns=beats.columns(),
        windows=rows,
        courses=aligned,
        tables=tables,
        table_columns={name: session.manifest["columns"].get(TABLE_TOPICS[name], []) for name in JOINED_TABLES},
        anchors=anchors.names,
        folder=str(session.folder),
        simulated=bool(session.manifest.get("simulated")),
        warnings=[text for text in (*session.warnings, *summary["warnings"], summary.get("no_beats_because")) if text],
    )


def meaning_of(test: str, measure: str) -> str:
    """Empty for a measure of the user's own."""
    definition = DEFINITIONS.get(test, {}).get(measure)
    return definition.meaning if definition else ""


class _Beats:
    """Sums up any stretch of a session with the code that sums up a phase."""

    def __init__(self, session: Session) -> None:
        self._table = table = session.beats
        self._times = table["time"].to_numpy(float)
        self._parameters = [p for p in session.parameters.values() if all(c in table for c in (p.code, *p.qualities))]
        self._codes = average_codes(self._parameters)
        self._qualities = list(dict.fromkeys(code for p in self._parameters for code in p.qualities))
        topics = session.manifest["columns"]
        given = {column[0] for topic in topics if topic != TABLE_TOPICS["beats"] for column in topics[topic]}
        self._rated = [code for code in self._qualities if code in given]  # the others' signals were not recorded
        self._assumptions = list({p.assumed for p in self._parameters if p.assumed in table})
        needed = (*self._codes, *self._qualities, *self._assumptions)
        self._columns = {code: table[code].to_numpy() for code in needed}
        self._baselines = [(p.time, p.t_end) for p in session.phases.itertuples() if p.kind == "baseline"]

    def columns(self) -> list[list[Any]]:
        means = [(self._codes[p.code], p) for p in self._parameters]
        return [
            *([code, p.unit, p.meaning, AVERAGE, bool(p.panel)] for code, p in means),
            *([CHANGE + code, p.unit, f"{code} less that of the baseline", DIFFERENCE, False] for code, p in means),
            *([*column[:3], VARIABILITY, False] for column in columns_of(Variability) if column.code != "reason"),
            *([_usable(q), "%", f"Share of the beats whose {q} is ok or weak", USABLE, False] for q in self._rated),
        ]

    def summary(self, start: float, end: float) -> dict[str, Any]:
        inside = self._between(start, end)
        means, count = self._means(inside), inside.stop - inside.start
        baseline = max((span for span in self._baselines if span[0] <= start), default=(0.0, 0.0))
        reference = self._means(self._between(*baseline))
        tally = PhaseTally(start, Phase(), ())
        tally.add(self._observed[inside])
        found = tally.summary(end, (), None, stood_up=False)
        row: dict[str, Any] = {column.code: getattr(found, column.code) for column in columns_of(Variability)}
        row |= {"time": start, "t_end": end, "beats": count, "remarks": row.pop("reason")}
        row |= means | {CHANGE + code: mean - reference[code] for code, mean in means.items()}
        for quality in self._rated if count else ():
            row[_usable(quality)] = 100 * sum(word in MEASURED for word in self._columns[quality][inside]) / count
        assumed = {cell for code in self._assumptions for cell in self._columns[code][inside] if isinstance(cell, str)}
        return row | {ASSUMED: " ".join(sorted({key for cell in assumed for key in cell.split()}))}

    def course(self, edges: Samples) -> dict[str, list[float]]:
        steps = [self._means(self._between(start, end)) for start, end in pairwise(edges)]
        series = {code: [step[code] for step in steps] for code in self._codes.values()}
        series["HRT"] = _rate_between(edges, self._times, self._table[INTERVAL].to_numpy(float) / 1000).tolist()
        return {code: values for code, values in series.items() if not all(map(math.isnan, values))}

    @cached_property
    def _observed(self) -> list[Observed]:
        return observed_beats(self._table)

    def _between(self, start: float, end: float) -> slice:
        return slice(*np.searchsorted(self._times, [start, end]).tolist())

    def _means(self, beats: slice) -> dict[str, float]:
        averages = Averages(self._parameters)
        averages.add_columns({code: values[beats] for code, values in self._columns.items()})
        return {self._codes[code]: mean for code, mean in averages.means().items()}


def _usable(quality: str) -> str:
    return quality.replace("quality", "usable")


def _rate_between(edges: Samples, times: Samples, intervals: Samples) -> Samples:
    """Beats a minute in each step, where an interval counts for as much of it as lies there.

    A step is shorter than an asystole. If only the beats within it counted, the slowest hearts would leave the mean.
    """
    ends, lengths = times[intervals > 0], intervals[intervals > 0]
    rates = np.full(len(edges) - 1, np.nan)
    for step, (start, end) in enumerate(pairwise(edges)):
        seconds = np.clip(np.minimum(ends, end) - np.maximum(ends - lengths, start), 0, None)
        if seconds.sum() > 0:
            rates[step] = 60 * (seconds / lengths).sum() / seconds.sum()
    return rates
