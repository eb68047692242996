"""Runs one input through a graph into a session folder."""

import math
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import flowlab
from flowlab.acquisition.arrays import Arrays, ArraySource, Rates, holds_arrays
from flowlab.acquisition.inputs import Devices, is_device, open_source
from flowlab.acquisition.marked import Mark, Marked
from flowlab.acquisition.resumed import Past
from flowlab.acquisition.source import Source
from flowlab.api.editing import edits_for, phases_by_hand
from flowlab.api.options import check_device_options, check_options, choose_pace, unpaced_block_ms
from flowlab.api.planning import check_is_fed, placed, plan_for
from flowlab.api.resuming import open_earlier, resume_from, what_changes
from flowlab.api.setups import with_setup
from flowlab.archive.checksums import table_checksums
from flowlab.archive.folder import new_session_folder, unused_name, write_summary
from flowlab.archive.session import Session
from flowlab.computer import keep_freed_memory
from flowlab.core.errors import InputError, RunError, warn
from flowlab.core.limits import check_limits
from flowlab.core.messages import on_clock
from flowlab.edits.planning import with_edits
from flowlab.edits.table import Edits
from flowlab.nodes.protocol.library import fitting_protocol
from flowlab.publishing.lsl_out import check_lsl_out
from flowlab.scheduler.interrupt import shielding_children, stop_on_interrupt
from flowlab.scheduler.job import Job, Observer
from flowlab.scheduler.ray_cluster.assignment import pins_of
from flowlab.scheduler.session_log import session_log
from flowlab.wiring.changes import checked_marks
from flowlab.wiring.yaml_file import Document


def run(
    input: "str | Path | Source | Devices | Arrays",
    out: str | Path = "sessions",
    *,
    graph: str | Path | None = None,
    trust_graph: bool = False,
    settings: Mapping[str, Any] | None = None,
    roles: Mapping[str, str] | None = None,
    protocol: str | Path | None = None,
    marks: Iterable[Mark] = (),
    edits: "Edits | None" = None,
    stored_edits: bool = True,
    rate: Rates | None = None,
    engine: str | None = None,
    speed: float | None = None,
    block_ms: float | None = None,
    until: float | None = None,
    publish: str | None = None,
    lsl_out: str | None = None,
    cluster: str | None = None,
    resume: str | Path | None = None,
    stop: threading.Event | None = None,
    observer: Observer | None = None,
) -> Session:
    """Analyse a recording, a session folder or a live source into a new session folder, and open that.

    Args:
        input: A path, "sim:NAME", a device such as "lsl:NAME", a `LiveSource`, or a list of devices. Also arrays by
            role, as in {"ecg": ecg, "blp": pressure}, or a DataFrame.
        out: The folder in which the session's folder is made. An existing session is never overwritten.
        graph: A graph file, or "default". Without it a session is re-run with the graph that it has stored.
        trust_graph: Lets a stored graph import modules that this user has not run before.
        settings: Changes to the graph, such as {"alarms.hypotension.limit": 90, "subject.age": 41}.
        roles: The channel for each role that is not to be guessed, such as {"ecg": "MLII", "blp": "Finger*100"}.
        protocol: The name of an included protocol, or a protocol file.
        marks: Events to add to a recording, each as seconds, kind and text: (25, "next_phase", "strain"),
            (31, "mark", "cough").
        edits: Corrections, as a file, a DataFrame, or dicts with the keys action, time, end, target and note.
        stored_edits: Whether the edits that a session has stored are made first. False leaves them out.
        rate: The sampling rate in Hz, if the input states none. For arrays it may be a dict with their keys.
        engine: "local" for one process, or "ray". By default a live or paced run uses Ray, if that is installed.
        speed: 1 plays a recording in real time, and 0 works at full speed. By default a recording runs at full speed
            and a simulation in real time.
        block_ms: How many milliseconds of signal are handed on at once. It changes no result.
        until: The time at which to end, in seconds from the first sample.
        publish: The ZeroMQ address on which to publish the results, such as "tcp://127.0.0.1:5556".
        lsl_out: The name under which to send the results as LSL streams.
        cluster: The address of a Ray cluster to run on.
        resume: A session that was broken off. The new one holds all of it, a gap, and then the input.
        stop: Setting it ends the session in good order. Without one, Ctrl-C does so and is then raised.
        observer: How the command line follows a run's progress. Its type is not part of the public API.

    Returns:
        The finished session.

    Warns:
        FlowlabWarning: Each warning that the command line would print. They are in `summary["warnings"]` too.

    Raises:
        InputError: The input, an option or an edit cannot be used; GraphError if it is the graph or a setting.
            No session has been made.
        RunError: Something failed during the run. All that could be kept is stored, and the message says where.

    Example:
        `flowlab.run("tilt01.edf", protocol="tilt", settings={"subject.age": 41}).phases[["phase", "HRT", "FPS"]]`
    """
    check_options(engine, speed, block_ms, until, publish)
    is_from_script = observer is None  # any other caller shows the warnings in its own way
    marks, observer = list(marks), observer or Observer()
    if input.device if isinstance(input, Source) else is_device(input):
        check_device_options(speed, marks)
    earlier, past = None if resume is None else open_earlier(resume), Past()
    device_graph = earlier.graph if earlier and graph is None else graph
    source = _open(input, rate, device_graph, settings)
    is_rerun = source.graph is not None
    corrections = edits_for(source, edits, stored_edits, resumes=earlier is not None)
    if earlier:
        source, past = resume_from(earlier, source, until)
    check_limits(source.name, source.channels, source.duration)  # one made in Python must give an archive that opens
    roles, protocol = with_setup(graph, input, roles, protocol)
    plan, notices = plan_for(source, graph, settings, roles, protocol, fitting_protocol(input), trust_graph=trust_graph)
    notices += what_changes(earlier, plan) if earlier else []
    check_is_fed(plan, source.name if input is source or holds_arrays(input) else input, notices)
    engine, speed, block_s, warnings = choose_pace(source, engine, speed, block_ms, cluster)
    notices += warnings
    if lsl_out is not None:
        check_lsl_out(lsl_out, speed)
    if engine == "ray" and not cluster and pins_of(plan):
        notices.append("The graph names machines, but without --cluster every actor runs on this computer.")
    posts_alarms = bool(plan.remote_alarm.url and speed) and not is_rerun
    if plan.remote_alarm.url and not posts_alarms:
        notices.append("The remote alarm is off: it posts only in a live or paced run, and never in a re-run.")
    if engine == "ray" and speed:
        plan, warnings = placed(plan, block_s, speed, observer.measuring)
        notices += warnings
    is_nameless = isinstance(source, ArraySource)  # a notebook's cell is run again and again
    if marks:
        source = Marked(source, checked_marks(plan, marks), phases_by_hand(marks, plan, notices))
    end = on_clock(until) if until else math.inf
    plan, warnings = with_edits(plan, source, corrections, end, unpaced_block_ms(source, "local") / 1000)
    notices += warnings
    if is_from_script:
        warn(notices)
    started = datetime.now().astimezone()
    name = f"{source.name}-{started:%Y%m%d-%H%M%S}" if source.live else source.name
    folder = new_session_folder(Path(out), unused_name(Path(out), name) if is_nameless else name)
    job = Job(plan, source, folder, started, block_s, speed, end, publish, posts_alarms, lsl_out, cluster, past)
    session = _carry_out(job, engine, notices, stop, observer)
    if is_from_script:
        warn(text for text in session.summary["warnings"] if text not in notices)
    return session


