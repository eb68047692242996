"""Errors whose text is meant for the user."""

import warnings
from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path
from traceback import extract_tb

# The code that builds and calls a node. An error that passes through it is seldom its fault.
_FRAMEWORK_FOLDERS = (Path(__file__).parent, Path(__file__).parent.with_name("wiring"))


class FlowlabError(Exception):
    """A problem that flowlab can name, and the base of all its errors.

    Its text is meant for the user. The command line prints it without a traceback, and ends with `exit_status`.
    """

    exit_status = 1


class RunError(FlowlabError):
    """A run that had started went wrong. All that could be kept is stored, and the message names the folder."""


class InputError(FlowlabError):
    """A recording, a folder, an address or an option cannot be used. The message names it and the cause."""

    exit_status = 2


class GraphError(InputError):
    """A graph file or a setting is wrong. It is a kind of `InputError`, so catching that catches this too."""


class FlowlabWarning(UserWarning):
    """What flowlab has to say of an input or a session, such as a unit that it assumed. The commands print the same.

    It comes through Python's `warnings`, so `warnings.simplefilter("ignore", flowlab.FlowlabWarning)` hides it.
    """


def warn(texts: Iterable[str]) -> None:
    """Give each text as a `FlowlabWarning`, at the line that called the function which calls this."""
    for text in texts:
        warnings.warn(text, FlowlabWarning, stacklevel=3)


def suggest(wrong: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of the choices, or lists them all."""
    by_lower = {choice.lower(): choice for choice in choices}
    if nearest := get_close_matches(wrong.lower(), by_lower, n=1):
        return f"Did you mean '{by_lower[nearest[0]]}'?"
    return f"Choose from: {', '.join(by_lower.values())}." if by_lower else "There are none to choose from."


def describe(error: BaseException) -> str:
    """An unexpected error in one line, with the last place outside flowlab's core and libraries that it passed."""
    text = f"{type(error).__name__}: {error}"
    frames = [frame for frame in extract_tb(error.__traceback__) if not frame.filename.startswith("<")]
    own = [f for f in frames if Path(f.filename).parent not in _FRAMEWORK_FOLDERS and "site-packages" not in f.filename]
    if isinstance(error, SyntaxError) or all(Path(f.filename).parent in _FRAMEWORK_FOLDERS for f in frames):
        return text
    frame = (own or frames)[-1]
    return f"{text} ({Path(frame.filename).name}, line {frame.lineno})"
