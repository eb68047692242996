"""`flowlab inspect`."""

from typing import Annotated

import typer

from flowlab.cli.options import (
    GraphOption,
    Rate,
    Roles,
    Settings,
    TrustGraph,
    read_pairs,
    read_settings,
)


def inspect(
    input: Annotated[str, typer.Argument(metavar="INPUT")],
    graph: GraphOption = None,
    trust_graph: TrustGraph = False,
    settings: Settings = None,
    roles: Roles = None,
    rate: Rate = None,
) -> None:
    """Show an input's channels, rates, units and length, and the role that each would get."""
    from flowlab.cli.output.channels import print_input

    print_input(input, graph, read_settings(settings), read_pairs("--map", roles), rate, trust_graph)
