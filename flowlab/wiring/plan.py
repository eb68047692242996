"""Fits a checked graph to a recording's channels: which nodes run, and what each stream carries."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, cast

from flowlab.core.beat_node import BeatNode
from flowlab.core.beat_table import RAW_BEAT_ROWS, BeatTable
from flowlab.core.channels import ANY_UNIT, Channel
from flowlab.core.edits import Edit
from flowlab.core.errors import GraphError, describe, suggest
from flowlab.core.live_settings import CHANGES_PORT
from flowlab.core.messages import SignalInfo
from flowlab.core.node import Node
from flowlab.core.parameters import Parameter, RowsIn, parameters_of, qualities_of
from flowlab.core.ports import EventOut, Input, SignalIn, SignalOut
from flowlab.core.records import Alarm, Column, Heartbeat, Note, columns_of
from flowlab.core.subject import Subject
from flowlab.core.summaries import PhaseSummary
from flowlab.wiring.checking import RAW_EVENTS, CheckedNode, role_units
from flowlab.wiring.failures import FAILURE_ALARMS, FAILURE_NOTES, failure_stream
from flowlab.wiring.graph import EngineSettings, Graph
from flowlab.wiring.levels import filled_in, level_nodes
from flowlab.wiring.remote_settings import RemoteAlarmSettings
from flowlab.wiring.replicas import replicate
from flowlab.wiring.row import RESERVED_CODES, Branch, Row, carried_columns, never_known

ROW = "row.result"
NOMINAL_RATE_HZ = 10_000.0  # the highest supported, so that no filter setting fails for want of a recording


@dataclass(frozen=True)
class Stream:
    """One output of the source or of a node. `info` describes a signal, `columns` a stream of records."""

    name: str
    topic: str
    info: SignalInfo | None = None
    columns: tuple[Column, ...] = ()
    suffix: str = ""
    never_known: frozenset[str] = frozenset()  # columns whose nodes are left out; the records lack them

    @cached_property
    def as_nil(self) -> dict[str, None]:
        """Every column in its order, if the records lack some."""
        return dict.fromkeys(sys.intern(column.code) for column in self.columns) if self.never_known else {}


@dataclass(frozen=True)
class Plan:
    channels: tuple[Channel, ...]
    nodes: tuple[CheckedNode, ...]  # each after those that feed it
    streams: dict[str, Stream]
    left_out: tuple[str, ...]
    beat_columns: tuple[Column, ...]
    subject: Subject
    engine: EngineSettings
    graph: dict[str, Any]  # with every setting written out, for the archive
    remote_alarm: RemoteAlarmSettings
    beat_table: BeatTable | None = None
    parameters: tuple[Parameter, ...] = ()  # among `beat_columns`, those of left-out branches too
    edits: tuple[Edit, ...] = ()  # for the archive. They are carried out by nodes of the plan, and by the next two
    moved_points: dict[str, Mapping[float, Mapping[str, float]]] = field(default_factory=dict)  # by node and beat
    inner_signals: dict[str, Stream] = field(default_factory=dict)  # neither published nor archived
    unedited: "Plan | None" = None  # without the nodes of edits, which subscribers need not know of

    @property
    def measured_parameters(self) -> list[Parameter]:
        """Those of the nodes that run."""
        topics = {stream.topic for stream in self.streams.values()}
        return [parameter for parameter in self.parameters if parameter.topic in topics]

    @property
    def failure_streams(self) -> dict[str, str]:
        """The streams that tell of failed nodes when each actor is a process, each with its actor."""
        return {failure_stream(node.actor): node.actor for node in self.nodes}

    def build(self, node: CheckedNode) -> Node:
        built = _build(node, self.streams | self.inner_signals, self.subject)
        built.parameters = self.parameters
        built.take_turns(node.turn, node.replicas)
        built.answer_to(node.name.partition("-")[0])  # a replica is named NODE-1
        if node.name in self.moved_points:
            cast(BeatNode, built).move_points(self.moved_points[node.name])
        return built


def every_signal(graph: Graph, rate: float) -> list[Channel]:
    """The channels of a recording that lacks nothing. A plan for it checks all the units."""
    return [Channel(role, rate, unit, role) for role, unit in role_units(graph).items()]


def make_plan(
    graph: Graph, checked: Sequence[CheckedNode], channels: Sequence[Channel], table: BeatTable | None = None
) -> Plan:
    units = role_units(graph)
    beats = next((stream for node in checked for stream in _heartbeat_streams(node)), None)
    levels, channels = level_nodes(graph.file.per_beat.channels if beats else (), channels, units, beats or "")
    streams = {RAW_EVENTS: Stream(RAW_EVENTS, Note.topic, columns=columns_of(Note))}
    for channel in channels:
        if channel.role is not None:
            unit = units.get(channel.role, ANY_UNIT)
            info = SignalInfo(channel.rate, channel.unit if unit == ANY_UNIT else unit)
            streams[f"raw.{channel.role}"] = Stream(f"raw.{channel.role}", f"raw/{channel.role}", info)

    by_name = {node.name: node for node in checked}
    branches = [node for name in graph.nodes if _is_branch(node := by_name[name], beats)] + levels
    displaced = _displaced(graph, branches)
    branches = [node for node in branches if node.name not in displaced]
    running: list[CheckedNode] = []
    left_out = []
    for node in (*checked, *levels):
        idle = {*node.type.idle_inputs(node.settings), *_about_another_signal(node, running)}
        given = {*streams, RAW_BEAT_ROWS}  # a table's rows are published only as the results made of them
        node = replace(node, inputs={p: name for p, name in node.inputs.items() if name in given and p not in idle})
        if node.type.can_run(node.inputs) and node.name not in displaced:
            streams |= _output_streams(graph, node, streams, beats)
            hears_changes = {CHANGES_PORT: RAW_EVENTS} if node.type.live_settings else {}
            running.append(replace(node, inputs=node.inputs | hears_changes))
        else:
            left_out.append(node.name)

    columns, parameters = _beat_columns(graph, branches), _parameters(branches)
    if beats is not None and beats in streams:
        carried = carried_columns(table, columns) if table else {}
        columns += tuple(carried.values())
        parameters += [Parameter(*column[:3], panel=column.code) for column in carried.values()]
        row = _row_node(beats, [node for node in branches if node.name not in left_out], columns, carried)
        running = _with_row(running, row)
        streams[ROW] = Stream(ROW, "row", columns=columns, never_known=never_known(row.settings))
    for name, stream in streams.items():
        if stream.topic == PhaseSummary.topic:
            streams[name] = replace(stream, columns=PhaseSummary.columns_with(parameters))
    streams[FAILURE_ALARMS] = Stream(FAILURE_ALARMS, Alarm.topic, columns=columns_of(Alarm))
    streams[FAILURE_NOTES] = Stream(FAILURE_NOTES, Note.topic, columns=columns_of(Note))
    return Plan(
        tuple(channels),
        tuple(copy for node in running for copy in replicate(node)),
        streams,
        tuple(left_out),
        columns,
        graph.file.subject,
        graph.file.engine,
        _resolved(graph, checked),
        graph.file.remote_alarm,
        table,
        tuple(parameters),
    )


def _about_another_signal(node: CheckedNode, earlier: Sequence[CheckedNode]) -> list[str]:
    """A graph that gives a node another signal must not leave it with the judgement of the one before."""
    read_by = {f"{sender.name}.{port}": sender.inputs.values() for sender in earlier for port in sender.outputs}
    return [
        name
        for name, port in node.type.ports().items()
        if isinstance(port, Input) and port.about and name in node.inputs
        if node.inputs.get(port.about) not in read_by.get(node.inputs[name], ())
    ]


def _build(node: CheckedNode, streams: Mapping[str, Stream], subject: Subject) -> Node:
    # The streams from replicas to their merge are not listed, since they are neither published nor archived.
    infos = {port: streams[stream].info if stream in streams else None for port, stream in node.inputs.items()}
    return node.type(node.settings, infos, subject)


def _heartbeat_streams(node: CheckedNode) -> list[str]:
    outputs = node.outputs.items()
    return [f"{node.name}.{name}" for name, port in outputs if isinstance(port, EventOut) and port.record is Heartbeat]


def _is_branch(node: CheckedNode, beats: str | None) -> bool:
    return issubclass(node.type, BeatNode) and node.inputs.get("beats") == beats


def _result_type(branch: CheckedNode) -> type:
    return cast(type[BeatNode], branch.type).Result


def _check_units(graph: Graph, node: CheckedNode, streams: Mapping[str, Stream]) -> None:
    for name, stream in node.inputs.items():
        port, info = node.type.ports()[name], streams[stream].info if stream in streams else None
        if isinstance(port, SignalIn) and info is not None and port.unit not in (None, info.unit):
            fitting = [other.name for other in streams.values() if other.info and other.info.unit == port.unit]
            raise GraphError(
                f"{graph.place(node.name, 'inputs', name)}: '{name}' takes {port.unit}, but '{stream}' is in "
                f"{'no fixed unit' if info.unit in ('', ANY_UNIT) else info.unit}. {suggest(name, fitting)}"
            )


def _output_streams(
    graph: Graph, node: CheckedNode, streams: Mapping[str, Stream], beats: str | None
) -> dict[str, Stream]:
    _check_units(graph, node, streams)
    try:
        built = _build(node, streams, graph.file.subject)
    except Exception as error:
        cause = str(error) if type(error) is ValueError else describe(error)
        raise GraphError(f"{graph.place(node.name)}: '{node.name}' cannot start: {cause}") from None
    outputs = {}
    for port_name, port in built.outputs.items():
        name = f"{node.name}.{port_name}"
        own_topic = f"result/{node.name}" + (
            "" if port_name == "result" or len(built.outputs) == 1 else f"/{port_name}"
        )
        if isinstance(port, EventOut):
            is_second_trigger = port.record is Heartbeat and name != beats
            topic = own_topic if is_second_trigger else getattr(port.record, "topic", own_topic)
            suffix = node.suffix if topic == own_topic else ""
            outputs[name] = Stream(name, topic, columns=_columns(node, port.record, suffix), suffix=suffix)
        elif isinstance(port, SignalOut) and hasattr(port, "info"):
            outputs[name] = Stream(name, f"signal/{node.name}/{port_name}", port.info)
        else:
            raise GraphError(f"{graph.place(node.name)}: '{name}' has no rate. Call its declare method in setup.")
    return outputs


def _columns(node: CheckedNode, record: type, suffix: str) -> tuple[Column, ...]:
    return tuple(filled_in(column._replace(code=column.code + suffix), node) for column in columns_of(record))


def _displaced(graph: Graph, branches: Sequence[CheckedNode]) -> set[str]:
    """The optional nodes whose columns another gives, as in a graph that was written before they were added."""
    codes = {node.name: {c.code for c in _columns(node, _result_type(node), node.suffix)} for node in branches}
    optional = {name for name, entry in graph.nodes.items() if entry.optional}
    taken = set().union(*(own for name, own in codes.items() if name not in optional))
    return {name for name in optional & codes.keys() if codes[name] & taken}


def _beat_columns(graph: Graph, branches: Sequence[CheckedNode]) -> tuple[Column, ...]:
    """Those of left-out branches too, so that one graph always gives the same header."""
    columns = list(columns_of(Heartbeat))
    makers = dict.fromkeys([*RESERVED_CODES, *(column.code for column in columns)], "the trigger")
    for node in branches:
        for column in _columns(node, _result_type(node), node.suffix):
            if column.code in makers:
                raise GraphError(
                    f"{graph.place(node.name)}: '{node.name}' and {makers[column.code]} both give the column "
                    f"'{column.code}'. Add 'suffix: _{node.name}' to this node."
                )
            makers[column.code] = f"'{node.name}'"
            columns.append(column)
    return tuple(columns)


def _parameters(branches: Sequence[CheckedNode]) -> list[Parameter]:
    qualities = {f"{node.name}.result": qualities_of(_result_type(node), node.suffix) for node in branches}
    parameters = parameters_of(Heartbeat, Heartbeat.topic)
    for node in branches:
        upstream = {name: code for stream in node.inputs.values() for name, code in qualities.get(stream, {}).items()}
        topic = getattr(_result_type(node), "topic", f"result/{node.name}")
        parameters += [filled_in(p, node) for p in parameters_of(_result_type(node), topic, node.suffix, upstream)]
    return parameters


def _with_row(nodes: Sequence[CheckedNode], row: CheckedNode) -> list[CheckedNode]:
    """Puts the row after the nodes that it needs and before those that read it, which it connects."""
    needed, beats = _feeders(row), row.inputs["beats"]
    for node in reversed(nodes):
        if node.name in needed:
            needed |= _feeders(node)
    before, after = [], {row.name: row}
    for node in nodes:
        if node.name not in needed and node.inputs.get("beats", beats) == beats:  # another trigger has other beats
            readers = {name: ROW for name, port in node.type.ports().items() if isinstance(port, RowsIn)}
            node = replace(node, inputs=node.inputs | readers)
        if _feeders(node) & after.keys():
            after[node.name] = node
        else:
            before.append(node)
    return [*before, *after.values()]


def _feeders(node: CheckedNode) -> set[str]:
    return {stream.partition(".")[0] for stream in node.inputs.values()}


def _row_node(
    beats: str, nodes: Sequence[CheckedNode], columns: Sequence[Column], carried: Mapping[str, Column]
) -> CheckedNode:
    branches = tuple(Branch(f"{node.name}.result", _result_type(node), node.suffix) for node in nodes)
    codes = {name: column.code for name, column in carried.items()}
    settings = Row.Settings(branches=branches, empty={column.code: column.default for column in columns}, carried=codes)
    inputs = {"beats": beats} | {branch.stream: branch.stream for branch in branches}
    if carried:
        inputs["rows"] = RAW_BEAT_ROWS
    return CheckedNode("row", Row, settings, inputs, "analysis")


def _resolved(graph: Graph, checked: Sequence[CheckedNode]) -> dict[str, Any]:
    resolved = graph.file.model_dump(mode="json", exclude={"extends", "setup"})
    for entry in resolved["nodes"].values():
        del entry["optional_inputs"]
    for node in checked:
        if not node.pinned:
            resolved["nodes"][node.name].pop("actor")
        resolved["nodes"][node.name]["inputs"] |= node.inputs
        resolved["nodes"][node.name]["settings"] = node.settings.model_dump(mode="json")
    return resolved
