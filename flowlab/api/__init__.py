"""Running a session, and opening one."""

from pathlib import Path

from flowlab.api.planning import plan_for
from flowlab.api.running import run
from flowlab.archive.session import Session
from flowlab.core.errors import warn

__all__ = ["open_session", "plan_for", "run"]


def open_session(folder: str | Path) -> Session:
    """Open a session folder.

    One that was cut off opens as far as it goes, with a warning. So does one with a table that was changed by hand:
    correct a session with `run(folder, out, edits=...)` instead, so that all other results follow.

    Args:
        folder: The folder that holds `archive.mcap`. It is only read.

    Returns:
        The session, whose tables and signals are read when you ask for them.

    Raises:
        InputError: There is no such folder, or its archive cannot be read.

    Example:
        `flowlab.open_session("sessions/tilt01").beats[["time", "HRT", "FPS"]]`
    """
    session = Session(folder)
    warn(session.warnings)
    return session
