"""A paced run steps most nodes only now and then. No result may differ for that, or come a block later."""

import math
from collections import Counter, deque
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from flowlab import Node, SignalIn
from flowlab.acquisition.simulator import SCENARIOS, Simulator
from flowlab.api.planning import plan_for
from flowlab.core.messages import SOURCE, Packet, on_clock
from flowlab.nodes import FingerPressure
from flowlab.scheduler.distributed import endpoint
from flowlab.scheduler.distributed.lifecycle import Restart, Runtime
from flowlab.scheduler.distributed.processing_actor import ProcessingActor
from flowlab.scheduler.distributed.protocol import Packets, Wanted
from flowlab.scheduler.executor import Executor
from flowlab.scheduler.job import Job
from flowlab.scheduler.pacing import pacing_of
from flowlab.transport.encoding import pack, unpack

BLOCK_S, SECONDS = 0.02, 48
GAPS = {"ecg": (11.03, 16.0), "z": (19.11, 23.0), "blp": (27.0, 36.0)}


@pytest.fixture(scope="module")
def session():
    """The plan, and the blocks of a test with a cuff cycle, a tilt, and signals that get lost."""
    source = Simulator(replace(SCENARIOS["tilt"], tilt=((20.0, 0.0), (25.0, 70.0))))
    blocks = [source.read(on_clock(BLOCK_S * (seq + 1))) for seq in range(round(SECONDS / BLOCK_S))]
    for block in blocks:
        for index, channel in enumerate(source.channels):
            start, end = GAPS.get(channel.role, (0, 0))
            if start < block.until < end:
                block.samples[index] = np.full(len(block.samples[index]), np.nan)
    settings = {"alarms.tachycardia.limit": 61, "alarms.tachycardia.delay": 0}
    return plan_for(source, settings=settings)[0], [Packet(SOURCE, n, b.until, b) for n, b in enumerate(blocks)]


def records(packets, block, plan):
    chosen = [packet for packet in packets if packet.stream in plan.streams and packet.stream != "raw.events"]
    return [(block, p.stream, event.known, pack(event.fields)) for p in chosen for event in p.data]


@pytest.fixture(scope="module")
def stepped_for_every_block(session):
    plan, blocks = session
    executor = Executor(plan, plan.nodes)
    return sorted(found for block in blocks for found in records(executor.process([block], 0.0), block.seq, plan))


class Mailbox(deque):
    """Both ends of a link, without a socket."""

    __hash__, __eq__ = object.__hash__, object.__eq__

    def receive(self, timeout):
        return self.popleft()

    def send(self, *message):
        self.append(unpack(pack(message)))


def test_every_result_reaches_the_driver_with_the_same_block_and_few_messages_are_sent(
    session, stepped_for_every_block, tmp_path, monkeypatch
):
    plan, blocks = session
    monkeypatch.setattr(Job, "warm_up", lambda *_: None)
    monkeypatch.setattr(endpoint, "Inbox", lambda *_: Mailbox())
    monkeypatch.setattr(endpoint, "Outbox", lambda mailbox, _: mailbox)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    job = Job(plan, None, tmp_path, datetime.now(), BLOCK_S, 1.0, math.inf, None)
    actors = {
        name: ProcessingActor(job, name, Restart(), Runtime(None, None)) for name in ("analysis", "cuff", "alarms")
    }
    ends = {name: actor.endpoint for name, actor in actors.items()}
    ends |= {name: endpoint.Endpoint(job, name, None) for name in ("acquisition", "driver", "archive")}
    for end in ends.values():
        end.connect({name: (0, other.inbox) for name, other in ends.items()}, {})
    heard, woken = [], Counter()
    for block in blocks:
        ends["acquisition"].forward([block], block.seq, is_early=True)
        while (name := next((name for name, end in ends.items() if end.inbox), None)) or ends["acquisition"].holds_back:
            if name is None:
                ends["acquisition"].forward([], block.seq)
                continue
            message = ends[name].receive(0)
            woken[name] += 1
            if name in actors and isinstance(message, Wanted):
                actors[name]._hurry(message)
            elif name in actors and isinstance(message, Packets) and message.packets:
                actors[name]._process([message])
            elif name == "driver" and isinstance(message, Packets):
                heard += (found := records(message.packets, block.seq, plan))
                assert not found or message.handed == block.seq
    assert sorted(heard) == stepped_for_every_block
    assert {"alarms.alarms", "oscillometry.readings", "protocol.phases"} <= {stream for _, stream, *_ in heard}
    assert max(woken["cuff"], woken["alarms"], woken["archive"]) < len(blocks) / 2


def test_of_the_default_graph_only_the_trigger_and_what_feeds_it_need_every_block(session):
    pacing = pacing_of(session[0], 1.0)
    assert pacing.prompt_nodes == {"trigger", "pressure_state"}
    assert pacing.prompt_streams == {"analysis": {SOURCE}, "cuff": set(), "alarms": set()}


def test_a_scan_of_a_users_own_gets_every_block_whatever_its_base_class_says():
    class Plain(Node):
        signal = SignalIn()

    class Derived(FingerPressure):
        def scan(self):
            super().scan()

    assert [kind.needs_every_block() for kind in (Plain, FingerPressure, Derived)] == [False, False, True]
