"""What the engine's tests share."""

import os
import signal
import subprocess
import sys

import numpy as np
import pytest
import wfdb

from flowlab.acquisition.piecewise import PiecewiseSource
from flowlab.core.channels import Channel
from flowlab.core.messages import Block

FLOWLAB = [sys.executable, "-m", "flowlab"]
OWN_TERMINAL = {"start_new_session": True, "creationflags": getattr(subprocess, "CREATE_NO_WINDOW", 0)}
PRESS_CTRL_C = """
import ctypes, sys
windows = ctypes.windll.kernel32
windows.FreeConsole()
assert windows.AttachConsole(int(sys.argv[1]))
windows.SetConsoleCtrlHandler(None, True)
assert windows.GenerateConsoleCtrlEvent(0, 0)
"""


def press_ctrl_c(process):
    """For a process started with OWN_TERMINAL. As from a keyboard, it reaches the children too."""
    if sys.platform == "win32":  # only a process on the same console can send it
        subprocess.run([sys.executable, "-S", "-c", PRESS_CTRL_C, str(process.pid)], check=True)
    else:
        os.killpg(process.pid, signal.SIGINT)


def ask_to_end(process):
    """SIGTERM, or Ctrl-C on Windows, where `terminate` kills."""
    if sys.platform == "win32":
        press_ctrl_c(process)
    else:
        process.terminate()


def behind_launcher(process):
    """The Python that does the work. On Windows, a virtual environment's python.exe only starts it as a child."""
    return process.children()[0] if sys.platform == "win32" and sys.prefix != sys.base_prefix else process


def make_link(link, target):
    try:
        link.symlink_to(target, target.is_dir())
    except OSError:
        if sys.platform != "win32":
            raise
    if sys.platform == "win32" and not link.is_symlink():
        pytest.skip("needs the right to make symbolic links, which Windows gives in its developer mode")


def tables(folder):
    return {path.name: path.read_bytes() for path in sorted(folder.glob("*.csv"))}


def write_record(folder, name, rate, **signals):
    """A WFDB record from channel=(samples, unit)."""
    samples = np.column_stack([samples for samples, _ in signals.values()])
    units = [unit for _, unit in signals.values()]
    wfdb.wrsamp(name, rate, units, list(signals), samples, fmt=["16"] * len(signals), write_dir=str(folder))
    return folder / f"{name}.hea"


class Arrays(PiecewiseSource):
    """A source made of role=(samples, rate, unit)."""

    name = "arrays"

    def __init__(self, notes=(), **signals):
        self.channels = [Channel(role, rate, unit) for role, (_, rate, unit) in signals.items()]
        self.duration = min(len(samples) / rate for samples, rate, _ in signals.values())
        self._whole = Block(self.duration, [np.asarray(samples, float) for samples, *_ in signals.values()], notes)

    def pieces(self):
        yield self._whole
