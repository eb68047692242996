"""Checks a graph's nodes, settings and wiring before anything starts."""

import importlib
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, is_dataclass
from graphlib import CycleError, TopologicalSorter

from flowlab.core.beat_node import BeatIn, BeatNode
from flowlab.core.channels import ROLE_UNITS
from flowlab.core.errors import GraphError, describe, suggest
from flowlab.core.live_settings import LiveSetting, value_of
from flowlab.core.node import Node, NodeSettings
from flowlab.core.ports import EventIn, EventOut, Input, Output, PolledIn
from flowlab.core.records import Note
from flowlab.wiring.actor_names import RESERVED_ACTORS
from flowlab.wiring.graph import Graph, NodeEntry
from flowlab.wiring.validation import validate

RAW_EVENTS = "raw.events"


@dataclass(frozen=True)
class CheckedNode:
    name: str
    type: type[Node]
    settings: NodeSettings
    inputs: dict[str, str]  # port: stream
    actor: str
    suffix: str = ""
    pinned: bool = False  # the graph names its actor, so no placement may move it
    replicas: int = 1
    turn: int = 0  # which of the replicas this is

    @property
    def outputs(self) -> dict[str, Output]:
        return {name: port for name, port in self.type.ports().items() if isinstance(port, Output)}


def role_units(graph: Graph) -> dict[str, str]:
    return ROLE_UNITS | graph.file.signals


def check_nodes(graph: Graph, builtin: Mapping[str, str]) -> list[CheckedNode]:
    """The graph's nodes, each after those that feed it. All faults of one kind are reported together."""
    problems: list[str] = []
    nodes: dict[str, CheckedNode] = {}
    for name, entry in graph.nodes.items():
        with _noting(problems):
            nodes[name] = _check_node(graph, name, entry, builtin)
    if not problems:
        records = _stream_records(graph, nodes)
        for node in nodes.values():
            _add_optional_inputs(node, graph.nodes[node.name], records)
            for port in node.inputs:
                with _noting(problems):
                    _check_wire(graph, node, port, records)
    if problems:
        raise GraphError("\n".join(problems))
    return _in_order(graph, nodes)


@contextmanager
def _noting(problems: list[str]) -> Iterator[None]:
    try:
        yield
    except GraphError as error:
        problems.append(str(error))


def _check_node(graph: Graph, name: str, entry: NodeEntry, builtin: Mapping[str, str]) -> CheckedNode:
    node_type = _load_type(graph, graph.place(name, "type"), builtin.get(entry.type, entry.type), builtin)
    settings = validate(node_type.Settings, entry.settings, graph.document, ("nodes", name, "settings"), "setting")
    _check_live_settings(graph.place(name, "type"), node_type, settings)
    ports = {key: port for key, port in node_type.ports().items() if isinstance(port, Input)}
    for port in entry.inputs:
        if port not in ports:
            place = graph.place(name, "inputs", port)
            raise GraphError(f"{place}: {entry.type} has no input '{port}'. {suggest(port, ports)}")
    inputs = {port: stream for port, stream in entry.inputs.items() if stream is not None}
    if not node_type.can_run({*inputs, *(port for port in entry.optional_inputs if port in ports)}):
        lacking = [key for key in ports if key not in inputs]
        needed = [key for key in lacking if not ports[key].optional] or lacking
        raise GraphError(f"{graph.place(name, 'inputs')}: '{name}' lacks an input. Connect {' or '.join(needed)}.")
    if entry.actor in RESERVED_ACTORS:
        raise GraphError(f"{graph.place(name, 'actor')}: the {entry.actor} hosts no nodes. Try 'analysis'.")
    if entry.replicas > 1 and not node_type.can_take_turns():
        raise GraphError(
            f"{graph.place(name, 'replicas')}: {entry.type} cannot have replicas. A node that takes records, gives "
            "only records and remembers nothing from one to the next can say so with 'stateless = True'."
        )
    pinned = "actor" in entry.model_fields_set or entry.machine is not None
    return CheckedNode(name, node_type, settings, inputs, entry.actor, entry.suffix, pinned, entry.replicas)


def _check_live_settings(place: str, node_type: type[Node], settings: NodeSettings) -> None:
    declared, owner = node_type.live_settings, node_type.__name__
    if not isinstance(declared, Mapping) or not all(isinstance(live, LiveSetting) for live in declared.values()):
        raise GraphError(f'{place}: write the live_settings of {owner} like {{"limit": LiveSetting("Upper limit")}}.')
    for name in (*declared, *(live.at_most for live in declared.values() if live.at_most)):
        try:
            value_of(settings, name)
        except AttributeError:
            hint = suggest(name, type(settings).model_fields)
            raise GraphError(f"{place}: {owner} has the live setting '{name}', but no such setting. {hint}") from None


def refuse_imports(graph: Graph, builtin: Mapping[str, str]) -> None:
    """For a graph that the user did not name: importing a module runs it, so it may use only what is there already."""
    paths = [entry.type for entry in graph.nodes.values() if entry.type not in (*builtin, *builtin.values())]
    modules = dict.fromkeys(path.rpartition(".")[0] for path in paths)
    if new := [f"'{module}'" for module in modules if module and module not in sys.modules]:
        raise GraphError(
            f"{graph.document.place()}: it would import and run {', '.join(new)}. If you trust this session and that "
            "code, add --trust-graph (trust_graph=True in Python). Or name a graph with --graph."
        )


