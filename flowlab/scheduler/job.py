"""Everything that an engine needs to run one session."""

import copy
import importlib
import secrets
import sys
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flowlab.acquisition.resumed import Past
from flowlab.acquisition.source import Source
from flowlab.archive.recorder import Recorder
from flowlab.core.node import Node
from flowlab.core.records import Note
from flowlab.publishing.failure_alarm import failure_alarm
from flowlab.scheduler.executor import Executor, Sink
from flowlab.scheduler.pacing import Pacing, pacing_of
from flowlab.wiring.actor_names import ACQUISITION, ARCHIVE
from flowlab.wiring.failures import failure_stream
from flowlab.wiring.plan import Plan

if TYPE_CHECKING:
    from flowlab.publishing.publisher import SessionPublisher

# At full speed a step may take this many times as long: it holds many more samples, and may have to compile.
UNPACED_HANG_FACTOR = 25


class Observer:
    """Hears how a run is getting on. Override what is of interest."""

    def measuring(self) -> None:
        """The nodes are about to be timed, which after an install includes compiling them."""

    def planned(self, source: Source, plan: Plan, warnings: Collection[str]) -> None:
        """The input is open and the graph is checked."""

    def started(self, address: str | None) -> None:
        """The first sample is about to flow. The session publishes on `address`, if at all."""

    def progressed(self, seconds: float) -> None:
        """This much sample time is done."""


@dataclass(frozen=True)
class Job:
    plan: Plan
    source: Source
    folder: Path
    started: datetime
    block_s: float
    speed: float  # 0 runs as fast as it can
    until: float
    publish: str | None
    posts_alarms: bool = False  # to the remote alarm's URL
    lsl_out: str | None = None  # the name of the LSL stream of results
    cluster: str | None = None  # the address of its head
    past: Past = field(default_factory=Past)  # of a resumed session
    token: str = field(default_factory=lambda: secrets.token_hex(8))  # keeps other sessions' messages out

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Ray hands arrays over read-only, and a source may write to its own."""
        vars(self).update(state, source=copy.deepcopy(state["source"]))

    @property
    def publishes(self) -> bool:
        return bool(self.speed or self.publish)

    @property
    def about(self) -> dict[str, Any]:
        """What the archive and the summary both say of the session."""
        started = self.started.isoformat(timespec="seconds")
        return {"name": self.folder.name, "started": started, "simulated": self.source.simulated}

    @property
    def hang_s(self) -> float:
        """How long one step of a node may take."""
        return self.plan.engine.hang_s * (1 if self.speed else UNPACED_HANG_FACTOR)

    @cached_property
    def pacing(self) -> Pacing | None:
        """None at full speed, where every block goes to every node at once."""
        return pacing_of(self.plan, self.speed) if self.speed else None

    def is_paced_at(self, until: float) -> bool:
        """Whether the wall clock sets the pace at this sample time. Otherwise the archive's progress does."""
        return bool(self.speed) and until >= self.past.until

    def warm_up(self, actor: str | None = None) -> None:
        """Load the kernels and the slow imports of one actor, or of all."""
        from flowlab.dsp.compiled import warm_up

        kinds = [node.type for node in self.plan.nodes if actor in (None, node.actor)]
        for module in {module for kind in kinds for module in kind.slow_imports}:
            importlib.import_module(module)
        if actor is None:
            warm_up()
        elif actor == ACQUISITION:
            warm_up([name for name in list(sys.modules) if name.startswith("flowlab.acquisition.")])
        else:
            warm_up({base.__module__ for kind in kinds for base in kind.__mro__ if issubclass(base, Node)})

    def publisher(
        self, notify: Callable[[Note], None], actors: Callable[[], dict[str, Any]]
    ) -> "SessionPublisher | None":
        if not self.publishes:
            return None
        from flowlab.publishing.publisher import PublishOptions, SessionPublisher

        options = PublishOptions(
            self.folder.name,
            self.started,
            self.speed,
            self.publish,
            self.posts_alarms,
            self.lsl_out,
            self.past.recorded,
        )
        return SessionPublisher(self.plan, options, notify, actors)

    def executor(self, actor: str | None, notify: Callable[[Note], None], publisher: Sink | None = None) -> Executor:
        """One actor's share of the work, or all of it."""
        sinks: list[tuple[Sink, Collection[str]]] = [(publisher, self.plan.streams)] if publisher else []
        if actor in (None, ARCHIVE):
            recorder = Recorder(self.plan, self.folder, self.about, notify, indexed=not self.speed)
            sinks.append((recorder, Recorder.streams(self.plan)))
        nodes = [node for node in self.plan.nodes if actor in (None, node.actor)]
        own = failure_stream(actor or "local")
        watched = [own] if actor is None else self.plan.failure_streams
        alarm = failure_alarm(self.plan, watched) if sinks else None
        return Executor(self.plan, nodes, sinks, own if nodes else None, alarm, self.pacing)
