"""Settings that may change while a session runs. A change is a note among the archived inputs."""

import json
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel

CHANGES_PORT = "setting changes"  # the planner connects it; no declared port can have this name

Model = TypeVar("Model", bound=BaseModel)


class LiveSetting(NamedTuple):
    """Describes one of a node's `live_settings` to the operator.

    Attributes:
        label: What the monitor calls it.
        unit: The unit of its value, if it has one.
        needs: An input without which it would have no effect. It cannot be changed unless that is connected.
        at_most: For a low limit, the name of its high limit. A value above that one's is refused.
    """

    label: str
    unit: str = ""
    needs: str = ""
    at_most: str = ""


class Change(NamedTuple):
    """One new value. As a note's text it reads `alarms.hypotension.limit=90`, with the value in JSON."""

    node: str
    setting: str  # with dots for one within a group
    value: Any

    @property
    def key(self) -> str:
        return f"{self.node}.{self.setting}"

    @property
    def text(self) -> str:
        is_whole = isinstance(self.value, float) and self.value.is_integer()
        return f"{self.key}={json.dumps(int(self.value) if is_whole else self.value, ensure_ascii=False)}"

    @classmethod
    def of(cls, text: str) -> "Change":
        """The inverse of `text`. Raises ValueError for a text of another form."""
        key, _, value = text.partition("=")
        node, _, setting = key.partition(".")
        try:
            return cls(node, setting, json.loads(value))
        except RecursionError:
            raise ValueError("the value is nested too deeply") from None


def value_of(settings: BaseModel, setting: str) -> Any:
    """Raises AttributeError if there is no such setting."""
    value: Any = settings
    for name in setting.split("."):
        value = getattr(value, name)
    return value


def with_value(settings: Model, setting: str, value: Any) -> Model:
    """A copy with one other value, checked as a graph file's would be. Raises pydantic's ValidationError."""
    name, _, within = setting.partition(".")
    new = with_value(getattr(settings, name), within, value) if within else value
    return type(settings).model_validate(dict(settings) | {name: new})
