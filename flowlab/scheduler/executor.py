"""Runs a group of nodes and sinks. Both engines use it: the local one once, the Ray one in every actor."""

import math
import os
import time
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any, Protocol

from flowlab.core.messages import Packet
from flowlab.scheduler.backlog import Backlog, join_blocks
from flowlab.scheduler.failure_stream import FailureStream
from flowlab.scheduler.node_runner import NodeRunner
from flowlab.scheduler.pacing import Pacing, carrier_of
from flowlab.scheduler.readers import RawBlock, RawStreams, Readers
from flowlab.scheduler.upstream import streams_from_outside, with_upstream
from flowlab.wiring.checking import CheckedNode
from flowlab.wiring.plan import Plan

# Once packets have been sent early, the next ones gather for this long, or until no node has anything due. Each message
# wakes several threads, which may take the core from the nodes.
GATHER_S = 0.005


class StepMarker(Protocol):
    """Notes which node is at work."""

    def begin(self, node: int, until: float) -> Callable[[float], None]:
        """Gives a function that takes the time of each further thing that this node is about to do."""

    def clear(self) -> None:
        """No node is at work."""


class Sink(Protocol):
    def accept(self, packets: Sequence[Packet], handed: float) -> None:
        """`handed` is when the source handed over the block that led to these packets."""

    def tick(self) -> None:
        """Do what is due by the wall clock."""

    def close(self) -> dict[str, Any]:
        """Finish, and give the sink's part of the summary."""


