"""Light through the skin, and the impedance of the lower body: carriers that dip as each pulse fills the tissue."""

import math
from itertools import pairwise
from typing import ClassVar

from flowlab.acquisition.simulator import body
from flowlab.acquisition.simulator.circulation import REST_STROKE_ML
from flowlab.acquisition.simulator.curves import Knot, curve_through
from flowlab.acquisition.simulator.renderer import Renderer
from flowlab.acquisition.simulator.scene import Scene
from flowlab.core.messages import Samples

NOTCH, DICROTIC = 0.46, 0.53  # shares of the pulse's height
RUN_OFF = ((0.5, 0.36, -1.05), (0.9, 0.04, -0.65))  # from the dicrotic peak to the next foot: time, height, slope
RED_RATIO = 0.52  # the ratio of ratios of well saturated blood


class Plethysmogram(Renderer):
    carrier: ClassVar[body.Carrier]
    depth: ClassVar[float]  # of the pulse at rest, as a share of the carrier
    constriction: ClassVar[float]  # how strongly the sympathetic tone shrinks the pulse
    way: ClassVar[float]  # when the pulse arrives: 0 with the forehead's, 1 with the foot's

    def draw(self, scene: Scene) -> Samples:
        return scene.carrier(self.carrier) * (1 - self.depth * scene.shared(_filling, self.constriction, self.way))


def _filling(scene: Scene, constriction: float, way: float) -> Samples:
    """The blood in the tissue, from 0 at a pulse's foot to 1 at the peak of a pulse at rest."""
    onsets = [beat.t_nir_on + way * (beat.t_nir_foot_on - beat.t_nir_on) for beat in scene.beats]
    knots: list[Knot] = []
    for beat, (onset, next_onset) in zip(scene.beats, pairwise(onsets), strict=False):
        height = beat.stroke_volume / REST_STROKE_ML * math.exp(-constriction * beat.tone)
        delay, wave = onset - beat.t_nir_on, DICROTIC * height
        dicrotic = beat.t_nir_dic + delay
        length = next_onset - dicrotic
        knots += (onset, 0, 0), (beat.t_nir_max + delay, height, 0), (onset + beat.ejection, NOTCH * height, 0)
        knots.append((dicrotic, wave, 0))
        for share, level, slope in RUN_OFF:
            knots.append((dicrotic + share * length, level * wave, slope * wave / length))
    return curve_through([*knots, (onsets[-1], 0, 0)], scene.times)


class Forehead(Plethysmogram):
    role, unit, noise, step = "nir", "V", 0.0001, 2.0**-14
    carrier, depth, constriction, way = body.FOREHEAD_900, 0.007, 0.05, 0.0
    sway = 0.004


class ForeheadRed(Forehead):
    role, carrier, depth = "nir_red", body.FOREHEAD_630, RED_RATIO * Forehead.depth


class Foot(Forehead):
    role = "nir_foot"
    carrier, depth, constriction, way = body.FOOT_900, 0.009, 0.4, 1.0


class FootRed(Foot):
    role, carrier, depth = "nir_foot_red", body.FOOT_630, RED_RATIO * Foot.depth


class Abdomen(Plethysmogram):
    role, noise, step = "z_abdomen", 0.0005, 2.0**-11
    carrier, depth, constriction, way = body.ABDOMEN, 0.0015, 0.2, 0.0
    sway = 0.05


class Thigh(Abdomen):
    role, carrier, depth, way = "z_thigh", body.THIGH, 0.001, 0.4


class Calf(Abdomen):
    role, carrier, depth, way = "z_calf", body.CALF, 0.001, 0.75