def _load_type(graph: Graph, place: str, path: str, builtin: Mapping[str, str]) -> type[Node]:
    module_name, _, class_name = path.rpartition(".")
    if not module_name:
        raise GraphError(f"{place}: unknown node type '{path}'. {suggest(path, builtin)} Your own is 'module.Class'.")
    if path not in builtin.values() and module_name not in sys.modules:
        # At the end of the path, so that a file beside the graph cannot stand in for an installed package.
        sys.path.extend(str(folder) for folder in graph.folders if str(folder) not in sys.path)
        importlib.invalidate_caches()
    try:
        module = importlib.import_module(module_name)
    except (Exception, SystemExit) as error:  # a script that ends itself must not pass for a finished run
        if isinstance(error, ModuleNotFoundError) and f"{module_name}.".startswith(f"{error.name}."):
            raise GraphError(
                f"{place}: there is no module '{module_name}'. Install it, or put it in the current folder or "
                "beside the file given to --graph."
            ) from None
        raise GraphError(f"{place}: importing '{module_name}' failed: {describe(error)}") from None
    nodes = {key: item for key, item in vars(module).items() if isinstance(item, type) and issubclass(item, Node)}
    if class_name not in nodes:
        raise GraphError(f"{place}: '{module_name}' has no node '{class_name}'. {suggest(class_name, nodes)}")
    node_type = nodes[class_name]
    if issubclass(node_type, BeatNode) and not is_dataclass(getattr(node_type, "Result", None)):
        raise GraphError(f"{place}: {class_name} is a BeatNode. Give it a frozen dataclass named Result.")
    for name, port in node_type.ports().items():
        if (
            isinstance(port, EventIn)
            and not isinstance(port, BeatIn | PolledIn)
            and not hasattr(node_type, f"on_{name}")
        ):
            raise GraphError(f"{place}: {class_name} has the input '{name}'. Give it a method on_{name}.")
        if isinstance(port, EventOut) and not is_dataclass(port.record):
            raise GraphError(f"{place}: the output '{name}' of {class_name} must carry a dataclass.")
    return node_type


def _stream_records(graph: Graph, nodes: Mapping[str, CheckedNode]) -> dict[str, type | None]:
    """The record type of every stream; None for a signal."""
    records: dict[str, type | None] = {f"raw.{role}": None for role in role_units(graph)}
    records[RAW_EVENTS] = Note
    for node in nodes.values():
        for name, port in node.outputs.items():
            records[f"{node.name}.{name}"] = port.record if isinstance(port, EventOut) else None
    return records


def _add_optional_inputs(node: CheckedNode, entry: NodeEntry, records: Mapping[str, type | None]) -> None:
    """The default graph wires its extras so, since a graph that extends it may have put another type at either end."""
    ports = node.type.ports()
    for name, stream in entry.optional_inputs.items():
        port = ports.get(name)
        wanted = port.record if isinstance(port, EventIn) else None
        if isinstance(port, Input) and name not in entry.inputs and stream in records and records[stream] is wanted:
            node.inputs[name] = stream


def _check_wire(graph: Graph, node: CheckedNode, port_name: str, records: Mapping[str, type | None]) -> None:
    stream, place = node.inputs[port_name], graph.place(node.name, "inputs", port_name)
    port = node.type.ports()[port_name]
    wanted = port.record if isinstance(port, EventIn) else None
    if isinstance(wanted, type) and issubclass(wanted, BeatNode):
        raise GraphError(f"{place}: '{port_name}' is declared with a node. Declare it with {wanted.__name__}.Result.")
    fitting = [name for name, record in records.items() if record is wanted]
    owner = stream.partition(".")[0]
    if owner in graph.file.nodes and owner not in graph.nodes:
        return  # switched off, which counts as an absent signal
    if stream not in records:
        siblings = [name for name in fitting if name.partition(".")[0] == owner]
        hint = suggest(stream, siblings or fitting)
        if owner == "raw":
            hint += " A signal of your own is declared under 'signals'."
        elif not fitting:
            hint = "To build on the default graph's nodes, start the file with 'extends: default'."
        raise GraphError(f"{place}: nothing gives '{stream}'. {hint}")
    if records[stream] is not wanted:
        raise GraphError(
            f"{place}: '{port_name}' takes {_kind(wanted)}, but '{stream}' is {_kind(records[stream])}. "
            + suggest(port_name, fitting)
        )


def _kind(record: type | None) -> str:
    return "a signal" if record is None else f"a stream of {record.__qualname__}"


def _in_order(graph: Graph, nodes: Mapping[str, CheckedNode]) -> list[CheckedNode]:
    feeders = {
        name: [owner for stream in node.inputs.values() if (owner := stream.partition(".")[0]) in nodes]
        for name, node in nodes.items()
    }
    try:
        return [nodes[name] for name in TopologicalSorter(feeders).static_order()]
    except CycleError as error:
        cycle = error.args[1]
        port = next(port for port, stream in nodes[cycle[1]].inputs.items() if stream.startswith(f"{cycle[0]}."))
        raise GraphError(
            f"{graph.place(cycle[1], 'inputs', port)}: these nodes form a cycle: {' -> '.join(cycle)}. "
            "Feed one of them from elsewhere."
        ) from None
