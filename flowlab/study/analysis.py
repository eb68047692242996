"""Does one task, in whichever process: finds or makes the input's session, and takes the study's values from it."""

import threading
from collections.abc import Mapping
from contextlib import suppress
from enum import Enum, auto
from pathlib import Path
from typing import Any

import flowlab
from flowlab.acquisition.files.joined import exists
from flowlab.acquisition.inputs import open_source
from flowlab.api import plan_for, run
from flowlab.api.setups import with_setup
from flowlab.archive.folder import read_summary, writing_into
from flowlab.archive.format import ARCHIVE, TABLE_TOPICS
from flowlab.archive.session import Session
from flowlab.core.errors import InputError, RunError
from flowlab.report.page import REPORT
from flowlab.scheduler.job import Observer
from flowlab.study.extract import extract_from
from flowlab.study.fingerprints import fingerprint, of_file, of_listing, of_source
from flowlab.study.folder import StudyFolder
from flowlab.study.study_file import StudyFile
from flowlab.study.tasks import SIMULATED, Task

FINGERPRINT = ".fingerprint"  # in a session that a study made: of its input and its recipe
SUBJECT = "subject."


class Done(Enum):
    ANALYSED = auto()
    READ = auto()  # its session was there already
    STOPPED = auto()


def do_task(folder: StudyFolder, file: StudyFile, task: Task, stop: threading.Event) -> Done:
    done, content, session = Done.READ, "", _usable_as_it_is(task)
    if session is None:
        earlier, own = folder.stamp(task.name), folder.sessions / task.name
        content = (task.has_same_input(earlier) and earlier.content) or _content_of(task)
        wanted = fingerprint(task.stamp.recipe, content)
        if _fingerprint_in(own) != wanted or not (session := _finished(own)):
            if not _analyse(task, folder.drafts / task.name, own, stop):
                return Done.STOPPED
            (own / FINGERPRINT).write_text(wanted, encoding="ascii")
            done, session = Done.ANALYSED, Session(own)
    stamp = task.stamp._replace(content=content, session=str(session.folder), session_files=of_listing(session.folder))
    folder.remember(task.name, stamp, extract_from(session, file.windows, file.all_courses))
    return done


def _finished(folder: Path) -> Session | None:
    """The session in that folder, if this version of flowlab made it and it is whole."""
    if all(exists(str(folder / f"{name}.csv")) for name in TABLE_TOPICS):
        with suppress(InputError):
            session, summary = Session(folder), read_summary(folder)
            is_whole = session.complete and summary is not None and not summary.get("errors")
            return session if is_whole and session.manifest["flowlab"] == flowlab.__version__ else None
    return None


def _usable_as_it_is(task: Task) -> Session | None:
    """An input that is a finished session, if a re-run with the study's options would give the same tables."""
    options = task.options
    if "marks" in options or "edits" in options or not (session := _finished(Path(task.input))):
        return None
    stored = {SUBJECT + key: value for key, value in session.graph.get("subject", {}).items()}
    settings = {key: value for key, value in options.get("settings", {}).items() if key != f"{SUBJECT}id"}
    if not options.keys() & {"graph", "protocol", "roles"} and settings.items() <= stored.items():
        return session  # and so it needs none of the modules that its graph names
    graph = options.get("graph")
    roles, protocol = with_setup(graph, task.input, options.get("roles"), options.get("protocol"))
    plan, _ = plan_for(open_source(task.input), graph, settings, roles, protocol, trust_graph="trust_graph" in options)
    is_same = _analysis_in(plan.graph) == _analysis_in(session.graph) and list(plan.channels) == session.channels
    return session if is_same else None


def _analysis_in(graph: Mapping[str, Any]) -> str:
    """The parts of a graph that can change a result."""
    return fingerprint(graph["nodes"], graph.get("signals"), {**graph.get("subject", {}), "id": ""})


def _content_of(task: Task) -> str:
    if task.input.startswith(SIMULATED):
        return task.input
    if exists(str(archive := Path(task.input) / ARCHIVE)):
        return of_file(archive)
    return of_source(open_source(task.input, task.options.get("rate")))


def _fingerprint_in(folder: Path) -> str:
    try:
        return (folder / FINGERPRINT).read_text(encoding="ascii")
    except (OSError, ValueError):
        return ""


def _analyse(task: Task, scratch: Path, own: Path, stop: threading.Event) -> bool:
    """False if it was stopped. The earlier session then stays, and no part of a recording passes for the whole."""
    if stop.is_set():
        return False
    try:
        session = run(task.input, scratch, engine="local", speed=0, stop=stop, observer=Observer(), **task.options)
    except RunError as error:
        for draft in scratch.glob("*"):  # its log tells what happened
            _move(draft, own)
            raise RunError(str(error).replace(str(draft), str(own))) from None
        raise
    if session.summary["stopped_early"]:
        return False
    _move(session.folder, own)
    return True


def _move(draft: Path, own: Path) -> None:
    """File by file, so that whatever the user has put beside the earlier session stays."""
    with writing_into(own):
        for outdated in (FINGERPRINT, REPORT):
            (own / outdated).unlink(missing_ok=True)
        for path in list(draft.iterdir()):
            path.replace(own / path.name)
