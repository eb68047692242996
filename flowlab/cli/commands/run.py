"""`flowlab run`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from flowlab.cli.garbage import deferring_collections
from flowlab.cli.options import (
    GraphOption,
    Listen,
    NoBrowser,
    Out,
    Publish,
    Rate,
    Roles,
    Settings,
    TrustGraph,
    Until,
    read_pairs,
    read_settings,
)
from flowlab.core.errors import InputError

if TYPE_CHECKING:
    from flowlab.acquisition.marked import Mark


@deferring_collections()
def run(
    inputs: Annotated[
        list[str] | None, typer.Argument(metavar="INPUT...", help="Recordings, sessions, devices, sim:NAME.")
    ] = None,
    out: Out = Path("sessions"),
    graph: GraphOption = None,
    trust_graph: TrustGraph = False,
    settings: Settings = None,
    roles: Roles = None,
    rate: Rate = None,
    protocol: Annotated[str | None, typer.Option(metavar="NAME|FILE", help="See 'flowlab protocols'.")] = None,
    marks: Annotated[list[str] | None, typer.Option("--mark", metavar="SECONDS=TEXT", help="Add a mark.")] = None,
    phases: Annotated[
        list[str] | None, typer.Option("--phase", metavar="SECONDS[=NAME]", help="Begin the next or a named phase.")
    ] = None,
    edits: Annotated[Path | None, typer.Option(metavar="FILE", help="Make the corrections in this table.")] = None,
    no_stored_edits: Annotated[bool, typer.Option("--no-stored-edits", help="Undo a session's edits.")] = False,
    engine: Annotated[str | None, typer.Option(metavar="local|ray", help="Default: ray if live or paced.")] = None,
    speed: Annotated[float | None, typer.Option(metavar="X", help="1 is as if live, 0 is full speed.")] = None,
    block_ms: Annotated[float | None, typer.Option(metavar="N", help="Block length; changes no result.")] = None,
    until: Until = None,
    publish: Publish = None,
    monitor: Annotated[bool, typer.Option("--monitor", help="Show it in the browser; a file in real time.")] = False,
    no_browser: NoBrowser = False,
    listen: Listen = None,
    lsl_out: Annotated[str | None, typer.Option(metavar="NAME", help="Send the results as an LSL stream.")] = None,
    cluster: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on the cluster with this head.")] = None,
    resume: Annotated[Path | None, typer.Option(metavar="SESSION", help="Go on with a broken-off session.")] = None,
    jobs: Annotated[int | None, typer.Option(metavar="N", help="Work on this many recordings at once.")] = None,
) -> None:
    """Analyse each input into a session folder of its own."""
    from flowlab.api.setups import input_of
    from flowlab.cli.sessions import run_all, run_batch

    inputs = inputs or [input_of(graph)]
    chosen: dict[str, Any] = {"graph": graph, "trust_graph": trust_graph, "settings": read_settings(settings)}
    chosen |= {
        "roles": read_pairs("--map", roles),
        "rate": rate,
        "protocol": protocol,
        "marks": timed_marks(marks, phases),
        "edits": edits,
        "stored_edits": not no_stored_edits,
    }
    chosen |= {"engine": engine, "speed": speed, "block_ms": block_ms, "until": until}
    chosen |= {"publish": publish, "lsl_out": lsl_out, "cluster": cluster, "resume": resume}
    if resume and len(inputs) > 1:
        raise InputError("--resume goes on with one session. Give one input, and join its devices with +.")
    if edits and len(inputs) > 1:
        raise InputError("--edits corrects one recording. Give one input.")
    if listen and not monitor:
        raise InputError("--listen is the monitor's address. Add --monitor.")
    if monitor and jobs is not None:
        raise InputError("The monitor shows one session at a time. Leave out --jobs or --monitor.")
    if monitor:
        from flowlab.cli.monitoring import run_monitored

        raise typer.Exit(run_monitored(inputs, out, listen, not no_browser, **chosen))
    raise typer.Exit(run_all(inputs, out, **chosen) if jobs is None else run_batch(inputs, out, jobs=jobs, **chosen))


def timed_marks(marks: Sequence[str] | None, phases: Sequence[str] | None) -> list["Mark"]:
    """From the options --mark SECONDS=TEXT and --phase SECONDS[=NAME]."""
    from flowlab.core.records import MARK, NEXT_PHASE

    timed = []
    for flag, event, items in (("--mark", MARK, marks), ("--phase", NEXT_PHASE, phases)):
        for item in items or ():
            seconds, _, text = item.partition("=")
            try:
                timed.append((float(seconds), event, text.strip()))
            except ValueError:
                raise InputError(f"{flag} {item}: start with the time in seconds, as in {flag} 25.5=strain.") from None
    return timed
