"""Tells a restarted actor which node was at work when its process crashed, or hung in compiled code."""

import faulthandler
import json
import mmap
import struct
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

from flowlab.scheduler.executor import Executor

_CURRENT_STEP = struct.Struct("<qd")  # the node at work, counted from 1 so that a new file names none; the sample time
_FILE_BYTES = 1 << 16


class Strike(NamedTuple):
    """The actor's process ended while this node was at work."""

    node: int  # its index in the executor
    time: float  # that of the handler or timer, or the one from which it was scanning
    is_certain: bool = False  # the node is to blame


class CrashMarker:
    """A mapped file, which outlives the process and costs no system call to write.

    It holds the step that is under way, and after that the strikes, as JSON.
    """

    def __init__(self, name: str) -> None:
        self._path = Path(tempfile.gettempdir()) / f"flowlab-{name}"
        self._traceback = self._path.with_name(f"{self._path.name}-traceback")
        with self._path.open("a+b") as file:
            file.truncate(_FILE_BYTES)
            self._memory = mmap.mmap(file.fileno(), _FILE_BYTES)

    def nodes_to_cut_off(self, progress_of: Callable[[int], float]) -> dict[int, float]:
        """Count a strike against the node in which the last process ended. Gives each guilty node with its time.

        One crash may be chance, and so may one hang: a process that the system stops looks the same from outside. A
        second before a snapshot has got past the first is not. The two need not fall on one sample, since a restarted
        actor takes the samples in other portions.
        """
        stored = json.loads(self._memory[_CURRENT_STEP.size :].rstrip(b"\0") or b"[]")
        strikes = [Strike(*strike) for strike in stored]
        strikes = [strike for strike in strikes if strike.is_certain or strike.time >= progress_of(strike.node)]
        number, time = _CURRENT_STEP.unpack_from(self._memory)
        if number:
            earlier = [strike.time for strike in strikes if strike.node == number - 1]
            strikes.append(Strike(number - 1, min([time, *earlier]), is_certain=bool(earlier)))
        self._memory[:] = (bytes(_CURRENT_STEP.size) + json.dumps(strikes).encode()).ljust(_FILE_BYTES, b"\0")
        return {strike.node: strike.time for strike in strikes if strike.is_certain}

    def last_traceback(self) -> str:
        """Where the last process was, if a fatal signal ended it."""
        with suppress(OSError):
            return self._traceback.read_text(encoding="utf-8", errors="replace").strip()
        return ""

    def begin(self, node: int, until: float) -> Callable[[float], None]:
        mark = partial(_CURRENT_STEP.pack_into, self._memory, 0, node + 1)
        mark(until)
        return mark

    def clear(self) -> None:
        _CURRENT_STEP.pack_into(self._memory, 0, 0, 0.0)

    @contextmanager
    def following(self, executor: Executor) -> Iterator[None]:
        """Mark each of the executor's steps. Leaving the block shows that nothing crashed, and removes the files."""
        executor.marker = self
        try:
            with self._traceback.open("wb") as file:
                faulthandler.enable(file, all_threads=False)
                try:
                    yield
                finally:
                    faulthandler.disable()
        finally:
            executor.marker = None
            self._memory.close()
            self._path.unlink(missing_ok=True)
            self._traceback.unlink(missing_ok=True)
