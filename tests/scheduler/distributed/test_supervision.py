"""When an actor is restarted or given up, with stand-ins for the clock and for Ray."""

import math
import pickle
import threading
from collections import defaultdict
from contextlib import closing
from datetime import datetime
from queue import SimpleQueue
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from flowlab.acquisition.simulator import Scenario, Simulator
from flowlab.api.planning import plan_for
from flowlab.core.errors import RunError
from flowlab.core.messages import SOURCE, Packet
from flowlab.scheduler.distributed import acquisition_actor, driver, health
from flowlab.scheduler.distributed.endpoint import Endpoint
from flowlab.scheduler.distributed.lifecycle import Died, Lost, Ready, Restart, Runtime, Snapshot
from flowlab.scheduler.distributed.protocol import FlatPackets, HeldBlocks, Peers
from flowlab.scheduler.distributed.supervisor import ProcessDied, Supervisor
from flowlab.scheduler.job import Job, Observer
from flowlab.scheduler.source_reader import SourceReader
from flowlab.transport.encoding import flatten


@pytest.fixture
def job(tmp_path, monkeypatch):
    monkeypatch.setattr(Job, "warm_up", lambda *_: None)
    source = Simulator(Scenario(20, roles=("ecg",)))
    return Job(plan_for(source)[0], source, tmp_path, datetime.now(), 0.02, 1.0, math.inf, None)


def test_a_pause_of_the_computer_makes_no_actor_stuck_but_silence_does(job, monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(health, "time", SimpleNamespace(monotonic=lambda: clock.now, perf_counter=lambda: clock.now))
    watch = health.Health(job, ["acquisition", "analysis"])
    watch.begin()
    clock.now += 600
    assert watch.take_stuck() == []
    stuck = []
    for _ in range(60):
        clock.now += 0.5
        watch.note_alive("acquisition", 0.0, {})
        stuck += watch.take_stuck()
    assert stuck == ["analysis"]


class Dying:
    """A process that dies eight times."""

    def __init__(self, snapshots, cuts_off_every=math.inf):
        self.snapshots, self.cuts_off_every = snapshots, cuts_off_every

    def prepare(self, job, name, restart):
        self.generation = restart.generation
        return Ready(self.generation, "", 0, "", int(self.generation / self.cuts_off_every)), Snapshot({}, b"")

    def run(self):
        yield from [Snapshot({}, b"")] * self.snapshots
        if self.generation < 8:
            raise ProcessDied


@pytest.mark.parametrize(("process", "restarts"), [(Dying(0), 3), (Dying(1), 8), (Dying(0, cuts_off_every=2), 8)])
def test_only_deaths_in_a_row_with_no_culprit_end_a_session(job, process, restarts):
    events = SimpleQueue()
    Supervisor(job, "acquisition", process, events).run()
    kinds = [type(events.get()[1]) for _ in range(events.qsize())]
    assert (kinds.count(Died), Lost in kinds) == (restarts, restarts < 8)


def test_ctrl_c_ends_the_wait_for_an_actor_that_never_comes_up(job, monkeypatch):
    monkeypatch.setattr(driver, "STOP_WAIT_S", 0.0)
    (stop := threading.Event()).set()
    with pytest.raises(RunError, match="before these actors were up: analysis"):
        driver.Driver(job, {"analysis": None}, SimpleQueue(), Observer(), None).run(stop)


def test_an_acquisition_that_makes_headway_tells_its_supervisor(job, monkeypatch):
    monkeypatch.setattr(acquisition_actor, "SETTLED_S", 0.0)
    actor = acquisition_actor.AcquisitionActor(job, "acquisition", Restart(1), Runtime(None, pickle.dumps))
    monkeypatch.setattr(actor, "_resume", lambda: None)
    monkeypatch.setattr(acquisition_actor.gc, "freeze", lambda: None)
    monkeypatch.setattr(actor.endpoint, "_outboxes", defaultdict(Mock))
    with closing(actor.endpoint), closing(actor.run()) as events:
        assert isinstance(next(event for event in events if event is not None), Snapshot)


def test_an_actor_that_dies_with_the_acquisition_still_has_the_last_blocks(job):
    """Without them the acquisition would go on from an earlier block, and cut the samples in other places."""
    reader = SourceReader(job)
    blocks = [flatten(reader.next_packet()) for _ in range(3)]
    with closing(Endpoint(job, "acquisition", None)) as source, closing(Endpoint(job, "alarms", None)) as first:
        source.connect({"alarms": (0, first.inbox.address)}, {})
        source.send("alarms", FlatPackets(0.0, blocks))
        assert len(first.receive(10).packets) == 3
        with closing(Endpoint(job, "alarms", None, 1, pickle.loads(pickle.dumps(first.saved_links())))) as second:
            source.connect({"alarms": (1, second.inbox.address)}, {})
            source.send("alarms", Peers({"acquisition": (0, source.inbox.address)}, {}))
            second.receive(10)
            held = source.receive(10)
    assert isinstance(held, HeldBlocks)
    assert [Packet(*packet)[:2] for _, packet in held.blocks] == [(SOURCE, 0), (SOURCE, 1), (SOURCE, 2)]
