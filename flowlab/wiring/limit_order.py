"""Keeps a low limit from lying above its high limit, which would make an alarm stand at any value.

This is no validator of the settings, since a session that was stored with such limits must still re-run as it was.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from pydantic import BaseModel

from flowlab.core.errors import GraphError
from flowlab.core.live_settings import value_of
from flowlab.core.node import Node
from flowlab.wiring.checking import CheckedNode
from flowlab.wiring.graph import Graph
from flowlab.wiring.yaml_file import Document


class CrossedLimits(NamedTuple):
    """A node's low limit and the high one that it exceeds, by their settings' names."""

    node: str
    low: str
    high: str
    values: tuple[float, float]

    def __str__(self) -> str:
        low, high = self.values
        return f"{self.node}.{self.low} ({low:g}) lies above {self.node}.{self.high} ({high:g})"


def crossed_limits(name: str, node_type: type[Node], settings: BaseModel) -> Iterator[CrossedLimits]:
    for setting, live in node_type.live_settings.items():
        if live.at_most:
            low, high = value_of(settings, setting), value_of(settings, live.at_most)
            if low is not None and high is not None and low > high:
                yield CrossedLimits(name, setting, live.at_most, (low, high))


def check_limit_order(graph: Graph, nodes: Sequence[CheckedNode], stored: Document | None) -> list[str]:
    """Raises GraphError for crossed limits, unless a session has `stored` just these. Then it returns a warning."""
    warnings = []
    for node in nodes:
        for crossed in crossed_limits(node.name, node.type, node.settings):
            fault = f"{crossed}, so every value is beyond one of them."
            if stored and crossed.values == tuple(
                _stated(stored, node.name, key) for key in (crossed.low, crossed.high)
            ):
                warnings.append(f"In the stored graph, {fault}")
            else:
                place = graph.place(node.name, "settings", *crossed.low.split("."))
                raise GraphError(f"{place}: {fault} Lower the first, or raise the second.")
    return warnings


def _stated(graph: Document, node: str, setting: str) -> Any:
    value: Any = graph.data
    for key in ("nodes", node, "settings", *setting.split(".")):
        value = value.get(key) if isinstance(value, dict) else None
    return value
