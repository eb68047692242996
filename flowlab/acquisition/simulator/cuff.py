"""The pressure in the arm cuff, and what a faultless device would read from it."""

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from flowlab.acquisition.simulator.arm import Arm, Second, Tap
from flowlab.acquisition.simulator.pneumatics import SENSED
from flowlab.acquisition.simulator.renderer import Renderer
from flowlab.acquisition.simulator.scene import Scene
from flowlab.core.messages import Samples


class ArmSensor(Renderer):
    """A sensor on the arm, which the simulator runs ahead of it."""

    _unread: Samples = np.empty(0)

    def listen(self, second: Second) -> None:
        self._unread = np.concatenate((self._unread, self.sense(second)))

    def sense(self, second: Second) -> Samples:
        raise NotImplementedError

    def draw(self, scene: Scene) -> Samples:
        count = len(scene.times)
        samples, self._unread = self._unread[:count], self._unread[count:]
        return samples


class Cuff(ArmSensor):
    """The very samples that the controller saw."""

    role = "cuff"

    def sense(self, second: Second) -> Samples:
        return second.rows[SENSED]

    def record(self, scene: Scene, samples: Samples) -> None:
        samples[:] = self.draw(scene)


@dataclass(frozen=True)
class TrueReading:
    """One completed cycle. The pressures and the rate are means over the beats that sounded in its deflation."""

    start: float  # s, when the pump starts
    end: float  # s, when the cuff is dumped
    systolic: float
    diastolic: float
    mean: float
    heart_rate: float
    taps: tuple[Tap, ...]  # the cuff pressures of the first and last are what a faultless listener would read


def readings_of(arm: Arm, duration: float) -> Iterator[TrueReading]:
    seconds: list[Second] = []
    arm.listeners.append(seconds.append)
    start, top, taps = 0.0, 0.0, list[Tap]()
    for until in range(1, int(duration) + 2):
        arm.run(until)
        second = seconds.pop()
        top = max([top, *(command.time for command in second.commands if command.value.phase == "inflating")])
        taps = [tap for tap in (*taps, *second.taps) if tap.time > top]
        for time, _, note in second.notes:
            if note.event == "cuff_started":
                start = time
            elif note.event == "cuff_finished" and time <= duration and (heard := [t for t in taps if t.time < time]):
                values = [(t.beat.systolic, t.beat.diastolic, t.beat.mean, t.beat.interval) for t in heard]
                systolic, diastolic, mean, interval = map(fmean, zip(*values, strict=True))
                yield TrueReading(start, time, systolic, diastolic, mean, 60 / interval, tuple(heard))
