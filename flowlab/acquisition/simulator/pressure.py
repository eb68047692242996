"""The finger pressure of the simulated subject, with the device's calibrations."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from flowlab.acquisition.simulator.beat import TrueBeat
from flowlab.acquisition.simulator.curves import Knot, curve_through
from flowlab.acquisition.simulator.renderer import Renderer
from flowlab.acquisition.simulator.scene import Scene
from flowlab.core.messages import Samples

NOTCH, DICROTIC = 0.36, 0.41  # heights, as shares of the pulse pressure
DICROTIC_S = 0.06  # from the notch to the dicrotic peak, where diastole is long enough
RUN_OFF = 1.5  # time constants of decay within one diastole

STEPS_MMHG = (0, 8, 16, 24, 12)  # above mean pressure: the device searches upwards, then settles


class Pressure(Renderer):
    role = "blp"
    noise = 0.1
    step = 2.0**-4
    sway = 3.0

    def draw(self, scene: Scene) -> Samples:
        signal = arterial_pressure(scene.times, scene.beats)
        for beat, following in pairwise(scene.beats):
            if beat.calibration_step:
                _hold(signal, scene.times, beat, following)
        return signal


def arterial_pressure(times: Samples, beats: Sequence[TrueBeat]) -> Samples:
    knots = [knot for beat, following in pairwise(beats) for knot in _pulse(beat, following)]
    return curve_through([*knots, (beats[-1].t_blp_on, beats[-1].diastolic, 0)], times)


def _pulse(beat: TrueBeat, following: TrueBeat) -> list[Knot]:
    foot, height = beat.diastolic, beat.systolic - beat.diastolic
    dicrotic = beat.t_blp_off + min(DICROTIC_S, 0.3 * (following.t_blp_on - beat.t_blp_off))
    knots: list[Knot] = [
        (beat.t_blp_on, foot, 0),
        (beat.t_blp_max, beat.systolic, 0),
        (beat.t_blp_off, foot + NOTCH * height, 0),
        (dicrotic, foot + DICROTIC * height, 0),
    ]
    length = following.t_blp_on - dicrotic
    scale = (foot + DICROTIC * height - following.diastolic) / -math.expm1(-RUN_OFF)
    for share in (0.35, 0.9):
        left = scale * math.exp(-RUN_OFF * share)
        level = following.diastolic + left - scale * math.exp(-RUN_OFF)
        knots.append((dicrotic + share * length, level, -RUN_OFF * left / length))
    return knots


def _hold(signal: Samples, times: Samples, beat: TrueBeat, following: TrueBeat) -> None:
    """One step of a calibration, from one pulse's way down to the next. The last step rejoins at the notch."""
    start, end = (pulse.t_blp_max + 0.4 * (pulse.t_blp_off - pulse.t_blp_max) for pulse in (beat, following))
    level = beat.mean + STEPS_MMHG[(beat.calibration_step - 1) % len(STEPS_MMHG)]
    held = np.interp(times, (start, end, following.t_blp_off), (1, 1, 0), left=0)
    signal += held * (level - signal)
