"""A file that outlasts a full disk: what cannot be written waits in memory and is tried again."""

from pathlib import Path
from typing import Any

from flowlab.archive.syncing import sync_file

MOST_WAITING_BYTES = 256 << 20  # over two hours of sixteen channels
MOST_SNAPSHOT_BYTES = 2 << 20  # a snapshot passes through Ray's small object store
TRIAL_BYTES = 1 << 16  # after a failed sync, so that a disk which still fails is not sent everything again and again


class RetryingFile:
    """Holds each byte until it is synced: a system that fails to sync may drop the data, and report no error again.

    Its user writes whole records between two flushes, so that the file can be continued from any flush.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.error: str | None = None  # why the file is behind
        self.fallback: int | None = None  # while too much waits for a snapshot: the length that one can restore
        self.was_cut_back = False  # to `fallback`, by a restart
        self._file = path.open("xb", buffering=0)
        self._held = bytearray()  # all that follows the synced part
        self._synced = self._written = 0  # lengths of the file
        self._sync_failed = False

    @property
    def is_full(self) -> bool:
        """Nothing more should be written until the disk has taken some."""
        return self.error is not None and len(self._held) > MOST_WAITING_BYTES

    def __getstate__(self) -> dict[str, Any]:
        end = self.tell() if self.fallback is None else self.fallback
        written = min(self._written, end)
        unwritten = self._held[written - self._synced : end - self._synced] if written < end else b""
        return vars(self) | {"_file": None, "_held": bytes(unwritten), "_written": written, "length": self.tell()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Go back to the snapshot. What came after it is sent and written again."""
        length, unwritten = state.pop("length"), state["_held"]
        vars(self).update(state)
        self._file = self.path.open("r+b", buffering=0)
        if self.fallback is not None and not self._sync_failed and self._file.seek(0, 2) >= length:
            self._written, unwritten = length, b""  # all that waited was written after the snapshot
        self._synced = min(self._synced, self._written)
        self._file.truncate(self._written)
        self._file.seek(self._synced)
        self._held = bytearray(self._file.read() + unwritten)
        self.was_cut_back |= self.tell() < length
        self.fallback = None

    def write(self, data: bytes | memoryview) -> None:
        self._held += data

    def tell(self) -> int:
        return self._synced + len(self._held)

    def flush(self, sync: bool = False) -> None:
        if self._sync_failed and not sync:
            return
        try:
            if self._sync_failed:
                self._write_up_to(min(self.tell(), self._synced + TRIAL_BYTES))
                self._sync()
            try:
                self._write_up_to(self.tell())
            finally:
                if sync:
                    self._sync()
            self.error = None
        except OSError as error:
            self.error = error.strerror or str(error)

    def settle(self) -> None:
        """Called after a flush, between two records."""
        if self.error is None:
            self.fallback = None
        elif self.fallback is None and self.tell() - self._written > MOST_SNAPSHOT_BYTES:
            self.fallback = self.tell()

    def close(self) -> None:
        self.flush(sync=True)
        try:
            self._file.close()
        except OSError as error:  # a network drive may tell of a failure only now
            self.error = error.strerror or str(error)

    def _write_up_to(self, end: int) -> None:
        while self._written < end:
            start = self._written - self._synced
            with memoryview(self._held) as held, held[start : end - self._synced] as part:
                self._written += self._file.write(part)

    def _sync(self) -> None:
        if self._written == self._synced:
            return
        try:
            sync_file(self._file.fileno())
        except OSError:
            self._sync_failed, self._written = True, self._file.seek(self._synced)
            raise
        del self._held[: self._written - self._synced]
        self._synced, self._sync_failed = self._written, False
