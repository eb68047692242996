"""The base of every node that gives one result per heartbeat."""

import math
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from itertools import islice
from types import MappingProxyType
from typing import Any, ClassVar, NamedTuple

from flowlab.core.messages import Event, SignalInfo, on_clock
from flowlab.core.node import Fault, Node, NodeSettings
from flowlab.core.ports import EventIn, EventOut, Port, Record, SignalIn
from flowlab.core.records import Heartbeat
from flowlab.core.subject import ANYONE, Subject

PATIENCE_S = 15.0  # a branch this late has failed; go on without its result


class Beat(NamedTuple):
    """One heartbeat, as `BeatNode.measure` gets it. Times are seconds from the first sample.

    Attributes:
        start: The R peak, or the pulse's onset where a pulse gave the beat.
        end: The next beat's start; without one, the time at which the node stopped waiting.
        following: The next beats' starts, at most `beats_ahead` of them.
        heartbeat: The trigger's record of this beat.
    """

    start: float  # the R peak, or the pulse's onset
    end: float  # the next beat; without one, as long as the node was willing to wait
    following: tuple[float, ...]  # the next beats' starts, at most `beats_ahead` of them
    heartbeat: Heartbeat

    @property
    def trigger(self) -> str:
        """The signal that gave the beat, such as "ecg", "blp" or "nir"."""
        return self.heartbeat.trigger

    @property
    def rr(self) -> float:
        """The interval since the beat before, in seconds; NaN for the first, and after a gap."""
        return self.heartbeat.RRI / 1000


class BeatIn(EventIn[Record]):
    """Another beat node's results. `measure` is not called until the one for its beat has arrived.

    Args:
        record: That node's `Result`.
        optional: Whether this node also runs without it.
        about: The name of one of this node's signal inputs. The results then come only from a node that reads the same
            signal.

    Example:
        Declare `blp = BeatIn(FingerPressure.Result)`, and in `measure` take `self.blp.of(beat).FPS`.
    """

    def __init__(self, record: type[Record], *, optional: bool = False, about: str = "") -> None:
        super().__init__(record, optional=optional, about=about)
        self.results: deque[tuple[float, Record]] = deque()

    def of(self, beat: Beat) -> Record:
        """The result for this beat; an empty one if the port is not connected or its node has failed."""
        results = self.results
        return results[0][1] if results and results[0][0] == beat.start else self.record()

    def has_reached(self, start: float) -> bool:
        waiting, results = self.waiting, self.results
        while waiting and waiting[0].known <= self.clock.now:
            time, _, record = waiting.popleft()
            self.keep(time, record)
        while results and results[0][0] < start:
            results.popleft()
        return bool(results)

    def keep(self, time: float, record: Record) -> None:
        self.results.append((time, record))