class Executor:
    def __init__(
        self,
        plan: Plan,
        nodes: Iterable[CheckedNode],
        sinks: Sequence[tuple[Sink, Collection[str]]] = (),
        failures: str | None = None,
        failure_alarm: CheckedNode | None = None,
        pacing: Pacing | None = None,
    ) -> None:
        """Each sink comes with the streams that it takes.

        The nodes' failures go out on the stream `failures`. `failure_alarm` is stepped after that, for the sinks.
        With `pacing`, only the prompt nodes are stepped for every block. The others are stepped together, when one of
        them has something due or a batch ends.
        """
        self._sinks = [(sink, frozenset(streams)) for sink, streams in sinks]
        self._for_sinks = {stream for _, streams in sinks for stream in streams}
        self._failures = FailureStream(failures)
        self.errors = self._failures.errors
        self._runners = [NodeRunner(plan, node, index, self._failures.add) for index, node in enumerate(nodes)]
        self._alarm = NodeRunner(plan, failure_alarm, -1, self._failures.add) if failure_alarm else None
        alarms = [self._alarm] if self._alarm else []
        self._raw = RawStreams(plan)
        self._readers, self._alarm_readers = Readers(self._raw, self._runners), Readers(self._raw, alarms)
        self._pacing = pacing
        self._batched = [runner for runner in self._runners if pacing and runner.name not in pacing.prompt_nodes]
        self._prompt = [runner for runner in self._runners if runner not in self._batched]
        for runner in (*self._batched, *alarms):
            runner.tells_due = bool(pacing)
        self._upstream = with_upstream(self._batched)
        self._read_promptly = set().union(*pacing.prompt_streams.values()) if pacing else set()
        self._backlog = Backlog()
        self._due = 0.0  # the backlog is taken once it passes this time
        self._wanted: list[float] = []  # the times that other actors wait for the outputs to pass
        self._outside = streams_from_outside([*self._runners, *alarms])
        self.step: object = None  # new for each step of a node, and None between them
        self.marker: StepMarker | None = None
        self.send_early: Callable[[list[Packet]], None] | None = None  # given packets while there is more to do
        self._made: list[Packet] = []  # by the nodes, and not yet passed on
        self._sent_early_at = 0.0
        self.was_stepped_whole = True  # by the last `process`, and not only the prompt nodes
        streams = {stream for runner in (*self._runners, *alarms) for stream in runner.inputs.values()}
        self._open = set(map(carrier_of, streams | self._for_sinks))

    @property
    def finished(self) -> bool:
        return not self._open

    def busy_seconds(self) -> dict[str, float]:
        """The wall time that each node has taken so far."""
        return {runner.name: runner.busy_s for runner in self._runners}

    def progress_of(self, node: int) -> float:
        return self._runners[node].until

    def cut_off_at(self, node: int, until: float) -> None:
        """Cut a node off once it gets this far; both are as the `marker` was given them."""
        self._runners[node].cut_off_at = until

    def process(self, arrived: Sequence[Packet], handed: float) -> list[Packet]:
        """Take packets from outside as far as they go, and return those that the nodes made of them.

        Those that `send_early` was given are left out.
        """
        if self._pacing and len(arrived) > 1:
            arrived = join_blocks(arrived)
        if self._runners:
            self._step_nodes(arrived)
        made, self._made = self._made, []
        self._note_ends(self._feed_sinks(arrived, made, handed) if self._sinks else (*arrived, *made))
        return made

    def hurry(self, until: float) -> None:
        """Another actor waits for the outputs to pass this time. Call `process` next, in case they can."""
        self._wanted.append(until)
        self._due = min(self._due, until)

    def needs(self) -> dict[str, float]:
        """For each stream from outside, the time past which it may let some node here give a result."""
        awaited, needs = self._awaited(), dict[str, float]()
        for runner in [self._alarm] if self._alarm else self._batched:
            for stream, delay in self._outside[runner.name].items():
                needs[stream] = min(min(runner.due, awaited) - delay, needs.get(stream, math.inf))
        return needs

    def tick(self) -> None:
        for sink, _ in self._sinks:
            sink.tick()

    def close(self) -> list[dict[str, Any]]:
        return [{"errors": self.errors}, *(sink.close() for sink, _ in self._sinks)]

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"marker": None, "send_early": None}

    def _step_nodes(self, arrived: Sequence[Packet]) -> None:
        blocks, backlog = self._readers.deliver(arrived), self._backlog
        for runner in self._prompt:
            if packets := self._step(runner, blocks):
                backlog.add(packets)
        backlog.add(arrived)
        self.was_stepped_whole = not self._pacing or backlog.passes(self._due) or bool(self._failures.unsent)
        if self.was_stepped_whole:
            self._step_batched()
            for runner in self._runners:
                self._made += runner.progress()
            self._made += self._failures.packets(self._runners)
        elif self._read_promptly:
            for runner in self._prompt:
                self._made += runner.progress(self._read_promptly)
        if self.marker:
            self.marker.clear()

    def _step_batched(self) -> None:
        """Those that have something due go first, after the ones that they read from."""
        reached, blocks = self._backlog.until, self._readers.deliver(self._backlog.take())
        left = dict.fromkeys(self._batched)
        for due in self._batched:
            for runner in self._upstream[due] if due.due < reached else ():
                if runner in left:
                    del left[runner]
                    self._step(runner, blocks)
        if left and self.send_early:
            if self._made:
                self._send_made_early()
            if time.perf_counter() - self._sent_early_at < GATHER_S and hasattr(os, "sched_yield"):
                os.sched_yield()  # the threads that carry the results may be waiting for this very core
        for runner in left:
            self._step(runner, blocks)
        if self._pacing:
            done = min([runner.until for runner in self._runners])
            self._wanted = [until for until in self._wanted if until >= done]
            self._due = min(self._pacing.batch_end(done), self._awaited(), *[runner.due for runner in self._batched])

    def _step(self, runner: NodeRunner, blocks: list[RawBlock]) -> list[Packet]:
        if blocks:  # only now, so that the nodes ahead of this one give their results sooner
            self._readers.give_blocks(runner, blocks)
        node = runner.node
        on_action = self.marker.begin(runner.index, runner.until) if self.marker else None
        self.step = began = time.perf_counter()
        packets = runner.step(on_action)
        self.step, ended = None, time.perf_counter()
        self._made += packets
        if self._made and self.send_early and ended - self._sent_early_at >= GATHER_S:
            self._send_made_early()
        runner.busy_s += ended - began
        if runner.node is not node:
            self._readers.connect()
        self._readers.pass_on(runner, packets)
        return packets

    def _send_made_early(self) -> None:
        assert self.send_early is not None
        self.send_early(self._made)
        self._note_ends(self._made)
        self._made, self._sent_early_at = [], time.perf_counter()

    def _awaited(self) -> float:
        """The next time that every node should pass, for another actor's sake or to make a failure known."""
        return min([math.inf, *self._wanted, *[failure.known for failure in self._failures.unsent]])

    def _feed_sinks(self, arrived: Sequence[Packet], made: list[Packet], handed: float) -> list[Packet]:
        """Returns all that they were offered, the failure alarm's packets included."""
        packets = self._raw.split(arrived, self._for_sinks) + made
        self._offer(packets, handed)
        if self._alarm and (failures := [packet for packet in packets if packet.stream in self._alarm.inputs]):
            self._alarm_readers.deliver(failures)
            packets += (alarms := self._alarm.step(None) + self._alarm.progress())
            self._offer(alarms, handed)
        return packets

    def _offer(self, packets: Sequence[Packet], handed: float) -> None:
        for sink, streams in self._sinks:
            sink.accept([packet for packet in packets if packet.stream in streams], handed)

    def _note_ends(self, packets: Iterable[Packet]) -> None:
        for packet in packets:
            if packet.last:
                self._open.discard(packet.stream)
