"""What flowlab asks of the computer that it runs on: its cores, memory, a cache folder, and child processes."""

import os
import sys
from pathlib import Path
from typing import Any, TextIO

LARGE_PIECE_BYTES = 16 << 20


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def keep_freed_memory() -> None:
    """Spare a run at full speed the cost of getting each block's arrays from the system anew, page by page.

    Once a large piece has been freed, the C library of Linux keeps freed pieces up to that size. This one is never
    touched, so it takes no memory.
    """
    bytes(LARGE_PIECE_BYTES)


def cache_folder() -> Path:
    from platformdirs import user_cache_path

    return Path(os.environ.get("FLOWLAB_CACHE") or user_cache_path("flowlab"))


def child_python(module: str, *arguments: str) -> dict[str, Any]:
    """The keywords with which `subprocess` runs a module as a program, on just the import path of this process.

    Without -P the child would look in the working folder first, where a folder of recordings could plant a module.
    """
    import_path = os.pathsep.join(str(entry) or os.curdir for entry in sys.path)
    return {"args": [sys.executable, "-P", "-m", module, *arguments], "env": os.environ | {"PYTHONPATH": import_path}}


def take_input() -> TextIO:
    """Moves the standard input aside, for a child process that waits on it in a thread, and leaves an empty one.

    On Windows, loading NumPy or SciPy looks at the standard input, and would hang for as long as that thread waits.
    """
    taken = os.fdopen(os.dup(0), encoding="utf-8")
    with Path(os.devnull).open("rb") as empty:
        os.dup2(empty.fileno(), 0)
    return taken
