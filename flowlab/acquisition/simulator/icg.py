"""The thorax's impedance and its inverted derivative, both from one curve so that they agree."""

from itertools import pairwise

import numpy as np

from flowlab.acquisition.simulator.beat import TrueBeat
from flowlab.acquisition.simulator.body import THORAX
from flowlab.acquisition.simulator.curves import area_of_piece, area_under, curve_through
from flowlab.acquisition.simulator.renderer import RATE, Renderer
from flowlab.acquisition.simulator.scene import Scene
from flowlab.core.messages import Samples
from flowlab.dsp.compiled import compiled

O_HEIGHT = 0.14  # of the C wave: the ventricles' rapid filling
RUN_OFF_DEPTH, DIASTASIS_DEPTH, A_DEPTH = 0.38, 0.2, 0.4  # of the X wave; A is the atria's contraction
X_TO_O_S, O_TO_RUN_OFF_S, A_TO_B_S = 0.11, 0.12, 0.075
FULL_DIASTOLE_S = 0.45  # a shorter one squeezes those three times
USUAL_DIASTOLE_S = 0.65  # a longer one spreads the same run-off more thinly


class Thorax(Renderer):
    role = "z"
    noise = 0.0001
    step = 2.0**-13
    sway = 0.012

    def draw(self, scene: Scene) -> Samples:
        return scene.carrier(THORAX) - area_under(scene.shared(_waves), scene.times)


class IcgRenderer(Renderer):
    role = "dzdt"
    noise = 0.008
    step = 2.0**-8

    def draw(self, scene: Scene) -> Samples:
        times = scene.times
        edges = Scene(self.scenario, np.append(times, times[-1] + 1 / RATE) - 0.5 / RATE, scene.beats)
        carrier = edges.carrier(THORAX) + Thorax.sway * edges.sway
        return curve_through(scene.shared(_waves), times) - RATE * (carrier[1:] - carrier[:-1])


def _waves(scene: Scene) -> Samples:
    """The knots of dZ/dt."""
    return _balanced(np.array([_cycle(beat, following) for beat, following in pairwise(scene.beats)]))


@compiled("f8[:, :, ::1]")
def _balanced(cycles: Samples) -> Samples:
    """Each cycle's troughs are as deep as it takes to bring Z back to its carrier at the next B."""
    pieces = cycles.shape[1] - 1
    knots = np.empty((len(cycles) * pieces + 1, 3))
    for number, cycle in enumerate(cycles):
        crests = troughs = 0.0
        for i in range(pieces):
            crests += area_of_piece(cycle, i, 1)
            troughs += area_of_piece(cycle, i, 3)
        depth = -crests / troughs
        for i in range(pieces + 1):
            knot, parts = knots[number * pieces + i], cycle[i]
            knot[0], knot[1], knot[2] = parts[0], parts[1] + depth * parts[3], parts[2] + depth * parts[4]
    return knots


def _cycle(beat: TrueBeat, following: TrueBeat) -> list[tuple[float, ...]]:
    """From B to B: each knot's time, its value and slope due to the C wave, and those for an X wave of depth 1."""
    b, x, end, peak, ejection = beat.t_icg_b, beat.t_icg_x, following.t_icg_b, beat.dzdt_max, beat.ejection
    squeeze, thin = min(1, (end - x) / FULL_DIASTOLE_S), min(1, USUAL_DIASTOLE_S / (end - x))
    hurry = 1 - squeeze  # with little diastole, more of the run-off falls within the ejection
    o = x + squeeze * X_TO_O_S
    run_off, a = o + squeeze * O_TO_RUN_OFF_S, end - squeeze * A_TO_B_S
    return [
        (b, 0, 0, 0, 0),
        (beat.t_icg_c, peak, 0, 0, 0),
        (b + (0.55 - 0.12 * hurry) * ejection, 0.15 * peak, -2.2 * peak / ejection, 0, 0),
        (b + (0.82 - 0.14 * hurry) * ejection, 0, 0, -0.42 - 0.2 * hurry, (-2.2 + hurry) / ejection),
        (x, 0, 0, -1, 0),
        (o, squeeze * O_HEIGHT * peak, 0, 0, 0),
        (run_off, 0, 0, -thin * RUN_OFF_DEPTH, 0),
        (a - squeeze * A_TO_B_S, 0, 0, -thin * DIASTASIS_DEPTH, 0),
        (a, 0, 0, -(DIASTASIS_DEPTH * thin if following.ventricular else A_DEPTH), 0),
        (end, 0, 0, 0, 0),
    ]
