"""The calling process's part in a session on Ray. It publishes the results, so no actor's death silences an alarm."""

import gc
import math
import threading
import time
from collections.abc import Mapping
from contextlib import closing
from queue import Empty, SimpleQueue
from typing import Any

from flowlab.core.errors import FlowlabError, RunError
from flowlab.core.messages import SOURCE, Packet
from flowlab.core.records import ENGINE_BEHIND, Note
from flowlab.scheduler.distributed.endpoint import Endpoint, Peer
from flowlab.scheduler.distributed.health import Health
from flowlab.scheduler.distributed.lifecycle import ActorEvent, Died, Finished, Lost, Ready, Snapshot
from flowlab.scheduler.distributed.protocol import (
    Alive,
    End,
    Packets,
    Peers,
    Received,
    Saved,
    Sent,
    Started,
    Stop,
    Watched,
)
from flowlab.scheduler.distributed.routes import routes_of
from flowlab.scheduler.distributed.supervisor import Supervisor
from flowlab.scheduler.job import Job, Observer
from flowlab.transport.ledger import Position, Positions
from flowlab.wiring.actor_names import ACQUISITION, DRIVER, group_of

COMMANDS_S = 0.05  # how often it looks for the operator's commands and the supervisors' news
HOUSEKEEPING_S = 0.2  # and at the rest: the actors' health, the subscriptions and the progress
DRAIN_S = 1.0  # time for what is on its way to the archive when an actor is lost for good
STOP_WAIT_S = 10.0  # after Ctrl-C, for actors that are still starting


