"""Phases that are given by hand, and their precedence over those that a channel shows.

A node cannot know that a phase will be given later in a recording. So a note at 0 s announces it: its kind says which
moves of a channel begin no phase, and its text for how long. It is an input, and so is archived with those phases.
"""

import math
from collections.abc import Sequence

from flowlab.core.records import Note
from flowlab.nodes.phase import KINDS, LATEST_S
from flowlab.nodes.protocol.settings import PlannedPhase

# The kinds of announcement, each named here for the moves that it overrules.
ANY_MOVE = "phases_by_hand"
RETURN_TO_ZERO = "recovery_by_hand"


class Precedence:
    """Knows which moves of a channel a phase by hand has overruled."""

    def __init__(self) -> None:
        self._until = {ANY_MOVE: -math.inf, RETURN_TO_ZERO: -math.inf}

    def hear(self, time: float, note: Note) -> None:
        """Take an announcement, and pass over any other note."""
        if note.event in self._until:
            self.overrule(note.event, time + seconds_announced(note))

    def overrule(self, moves: str, until: float) -> None:
        """Phases by hand add to those before, whereas a recovery that is given anew replaces the earlier one."""
        self._until[moves] = max(self._until[moves], until) if moves == ANY_MOVE else until

    def is_overruled(self, start: float, level: float) -> bool:
        """Whether the move that began at `start`, and led to `level`, is to begin no phase."""
        return start < self._until[ANY_MOVE] or (level == 0 and start < self._until[RETURN_TO_ZERO])


def announce(given: Sequence[tuple[float, str]], plan: Sequence[PlannedPhase]) -> Note:
    """The announcement of phases that are given by their times and names."""
    until = max(given)[0] + LATEST_S  # a time that is given by hand may be that much ahead of the table
    # Whoever gives only the end of a test still wants its start from the channel.
    is_only_recovery = all(kind_named(name, plan) == "recovery" for _, name in given)
    return Note(RETURN_TO_ZERO if is_only_recovery else ANY_MOVE, f"{until:.3f} s")


def seconds_announced(announcement: Note) -> float:
    return float(announcement.text.removesuffix(" s"))


def kind_named(name: str, plan: Sequence[PlannedPhase] = ()) -> str:
    """That of the planned phase, or the kind with which the name begins, as carotid_massage in "Carotid massage"."""
    for phase in plan:
        if phase.name.casefold() == name.strip().casefold():
            return phase.kind
    words = "_".join(name.casefold().split())
    return next((kind for kind in KINDS if f"{words}_".startswith(f"{kind}_")), "rest")
