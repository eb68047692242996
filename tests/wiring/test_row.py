from dataclasses import dataclass

import numpy as np
import pytest

from flowlab.core.beat_node import BeatIn, BeatNode
from flowlab.core.messages import Event, Packet, on_clock
from flowlab.core.records import Heartbeat
from flowlab.wiring.row import Branch, Row

END_S = 200.0


@dataclass(frozen=True)
class Number:
    x: float = -1.0


class PlainRow(BeatNode):
    first, second = BeatIn(Number), BeatIn(Number)
    Result = dict
    beats_ahead = 0

    def measure(self, beat):
        return vars(beat.heartbeat) | {"x": self.first.of(beat).x, "x_2": self.second.of(beat).x}


def rows_of(node, inputs, block_s):
    for start in np.arange(0, END_S, block_s).tolist():
        end = start + block_s
        for name, events in inputs.items():
            due = [event for event in events if start <= event.known < end]
            node.inputs[name].deliver(Packet(name, 0, end, due, end == END_S))
        node.advance()
    return node.result.collect()


@pytest.mark.parametrize("block_s", [0.25, 50.0])
def test_a_row_comes_when_any_beat_node_would_give_it_though_branches_are_late_or_silent(block_s):
    random, times = np.random.default_rng(0), np.arange(1.0, END_S).tolist()
    inputs = {"beats": [Event(time, time + 0.25, Heartbeat("ecg", time)) for time in times]}
    for name in ("first", "second"):
        delays = random.choice([0.25, 1.3, 15.25, 20.0], len(times), p=[0.6, 0.34, 0.03, 0.03])
        known = np.maximum.accumulate(times + delays).tolist()
        results = [Event(time, on_clock(at), Number(time)) for time, at in zip(times, known, strict=True)]
        inputs[name] = [result for result in results if random.random() > 0.05]
    branches, ports = (Branch("first", Number, ""), Branch("second", Number, "_2")), dict.fromkeys(inputs)
    rows = rows_of(Row(Row.Settings(branches=branches, empty={}, carried={}), ports), inputs, block_s)
    assert rows == rows_of(PlainRow(PlainRow.Settings(), ports), inputs, block_s)
    assert len(rows) == len(times) and 10 < sum(row.value["x"] < 0 for row in rows) < 100
