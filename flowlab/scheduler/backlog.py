"""Holds the source's blocks back from the nodes that have nothing due, so that they take many blocks in one step."""

from collections.abc import Iterable, Sequence

from flowlab.core.messages import SOURCE, Block, Packet, has_records
from flowlab.core.packed import join_samples


class Backlog:
    def __init__(self) -> None:
        self._blocks: list[Packet] = []
        self._must_not_wait = False
        self.until = 0.0  # the furthest that any stream has come since the last `take`

    def add(self, packets: Iterable[Packet]) -> None:
        """Of all but the source's packets it notes only how far they go, and whether they hold records."""
        for packet in packets:
            stream, _, until, data, last = packet
            if stream == SOURCE:
                self._blocks.append(packet)
            if last or (data.notes if stream == SOURCE else has_records(packet)):
                self._must_not_wait = True
            if until > self.until:
                self.until = until

    def passes(self, due: float) -> bool:
        """Whether nodes that have nothing due before this time should be stepped."""
        return self._must_not_wait or self.until > due

    def take(self) -> Sequence[Packet]:
        blocks = join_blocks(self._blocks)
        self._blocks, self._must_not_wait, self.until = [], False, 0.0
        return blocks


def join_blocks(packets: Sequence[Packet]) -> Sequence[Packet]:
    """The same, with all of the source's blocks as one."""
    sources = [packet for packet in packets if packet.stream == SOURCE]
    if len(sources) < 2:
        return packets
    blocks, (_, _, until, _, last) = [packet.data for packet in sources], sources[-1]
    samples = join_samples([block.samples for block in blocks])
    joined = Block(until, samples, [note for block in blocks for note in block.notes], last, blocks[0].started)
    return [Packet(SOURCE, sources[0].seq, until, joined, last), *(p for p in packets if p.stream != SOURCE)]
