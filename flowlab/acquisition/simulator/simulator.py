"""The simulated subject as a source of samples."""

import math
from collections.abc import Iterator

import numpy as np

from flowlab.acquisition.simulator.arm import Arm
from flowlab.acquisition.simulator.beat import TrueBeat
from flowlab.acquisition.simulator.circulation import Circulation
from flowlab.acquisition.simulator.cuff import ArmSensor, Cuff, TrueReading, readings_of
from flowlab.acquisition.simulator.ecg import Ecg
from flowlab.acquisition.simulator.icg import IcgRenderer, Thorax
from flowlab.acquisition.simulator.microphone import Microphone
from flowlab.acquisition.simulator.plethysmogram import Abdomen, Calf, Foot, FootRed, Forehead, ForeheadRed, Thigh
from flowlab.acquisition.simulator.pressure import Pressure
from flowlab.acquisition.simulator.protocols import SCENARIOS
from flowlab.acquisition.simulator.renderer import RATE, Renderer
from flowlab.acquisition.simulator.scenario import Scenario
from flowlab.acquisition.simulator.scene import Scene
from flowlab.acquisition.simulator.sensors import Breathing, Chamber, Table
from flowlab.acquisition.source import Block, Source
from flowlab.core.channels import ROLE_UNITS, Channel
from flowlab.core.errors import InputError, suggest
from flowlab.core.messages import Samples, on_clock

RENDERERS: dict[str, type[Renderer]] = {
    renderer.role: renderer
    for renderer in (
        *(Ecg, Pressure, Thorax, IcgRenderer, Abdomen, Thigh, Calf),
        *(Forehead, ForeheadRed, Foot, FootRed, Cuff, Microphone, Table, Chamber, Breathing),
    )
}

# Signals are drawn in fixed stretches whatever is read, so the reads cannot change a sample. A stretch is long enough
# to spread numpy's overhead and to delay only one live block in a hundred. The microphone takes its random numbers
# stretch by stretch, so other lengths would give a seed other noise.
FIRST_STRETCH, STRETCH = 812, 2 * RATE  # samples
SAMPLE_US = 1_000_000 // RATE
SHORTEST_BLOCK_US = 10_000  # that is cut ahead; shorter ones would be too many at once


