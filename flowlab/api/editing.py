"""Decides which corrections a run carries out: its edits, and phases that are given by hand."""

from collections.abc import Sequence
from typing import cast

from flowlab.acquisition.marked import Mark
from flowlab.acquisition.source import Source
from flowlab.core.edits import Edit
from flowlab.core.errors import InputError
from flowlab.core.records import NEXT_PHASE, Note
from flowlab.edits.table import Edits, read_edits
from flowlab.nodes.protocol import Protocol
from flowlab.nodes.protocol.by_hand import ANY_MOVE, announce, seconds_announced
from flowlab.nodes.protocol.settings import ProtocolSettings
from flowlab.wiring.plan import Plan


def edits_for(source: Source, given: "Edits | None", keep_stored: bool, resumes: bool) -> list[Edit]:
    """A session's stored edits, and then the new ones.

    A table that begins with all of the stored edits has only grown since, so those are not made twice.
    """
    stored = list(source.edits) if keep_stored else []
    new = [] if given is None else read_edits(given)
    if (new and source.device) or (resumes and (new or stored)):
        raise InputError(
            "Edits are for finished recordings. Record the session first, and then run its folder with the edits."
        )
    has_grown = [edit.stored() for edit in new[: len(stored)]] == [edit.stored() for edit in stored]
    return stored + (new[len(stored) :] if has_grown else new)


def phases_by_hand(marks: Sequence[Mark], plan: Plan, notices: list[str]) -> list[Note]:
    """The note that tells a protocol at the start for how long it must not follow its channels, if one is needed."""
    given = [(time, name) for time, event, name in marks if event == NEXT_PHASE and time > 0]
    protocols = [node for node in plan.nodes if issubclass(node.type, Protocol)]
    channels = [port for node in protocols for port in ("tilt", "lbnp") if port in node.inputs]
    if not (given and channels):
        return []
    note = announce(given, cast(ProtocolSettings, protocols[0].settings).phases)
    cause = "Phases given by hand win" if note.event == ANY_MOVE else "The recovery is given by hand"
    notices.append(f"{cause}, so the {channels[0]} channel begins none before {seconds_announced(note):g} s.")
    return [note]
