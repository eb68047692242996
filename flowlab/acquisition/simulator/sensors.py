"""The sensors that follow the protocol or the breath rather than the pulse."""

from flowlab.acquisition.simulator.renderer import Renderer
from flowlab.acquisition.simulator.scenario import follow
from flowlab.acquisition.simulator.scene import Scene
from flowlab.core.messages import Samples

TIDAL_L = 0.5


class Table(Renderer):
    role = "tilt"
    noise = 0.0
    step = 2.0**-4

    def draw(self, scene: Scene) -> Samples:
        return follow(self.scenario.tilt, scene.times)


class Chamber(Renderer):
    role = "lbnp"
    noise = 0.03
    step = 2.0**-4

    def draw(self, scene: Scene) -> Samples:
        return follow(self.scenario.lbnp, scene.times)


class Breathing(Renderer):
    """The lungs' volume above that at the end of a breath."""

    role = "resp"
    unit = "l"
    noise = 0.001
    step = 2.0**-10

    def draw(self, scene: Scene) -> Samples:
        return TIDAL_L * (1 + scene.breath) / 2