class BeatNode(Node):
    """A node that gives one result for each heartbeat. Define a frozen dataclass `Result`, and `measure`.

    The fields of `Result` become columns of beats.csv. In the graph, connect the input `beats` to `trigger.beats`. If
    `measure` raises, that beat is left empty and the alarm `node_failed` is raised.

    Example:
        class Peak(BeatNode):
            pressure = SignalIn(unit="mmHg")

            @dataclass(frozen=True)
            class Result:
                peak: float = parameter("mmHg", "Highest pressure of the beat")

            def measure(self, beat):
                return self.Result(self.pressure.between(beat.start, beat.end).max())
    """

    beats = EventIn(Heartbeat)
    result: EventOut[Any]
    Result: ClassVar[Any]
    beats_ahead: ClassVar[int] = 1  # how many later beats `measure` waits for
    _moved_points: Mapping[float, Mapping[str, float]] = MappingProxyType({})  # by the beat's start

    def __init__(
        self, settings: NodeSettings, inputs: Mapping[str, SignalInfo | None], subject: Subject = ANYONE
    ) -> None:
        self._open: deque[tuple[float, Heartbeat, float]] = deque()  # start, report, and when it came
        self._closed: Beat | None = None  # the oldest open beat, once its end is settled
        self._awaited: Sequence[BeatIn[Any]] = ()  # the branches whose next result may let that beat be measured
        self._failed_in_a_row = 0
        super().__init__(settings, inputs, subject)
        ports = self.inputs.values()
        self._branches = [port for port in ports if isinstance(port, BeatIn)]
        self._agenda_ports = [port for port in self._agenda_ports if port not in self._branches]
        self._lag = max((port.info.lag for port in ports if isinstance(port, SignalIn)), default=0.0)

    @classmethod
    def ports(cls) -> dict[str, Port]:
        return super().ports() | {"result": EventOut(cls.Result)}

    def measure(self, beat: Beat) -> Any:
        """Called once for each beat, in order. Return `Result()` for a beat that cannot be measured."""
        raise NotImplementedError

    def moved_points(self, beat: Beat) -> Mapping[str, float]:
        """The times that edits give this beat's points, by the field of `Result`; NaN for a deleted point.

        Use them in place of those that you find, and every value that rests on them follows. If `measure` returns
        other times, the edits' are put in and the result's numbers are left empty.
        """
        return self._moved_points.get(beat.start, {})

    def move_points(self, moved: Mapping[float, Mapping[str, float]]) -> None:
        """For the executor: the points that edits give, by the start of their beat."""
        self._moved_points = moved

    def longest_wait(self, heartbeat: Heartbeat) -> float:
        """Seconds after a beat at which to stop waiting for the later ones. The default suits 25 beats a minute."""
        return 3.0 * self.beats_ahead

    def needed_until(self, beat: Beat) -> float:
        """The time up to which `measure` will read its signals."""
        return beat.end

    def on_beats(self, time: float, heartbeat: Heartbeat) -> None:
        self._open.append((time, heartbeat, now := self._clock.now))
        self._move_timer(now)

    def finish(self) -> None:
        self._on_movable_timer(ended=True)

    def next_look(self) -> float:
        """For the executor: when it next looks whether a beat can be measured, given the results that have come."""
        self._wake_for_results()
        return self._movable_timer[0]

    @property
    def due(self) -> float:
        return min(self.next_look(), super().due)

    def skip(self) -> None:
        """Each beat gets an empty result at once, so that no other branch waits for this one."""
        clock, waiting = self._clock, self.beats.waiting
        super().skip()
        # The beats that were next on the agenda when the node failed.
        for known, _, _, action, arguments in sorted(self._agenda, reverse=True):
            if action == self.on_beats:
                waiting.appendleft(Event(arguments[0], known, arguments[1]))
        self._agenda.clear()
        while self._open:
            self._emit_empty(self._open.popleft()[0])
        while waiting and (waiting[0].known < clock.until or clock.ended):
            time, known, _ = waiting.popleft()
            clock.now = max(clock.now, known)
            self._emit_empty(time)

    def _emit_empty(self, time: float) -> None:
        if self._is_own_turn():
            self.result.emit(self.Result(), time)

    def _handler(self, port: EventIn[Any]) -> Callable[[float, Any], None]:
        return getattr(self, f"on_{port.name}")  # every replica hears of every beat

    def _step(self, on_action: Callable[[float], None] | None) -> None:
        self._wake_for_results()
        super()._step(on_action)

    def _wake_for_results(self) -> None:
        """Look again as soon as a branch gives a result that may let the oldest beat be measured."""
        for branch in self._awaited:
            if branch.waiting and branch.waiting[0].known < self._movable_timer[0]:
                self._move_timer(branch.waiting[0].known)

    def _on_movable_timer(self, ended: bool = False) -> None:
        """Measure the beats that are ready. The records of this instant have all been met, as before any timer."""
        now, waiting = self._clock.now, self._open
        while waiting:
            start, heartbeat, arrival = waiting[0]
            if (beat := self._closed) is None:
                ahead, give_up = self.beats_ahead, on_clock(start + self.longest_wait(heartbeat))
                if len(waiting) <= ahead and now < give_up and not ended:
                    return self._move_timer(give_up)
                following = tuple([later[0] for later in islice(waiting, 1, 1 + ahead)]) if ahead else ()
                end = min(following[0] if following else math.inf, give_up, max(now, start))
                beat = self._closed = Beat(start, end, following, heartbeat)
            late = None
            for branch in self._branches:  # all of them, since each also drops its older results
                if not branch.has_reached(start):
                    late = branch
            ready = self.needed_until(beat) + self._lag
            if late is not None:
                ready = max(ready, arrival + PATIENCE_S)
            if now < ready and now < (ready := on_clock(ready)) and not ended:
                self._move_timer(ready)
                self._awaited = self._branches if late is None else (late,)  # `needed_until` may go by a result
                return self._wake_for_results()
            if self._turns == 1 or self._is_own_turn():
                self.result.emit(self._measure_or_empty(beat), start)
            waiting.popleft()
            self._closed, self._awaited = None, ()

    def _measure_or_empty(self, beat: Beat) -> Any:
        try:
            result = self.measure(beat)
            if not isinstance(result, self.Result):
                raise TypeError(f"measure returned {type(result).__name__}. Return self.Result(...)")
        except Exception as error:  # one bad beat must not cost the branches that wait for this one
            self._failed_in_a_row += 1
            self.faults.append(Fault(self.now, error, self._failed_in_a_row))
            return self.Result()
        except BaseException:  # it is being cut off, and still owes this beat an empty result
            self._turn = 0
            raise
        self._failed_in_a_row = 0
        return result
