"""The start of a phase, as other nodes and subscribers are told of it."""

from dataclasses import dataclass
from typing import ClassVar, Literal, TypeAlias, get_args

from flowlab.core.records import label, parameter

Kind: TypeAlias = Literal[
    "rest",
    "baseline",
    "tilt",
    "standing",
    "lbnp",
    "drug",
    "strain",
    "deep_breathing",
    "handgrip",
    "carotid_massage",
    "exercise",
    "recovery",
]
KINDS = get_args(Kind)
AT_EASE = ("baseline", "rest", "recovery")  # in every other kind the subject is under stress

# The kinds of Note that a protocol gives.
PHASE = "phase"
PROMPT = "prompt"
REFUSED = "phase_refused"

USUAL_PACE = 6.0  # breaths a minute, in deep breathing without a level

LATEST_S = 16.0  # a phase is told of at most this long after its start


@dataclass(frozen=True)
class Phase:
    """The event's time is the phase's start, which a channel may show a few seconds late. It lasts until the next."""

    topic: ClassVar[str] = "phase"

    phase: str = label("Its name")
    kind: str = label(", ".join(KINDS[:-1]) + f" or {KINDS[-1]}", "rest")
    level: float = parameter("", "Degrees of tilt, mmHg of suction (positive) or of strain, or breaths a minute")
    prompt: str = label("What the operator should do")
    planned: float = parameter("s", "How long it lasts, if the protocol says")
    next_kind: str = label("The kind of the phase that the protocol has next")
