"""The node contract: a plain synchronous object that is told of its inputs in sample time."""

import copy
import heapq
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from types import MappingProxyType
from typing import Any, ClassVar, NamedTuple

from pydantic import BaseModel, ConfigDict

from flowlab.core.live_settings import CHANGES_PORT, Change, LiveSetting, with_value
from flowlab.core.messages import SignalInfo, on_clock
from flowlab.core.parameters import Parameter
from flowlab.core.ports import CausalityError, Clock, EventIn, Input, Output, PolledIn, Port, SignalIn, SignalOut
from flowlab.core.records import SETTING, Note
from flowlab.core.subject import ANYONE, Subject

# At one instant: what scan found, then each input's records in the order of the ports, then timers.
_SCANNED, _FIRST_PORT, _TIMER = 0, 1, 1 << 30
_NEVER = (math.inf, _TIMER, 0)


class NodeSettings(BaseModel):
    """A node's settings: typed fields with defaults, checked when the graph is loaded.

    Subclass it as `Settings` within the node, which finds the values in `self.settings`. It is a frozen pydantic model,
    so `Field` and validators work. An unknown key, NaN and infinity are refused.

    Example:
        class Settings(NodeSettings):
            level: float = Field(0.5, gt=0, lt=1, description="Share of the pulse pressure")
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Fault(NamedTuple):
    """An error that cost a node one beat's result."""

    time: float
    error: Exception
    in_a_row: int  # how many beats have now failed with no good one between


