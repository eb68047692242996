"""One process's end of a session's links. The driver has one, as has every actor."""

import itertools
import math
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, cast

from flowlab.core.messages import SOURCE, Packet
from flowlab.scheduler.distributed.batching import Batch, Batcher, Batches
from flowlab.scheduler.distributed.protocol import (
    FlatPackets,
    HeldBlocks,
    Packets,
    Peers,
    Received,
    Resend,
    Saved,
    Sent,
    Wanted,
    Watched,
    decode,
    encode,
)
from flowlab.scheduler.distributed.routes import routes_of, urgent_streams
from flowlab.scheduler.job import Job
from flowlab.transport.encoding import Flat, flatten, restore
from flowlab.transport.ledger import Ledger, Positions, Retained
from flowlab.transport.links import Inbox, Outbox
from flowlab.wiring.actor_names import ACQUISITION, ARCHIVE, DRIVER, group_of

IDLE_S = 0.5  # longer than a batch
RESEND_S = 1.0  # after this much silence, or as often while there is a hole, a receiver asks again
LAST_BLOCKS_S = 2.0  # of wall time: many batches


class Peer(NamedTuple):
    generation: int  # how many times it has been restarted
    address: str


@dataclass
class LinkState:
    """What an endpoint must remember across a restart."""

    received: Ledger
    sent: Retained
    last_blocks: Sequence[tuple[float, Flat]] = ()  # of the source, for an acquisition that dies along with this actor


