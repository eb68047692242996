"""The actor that steps a group of nodes, or writes the archive."""

import gc
import logging
import math
import os
import pickle
import time
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

from flowlab.core.messages import Packet, has_records
from flowlab.core.records import Note
from flowlab.scheduler.distributed.crash_marker import CrashMarker
from flowlab.scheduler.distributed.endpoint import Endpoint, LinkState
from flowlab.scheduler.distributed.hand_overs import HandOvers
from flowlab.scheduler.distributed.health import AliveTimer
from flowlab.scheduler.distributed.lifecycle import SETTLED_S, Finished, Restart, Runtime, Snapshot
from flowlab.scheduler.distributed.protocol import (
    Alive,
    End,
    Packets,
    Stored,
    Wanted,
)
from flowlab.scheduler.executor import Executor
from flowlab.scheduler.job import Job
from flowlab.scheduler.watchdog import watching_for_hangs
from flowlab.wiring.actor_names import ACQUISITION, ARCHIVE, DRIVER, group_of

SNAPSHOT_S = 20.0  # of wall time: what a restarted actor has to work through again
SNAPSHOT_SAMPLE_S = 120.0  # of sample time, which bounds what is retained at full speed
SNAPSHOT_DELAY_S = 2.0  # the longest that a due snapshot waits for a moment just after some results
NO_WAIT_S = 0.005  # a message that comes this soon after a step may have others behind it
CHORES_S = 0.1  # while only the prompt nodes are stepped, signs of life and snapshots are thought of this often
MOST_AT_ONCE = 20  # messages
ARCHIVE_NICENESS = 5

log = logging.getLogger(__name__)


