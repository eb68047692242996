"""An input's channels, and the role that each gets."""

from collections.abc import Mapping
from typing import Any

from rich.table import Table

from flowlab.acquisition.inputs import open_source
from flowlab.api import plan_for
from flowlab.cli.terminal import clock, console, plain, print_warnings, say
from flowlab.core.channels import Channel
from flowlab.wiring.plan import Plan


def role_of(channel: Channel, plan: Plan) -> str:
    info = plan.streams[f"raw.{channel.role}"].info if channel.role else None
    if info is None:
        return "none (archived only)"
    return f"{channel.role}" + (f" (x {channel.scale:g} to {info.unit})" if channel.scale != 1 else "")


def print_input(
    name: str,
    graph: str | None,
    settings: Mapping[str, Any],
    roles: Mapping[str, str],
    rate: float | None,
    trust_graph: bool,
) -> None:
    source = open_source(name, rate, graph, settings)
    plan, warnings = plan_for(source, graph, settings, roles, trust_graph=trust_graph)
    length = "length unknown" if source.duration is None else f"{clock(source.duration)} ({source.duration:g} s)"
    say(f"{name}: {length}")
    if plan.beat_table:
        say(f"It is {plan.beat_table}.")
        say(f"Carried along: {', '.join(name for name, _ in plan.beat_table.carried) or 'nothing'}.")
    table = Table("", "Channel", "Rate (Hz)", "Unit", "Role", box=None)
    for number, channel in enumerate(plan.channels, 1):
        table.add_row(
            str(number), plain(channel.name), f"{channel.rate:g}", plain(channel.unit), role_of(channel, plan)
        )
    console.print(table)
    if not (plan.beat_table or any(channel.role for channel in plan.channels)):
        say("No channel has a role, so there is nothing to analyse. Say which is which, as in --map ecg=1.")
    elif plan.left_out:
        say(f"Analyses that are left out, since their signals are missing: {', '.join(plan.left_out)}")
    print_warnings(warnings)
