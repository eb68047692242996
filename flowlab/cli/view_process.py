"""Runs the terminal's view in a process of its own, where drawing cannot hold up the session's results."""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from flowlab.computer import child_python, take_input

NICENESS = 5  # drawing must not take a core from the nodes


@contextmanager
def viewing() -> Iterator[Callable[[str], None]]:
    """Starts the process, which loads while the session does. Call what it gives with the address, once that is known.

    The view ends when its input does, so it never outlives this process.
    """
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE, "bufsize": 0}
    with subprocess.Popen(**child_python(__name__), **pipes) as view:

        def show(address: str) -> None:
            assert view.stdin is not None and view.stderr is not None
            sys.stdout.flush()
            with suppress(OSError):  # a view that has died must not cost the session
                view.stdin.write(f"{address}\n".encode())
                view.stderr.readline()  # it has subscribed

        yield show


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the session, whose end the view should still show
    from flowlab.cli.live_view import LiveView

    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    from_parent = take_input()
    if not (address := from_parent.readline().strip()):
        return
    view = LiveView(address)
    if hasattr(os, "nice"):
        os.nice(NICENESS)

    def leave_with_parent() -> None:
        from_parent.read(1)
        view.leave()

    threading.Thread(target=leave_with_parent, daemon=True).start()
    print(file=sys.stderr, flush=True)
    view.follow()


if __name__ == "__main__":
    _serve()