class ProcessingActor:
    def __init__(self, job: Job, name: str, restart: Restart, runtime: Runtime) -> None:
        self._job, self._name, self._runtime = job, name, runtime
        self._notes: deque[Note] = deque()
        self._executor: Executor
        links: LinkState | None = None
        if restart.state is None:
            self._executor = job.executor(group_of(name), self._notes.append)
        else:
            self._executor, self._notes, links = pickle.loads(restart.state)
        self.endpoint = Endpoint(job, name, runtime.host, restart.generation, links)
        self._crash_marker = CrashMarker(f"{job.token}-{name}")
        if traceback := self._crash_marker.last_traceback():
            log.error("The process before this one crashed.\n%s", traceback)
        self.cut_off = self._crash_marker.nodes_to_cut_off(self._executor.progress_of)
        for node, until in self.cut_off.items():
            self._executor.cut_off_at(node, until)
        self._alive, self._hand_overs = AliveTimer(job.pacing), HandOvers()
        self._stored_until = 0.0
        self._prompt_streams = job.pacing.prompt_streams.get(group_of(name), ()) if job.pacing else ()
        has_batched_streams = bool(job.speed and self.endpoint.links.received.positions.keys() - self._prompt_streams)
        self._asks = has_batched_streams and name != ARCHIVE  # which is in no hurry
        if job.speed:
            self._executor.send_early = partial(self._forward, is_early=True)
        self._gave_results = False
        self._snapshot_at, self._snapshot_until, self._snapshot_errors = time.monotonic(), 0.0, 0
        self._settled_at = math.inf  # after a restart, when an early snapshot tells the supervisor that all is well
        self._is_restarted = restart.generation > 0
        if name == ARCHIVE and hasattr(os, "nice"):
            os.nice(ARCHIVE_NICENESS)
        elif job.speed:
            job.warm_up(group_of(name))

    def snapshot(self) -> Snapshot:
        self._snapshot_at, self._snapshot_until = time.monotonic(), self.endpoint.links.received.until
        self._snapshot_errors, self._settled_at = len(self._executor.errors), math.inf
        positions = {stream: tuple(position) for stream, position in self.endpoint.links.received.positions.items()}
        state = self._executor, self._notes, self.endpoint.saved_links()
        for dumps in (pickle.dumps, self._runtime.dumps):  # the first is quicker, and the second knows lambdas
            with suppress(Exception):  # a user's node may hold anything, such as an open file
                return Snapshot(positions, dumps(state, pickle.HIGHEST_PROTOCOL))
        return Snapshot(positions, None)

    def run(self) -> Iterator[Snapshot | Finished | None]:
        """Gives None several times a second, so that the caller can do its own chores."""
        endpoint, executor = self.endpoint, self._executor
        messages = endpoint.messages()
        if self._is_restarted:
            self._settled_at = time.monotonic() + SETTLED_S
        has_ended = False
        gc.freeze()  # or the first full collection walks through every imported module, in the middle of a beat
        with self._crash_marker.following(executor), watching_for_hangs(executor, self._job.hang_s):
            arrivals: list[Packets] = []
            waiting_since = chores_at = 0.0
            for message in messages:
                if isinstance(message, Packets):
                    if message.packets:
                        arrivals.append(message)
                elif isinstance(message, Wanted):
                    self._hurry(message)
                elif isinstance(message, End):
                    has_ended = True
                    break
                # An actor that is behind takes what has queued up in one step, and so catches up at less cost.
                may_gather = self._job.speed and arrivals and time.monotonic() - waiting_since < NO_WAIT_S
                if may_gather and len(arrivals) < MOST_AT_ONCE and endpoint.inbox.has_message:
                    waiting_since = time.monotonic()
                    continue
                if arrivals:
                    self._process(arrivals)
                    arrivals.clear()
                else:
                    executor.tick()
                if executor.was_stepped_whole or time.monotonic() >= chores_at:
                    chores_at = time.monotonic() + CHORES_S
                    if self._report():
                        yield None
                    if executor.finished:
                        break
                    if self._is_snapshot_due():
                        yield self.snapshot()
                waiting_since = time.monotonic()
        yield Finished(executor.close())
        while not (has_ended or isinstance(next(messages), End)):  # a receiver may yet ask for something again
            self._report()

    def _process(self, arrivals: list[Packets]) -> None:
        packets = []
        for arrival in arrivals:
            packets += arrival.packets
            self._hand_overs.add(arrival)
        self._gave_results = False
        made = self._executor.process(packets, self._hand_overs.latest)
        if made or self.endpoint.holds_back:
            self._forward(made)
        is_one_more_block = len(packets) == 1 and packets[0].stream in self._prompt_streams
        if self._asks and (self._executor.was_stepped_whole or not is_one_more_block):  # else the needs are the same
            self.endpoint.ask_for(self._executor.needs())

    def _hurry(self, wanted: Wanted) -> None:
        self._executor.hurry(min(wanted.times.values()))
        self._process([])

    def _forward(self, packets: list[Packet], is_early: bool = False) -> None:
        if records := list(filter(has_records, packets)):
            self._gave_results = True
        self.endpoint.forward(packets, self._hand_overs.needed_for(records), is_early)

    def _is_snapshot_due(self) -> bool:
        until = self.endpoint.links.received.until
        if len(self._executor.errors) > self._snapshot_errors:  # a restart must not undo a failure that is known
            return True
        if time.monotonic() >= self._settled_at and until > self._snapshot_until:
            return True
        # A snapshot holds up results. Just after one beat's results, the next beat's are furthest away.
        if time.monotonic() - self._snapshot_at >= SNAPSHOT_S + (0 if self._gave_results else SNAPSHOT_DELAY_S):
            return True
        return until - self._snapshot_until >= SNAPSHOT_SAMPLE_S

    def _report(self) -> bool:
        """Send notes and, if it is due, a sign of life to the driver. The acquisition gets the archive's progress."""
        endpoint = self.endpoint
        while self._notes:
            endpoint.send(DRIVER, self._notes.popleft())
        if is_due := self._alive.is_due(endpoint.links.received.until):
            endpoint.send(DRIVER, Alive(self._name, endpoint.links.received.until, self._executor.busy_seconds()))
        if (
            self._name == ARCHIVE
            and not self._job.is_paced_at(self._stored_until)
            and (is_due or endpoint.links.received.until > self._stored_until)
        ):
            self._stored_until = endpoint.links.received.until
            endpoint.send(ACQUISITION, Stored(self._stored_until))
        return is_due