def _samples_before(microseconds: int) -> int:
    return -(-microseconds // SAMPLE_US)


class Simulator(Source):
    """The same scenario and seed always give the same samples."""

    name = "sim"
    live = simulated = True
    duration: float

    def __init__(self, scenario: str | Scenario = "tilt", seed: int = 0) -> None:
        if isinstance(scenario, str):
            if scenario not in SCENARIOS:
                raise InputError(f"There is no scenario '{scenario}'. {suggest(scenario, SCENARIOS)}")
            scenario = SCENARIOS[scenario]
        if unknown := [role for role in scenario.roles if role not in RENDERERS]:
            raise ValueError(f"Cannot simulate {', '.join(unknown)}. Choose from: {', '.join(RENDERERS)}.")
        self.scenario, self.seed, self.duration = scenario, seed, on_clock(scenario.duration)
        # Every channel states its role, built in or not, so that none is guessed: nir_foot is never taken for nir.
        self._renderers = [RENDERERS[role](scenario, self._random(role)) for role in scenario.roles]
        self.channels = [Channel(r.role, float(RATE), r.unit or ROLE_UNITS[r.role], r.role) for r in self._renderers]
        self._circulation = self._new_circulation()
        self._beats = self._circulation.new_queue()
        self._arm: Arm | None = None
        if sensors := [renderer for renderer in self._renderers if isinstance(renderer, ArmSensor)]:
            self._arm = Arm(scenario, self._circulation, self._random("arm"))
            self._arm.listeners += [sensor.listen for sensor in sensors]
        self._until = 0.0
        self._first = self._drawn = 0  # numbers of samples
        self._samples = np.empty((len(self.channels), 0))  # a row for each channel, from `_first` up to `_drawn`
        self._expected: list[Block] = []  # the blocks that reads at the same pace will ask for, the next one last

    def connect(self) -> None:
        """Draws the first samples, which takes longest. A process that only plans a run never loads the kernels."""
        if not self._drawn:
            self._samples = self._draw_stretch()

    def read(self, until: float) -> Block:
        # Live, this runs with cold caches while every result waits. Even a slice is slow then.
        if self._expected and self._expected[-1].until == until:
            self._until = until
            return self._expected.pop()
        start, end = round(1e6 * self._until), round(1e6 * max(self._until, min(until, self.duration)))
        self._until = end / 1e6
        if _samples_before(end) > self._drawn:
            return self._draw_block(start, end)
        if not self._pass_expected():
            self._expected.clear()
        return self._block(start, end)

    def true_beats(self) -> Iterator[TrueBeat]:
        """Every beat whose R peak lies in the recording, however much of it has been read."""
        circulation = self._new_circulation()
        while (beat := circulation.next_beat()).time < self.duration:
            if beat.time >= 0:
                yield beat

    def true_readings(self) -> Iterator[TrueReading]:
        """Every cuff cycle that runs to its end within the recording, and in which a beat sounds."""
        return readings_of(self.new_arm(), self.duration)

    @property
    def true_collapse(self) -> float | None:
        """When a faint or presyncope is at its deepest; None if the recording holds none."""
        faint = self.scenario.faint
        return faint if faint is not None and faint < self.duration else None

    def new_arm(self) -> Arm:
        """This subject's cuffed arm from the start, to run and listen to apart from the recording."""
        return Arm(self.scenario, self._new_circulation(), self._random("arm"))

    def _block(self, start: int, end: int) -> Block:
        """Between these times, in microseconds."""
        samples = self._samples[:, _samples_before(start) - self._first : _samples_before(end) - self._first]
        return Block(end / 1e6, list(samples), (), end / 1e6 >= self.duration)

    def _blocks_after(self, start: int, length: int) -> list[Block]:
        """As many of this length as the drawn samples fill, in reverse order."""
        latest = min(self._drawn * SAMPLE_US, round(1e6 * self.duration))
        return [self._block(end - length, end) for end in reversed(range(start + length, latest + 1, length))]

    def _pass_expected(self) -> bool:
        """Drop the blocks that a late reader has taken as one. Returns whether the rest follow on from there."""
        passed = math.nan
        while self._expected and self._expected[-1].until <= self._until:
            passed = self._expected.pop().until
        return passed == self._until

    def _draw_block(self, start: int, end: int) -> Block:
        """`_block`, for one that reaches beyond the drawn samples."""
        stretches, stop = [self._samples], _samples_before(end)
        while self._drawn < stop:
            stretches.append(self._draw_stretch())
        self._samples = np.concatenate(stretches, axis=1)
        block = self._block(start, end)
        self._samples, self._first = self._samples[:, stop - self._first :].copy(), stop
        self._expected = self._blocks_after(end, max(end - start, SHORTEST_BLOCK_US))
        return block

    def _draw_stretch(self) -> Samples:
        """The next samples of every channel."""
        length = STRETCH if self._drawn else FIRST_STRETCH
        first, self._drawn = self._drawn, self._drawn + length
        start, end, beats = first / RATE, self._drawn / RATE, self._beats
        if self._arm:
            self._arm.run(math.ceil(end))
        self._circulation.run(end)
        while len(beats) > 1 and max(beats[1].t_blp_off, beats[1].t_nir_foot_on) <= start:
            beats.popleft()
        last = next(index for index, beat in enumerate(beats) if beat.time >= end)
        scene = Scene(self.scenario, np.arange(first, self._drawn, dtype=np.float64) / RATE, list(beats)[: last + 1])
        samples = np.empty((len(self._renderers), length))
        for renderer, row in zip(self._renderers, samples, strict=True):
            renderer.record(scene, row)
        return samples

    def _new_circulation(self) -> Circulation:
        return Circulation(self.scenario, self._random("circulation"))

    def _random(self, purpose: str) -> np.random.Generator:
        """A stream of its own for each purpose, so that adding a signal changes no other."""
        return np.random.default_rng([self.seed, *purpose.encode()])
