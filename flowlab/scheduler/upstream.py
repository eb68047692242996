"""What each node of an executor waits for."""

import math
from collections.abc import Sequence

from flowlab.scheduler.node_runner import NodeRunner
from flowlab.scheduler.pacing import carrier_of


def with_upstream(runners: Sequence[NodeRunner]) -> dict[NodeRunner, list[NodeRunner]]:
    """Each of these nodes after all of them that it reads from, itself or by way of others, in the graph's order."""
    names: dict[str, set[str]] = {}
    for runner in runners:
        feeders = [names.get(stream.partition(".")[0], ()) for stream in runner.inputs.values()]
        names[runner.name] = {runner.name}.union(*feeders)
    return {runner: [each for each in runners if each.name in names[runner.name]] for runner in runners}


def streams_from_outside(runners: Sequence[NodeRunner]) -> dict[str, dict[str, float]]:
    """For each node, those that it waits for, itself or by way of other nodes here, each with its least delay."""
    outside: dict[str, dict[str, float]] = {}
    for runner in runners:
        own = outside[runner.name] = {}
        for port, stream in runner.inputs.items():
            through = outside.get(stream.partition(".")[0], {carrier_of(stream): 0.0})
            for name, delay in through.items():
                own[name] = min(delay + runner.node.inputs[port].delay, own.get(name, math.inf))
    return outside
