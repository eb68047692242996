"""From a graph and a source to the plan of a run."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from flowlab.acquisition.source import Source
from flowlab.api.beat_tables import fit_to_beat_table
from flowlab.api.fitting import fit_to_source
from flowlab.api.own_modules import recall_modules, remember_modules
from flowlab.computer import usable_cores
from flowlab.core.errors import InputError
from flowlab.nodes import BUILTIN
from flowlab.nodes.protocol.library import apply_protocol
from flowlab.wiring.checking import check_nodes, refuse_imports
from flowlab.wiring.graph import Graph, load_graph
from flowlab.wiring.levels import describe_lacking
from flowlab.wiring.limit_order import check_limit_order
from flowlab.wiring.plan import NOMINAL_RATE_HZ, Plan, every_signal, make_plan


def plan_for(
    source: Source | None,
    graph_file: str | Path | None = None,
    settings: Mapping[str, Any] | None = None,
    roles: Mapping[str, str] | None = None,
    protocol: str | Path | None = None,
    default_protocol: str | None = None,
    nominal_rate: float = NOMINAL_RATE_HZ,
    trust_graph: bool = False,
) -> tuple[Plan, list[str]]:
    """Check a graph and fit it to a source, if any. Also gives what the user should know before it runs."""
    name = default_protocol if protocol is None else protocol
    adjust = None if name is None else partial(apply_protocol, name=name, as_default=protocol is None)
    stored = source.graph if source is not None and graph_file is None else None
    graph = load_graph(stored or graph_file, settings, adjust)
    if stored and not trust_graph:
        recall_modules(graph)
        refuse_imports(graph, BUILTIN)
    if source is not None and source.subject:
        graph = _with_subject(graph, source.subject)
    nodes = check_nodes(graph, BUILTIN)
    crossed = check_limit_order(graph, nodes, stored)
    if not stored:
        remember_modules(graph, nodes)
    if source is None:
        return make_plan(graph, nodes, every_signal(graph, nominal_rate)), []
    guess = not stored  # a plain re-run keeps the roles that it had
    fit = fit_to_beat_table if source.beat_table else fit_to_source
    plan, notices = fit(graph, nodes, source, roles or {}, guess)
    lacking = describe_lacking(graph.file.per_beat.channels, plan.channels)
    return plan, [*source.warnings, *crossed, *notices, *lacking]


def _with_subject(graph: Graph, stated: Mapping[str, Any]) -> Graph:
    """What an input states of the subject fills in what the graph and the settings leave open."""
    given = graph.file.subject
    subject = given.model_copy(update={key: value for key, value in stated.items() if not getattr(given, key)})
    return replace(graph, file=graph.file.model_copy(update={"subject": subject}))


def check_is_fed(plan: Plan, input: object, notices: Sequence[str]) -> None:
    """A run in which no node gets a signal would look like a success."""
    streams = [name for node in plan.nodes for name in node.inputs.values()]
    if not plan.beat_table and not any(name.startswith("raw.") and plan.streams[name].info for name in streams):
        names = ", ".join(f"'{channel.name}' ({channel.unit})" for channel in plan.channels)
        advice = " ".join(notices)
        if "--map" not in advice and "without a role" not in advice:
            advice = f'{advice} Say which is which, as in --map "ecg={plan.channels[0].name}".'.lstrip()
        raise InputError(f"{input}: none of its channels has a role that the graph uses: {names}. {advice}")


def placed(plan: Plan, block_s: float, speed: float, measuring: Callable[[], None]) -> tuple[Plan, list[str]]:
    """The plan with its nodes shared among actors, and warnings."""
    from flowlab.scheduler.placement.costs import node_costs
    from flowlab.scheduler.placement.packing import place

    if (costs := node_costs(plan, block_s, measuring)) is None:
        return plan, ["The nodes could not be timed, so it is not known whether they will keep up."]
    placement = place(plan, costs, speed, usable_cores())
    return placement.plan, list(placement.warnings)