class Driver:
    def __init__(
        self,
        job: Job,
        supervisors: Mapping[str, Supervisor],
        events: SimpleQueue[tuple[str, ActorEvent]],
        observer: Observer,
        host: str | None,
    ) -> None:
        """`events` comes from the supervisors. `host` is this machine's address on a cluster."""
        self._job, self._supervisors, self._events, self._observer = job, supervisors, events, observer
        self._endpoint = Endpoint(job, DRIVER, host, usual_timeout=COMMANDS_S)
        self._health = Health(job, supervisors)
        self._publisher = job.publisher(self._notify, self._health.describe)
        self._executor = job.executor(DRIVER, self._notify, self._publisher)
        self._peers = {DRIVER: Peer(0, self._endpoint.inbox.address)}
        self._saved: dict[str, Positions] = {}
        self._reports: dict[str, list[dict[str, Any]]] = {}  # by group: the first copy to finish speaks for it
        self._lost: set[str] = set()
        self._errors: list[str] = []
        self._unconfirmed: list[Note] = []  # not yet back in a block: a restarted acquisition is told again
        self._started = False
        self._watched: list[str] = []
        self._end_at: float | None = None

    def run(self, stop: threading.Event) -> list[dict[str, Any]]:
        with closing(self._endpoint):
            try:
                self._begin(stop)
                housekeeping_at = 0.0
                while self._is_running():
                    if message := self._endpoint.receive(COMMANDS_S):
                        self._handle_message(message)
                    if not isinstance(message, Packets):  # the publisher has had its turn with those
                        self._executor.tick()
                    if time.monotonic() - housekeeping_at >= HOUSEKEEPING_S or not self._events.empty():
                        housekeeping_at = time.monotonic()
                        self._do_housekeeping(stop.is_set())
                self._broadcast(End())
            finally:
                gc.unfreeze()
                own = self._executor.close()
        reports = [report for reports in self._reports.values() for report in reports]
        return [*reports, *own, {"errors": self._errors, "restarts": self._health.restarts}]

    def _begin(self, stop: threading.Event) -> None:
        give_up_at = math.inf
        while missing := self._supervisors.keys() - self._peers.keys():
            if stop.is_set():
                give_up_at = min(give_up_at, time.monotonic() + STOP_WAIT_S)
            try:
                name, event = self._events.get(timeout=COMMANDS_S)
            except Empty:
                if time.monotonic() >= give_up_at:
                    raise RunError(f"Stopped before these actors were up: {', '.join(sorted(missing))}.") from None
                continue
            if isinstance(event, Lost):
                raise event.error
            if isinstance(event, Ready):
                self._note_ready(name, event)
        self._observer.started(self._publisher.address if self._publisher else None)
        if self._publisher:
            self._publisher.await_subscribers()
        gc.freeze()
        self._health.begin()
        self._announce_peers()

    def _is_running(self) -> bool:
        if not (self._executor.finished or self._errors):  # results are still to come
            return True
        return bool({group_of(name) for name in self._supervisors.keys() - self._lost} - self._reports.keys())

    def _handle_message(self, message: Received) -> None:
        match message:
            case Packets(handed, packets):
                self._executor.process(packets, handed)
                self._endpoint.ask_for(self._executor.needs())
                if self._unconfirmed:
                    self._confirm_notes(packets)
            case Alive(actor, until, busy_seconds):
                self._health.note_alive(actor, until, busy_seconds)
            case Note():
                self._notify(message)
            case Started(origin):
                self._supervisors[ACQUISITION].origin, self._started = origin, True
                self._health.note_started(origin)
                if self._publisher:
                    self._publisher.origin = origin
                for note in self._unconfirmed:
                    self._endpoint.send(ACQUISITION, note)

    def _do_housekeeping(self, stopping: bool) -> None:
        while not self._events.empty():
            self._handle_event(*self._events.get())
        if self._job.speed and self._publisher and (watched := self._publisher.watched_signals()) != self._watched:
            self._watched = watched
            self._broadcast(Watched(watched))
        self._observer.progressed(self._health.until)
        if stopping or self._errors or (self._publisher and self._publisher.stop_wanted):
            self._endpoint.send(ACQUISITION, Stop())
        if self._end_at is not None and time.monotonic() >= self._end_at:
            self._broadcast(End())
        for name in self._health.take_stuck():
            self._supervisors[name].restart_stuck()
        if ACQUISITION not in self._reports and (note := self._health.take_change()):
            self._notify(note)
            if self._publisher:
                self._publisher.show_engine_alarm(note.event == ENGINE_BEHIND, note.text)

    def _handle_event(self, name: str, event: ActorEvent) -> None:
        match event:
            case Ready():
                self._note_ready(name, event)
                self._announce_peers()
            case Snapshot(positions):
                self._saved |= {name: positions, DRIVER: dict(self._endpoint.links.received.positions)}
                self._endpoint.release(self._saved)
                self._broadcast(Saved(self._saved))
            case Finished(reports):
                self._reports.setdefault(group_of(name), reports)
            case Died(cause):
                if name == ACQUISITION:
                    self._started = False
                self._health.note_death(name, cause)
            case Lost(error):
                self._lose(name, error)

    def _note_ready(self, name: str, ready: Ready) -> None:
        self._peers[name] = Peer(ready.generation, ready.address)
        self._health.note_ready(name, ready.pid, ready.machine)

    def _lose(self, name: str, error: FlowlabError) -> None:
        self._lost.add(name)
        self._health.note_death(name, "it cannot be restarted")
        if not any(group_of(other) == group_of(name) for other in self._supervisors.keys() - self._lost):
            self._errors.append(f"{error} That ended the session.")
            self._end_at = self._end_at or time.monotonic() + DRAIN_S
        # Nothing needs to be retained for it any more.
        streams = {stream for receivers in routes_of(self._job).values() for stream in receivers.get(name, ())}
        self._saved[name] = dict.fromkeys(streams, Position(0, 0.0, ended=True))

    def _notify(self, note: Note) -> None:
        self._unconfirmed.append(note)
        if self._started:
            self._endpoint.send(ACQUISITION, note)

    def _confirm_notes(self, packets: list[Packet]) -> None:
        for event in (event for packet in packets if packet.stream == SOURCE for event in packet.data.notes):
            if (note := Note(**event.fields)) in self._unconfirmed:
                self._unconfirmed.remove(note)

    def _announce_peers(self) -> None:
        self._endpoint.connect(self._peers, self._saved)
        self._broadcast(Peers(self._peers, self._saved))
        self._watched = []  # so that a restarted actor is told them too

    def _broadcast(self, message: Sent) -> None:
        for name in self._supervisors.keys() - self._lost:
            self._endpoint.send(name, message)
