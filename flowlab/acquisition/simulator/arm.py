"""The cuffed arm, with the controller node closed around it."""

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from flowlab.acquisition.simulator import pneumatics
from flowlab.acquisition.simulator.beat import TrueBeat
from flowlab.acquisition.simulator.circulation import Circulation
from flowlab.acquisition.simulator.movement import Movement
from flowlab.acquisition.simulator.pneumatics import AIR, ARTERY, NOISE, ROWS, SENSED, SQUEEZE
from flowlab.acquisition.simulator.pressure import arterial_pressure
from flowlab.acquisition.simulator.renderer import RATE
from flowlab.acquisition.simulator.scenario import Scenario
from flowlab.core.messages import Event, Packet, Samples, SignalInfo, on_clock
from flowlab.core.records import Heartbeat, Note
from flowlab.nodes.cuff.controller import TICK_HZ, VENT, CuffController

SENSOR_NOISE_MMHG = 0.02
ARM_TO_FINGER_S = 0.05  # the pulse passes the cuff this much sooner
TRIGGER_DELAY_S = 0.15  # from an R peak until the controller hears of it
IDLE_TICKS = 6  # taken at once in a second in which the cuff is empty and nothing can start it
JUST_AFTER_S = 1e-6  # a node acts on an instant once its inputs have passed it


class Tap(NamedTuple):
    """The artery snapping open under the cuff."""

    time: float
    pressure: float  # mmHg in the cuff, a contraction's share included
    beat: TrueBeat

    @property
    def depth(self) -> float:
        """0 with the cuff at the systolic pressure, 1 at the diastolic."""
        return (self.beat.systolic - self.pressure) / (self.beat.systolic - self.beat.diastolic)


class Second(NamedTuple):
    """One second of the arm."""

    start: int
    rows: Samples  # as named in `pneumatics`
    taps: list[Tap]
    commands: list[Event]
    notes: list[Event]
    alarms: list[Event]


class Arm:
    """At each tick the controller gets the cuff's new samples, and its command moves the air until the next."""

    def __init__(self, scenario: Scenario, circulation: Circulation, random: np.random.Generator) -> None:
        self._scenario, self._circulation, self._random = scenario, circulation, random
        inputs = {"cuff": SignalInfo(RATE, "mmHg"), "events": None, "beats": None}
        self._controller = CuffController(CuffController.Settings(**dict(scenario.controller)), inputs)
        self._marks = deque(Event(on_clock(t), on_clock(t), Note("mark", text)) for t, text in sorted(scenario.marks))
        self._beats = circulation.new_queue()
        self._rows = np.zeros((len(ROWS), RATE))
        self._command = VENT
        self._commands: list[Event] = []
        self._ticks, self._stride = 0, 1
        self.listeners: list[Callable[[Second], None]] = []

    def run(self, until: float) -> None:
        """Work up to this time. The listeners are given each second as it is completed."""
        while self._ticks < until * TICK_HZ:
            second, tick = divmod(self._ticks, TICK_HZ)
            if tick == 0:
                self._prepare(second)
            self._step(second, tick, tick + self._stride)
            self._ticks += self._stride
            if tick + self._stride == TICK_HZ:
                self._hand_over(second)

    def _prepare(self, second: int) -> None:
        """Draw what does not depend on the cuff, and queue the second's marks and beats at the controller."""
        beats, rows, end = self._beats, self._rows, second + 1
        self._circulation.run(end + ARM_TO_FINGER_S)
        while beats[1].t_blp_on < second - TRIGGER_DELAY_S:
            beats.popleft()
        rows[NOISE] = self._random.normal(0, SENSOR_NOISE_MMHG, RATE)
        heard = [
            Event(beat.time, known, Heartbeat("ecg", known, 1000 * beat.interval, 60 / beat.interval))
            for beat in beats
            if second < (known := on_clock(beat.time + TRIGGER_DELAY_S)) <= end
        ]
        marks = [self._marks.popleft() for _ in range(sum(mark.known <= end for mark in self._marks))]
        self._controller.beats.deliver(Packet("beats", second, end + JUST_AFTER_S, heard))
        self._controller.events.deliver(Packet("events", second, end + JUST_AFTER_S, marks))
        empty = self._command == VENT and rows[AIR, -1] == 0
        idle = empty and not marks and self._controller.settings.first is None
        self._stride = IDLE_TICKS if idle else 1
        if not idle:
            times = second + np.arange(RATE) / RATE
            rows[ARTERY] = arterial_pressure(times + ARM_TO_FINGER_S, list(beats))
            rows[SQUEEZE] = Movement(self._scenario, times).squeeze()

    def _step(self, second: int, tick: int, next_tick: int) -> None:
        cuff, command, controller = self._scenario.cuff, self._command, self._controller
        first, stop = -(-tick * RATE // TICK_HZ), -(-next_tick * RATE // TICK_HZ)
        outlet = cuff.valve * command.valve * pneumatics.VALVE_ML_PER_S + command.dump * pneumatics.DUMP_ML_PER_S
        pneumatics.flow(self._rows, first, stop, command.pump, outlet + cuff.leak, 1000.0 * cuff.volume, 1 / RATE)
        now = second + next_tick / TICK_HZ
        sensed = self._rows[SENSED, first:stop]
        if cuff.dropouts and any(start < now <= end for start, end in cuff.dropouts):
            sensed[:] = math.nan
        controller.cuff.deliver(Packet("cuff", self._ticks, now + JUST_AFTER_S, sensed))
        controller.advance()
        self._commands += controller.commands.collect()
        self._command = self._commands[-1].value

    def _hand_over(self, second: int) -> None:
        controller, commands, self._commands = self._controller, self._commands, []
        taps = [tap for beat in self._beats if (tap := self._tap(beat, second))]
        notes, alarms = controller.notes.collect(), controller.alarms.collect()
        done = Second(second, self._rows.copy(), taps, commands, notes, alarms)
        for listener in self.listeners:
            listener(done)

    def _tap(self, beat: TrueBeat, second: int) -> Tap | None:
        """A beat sounds if the cuff had shut the artery and the pulse opens it, at the moment that it does."""
        onset = beat.t_blp_on - ARM_TO_FINGER_S
        if not second <= onset < second + 1:
            return None
        air, squeeze = self._rows[[AIR, SQUEEZE], int((onset - second) * RATE)].tolist()
        pressure = air + squeeze * pneumatics.grip_of(air)
        if not beat.diastolic < pressure < beat.systolic:
            return None
        height = (pressure - beat.diastolic) / (beat.systolic - beat.diastolic)
        share = 0.5 - math.sin(math.asin(1 - 2 * height) / 3)  # the inverse of the upstroke's cubic
        return Tap(onset + share * (beat.t_blp_max - beat.t_blp_on), pressure, beat)
