"""Runs the sessions of `flowlab run` and `flowlab demo`: one after another, shown as they go, or several at once."""

import math
import threading
from collections.abc import Callable, Collection, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from rich.progress import Progress

from flowlab.acquisition.source import Source
from flowlab.api import run
from flowlab.cli.garbage import resume_collections
from flowlab.cli.output.channels import role_of
from flowlab.cli.output.graph_tree import MEASURING
from flowlab.cli.terminal import clock, console, plain, print_error, print_warnings, say, timing_of
from flowlab.cli.view_process import viewing
from flowlab.core.errors import FlowlabError
from flowlab.scheduler.job import Observer
from flowlab.wiring.plan import Plan


def run_all(
    inputs: Sequence[str], out: Path, on_publishing: Callable[[str], None] | None = None, **options: Any
) -> int:
    """Returns the exit status. One bad input does not stop the others."""
    stop, failures = threading.Event(), _Failures()
    for name in inputs:
        try:
            with ExitStack() as displays:
                display = _Display(name, options.get("speed"), options.get("until"), displays, on_publishing)
                session = run(name, out, stop=stop, observer=display, **options)
        except FlowlabError as error:
            failures.add(error)
        else:
            print_warnings(text for text in session.summary["warnings"] if text not in display.warned)
            _say_outcome(session.folder, session.summary)
        if stop.is_set():
            break
    return failures.status


def run_batch(inputs: Sequence[str], out: Path, **options: Any) -> int:
    """Like `run_all`, several at a time."""
    from flowlab.api.batch import run_many

    failures = _Failures()
    for name, error, folder, summary, roles in run_many(inputs, out, stop=threading.Event(), **options):
        if error:
            failures.add(error)
        elif folder and summary and roles:
            chosen = [own if own == role else f"{own} -> {role or 'no role'}" for own, role in roles.items()]
            say(f"{name}: {', '.join(chosen)}")
            print_warnings(f"{name}: {text}" for text in summary["warnings"])
            _say_outcome(folder, summary)
    return failures.status


def _say_outcome(folder: Path, summary: dict[str, Any]) -> None:
    parts = [f"{summary['beats']} beats in {clock(summary['duration_s'])}", *timing_of(summary)]
    say(f"{folder}: {', '.join(parts)}{' (stopped)' if summary['stopped_early'] else ''}")
    if cause := summary.get("no_beats_because"):
        say(f"  {cause}")
    if signals := summary.get("signals"):
        shares = [f"{name} {math.floor(100 * signal['usable'])} %" for name, signal in signals.items()]
        say(f"  Usable: {', '.join(shares)}")
        for name, signal in signals.items():
            if signal["cause"]:
                say(f"  {name}: {signal['cause']}.")


class _Failures:
    def __init__(self) -> None:
        self.status = 0
        self._printed: set[str] = set()

    def add(self, error: FlowlabError) -> None:
        if str(error) not in self._printed:  # a fault of the graph is the same for every input
            print_error(error)
        self._printed.add(str(error))
        self.status = max(self.status, error.exit_status)


class _Display(Observer):
    """The live view for a paced run, and a progress bar for a file."""

    def __init__(
        self,
        name: str,
        speed: float | None,
        until: float | None,
        displays: ExitStack,
        on_publishing: Callable[[str], None] | None,
    ) -> None:
        self._name, self._speed, self._until, self._displays = plain(name), speed, until, displays
        self._bar: Progress | None = None
        self.warned: Collection[str] = ()
        self._on_publishing = on_publishing

    def measuring(self) -> None:
        console.print(MEASURING)

    def planned(self, source: Source, plan: Plan, warnings: Collection[str]) -> None:
        resume_collections()
        self._paced = source.live if self._speed is None else bool(self._speed)
        self._length = min(filter(None, (source.duration, self._until)), default=None)
        roles = [f"{c.name} -> {role_of(c, plan)}" if c.name != c.role else c.name for c in plan.channels]
        if plan.beat_table:  # its other channels only repeat its columns
            roles = [str(plan.beat_table), *(role for role, c in zip(roles, plan.channels, strict=True) if c.role)]
        say(f"{self._name}: {', '.join(roles)}")
        self.warned = warnings
        print_warnings(warnings)
        if self._paced:
            console.print("Starting, which takes several seconds. Ctrl-C ends the session.")
            self._show = self._displays.enter_context(viewing())

    def started(self, address: str | None) -> None:
        if address and self._on_publishing:
            self._on_publishing(address)
        if self._paced and address:
            say(f"To mark an event, from another terminal: flowlab mark {address} TEXT")
            self._show(address)
        elif console.is_terminal:
            self._bar = self._displays.enter_context(Progress(console=console, transient=True))
            self._task = self._bar.add_task("Analysing", total=self._length)

    def progressed(self, seconds: float) -> None:
        if self._bar is not None:
            self._bar.update(self._task, completed=seconds)
