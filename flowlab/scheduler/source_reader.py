"""Draws blocks from the source, by the wall clock if the run is paced."""

import logging
import math
import time
from typing import Any

import numpy as np

from flowlab.core.errors import FlowlabError, describe
from flowlab.core.messages import SOURCE, Block, Event, Packet, on_clock
from flowlab.core.records import NODE_FAILED, Note
from flowlab.scheduler.job import Job

MOST_AT_ONCE = 5  # blocks
PAST_BLOCK_S = 5.0  # while a resumed session catches up; a node's step has no more time than in a live one
ASK_AGAIN_S = 0.002  # while a device's samples are on their way

log = logging.getLogger(__name__)


class SourceReader:
    def __init__(self, job: Job) -> None:
        self._job = job
        self.until = 0.0
        self.finished = self.stopping = False
        self._seq = self._samples = 0
        self._next = (-1.0, 0.0)  # an `until`, and the end of the block after it
        self._notes: list[Note] = []
        self._errors: list[str] = []
        self.origin = self.handed = time.perf_counter()  # of the first sample, and of the latest block

    def start(self, origin: float | None = None, latest: Packet | None = None) -> None:
        """After a restart, go on by the same clock from the latest block that was sent."""
        job = self._job
        if latest is not None:
            self._seq, self.until, self.finished = latest.seq + 1, latest.until, latest.last
            self._samples = 0 if latest.last else sum(c.info.samples_before(self.until) for c in job.plan.channels)
        self.origin = self._origin_by_now() if origin is None else origin
        try:
            if origin is None and latest is None:
                job.source.connect()
                self.origin = self._origin_by_now()
            job.source.start(self.origin, 0.0 if self.finished else self.until)
        except Exception as error:
            self.fail(_explain(error))

    def fail(self, cause: str) -> None:
        """End the session in good order, with all that the source gave before."""
        self._errors.append(cause)
        self.stopping = True

    def notify(self, note: Note) -> None:
        """The note joins the next block as an input, so it is archived and a re-run meets it at the same sample."""
        log.info("At %.3f s: %s: %s", self.until, note.event, note.text)
        self._notes.append(note)

    def wait_time(self) -> float:
        """Seconds until the next block is due."""
        if not self._job.speed or self.stopping:
            return 0.0
        until = self._next_until()
        if (wait := self.origin + until / self._job.speed - time.perf_counter()) > 0:
            return wait
        try:
            return 0.0 if self._job.source.is_ready(until) else ASK_AGAIN_S
        except Exception as error:
            self.fail(_explain(error))
            return 0.0

    def next_packet(self) -> Packet:
        block = self._read()
        notes = []
        if self.until >= self._job.past.until:  # or they would change the results of a resumed session's stored part
            notes, self._notes = [Event(self.until, self.until, note) for note in self._notes], []
        # Archives of version 0.1.0 hold a node's failure as an input. It is a result, which a re-run finds for itself.
        notes += [event for event in block.notes if event.fields["event"] != NODE_FAILED]
        self.until = block.until
        self.finished = block.last or block.until >= self._job.until
        self._samples += sum(map(len, block.samples))
        self._seq += 1
        self.handed = time.perf_counter()
        started = time.time() - (self.handed - self.origin) if self._seq == 1 else None
        block = Block(self.until, block.samples, notes, self.finished, started, block.stored)
        return Packet(SOURCE, self._seq - 1, self.until, block, self.finished)

    def close(self) -> dict[str, Any]:
        source = self._job.source
        source.close()
        report = {"duration_s": self.until, "samples": self._samples, "stopped_early": self.stopping}
        return report | source.report() | {"errors": self._errors, "warnings": list(source.warnings)}

    def _origin_by_now(self) -> float:
        past = self._job.past
        if past.started is not None:
            return time.perf_counter() - (time.time() - past.started)
        return time.perf_counter() - max(self.until, past.until) / (self._job.speed or math.inf)

    def _next_until(self) -> float:
        if self._next[0] != self.until:
            self._next = self.until, self._block_end(1)
        return self._next[1]

    def _block_end(self, ahead: int) -> float:
        job = self._job
        return min(on_clock((round(self.until / job.block_s) + ahead) * job.block_s), job.until)

    def _due_until(self) -> float:
        """A source that is late hands over several blocks as one, which costs everyone less."""
        job = self._job
        if self.until < job.past.until:
            return min(self.until + PAST_BLOCK_S, job.past.until)
        late_blocks = int(((time.perf_counter() - self.origin) * job.speed - self.until) / job.block_s)
        if late_blocks > 1 and job.source.is_ready(until := self._block_end(min(late_blocks, MOST_AT_ONCE))):
            return until
        return self._next_until()

    def _read(self) -> Block:
        if not self.stopping:
            try:
                return self._job.source.read(self._due_until())
            except Exception as error:
                self._errors.append(_explain(error))
        return Block(self.until, [np.empty(0) for _ in self._job.plan.channels], last=True)


def _explain(error: Exception) -> str:
    log.error("The source failed.", exc_info=error)
    return str(error) if isinstance(error, FlowlabError) else describe(error)
