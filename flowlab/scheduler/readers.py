"""Brings packets to the ports that read their streams."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from itertools import filterfalse
from typing import Any

from flowlab.core.beat_node import BeatIn, BeatNode
from flowlab.core.beat_table import RAW_BEAT_ROWS, is_beat_row
from flowlab.core.messages import SOURCE, Block, Packet, on_clock
from flowlab.core.ports import Input
from flowlab.scheduler.node_runner import NodeRunner
from flowlab.wiring.checking import RAW_EVENTS
from flowlab.wiring.plan import Plan


class RawStreams:
    """Takes the source's blocks apart: one stream for each role, in the role's unit, and those of the notes."""

    def __init__(self, plan: Plan) -> None:
        self._channels = {f"raw.{c.role}": (index, c.scale) for index, c in enumerate(plan.channels) if c.role}
        self.names = (RAW_EVENTS, RAW_BEAT_ROWS, *self._channels)

    def data_of(self, stream: str, block: Block) -> Any:
        if channel := self._channels.get(stream):
            samples = block.samples[channel[0]]
            return samples if channel[1] == 1 else samples * channel[1]
        return list((filterfalse if stream == RAW_EVENTS else filter)(is_beat_row, block.notes))

    def split(self, arrived: Iterable[Packet], wanted: Collection[str]) -> list[Packet]:
        """The packets, and after each of the source's one for each raw stream that is wanted."""
        packets = []
        for packet in arrived:
            packets.append(packet)
            stream, seq, until, block, last = packet
            if stream == SOURCE:
                packets += [Packet(s, seq, until, self.data_of(s, block), last) for s in self.names if s in wanted]
        return packets


RawBlock = tuple[Packet, dict[str, Any]]  # one of the source's, with the streams that have been taken from it so far


class Readers:
    """The input ports of some nodes, by the stream that each reads."""

    def __init__(self, raw: RawStreams, runners: Sequence[NodeRunner]) -> None:
        self._raw, self._runners = raw, runners
        self.connect()

    def connect(self) -> None:
        """Call again when a copy has taken a node's place."""
        self._of_stream: dict[str, list[tuple[NodeRunner, Input]]] = defaultdict(list)
        self._of_node: dict[str, list[Input]] = defaultdict(list)  # all that read one of its outputs
        self._raw_ports: dict[str, list[tuple[str, Input]]] = defaultdict(list)  # by the node that has them
        for runner in self._runners:
            for name, stream in runner.inputs.items():
                port = runner.node.inputs[name]
                if stream in self._raw.names:
                    self._raw_ports[runner.name].append((stream, port))
                else:
                    self._of_stream[stream].append((runner, port))
                    self._of_node[stream.partition(".")[0]].append(port)

    def deliver(self, packets: Iterable[Packet]) -> list[RawBlock]:
        """The source's packets are not delivered but returned, for `give_blocks`."""
        blocks: list[RawBlock] = []
        for packet in packets:
            if packet.stream == SOURCE:
                blocks.append((packet, {}))
            for runner, port in self._of_stream.get(packet.stream, ()):
                _give(runner, port, packet)
        return blocks

    def pass_on(self, runner: NodeRunner, packets: Sequence[Packet]) -> None:
        """After a node's step: deliver what it gave, and tell all that read from it how far it has come."""
        if packets:
            self.deliver(packets)
        until = runner.until
        for port in self._of_node[runner.name]:
            port.until = on_clock(until + port.delay) if port.delay else until

    def give_blocks(self, runner: NodeRunner, blocks: Sequence[RawBlock]) -> None:
        """Give one node its part of them."""
        for stream, port in self._raw_ports[runner.name]:
            for (_, seq, until, block, last), taken in blocks:
                if (data := taken.get(stream)) is None:
                    data = taken[stream] = self._raw.data_of(stream, block)
                if last or port.delay or runner.failed or runner.checkpoint:
                    _give(runner, port, Packet(stream, seq, until, data, last))
                else:  # the same, without what most blocks have no need of
                    port.until = until
                    if len(data):
                        port.store(data)


def _give(runner: NodeRunner, port: Input, packet: Packet) -> None:
    port.deliver(packet._replace(data=()) if runner.failed and port is not runner.beats else packet)
    if runner.tells_due and port.waiting and not port.can_wait:
        # A beat node may wait for further branches, and would have them all stepped ahead of what is really due.
        node = runner.node
        is_branch = isinstance(port, BeatIn)
        runner.due = min(runner.due, node.next_look()) if is_branch and isinstance(node, BeatNode) else 0.0
    if runner.checkpoint:
        runner.checkpoint.inputs.append((port.name, packet))