def _open(
    input: Any, rate: Rates | None, graph: str | Path | Document | None, settings: Mapping[str, Any] | None
) -> Source:
    if holds_arrays(input):
        return ArraySource(input, rate)
    if isinstance(rate, Mapping):
        raise InputError("rate: only arrays can each have a rate of their own. Give one number.")
    return input if isinstance(input, Source) else open_source(input, rate, graph, settings)


def _carry_out(
    job: Job, engine: str, notices: Sequence[str], stop: threading.Event | None, observer: Observer
) -> Session:
    if not job.speed:
        keep_freed_memory()
    with session_log(job.folder) as log:
        log.info("flowlab %s runs %s on the %s engine.", flowlab.__version__, job.source.name, engine)
        observer.planned(job.source, job.plan, notices)
        with stop_on_interrupt(stop) as stopping, shielding_children():
            summary = _summarise(job, engine, notices, _engine(engine)(job, stopping, observer))
            summary["tables"] = table_checksums(job.folder)
            write_summary(job.folder, summary)
        for text in summary["warnings"]:
            log.warning("%s", text)
        if summary["errors"]:
            raise RunError("\n".join([*summary["errors"], f"What could be kept is in {job.folder}."]))
        log.info("The session is over.")
    return Session(job.folder)


def _engine(name: str) -> Callable[[Job, threading.Event, Observer], list[dict[str, Any]]]:
    if name == "ray":
        from flowlab.scheduler.ray_cluster.ray_engine import run_on_ray

        return run_on_ray
    from flowlab.scheduler.local import run_locally

    return run_locally


def _summarise(job: Job, engine: str, notices: Sequence[str], reports: Sequence[dict[str, Any]]) -> dict[str, Any]:
    summary: dict[str, Any] = {
        **job.about,
        "flowlab": flowlab.__version__,
        "engine": engine,
        "speed": job.speed,
        "block_ms": 1000 * job.block_s,
        "subject": job.plan.subject.model_dump(),
        "left_out": job.plan.left_out,
        "beats": 0,
        "deadline_misses": 0,
        "restarts": 0,
    }
    for report in reports:
        summary |= report
    summary["samples_lost"] = max(0, summary.get("samples", 0) - summary.pop("samples_stored", 0))
    for key, first in (("warnings", notices), ("errors", ())):
        summary[key] = list(dict.fromkeys([*first, *(text for report in reports for text in report.get(key, ()))]))
    return summary
