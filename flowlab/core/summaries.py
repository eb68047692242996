"""The records that sum up a stretch of a session: the rows of phases.csv and findings.csv."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from flowlab.core.parameters import Parameter
from flowlab.core.records import Column, columns_of, label, parameter, point, quick_to_make

MET, NOT_MET, NOT_ASSESSABLE = "met", "not met", "not assessable"
CHANGE = "d_"  # in front of a code: the change from the baseline


@quick_to_make
@dataclass(frozen=True)
class Variability:
    """The autonomic measures of a window or a phase."""

    clean: float = parameter("%", "Share of the time that normal-to-normal intervals cover")
    SDNN: float = parameter("ms", "Standard deviation of the normal intervals")
    RMSSD: float = parameter("ms", "Root mean square of their successive differences")
    LF: float = parameter("ms²", "Power of the intervals from 0.04 to 0.15 Hz")
    HF: float = parameter("ms²", "Power of the intervals from 0.15 to 0.4 Hz")
    LF_HF: float = parameter("", "LF / HF")
    FPS_SD: float = parameter("mmHg", "Standard deviation of the systolic pressure")
    FPS_LF: float = parameter("mmHg²", "Power of the systolic pressure from 0.04 to 0.15 Hz")
    FPS_HF: float = parameter("mmHg²", "Power of the systolic pressure from 0.15 to 0.4 Hz")
    BRS_seq: float = parameter("ms/mmHg", "Baroreflex sensitivity: mean slope of the sequences")
    sequences: float = parameter("", "Runs in which pressure and interval rose or fell together")
    BRS_LF: float = parameter("ms/mmHg", "Baroreflex sensitivity: root of the ratio of powers from 0.07 to 0.15 Hz")
    coherence: float = parameter("", "Squared coherence of pressure and interval in that band")
    pNN50: float = parameter("%", "Share of the successive differences that exceed 50 ms")
    SD1: float = parameter("ms", "Width of the Poincaré plot, across its diagonal")
    SD2: float = parameter("ms", "Length of the Poincaré plot, along its diagonal")
    LFnu: float = parameter("%", "LF in normalised units, LF / (LF + HF)")
    HFnu: float = parameter("%", "HF in normalised units, HF / (LF + HF)")
    outside_HF: float = parameter("%", "Share of the beats at which breathing was under 9 or over 24 a minute")
    reason: str = label("Why measures are empty, or not to be read as usual")


@dataclass(frozen=True)
class _PhaseHeading:
    t_end: float = point("The phase's end")
    phase: str = label("Its name")
    kind: str = label("Its kind, such as baseline or tilt")
    level: float = parameter("", "The table's angle in degrees, or the suction in mmHg")
    beats: float = parameter("", "Heartbeats in the phase")


@dataclass(frozen=True)
class _PhaseRatios:
    valsalva_ratio: float = parameter("", "Of a strain: the longest interval after it over the shortest in it")
    ratio_30_15: float = parameter("", "Of standing: the longest interval near beat 30 over the shortest near beat 15")


@dataclass(frozen=True, init=False, repr=False, eq=False)
class PhaseSummary(Variability, _PhaseRatios, _PhaseHeading):
    """One phase of the protocol. The event's time is its start.

    Besides its fields it has two attributes for each parameter of the graph: the average, and its change.
    """

    topic: ClassVar[str] = "phase_summary"

    def __init__(self, **values: Any) -> None:
        vars(self).update({column.code: column.default for column in columns_of(PhaseSummary)} | values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PhaseSummary) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash(tuple(vars(self).values()))

    def __repr__(self) -> str:
        return f"PhaseSummary({', '.join(f'{code}={value!r}' for code, value in vars(self).items())})"

    @classmethod
    def columns_with(cls, parameters: Sequence[Parameter]) -> tuple[Column, ...]:
        """The columns of phases.csv in a graph with these parameters."""
        codes, own, heading = average_codes(parameters), columns_of(cls), len(columns_of(_PhaseHeading))
        means = [Column(codes[p.code], p.unit, p.meaning, math.nan) for p in parameters]
        changes = [Column(CHANGE + c.code, c.unit, f"{c.code} less that of the baseline", math.nan) for c in means]
        return (*own[:heading], *means, *changes, *own[heading:])


def average_codes(parameters: Sequence[Parameter]) -> dict[str, str]:
    """Each parameter's column in phases.csv: its own code, with `mean_` in front if that is taken."""
    taken, codes = {column.code for column in columns_of(PhaseSummary)}, {}
    for code in (p.code for p in parameters):
        free = code
        while free in taken or CHANGE + free in taken:
            free = f"mean_{free}"
        taken |= {free, CHANGE + free}
        codes[code] = free
    return codes


@dataclass(frozen=True)
class Finding:
    """Whether a criterion was met, which is no diagnosis. The event's time is the start of the phase that it judges."""

    topic: ClassVar[str] = "finding"

    criterion: str = label("Its name")
    phase: str = label("The phase with which the tilt, standing or suction began")
    outcome: str = label("met, not met or not assessable", NOT_ASSESSABLE)
    value: float = parameter("", "The figure that decides it")
    limit: float = parameter("", "What the criterion asks of that figure")
    unit: str = label("Of value and limit")
    figures: str = label("The figures behind it, or why it cannot be assessed")
