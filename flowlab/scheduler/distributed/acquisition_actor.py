"""The actor that reads the source, and sends its blocks to all the others."""

import gc
import math
import time
from collections.abc import Iterator

from flowlab.core.messages import SOURCE, Packet
from flowlab.core.records import Note
from flowlab.scheduler.distributed.endpoint import IDLE_S, Endpoint
from flowlab.scheduler.distributed.health import AliveTimer
from flowlab.scheduler.distributed.lifecycle import SETTLED_S, Finished, Restart, Runtime, Snapshot
from flowlab.scheduler.distributed.protocol import (
    Alive,
    End,
    HeldBlocks,
    Received,
    Started,
    Stop,
    Stored,
)
from flowlab.scheduler.job import Job
from flowlab.scheduler.source_reader import PAST_BLOCK_S, SourceReader
from flowlab.transport.encoding import Flat, restore
from flowlab.wiring.actor_names import DRIVER

BLOCKS_AHEAD = 8  # how far a run at full speed may read ahead of the archive, which bounds every queue
HEAD_START_S = 0.005  # for those that take every block, before a batch wakes the others and they want a core too
MOST_BEHIND_S = 600.0  # of retained blocks in a paced run: 40 MB for sixteen channels


class AcquisitionActor:
    def __init__(self, job: Job, name: str, restart: Restart, runtime: Runtime) -> None:
        self._job, self._origin = job, restart.origin
        self.endpoint = Endpoint(job, name, runtime.host, restart.generation)
        self._reader = SourceReader(job)
        self._stored_until = self._alive_at = 0.0
        self._alive = AliveTimer(job.pacing and job.pacing.halved)
        self._ended = False
        self.cut_off: dict[int, float] = {}  # it has no nodes
        if job.speed:
            job.warm_up(name)

    def snapshot(self) -> Snapshot:
        """It saves nothing: after a restart the others tell it where it was."""
        return Snapshot({}, b"")

    def run(self) -> Iterator[Snapshot | Finished | None]:
        """Gives None several times a second, so that the caller can do its own chores."""
        reader, endpoint, job = self._reader, self.endpoint, self._job
        self._resume()
        gc.freeze()  # or the first full collection walks through every imported module, in the middle of a beat
        resumed_at, settled_at, chores_at = reader.until, time.monotonic() + SETTLED_S, 0.0
        most_ahead = BLOCKS_AHEAD * (PAST_BLOCK_S if job.speed else job.block_s)
        while not (reader.finished or self._ended):
            if chores_at != self._alive_at:
                chores_at = self._alive_at
                yield None
                if chores_at >= settled_at and reader.until > resumed_at:
                    settled_at = math.inf
                    yield self.snapshot()  # which makes the supervisor forget the deaths before
            is_ahead = not job.is_paced_at(reader.until) and reader.until - self._stored_until > most_ahead
            waits_for_archive = is_ahead and not reader.stopping
            longest = HEAD_START_S if endpoint.holds_back else IDLE_S
            if message := endpoint.receive(longest if waits_for_archive else min(longest, reader.wait_time())):
                self._handle(message)
            elif endpoint.holds_back:
                endpoint.forward([], reader.handed)
            if not waits_for_archive and not reader.wait_time():
                packet = reader.next_packet()
                endpoint.forward([packet], reader.handed, is_early=not (packet.last or endpoint.holds_back))
                if job.speed and len(endpoint.links.sent) * job.block_s > MOST_BEHIND_S:
                    reader.fail(f"The graph fell {MOST_BEHIND_S:.0f} s behind the source, which ended the session.")
            self._show_life()
        yield Finished([reader.close()])
        while not self._ended:  # a receiver may yet ask for something again
            self._handle(endpoint.receive(IDLE_S))

    def _resume(self) -> None:
        """Go on after the last block that any receiver has, and give the others the blocks that they lack."""
        endpoint, blocks = self.endpoint, self._collect_held_blocks()
        for handed, packet in blocks:
            endpoint.links.sent.add([packet], handed)
        for receiver in endpoint.receivers:
            endpoint.resend(receiver)
        latest = restore(blocks[-1][1]) if blocks else None
        self._reader.start(self._origin, latest)
        self._stored_until = self._reader.until
        endpoint.send(DRIVER, Started(self._reader.origin))

    def _collect_held_blocks(self) -> list[tuple[float, Flat]]:
        """In order, each with its time of hand-over. Hearing from every receiver also proves the links."""
        waited_for = set(self.endpoint.receivers)
        by_seq: dict[int, tuple[float, Flat]] = {}
        for message in self.endpoint.messages():
            if isinstance(message, HeldBlocks):
                waited_for.discard(message.holder)
                for handed, packet in message.blocks:
                    by_seq[Packet(*packet).seq] = (handed, packet)
            else:
                self._handle(message)
            if not waited_for or self._ended:
                break
        return [by_seq[seq] for seq in sorted(by_seq)]

    def _show_life(self) -> None:
        if self._alive.is_due(self._reader.until):
            self._alive_at = time.monotonic()
            self.endpoint.send(DRIVER, Alive(self.endpoint.name, self._reader.until, {SOURCE: time.process_time()}))

    def _handle(self, message: Received | None) -> None:
        self._show_life()
        match message:
            case Note():
                self._reader.notify(message)
            case Stored(until):
                self._stored_until = max(self._stored_until, until)
            case Stop():
                self._reader.stopping = True
            case End():
                self._ended = True
