"""The `flowlab` program: lists its commands, and turns their errors into a message and an exit status."""

import atexit
import gc
import io
import os
import sys
import warnings
from typing import Annotated

import typer

import flowlab
from flowlab.cli.commands import (
    agreement,
    compare,
    demo,
    export,
    graph,
    inspect,
    keys,
    machine,
    mark,
    monitor,
    protocols,
    report,
    review,
    run,
    start,
    study,
    train_hmm,
    ward,
    watch,
)
from flowlab.cli.garbage import USUAL_THRESHOLD
from flowlab.cli.terminal import print_error
from flowlab.core.errors import FlowlabError, FlowlabWarning, InputError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (  # in the order of the help
    start.start,
    demo.demo,
    run.run,
    inspect.inspect,
    graph.graph,
    watch.watch,
    monitor.monitor,
    ward.ward,
    mark.mark,
    protocols.protocols,
    export.export,
    compare.compare,
    review.review,
    report.report,
    study.study,
    agreement.agreement,
    train_hmm.train_hmm,
    keys.keys,
    machine.machine,
):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"flowlab {flowlab.__version__}")
        raise typer.Exit


@app.callback()
def options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """A real-time dataflow engine for a circulation lab. Research software, not a medical device."""


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin, and no matrix here is large
    gc.set_threshold(USUAL_THRESHOLD)  # the default has the collector go through every imported module several times
    atexit.register(gc.freeze)  # and once more at the end
    warnings.simplefilter("ignore", FlowlabWarning)  # each command prints these in its own way
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a pipe on Windows is cp1252, which has no Ω for a channel's unit
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="flowlab")
    except FlowlabError as error:
        _fail(error)
    except OSError as error:
        if error.filename is None:
            raise
        _fail(InputError(f"{error.filename}: {error.strerror}."))  # a name that is too long, or a closed folder


def _fail(error: FlowlabError) -> None:
    print_error(error)
    sys.exit(error.exit_status)
