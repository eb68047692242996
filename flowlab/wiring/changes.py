"""Follows the live settings of a whole graph, and checks a change before it becomes an input."""

import json
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from pydantic import BaseModel, TypeAdapter, ValidationError
from pydantic_core import to_jsonable_python

from flowlab.core.errors import InputError, suggest
from flowlab.core.live_settings import CHANGES_PORT, Change, value_of, with_value
from flowlab.core.messages import Event
from flowlab.core.records import SETTING
from flowlab.wiring.limit_order import crossed_limits
from flowlab.wiring.plan import Plan
from flowlab.wiring.validation import cause_of
from flowlab.wiring.yaml_file import parse_value

OFF = ("", "off", "none")  # ways to write that a setting has no value
MOST_WARNINGS = 20


class SettingsInForce:
    """Each node applies a change for itself. This does the same beside them, for those who must know the outcome."""

    def __init__(self, plan: Plan) -> None:
        # Replicas are named NODE-1, NODE-2 and so on, and all have their node's settings.
        self._nodes = {node.name.partition("-")[0]: node for node in plan.nodes if CHANGES_PORT in node.inputs}
        self._settings = {name: node.settings for name, node in self._nodes.items()}
        self._declared = {
            f"{name}.{setting}": live
            for name, node in self._nodes.items()
            for setting, live in node.type.live_settings.items()
        }
        self._offered = [key for key, live in self._declared.items() if self._is_connected(key, live.needs)]

    def apply(self, text: str, is_archived: bool = False) -> Change:
        """Make a change that is written NODE.SETTING=VALUE. Raises InputError, with the reason, and changes nothing.

        One that is archived already may cross a low and a high limit, since its node makes it in any case.
        """
        key, equals, written = (part.strip() for part in text.partition("="))
        if not equals:
            raise InputError(f"'{text:.80}' is no change of a setting. Write it as NODE.SETTING=VALUE.")
        if key not in self._declared:
            raise InputError(
                f"'{key:.80}' is no setting that can change in this session. {suggest(key, self._offered)}"
            )
        name, _, setting = key.partition(".")
        node, before = self._nodes[name], self._settings[name]
        try:
            can_be_off = self._describe(key)["can_be_off"]
            after = with_value(before, setting, None if can_be_off and written.casefold() in OFF else _read(written))
        except ValidationError as error:
            raise InputError(f"{key} cannot be '{written:.60}'. {cause_of(error.errors()[0])}.") from None
        except Exception as error:  # a user's own validator may raise anything
            raise InputError(f"{key} cannot be '{written:.60}': {error}") from None
        woken = {*node.type.idle_inputs(node.settings)} - {*node.type.idle_inputs(after)}
        if key not in self._offered or woken:
            lacking = min(woken, default=self._declared[key].needs)
            raise InputError(f"{key} would have no effect, since '{name}' runs without its input '{lacking}'.")
        for crossed in () if is_archived else crossed_limits(name, node.type, after):
            if setting in (crossed.low, crossed.high):
                raise InputError(f"{key} cannot be '{written:.60}': then {crossed}. Change the other limit first.")
        self._settings[name] = after
        return Change(name, setting, self._value(key))

    def values(self) -> dict[str, Any]:
        return {key: self._value(key) for key in self._offered}

    def describe(self) -> dict[str, dict[str, Any]]:
        """What a form needs to know of each setting that can change."""
        return {key: self._describe(key) for key in self._offered}

    def _is_connected(self, key: str, port: str) -> bool:
        return not port or port in self._nodes[key.partition(".")[0]].inputs

    def _value(self, key: str) -> Any:
        name, _, setting = key.partition(".")
        return to_jsonable_python(value_of(self._settings[name], setting))

    def _describe(self, key: str) -> dict[str, Any]:
        name, _, setting = key.partition(".")
        group, _, field_name = setting.rpartition(".")
        owner: BaseModel = value_of(self._settings[name], group) if group else self._settings[name]
        annotation: Any = type(owner).model_fields[field_name].rebuild_annotation()
        schema = TypeAdapter(annotation).json_schema()
        kinds = schema.get("anyOf", [schema])
        kind: dict[str, Any] = next((kind for kind in kinds if kind.get("type") != "null"), {})
        live = self._declared[key]
        return {
            "label": live.label,
            "unit": live.unit,
            "type": kind.get("type"),
            "choices": kind.get("enum"),
            "least": kind.get("minimum", kind.get("exclusiveMinimum")),
            "most": kind.get("maximum", kind.get("exclusiveMaximum")),
            "can_be_off": any(kind.get("type") == "null" for kind in kinds),
        }


class UnmadeChanges:
    """Names the archived changes that a re-run with another graph has had to pass over."""

    def __init__(self, plan: Plan) -> None:
        self._settings = SettingsInForce(plan)
        self.warnings: list[str] = []

    def follow(self, inputs: Iterable[Event]) -> None:
        for event in inputs:
            if event.fields["event"] != SETTING:
                continue
            try:
                self._settings.apply(event.fields["text"], is_archived=True)
            except InputError as error:
                if len(self.warnings) < MOST_WARNINGS:
                    self.warnings.append(f"The change of a setting at {event.time:.2f} s was not made: {error}")


def checked_marks(plan: Plan, marks: Iterable[tuple[float, str, str]]) -> list[tuple[float, str, str]]:
    """Marks for a recording, with each change of a setting as it is archived. Raises InputError for a bad one."""
    settings = SettingsInForce(plan)
    in_order = sorted(marks, key=lambda mark: mark[0])
    return [(time, event, settings.apply(text).text if event == SETTING else text) for time, event, text in in_order]


def _read(written: str) -> Any:
    """As JSON, which is how a change is archived, or else as --set reads it."""
    with suppress(ValueError, RecursionError):
        return json.loads(written)
    return parse_value(written)
