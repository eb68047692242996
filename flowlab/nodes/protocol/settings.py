"""What a protocol says. These are the node's settings, so the archive holds them."""

from typing import Annotated, Literal, Self, TypeAlias

from pydantic import Field, StringConstraints, model_validator

from flowlab.core.node import NodeSettings
from flowlab.nodes.alarms.latch import AlarmSettings, Priority, Seconds
from flowlab.nodes.phase import Kind

CHANNELS = ("tilt", "lbnp", "mouth")  # those that can begin a phase
PACES = (2.0, 30.0)  # breaths a minute
MOST_PHASES = 200
LONGEST_S = 7 * 86400
USUAL_SYMPTOMS = ("dizzy", "nausea", "loss of consciousness", "drug given")

Name: TypeAlias = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=80)]
Sentence: TypeAlias = Annotated[str, StringConstraints(strip_whitespace=True, max_length=500)]
Limit: TypeAlias = Annotated[float, Field(gt=0, le=400, strict=True)]


class Reminder(NodeSettings):
    at: float = Field(ge=0, le=LONGEST_S, strict=True)
    """Seconds into the phase."""
    text: Sentence


class PlannedPhase(NodeSettings):
    name: Name
    kind: Kind = "rest"
    start: Literal["clock", "mark", "tilt", "lbnp", "mouth"] = "clock"
    """What begins it: the end of the phase before, the operator, or a channel's new level."""
    level: float | None = Field(default=None, ge=-200, le=200, strict=True)
    """Degrees, mmHg of suction or of strain, or breaths a minute."""
    duration: float | None = Field(default=None, ge=1, le=LONGEST_S, strict=True)
    """Seconds."""
    cue: Sentence = ""
    """The prompt when it is due and waits for the operator or a channel."""
    prompt: Sentence = ""
    """The prompt once it has begun."""
    reminders: tuple[Reminder, ...] = ()

    @model_validator(mode="after")
    def _has_level(self) -> Self:
        if self.start in CHANNELS and self.level is None:
            raise ValueError(f"A phase that starts by {self.start} needs a 'level'")
        if self.kind == "deep_breathing" and self.level is not None and not PACES[0] <= self.level <= PACES[1]:
            raise ValueError(
                f"The 'level' of deep breathing is its pace: {PACES[0]:g} to {PACES[1]:g} breaths a minute"
            )
        return self


class StopCriteria(AlarmSettings):
    systolic_below: Limit | None = None
    """End the test when the systolic pressure is under this many mmHg."""
    systolic_above: Limit | None = None
    """End it when the systolic pressure is over this many mmHg."""
    systolic_fall: Limit | None = None
    """End it when the systolic pressure is this many mmHg under the baseline's mean."""
    rate_below: Limit | None = None
    """End it when the heart rate is under this many beats a minute."""
    rate_above: Limit | None = None
    """End it when the heart rate is over this many beats a minute."""
    rate_fall: Limit | None = None
    """End it when the rate is this many beats a minute under its highest of the last minute, within the phase."""
    advice: Sentence = "End the test."
    """What the alarm tells the operator to do."""
    priority: Priority = "high"
    delay: Seconds = 3.0
    clear_delay: Seconds = 5.0


class ProtocolSettings(NodeSettings):
    name: Sentence = ""
    """The protocol's title."""
    phases: tuple[PlannedPhase, ...] = Field(default=(), max_length=MOST_PHASES)
    """The planned phases, in their order. Without any, the phases follow the tilt, lbnp and mouth channels."""
    stop: StopCriteria = StopCriteria()
    """When to end the test."""
    symptoms: tuple[Name, ...] = Field(default=USUAL_SYMPTOMS, max_length=9)
    """What the monitor's keys 1 to 9 mark."""


def find_fault(phases: tuple[PlannedPhase, ...]) -> tuple[int, str] | None:
    """The first phase that does not fit those before it, and why."""
    for index, phase in enumerate(phases):
        if phase.name.casefold() in [other.name.casefold() for other in phases[:index]]:
            return index, f"two phases are named '{phase.name}'. Give each a name of its own."
        if index and phase.start == "clock" and phases[index - 1].duration is None:
            return index, (
                f"'{phase.name}' starts by the clock, but '{phases[index - 1].name}' never ends. "
                "Give that a 'duration', or this one 'start: mark'."
            )
    if phases and phases[0].start != "clock":
        return 0, "the first phase starts with the recording. Remove its 'start', or put a phase before it."
    return None
