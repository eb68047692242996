"""When the source handed over each of the latest blocks. A result's latency counts from the one that it needed."""

import math
from bisect import bisect, insort
from collections.abc import Sequence

from flowlab.core.messages import Packet
from flowlab.scheduler.distributed.protocol import Packets

KEPT = 400  # many batches


class HandOvers:
    def __init__(self) -> None:
        self._blocks: list[tuple[float, float]] = []  # in order: a sample time; when a block that far was handed over
        self.latest = 0.0

    def add(self, arrival: Packets) -> None:
        for block in (*arrival.earlier, (arrival.packets[-1].until, arrival.handed)):
            insort(self._blocks, block)  # streams from different senders arrive out of order
        if len(self._blocks) > 2 * KEPT:
            del self._blocks[:-KEPT]
        self.latest = arrival.handed

    def needed_for(self, records: Sequence[Packet]) -> float:
        """The wall time for the earliest of these records; without any, that of the latest block."""
        if not records:
            return self.latest
        index = bisect(self._blocks, (min([packet.data[0].known for packet in records]), math.inf))
        return self._blocks[index][1] if index < len(self._blocks) else self.latest
