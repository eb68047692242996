"""The operator's changes of settings, on their way from the control socket into the archived inputs."""

from contextlib import suppress
from typing import Any

from flowlab.core.errors import InputError
from flowlab.core.records import SETTING, Note
from flowlab.wiring.changes import SettingsInForce
from flowlab.wiring.plan import Plan


class SettingCommands:
    """A change is checked against all that were admitted before it, but shown only once it is back as an input."""

    def __init__(self, plan: Plan) -> None:
        self._admitted, self._archived = SettingsInForce(plan), SettingsInForce(plan)
        self._on_their_way: list[Note] = []
        self.description, self.values = self._archived.describe(), self._archived.values()

    def admit(self, note: Note) -> Note:
        """Any command, as it is to be archived. Raises InputError for a change that cannot be made."""
        if note.event != SETTING:
            return note
        self._on_their_way.append(Note(SETTING, self._admitted.apply(note.text).text))
        return self._on_their_way[-1]

    def take_input(self, record: dict[str, Any]) -> None:
        if record["event"] != SETTING:
            return
        with suppress(InputError):  # one from an archive that does not fit this graph; the summary warns of it
            self._archived.apply(record["text"], is_archived=True)
            self.values = self._archived.values()
            if (note := Note(SETTING, record["text"])) in self._on_their_way:
                self._on_their_way.remove(note)
            else:
                self._admitted.apply(note.text, is_archived=True)
