"""Sums up one phase as its beats go by."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from flowlab.core.parameters import Averages, Parameter, parameters_of
from flowlab.core.records import Heartbeat
from flowlab.core.summaries import CHANGE, PhaseSummary, average_codes
from flowlab.nodes.autonomic.beats import Observed
from flowlab.nodes.autonomic.measures import StretchVariability
from flowlab.nodes.autonomic.ratios import STRAIN_S, ratio_30_15, valsalva_ratio
from flowlab.nodes.blp.result import PressureResult
from flowlab.nodes.haemodynamics.result import FlowResult
from flowlab.nodes.icg.result import IcgResult
from flowlab.nodes.phase import Phase

OPENING_S = max(STRAIN_S[1], 100.0)  # holds a whole strain, and 40 beats at 25 a minute

# What a node that is not given the whole rows, as in a test, still knows of each beat.
OBSERVED_PARAMETERS = tuple(
    parameter
    for record in (Heartbeat, PressureResult, IcgResult, FlowResult)
    for parameter in parameters_of(record, "")
)


def observed_row(beat: Observed) -> dict[str, Any]:
    heartbeat = Heartbeat(RRI=beat.RRI, HRT=60_000 / beat.RRI)
    return vars(heartbeat) | vars(beat.pressure) | vars(beat.icg or IcgResult()) | vars(beat.flow or FlowResult())


class PhaseTally:
    def __init__(self, start: float, phase: Phase, parameters: Sequence[Parameter]) -> None:
        self.start, self.phase = start, phase
        self._beats = 0
        self.averages, self._codes = Averages(parameters), average_codes(parameters)
        self._variability = StretchVariability(start)
        self._opening: list[Observed] = []

    def add(self, beats: Sequence[Observed]) -> None:
        self._beats += len(beats)
        self._variability.add(beats)
        if self.phase.kind in ("strain", "standing"):
            self._opening += [beat for beat in beats if beat.time < self.start + OPENING_S]

    def summary(
        self, end: float, after: Iterable[Observed], baseline: PhaseSummary | None, stood_up: bool
    ) -> PhaseSummary:
        """`after` are the beats that follow the phase; `stood_up` says that the subject was not upright before it."""
        phase = self.phase
        means = {self._codes[code]: mean for code, mean in self.averages.means().items()}
        reference = means if phase.kind == "baseline" else vars(baseline) if baseline else {}
        changes = {CHANGE + code: mean - reference.get(code, math.nan) for code, mean in means.items()}
        found: dict[str, Any] = means | changes
        found |= vars(self._variability.until(end))
        ratios = {}
        if phase.kind == "strain":
            ratios["valsalva_ratio"] = valsalva_ratio([*self._opening, *after], self.start, end)
        elif phase.kind == "standing" and stood_up:
            ratios["ratio_30_15"] = ratio_30_15(self._opening)
        if any(math.isnan(ratio) for ratio in ratios.values()):
            missing = "no ratio: the manoeuvre's length is unsuitable, or too few of its intervals are normal"
            found["reason"] = "; ".join(filter(None, [missing, found["reason"]]))
        found |= ratios
        return PhaseSummary(
            t_end=end, phase=phase.phase, kind=phase.kind, level=phase.level, beats=self._beats, **found
        )
