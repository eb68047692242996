"""What the early warning reports for a beat."""

from dataclasses import dataclass

from flowlab.core.records import parameter, quick_to_make


@quick_to_make
@dataclass(frozen=True)
class WarningResult:
    """How near a faint seems at this beat."""

    risk: float = parameter("1", "Risk of fainting, from 0 to 1; empty while learning, and without a measured pressure")