class Node:
    """Declare ports and `Settings` on a subclass, and override the methods that it needs.

    `scan` works through new samples in blocks of any size. Everything else happens at an instant, `now`, in the
    order of sample time: `on_PORT(time, record)` for each record of an `EventIn`, and whatever was passed to `at`.
    `scan` runs ahead of those, so it must not read state that they change.

    A re-run must give the same results, so a node uses no wall clock, files, threads or unseeded random numbers. For
    one result a heartbeat, subclass `BeatNode` instead.

    Attributes:
        settings: The node's `Settings`, as the graph gives them.
        subject: What is known of the subject, such as `age` and `height`.

    Example:
        class LongInterval(Node):
            beats = EventIn(Heartbeat)
            notes = EventOut(Note)

            def on_beats(self, time, beat):
                if beat.RRI > 2000:
                    self.notes.emit(Note("long_interval", f"{beat.RRI:.0f} ms"), time)
    """

    Settings: ClassVar[type[NodeSettings]] = NodeSettings
    settings: Any
    parameters: Sequence[Parameter] = ()  # of the rows that a `RowsIn` brings; set by the plan, after `setup`
    stateless: ClassVar[bool] = False  # it remembers nothing from one beat or record to the next, so replicas can share
    # The alarms that it raises, each with the inputs that it cannot judge without: `node_failed` names the blind ones.
    alarm_needs: ClassVar[Mapping[str, Collection[str]]] = MappingProxyType({})
    # The settings that an operator may change during a session, by name; one within a group as "group.name".
    live_settings: ClassVar[Mapping[str, LiveSetting]] = MappingProxyType({})
    # Modules that it imports only when it first needs them. A live run loads them ahead, in this node's process alone.
    slow_imports: ClassVar[Collection[str]] = ()

    def __init__(
        self, settings: NodeSettings, inputs: Mapping[str, SignalInfo | None], subject: Subject = ANYONE
    ) -> None:
        """`inputs` names the connected ports, with the description of each signal."""
        self.settings, self.subject = settings, subject
        self._name_in_graph = ""
        self.faults: list[Fault] = []  # for the executor to report
        self.was_acting = False  # for the executor: an error came from a handler or a timer, so `now` is its time
        self._clock = Clock()
        self._agenda: list[tuple[float, int, int, Callable[..., None], tuple[Any, ...]]] = []
        self._movable_timer = _NEVER  # it stands beside the agenda
        self._scheduled = self._turn = 0
        self._turns = 1
        self._scans = type(self).scan is not Node.scan
        self.inputs: dict[str, Input] = {}
        self.outputs: dict[str, Output] = {}
        self._signals_out: list[SignalOut] = []
        self._agenda_ports: list[EventIn[Any]] = []  # the inputs whose records go on the agenda
        for name, declared in self.ports().items():
            self._add_port(name, copy.deepcopy(declared), inputs)
        if CHANGES_PORT in inputs:
            self._add_port(CHANGES_PORT, EventIn(Note), inputs)
        self.setup()
        self._first_settings = self.settings

    @classmethod
    def ports(cls) -> dict[str, Port]:
        return {
            name: port for base in reversed(cls.__mro__) for name, port in vars(base).items() if isinstance(port, Port)
        }

    @classmethod
    def can_run(cls, connected: Collection[str]) -> bool:
        """Whether these inputs are enough. If not, the node is left out of the session."""
        required = [name for name, port in cls.ports().items() if isinstance(port, Input) and not port.optional]
        return bool(connected) and all(name in connected for name in required)

    @classmethod
    def idle_inputs(cls, settings: Any) -> Collection[str]:
        """The inputs that these settings make no use of. They are left unconnected, so nothing waits for them."""
        return ()

    @classmethod
    def can_take_turns(cls) -> bool:
        ports = cls.ports().values()
        gives_signals = any(isinstance(port, SignalOut) for port in ports)
        return cls.stateless and any(isinstance(port, EventIn) for port in ports) and not gives_signals

    @classmethod
    def needs_every_block(cls) -> bool:
        """Whether it scans, and the class that wrote `scan` does not say when that can next matter."""
        for base in cls.__mro__:
            if "next_finding" in vars(base) or "scan" in vars(base):
                return "next_finding" not in vars(base)
        return False

    def take_turns(self, turn: int, turns: int) -> None:
        """For the executor: of every `turns` records of the first `EventIn`, or beats, handle only this one."""
        self._turn, self._turns = turn, turns

    def answer_to(self, name: str) -> None:
        """For the executor: the name by which a change of a setting addresses this node."""
        self._name_in_graph = name

    def _is_own_turn(self) -> bool:
        self._turn = (self._turn - 1) % self._turns
        return self._turn == self._turns - 1

    def setup(self) -> None:
        """Prepare state and declare signal outputs. Raise ValueError if the settings do not suit the inputs."""

    def scan(self) -> None:
        """Take the new samples of the signal inputs. Pass what they show to `at`, at the sample that showed it."""

    def settings_changed(self, name: str) -> None:
        """One of the `live_settings` has a new value in `self.settings`, from `now` on. Renew what `setup` made of it.

        `scan` runs ahead of the clock, so it goes on seeing the settings with which the session began.
        """

    def next_finding(self) -> float:
        """The earliest time at which something that `scan` has yet to see could be emitted; infinite if never.

        A live run steps a node that scans for every block, unless it has this method. It is then stepped when this
        time, a timer or a record is due, and every 0.4 s. A wrong answer makes a result late, never different.
        """
        return math.inf

    def finish(self) -> None:
        """The recording has ended: put out what is still held back."""

    @property
    def now(self) -> float:
        """The present in sample time: seconds from the first sample to the instant being handled."""
        return self._clock.now

    def at(self, time: float, action: Callable[..., None], *arguments: Any) -> None:
        """Call a method when the clock reaches `time`. One that the recording does not reach is never called.

        Args:
            time: Seconds from the first sample. From `scan`, give `port.known(sample)` of a sample that was just taken.
                From anywhere else, a time that has passed means now.
            action: The method to call.
            *arguments: What to call it with.
        """
        clock = self._clock
        if time != clock.now:
            time = on_clock(time)
        if not clock.scanning:
            time, rank = clock.now if time < clock.now else time, _TIMER
        elif clock.now <= time < clock.until or (clock.ended and time >= clock.until):
            time, rank = min(time, clock.until), _SCANNED
        else:
            raise CausalityError(f"scan asked for {time} s, which is not the time of a sample that it just took")
        self._scheduled += 1
        heapq.heappush(self._agenda, (time, rank, self._scheduled, action, arguments))

    def advance(self, limit: float = math.inf, on_action: Callable[[float], None] | None = None) -> bool:
        """For the executor: work as far as every input is complete, or to `limit`. Returns whether it got anywhere.

        `on_action` is given the time of each handler and timer before it runs.
        """
        clock, until, ended, has_work = self._clock, math.inf, True, self._scans
        for port in self.inputs.values():
            if port.until < until:
                until = port.until
            if not port.closed:
                ended = False
            if port.waiting:
                has_work = True
        if limit < until:
            until, ended = limit, False
        if clock.ended or (until <= clock.until and not ended):
            return False
        if until > clock.until:
            clock.until = until
            if has_work or self._movable_timer[0] < until or (self._agenda and self._agenda[0][0] < until):
                self._step(on_action)
            else:  # most blocks hold nothing for most nodes
                clock.now = until
        if ended:
            clock.ended = True
            self._step(on_action)
            self.finish()
            self._run_agenda(on_action)
        for output in self._signals_out:
            if owed := output.owed():
                raise ValueError(f"'{output.name}' trails its declared lag by {owed} samples")
        return True

    def skip(self) -> None:
        """For the executor: keep up with the inputs without doing any work, once the node has failed."""
        self._clock.until = min(port.until for port in self.inputs.values())
        self._clock.ended = all(port.closed for port in self.inputs.values())
        self._clock.scanning = False

    @property
    def progress(self) -> tuple[float, bool]:
        """How far the outputs are complete, and whether that is the end."""
        return self._clock.until, self._clock.ended

    @property
    def due(self) -> float:
        """For the executor: the time that the inputs must pass before a step could give a result."""
        due = min(self.next_finding(), self._movable_timer[0])
        if self._agenda and self._agenda[0][0] < due:
            due = self._agenda[0][0]
        for port in self._agenda_ports:
            if port.waiting and not port.can_wait and port.waiting[0].known < due:
                due = port.waiting[0].known
        return due

    def _add_port(self, name: str, port: Port, inputs: Mapping[str, SignalInfo | None]) -> None:
        port.bind(name, self._clock)
        setattr(self, name, port)
        if isinstance(port, Output):
            self.outputs[name] = port
            if isinstance(port, SignalOut):
                self._signals_out.append(port)
        elif isinstance(port, Input) and name in inputs:
            port.connected = True
            self.inputs[name] = port
            if isinstance(port, EventIn) and not isinstance(port, PolledIn):
                self._agenda_ports.append(port)
            elif isinstance(port, SignalIn) and (info := inputs[name]) is not None:
                port.connect(info)

    def _handler(self, port: EventIn[Any]) -> Callable[[float, Any], None]:
        handler = getattr(self, f"on_{port.name}")
        if self._turns == 1 or port is not self._agenda_ports[0]:
            return handler
        return lambda time, record: handler(time, record) if self._is_own_turn() else None

    def _move_timer(self, time: float) -> None:
        """Call `_on_movable_timer` at this time of the clock, in place of the last one given.

        Timers that are no longer wanted would each wake a live run's process for nothing.
        """
        if time != self._movable_timer[0]:
            self._scheduled += 1
            self._movable_timer = (time, _TIMER, self._scheduled)

    def _on_movable_timer(self) -> None:
        raise NotImplementedError

    def _take_change(self, time: float, note: Note) -> None:
        if note.event != SETTING:
            return
        try:
            node, setting, value = Change.of(note.text)
            if node != self._name_in_graph or setting not in self.live_settings:
                return
            self.settings = with_value(self.settings, setting, value)
        except ValueError:  # it was checked against the graph of its day; a re-run with another one warns of it
            return
        self.settings_changed(setting)

    def _scan_with_first_settings(self) -> None:
        in_force, self.settings = self.settings, self._first_settings
        try:
            self.scan()
        finally:
            self.settings = in_force

    def _step(self, on_action: Callable[[float], None] | None) -> None:
        clock = self._clock
        if self._scans:
            clock.scanning = True
            if self.settings is self._first_settings or not self.live_settings:
                self.scan()
            else:
                self._scan_with_first_settings()
            clock.scanning = False
        agenda, until = self._agenda, math.inf if clock.ended else clock.until
        for port in self._agenda_ports:
            if waiting := port.waiting:
                handler = self._take_change if port.name == CHANGES_PORT else self._handler(port)
                rank, scheduled = _FIRST_PORT + self._agenda_ports.index(port), self._scheduled
                while waiting and waiting[0].known < until:
                    time, known, record = waiting.popleft()
                    scheduled += 1
                    heapq.heappush(agenda, (known, rank, scheduled, handler, (time, record)))
                self._scheduled = scheduled
        if agenda or self._movable_timer is not _NEVER:
            self._run_agenda(on_action)
        clock.now = clock.until

    def _run_agenda(self, on_action: Callable[[float], None] | None) -> None:
        clock, agenda = self._clock, self._agenda
        until = clock.until + 1e-7 * clock.ended  # the very last instant belongs to the end
        self.was_acting = True
        while True:
            entry = agenda[0] if agenda and agenda[0] < self._movable_timer else self._movable_timer
            if entry[0] >= until:
                break
            clock.now = entry[0]
            if on_action:
                on_action(clock.now)
            if entry is self._movable_timer:
                self._movable_timer = _NEVER
                self._on_movable_timer()
            else:
                _, _, _, action, arguments = heapq.heappop(agenda)
                action(*arguments)
        self.was_acting = False
        clock.now = clock.until