class Endpoint:
    """Sends and receives messages. Of each stream it passes on every item once and in order, across restarts."""

    def __init__(
        self,
        job: Job,
        name: str,
        host: str | None,
        generation: int = 0,
        links: LinkState | None = None,
        usual_timeout: float = IDLE_S,
    ) -> None:
        """`host` is this machine's address on a cluster, and `links` comes from a snapshot."""
        self._token, self.name, self._host, self._generation = job.token, name, host, generation
        self.inbox = Inbox(host, usual_timeout)
        routes = routes_of(job)
        self._routes = routes[name]
        self._senders = {sender: receivers[name] for sender, receivers in routes.items() if name in receivers}
        streams = {stream for own in self._senders.values() for stream in own}
        self.links = links or LinkState(Ledger(streams), Retained(self._routes))
        # A restarted acquisition must go on from the very blocks that the others have already seen.
        self._blocks = Retained(routes[ACQUISITION])
        for handed, packet in self.links.last_blocks:
            self._blocks.add([packet], handed)
        self._last_blocks_s = LAST_BLOCKS_S * job.speed  # at full speed nobody gets batches, so one block will do
        self._peers: dict[str, Peer] = {}
        self._outboxes: dict[str, Outbox] = {}
        self._saved: Mapping[str, Positions] = {}
        self._pacing = job.pacing
        self._direct = [route for route in self._routes.items() if _takes_all_at_once(job, *route)]
        batched = [route for route in self._routes.items() if route not in self._direct]
        self._batches = Batches({receiver: _batcher(job, receiver, streams) for receiver, streams in batched})
        self._wanted: dict[str, float] = {}  # what the senders were last asked for
        self._asked_at = self._heard_at = time.monotonic()

    @property
    def receivers(self) -> list[str]:
        """Those that take streams from this endpoint."""
        return list(self._routes)

    @property
    def holds_back(self) -> bool:
        return self._batches.holds_back

    def saved_links(self) -> LinkState:
        """For a snapshot. It holds the blocks that a slower receiver may still lack."""
        held = list(self._blocks.since({}, [SOURCE]))
        untils = [Packet(*packet).until for _, packet in held]
        last = [entry for entry, until in zip(held, untils, strict=True) if until >= untils[-1] - self._last_blocks_s]
        return replace(self.links, last_blocks=last)

    def send(self, receiver: str, message: Sent) -> None:
        self._outboxes[receiver].send(self._token, self.name, self._generation, *encode(message))

    def receive(self, timeout: float) -> Received | None:
        """The next message; None on a time-out, or if the message concerned the links alone."""
        frame = self.inbox.receive(timeout)
        if frame is None:
            if timeout >= IDLE_S:  # whatever would have ended the batch has stalled
                self._send_batches(self._batches.take_all())
            if self._senders and time.monotonic() - self._heard_at >= RESEND_S:
                self._ask_again()
            return None
        if frame[0] != self._token:  # meant for another session
            return None
        sender, generation, kind = frame[1:4]
        if sender in self._peers and generation < self._peers[sender].generation:  # from a process that was replaced
            return None
        if kind == FlatPackets.__name__:  # nearly every message, so it is spared the decoding
            return self._admit(*frame[4:])
        match message := decode(*frame[3:]):
            case Wanted(times):
                self._send_batches(self._batches.want(sender, times))
                return message
            case Peers(peers, saved):
                self.connect(peers, saved)
            case Saved(positions):
                self.release(positions)
            case Watched(streams):
                self._batches.make_prompt(DRIVER, streams)
            case Resend(positions):
                self.resend(sender, positions)
            case _:
                return cast(Received, message)
        return None

    def messages(self) -> Iterator[Received | None]:
        """Wait until the peers are known. Then give every message, without end, and None after IDLE_S of silence."""
        early = []
        while not self._peers:
            if message := self.receive(IDLE_S):
                early.append(message)
        return itertools.chain(early, map(self.receive, itertools.repeat(IDLE_S)))

    def forward(self, packets: Sequence[Packet], handed: float, is_early: bool = False) -> None:
        """Send each packet to those that take its stream, and retain it until their snapshots have it.

        Early packets go only to those that wait for them, and to the driver, which can publish on another core while
        the nodes work on. `holds_back` then says whether the others need a further call, which may have no packets.
        """
        flat = list(map(flatten, packets))
        for receiver, streams in self._direct:
            if chosen := [packet for packet in flat if packet[0] in streams]:
                self._send_packets(receiver, handed, chosen)
        if due := self._batches.add(flat, handed, is_early):
            self._send_batches(due)
        self.links.sent.add(flat, handed)

    def ask_for(self, needs: Mapping[str, float]) -> None:
        """Have each stream sent as soon as it passes its time, unless the end of a batch brings it then anyway."""
        if self._pacing is None:
            return
        times = {}
        for stream, need in needs.items():
            until = self.links.received.positions[stream].until
            is_asked = until <= self._wanted.get(stream, -math.inf) <= need
            if until <= need < self._pacing.batch_end(until) and not is_asked:
                times[stream] = self._wanted[stream] = need
        for sender, streams in self._senders.items() if times else ():
            if own := {stream: need for stream, need in times.items() if stream in streams}:
                self.send(sender, Wanted(own))

    def connect(self, peers: Mapping[str, tuple[int, str]], saved: Mapping[str, Positions]) -> None:
        """Connect to each endpoint that is new or has restarted, and give it what it has missed."""
        self._saved = saved
        for name, (generation, address) in peers.items():
            if name == self.name or self._peers.get(name) == (generation, address):
                continue
            self._peers[name] = Peer(generation, address)
            if name in (*self._routes, *self._senders, ACQUISITION, DRIVER) or self.name == DRIVER:
                if name in self._outboxes:
                    self._outboxes[name].close(wait=False)
                self._outboxes[name] = Outbox(address, self._host)
                self.resend(name, saved.get(name, {}))
            if name == ACQUISITION and name in self._senders:
                self.send(name, HeldBlocks(self.name, list(self._blocks.since({}, [SOURCE]))))

    def release(self, saved: Mapping[str, Positions]) -> None:
        """Forget the packets that every receiver has in a snapshot."""
        self._saved = saved
        self.links.sent.release(saved)
        self._blocks.release(saved)

    def resend(self, receiver: str, positions: Positions | None = None) -> None:
        """By default from the receiver's last snapshot on."""
        if receiver in self._routes and receiver in self._outboxes:
            positions = self._saved.get(receiver, {}) if positions is None else positions
            for handed, packet in self.links.sent.since(positions, self._routes[receiver]):
                self._send_packets(receiver, handed, [packet])

    def close(self) -> None:
        for outbox in self._outboxes.values():
            outbox.close(wait=False)
        self.inbox.close()

    def _send_packets(
        self, receiver: str, handed: float, packets: Sequence[Flat], earlier: Sequence[tuple[float, float]] = ()
    ) -> None:
        """`send` for a FlatPackets, without making one."""
        kind = FlatPackets.__name__
        self._outboxes[receiver].send(self._token, self.name, self._generation, kind, handed, packets, earlier)

    def _send_batches(self, batches: Iterable[tuple[str, Batch]]) -> None:
        for receiver, batch in batches:
            self._send_packets(receiver, *batch)

    def _admit(self, handed: float, packets: Sequence[Flat], earlier: Sequence[tuple[float, float]]) -> Packets:
        received = self.links.received
        admitted = received.admit(packets)
        if received.has_hole:
            self._ask_again()
        if admitted:
            self._heard_at = time.monotonic()
            if admitted[0][0] == SOURCE:
                self._blocks.add(admitted, handed)
        return Packets(handed, list(map(restore, admitted)), earlier)

    def _ask_again(self) -> None:
        if time.monotonic() - self._asked_at >= RESEND_S:
            self._asked_at, self.links.received.has_hole = time.monotonic(), False
            for sender in self._outboxes.keys() & self._senders:
                self.send(sender, Resend(self.links.received.positions))


def _takes_all_at_once(job: Job, receiver: str, streams: set[str]) -> bool:
    return job.pacing is None or streams <= job.pacing.prompt_streams.get(group_of(receiver), frozenset())


def _batcher(job: Job, receiver: str, streams: set[str]) -> Batcher:
    assert job.pacing is not None
    # An actor's failures are complete only as far as all its nodes are, so they end a batch once and not for each node.
    failures = streams & job.plan.failure_streams.keys()
    pacing = job.pacing.halved if receiver == ARCHIVE and SOURCE in streams else job.pacing
    batcher = Batcher(pacing, streams, failures or streams, urgent_streams(job.plan, receiver))
    batcher.prompt = streams.intersection(job.pacing.prompt_streams.get(group_of(receiver), ()))
    return batcher
