"""The means and the variability of a selected stretch, by the rules of phases.csv."""

from typing import Any

import numpy as np

from flowlab.archive.session import Session
from flowlab.core.records import MEASURED, columns_of
from flowlab.core.summaries import Variability
from flowlab.nodes.autonomic.beats import Observed, normal_series
from flowlab.nodes.autonomic.measures import StretchVariability
from flowlab.review.beat_columns import BeatColumns


def describe_stretch(session: Session, beats: BeatColumns, start: float, end: float) -> dict[str, Any]:
    first, stop = np.searchsorted(beats.times, [start, end]).tolist()
    rows, figures = beats.table.iloc[first:stop], []
    for code, mean in session.averages(rows).items():
        parameter, values = session.parameters[code], beats.numbers(code)[first:stop]
        is_measured = rows[list(parameter.qualities)].isin(MEASURED).all(axis=1).to_numpy(bool)
        if len(values := values[np.isfinite(values) & is_measured]):
            spread = values.std(ddof=1) if len(values) > 1 else np.nan
            figure = {"mean": mean, "SD": spread, "min": values.min(), "max": values.max(), "n": len(values)}
            figures.append({"code": code, "unit": parameter.unit, "meaning": parameter.meaning, **figure})
    found = _variability(beats, first, stop, start, end)
    measures = [
        {"code": code, "unit": unit, "meaning": meaning, "value": getattr(found, code)}
        for code, unit, meaning, default in columns_of(Variability)
        if not isinstance(default, str)
    ]
    return {"beats": stop - first, "figures": figures, "variability": measures, "reason": found.reason}


def _variability(beats: BeatColumns, first: int, stop: int, start: float, end: float) -> Variability:
    before = min(first, 1)  # whether a beat is normal depends on its neighbours
    series = normal_series(beats.table.iloc[first - before : stop + 1])
    inside = zip(*(part[before : before + stop - first].tolist() for part in series), strict=True)
    stretch = StretchVariability(start)
    stretch.add([Observed(time, NN=interval, FPS=systolic) for time, interval, systolic in inside])
    return stretch.until(end)
