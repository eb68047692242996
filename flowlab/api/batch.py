"""Runs many recordings or archives at once."""

import os
import tempfile
import threading
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from flowlab.acquisition.source import Source
from flowlab.api.pool import in_processes
from flowlab.api.running import run
from flowlab.archive.folder import writing_into
from flowlab.core.errors import FlowlabError, InputError, warn
from flowlab.scheduler.interrupt import stop_on_interrupt
from flowlab.scheduler.job import Observer
from flowlab.scheduler.ray_cluster.tasks import as_tasks
from flowlab.scheduler.work import Item, Result, Work
from flowlab.wiring.plan import Plan


class Outcome(NamedTuple):
    """Either `error` is set, or the rest."""

    input: str
    error: FlowlabError | None = None
    folder: Path | None = None
    summary: dict[str, Any] | None = None
    roles: dict[str, str | None] | None = None  # by channel


def run_many(
    inputs: Iterable[str | Path],
    out: str | Path = "sessions",
    *,
    jobs: int,
    cluster: str | None = None,
    stop: threading.Event | None = None,
    **options: Any,
) -> Iterator[Outcome]:
    """Analyse several recordings or sessions at once, each as `run` would.

    Nothing happens until you iterate. It starts processes, so call it under `if __name__ == "__main__":`.

    Args:
        inputs: The recordings or session folders.
        out: The folder in which the sessions' folders are made.
        jobs: How many inputs are worked on at a time.
        cluster: The address of a Ray cluster whose machines see the inputs and `out` under the same paths.
        stop: Setting it ends the work in good order. Without one, Ctrl-C does so and is then raised.
        **options: Those of `run`, for every input, except `speed`, `engine`, `publish`, `lsl_out` and `resume`.

    Yields:
        An outcome for each input, in the order in which they end. It has the `input`, and either its `error` or its
        session's `folder`, `summary` and `roles`. One input's error is not raised, and does not stop the others.

    Warns:
        FlowlabWarning: Each input's warnings, as `run` gives them, once that input has ended.

    Raises:
        InputError: `jobs` is under 1, or an option does not go with it.

    Example:
        `failed = [done.input for done in flowlab.run_many(["a.edf", "b.edf"], jobs=2) if done.error]`
    """
    _check(jobs, options)
    names, out = [str(name) for name in inputs], Path(out)
    if cluster:  # other machines need not have the current folder
        names, out = [_absolute(name) for name in names], _shared(out)
        paths = ("graph", "protocol", "edits")
        options |= {key: _absolute(options[key]) for key in paths if isinstance(options.get(key), str | Path)}
    work = partial(_run_one, out, options | {"engine": "local"})
    with stop_on_interrupt(stop) as stopping:
        for name, result in in_parallel(work, names, jobs, stopping, cluster, out):
            outcome = Outcome(name, result) if isinstance(result, FlowlabError) else result
            if outcome.summary:
                warn(f"{name}: {text}" for text in outcome.summary["warnings"])
            yield outcome


def in_parallel(
    work: Work[Item, Result], items: Sequence[Item], jobs: int, stop: threading.Event, cluster: str | None, out: Path
) -> Iterator[tuple[Item, Result | FlowlabError]]:
    """Each item with its result, as it finishes: in local processes, or on a cluster whose machines all see `out`."""
    return as_tasks(work, items, jobs, stop, cluster, out) if cluster else in_processes(work, items, jobs, stop)


def check_jobs(jobs: int) -> None:
    if jobs < 1:
        raise InputError(f"--jobs {jobs}: give the number of inputs to work on at once, 1 or more.")


class _RoleRecorder(Observer):
    def __init__(self, name: str, speed: float | None) -> None:
        self._name, self._speed = name, speed

    def planned(self, source: Source, plan: Plan, warnings: Collection[str]) -> None:
        if source.live and self._speed is None:
            raise InputError(f"{self._name} is live, and --jobs is for recordings. Give it a 'flowlab run' of its own.")
        self.roles = {channel.name: channel.role for channel in plan.channels}


def _run_one(out: Path, options: dict[str, Any], name: str, stop: threading.Event) -> Outcome:
    recorder = _RoleRecorder(name, options.get("speed"))
    session = run(name, out, stop=stop, observer=recorder, **options)
    return Outcome(name, None, session.folder, session.summary, recorder.roles)


def _check(jobs: int, options: dict[str, Any]) -> None:
    check_jobs(jobs)
    for key in ("speed", "publish", "lsl_out", "resume"):
        if options.get(key):
            raise InputError(
                f"--jobs runs recordings at full speed and unseen, so it does not go with --{key.replace('_', '-')}."
            )
    if options.get("engine") not in (None, "local"):
        raise InputError("--jobs runs each input in one process, so it does not go with --engine.")


def _absolute(name: str | Path) -> str:
    return str(Path(name).absolute() if os.path.exists(name) else name)  # noqa: PTH110 - it may be too long for Path


def _shared(out: Path) -> Path:
    with writing_into(out):
        tempfile.TemporaryFile(dir=out).close()
    return out.absolute()
