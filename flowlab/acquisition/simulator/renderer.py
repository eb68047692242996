"""What every simulated signal has in common."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from flowlab.acquisition.simulator.scenario import Scenario
from flowlab.acquisition.simulator.scene import Scene
from flowlab.core.messages import Samples
from flowlab.dsp.compiled import compiled

RATE = 500  # Hz, of every signal


class Renderer(ABC):
    """Draws one signal from the beats, one stretch after another, and records it as a converter would."""

    role: ClassVar[str]
    unit: ClassVar[str | None] = None  # needed where the role prescribes none
    noise: ClassVar[float]  # standard deviation, in the role's unit
    step: ClassVar[float]  # the converter's resolution; a power of two leaves most of a float's bytes zero
    sway: ClassVar[float] = 0.0  # the artefact of the hardest pedalling or running, in the role's unit

    def __init__(self, scenario: Scenario, random: np.random.Generator) -> None:
        self.scenario, self.random = scenario, random

    @abstractmethod
    def draw(self, scene: Scene) -> Samples:
        """The clean signal, in an array that may be written to."""

    def record(self, scene: Scene, samples: Samples) -> None:
        """Fill `samples`, one for each of the scene's times."""
        signal = self.draw(scene)
        if self.sway and scene.movement:
            signal += self.sway * scene.sway
        self.random.standard_normal(out=samples)
        _convert(signal, self.noise, self.step, samples)


@compiled("f8[::1], f8, f8, f8[::1]")
def _convert(signal: Samples, noise: float, step: float, samples: Samples) -> None:
    """`samples` comes with noise of size 1, and leaves with what the converter gives."""
    for i in range(len(samples)):
        samples[i] = np.rint((signal[i] + noise * samples[i]) / step) * step + 0.0  # a converter has no negative zero
