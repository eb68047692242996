"""Lead II of the simulated subject."""

import math

import numpy as np

from flowlab.acquisition.simulator.beat import TrueBeat
from flowlab.acquisition.simulator.curves import Knot, curve_through
from flowlab.acquisition.simulator.renderer import Renderer
from flowlab.acquisition.simulator.scene import Scene
from flowlab.core.messages import Samples

P_MV, Q_MV, R_MV, S_MV, T_MV = 0.13, -0.1, 1.25, -0.28, 0.32
ST_MV = 0.04  # the ST segment climbs gently into the T wave
ECTOPIC_P_MV = -0.08  # an early atrial beat starts low in the atrium
WIDE_R_MV, WIDE_S_MV, WIDE_T_MV = 1.6, -0.55, -0.5  # a ventricular beat's T wave opposes its QRS
BREATH_ON_QRS = 0.05  # breathing turns the heart's axis
WANDER = ((0.05, 0.047), (0.03, 0.19))  # (mV, Hz): the electrodes' drift and the chest's movement


class Ecg(Renderer):
    role = "ecg"
    noise = 0.008
    step = 2.0**-8  # 4 µV
    sway = 0.15

    def draw(self, scene: Scene) -> Samples:
        signal = curve_through([knot for beat in scene.beats for knot in _waves(beat)], scene.times)
        for height, frequency in WANDER:
            signal += height * np.sin(math.tau * frequency * scene.times)
        return signal


def _waves(beat: TrueBeat) -> list[Knot]:
    gain = 1 - BREATH_ON_QRS * beat.breath
    r, s, t = (WIDE_R_MV, WIDE_S_MV, WIDE_T_MV) if beat.ventricular else (R_MV, S_MV, T_MV)
    junction, st = (0.5 * s, 0.6 * t) if beat.ventricular else (0, ST_MV)
    t_junction = 2 * beat.t_s - beat.time
    st_length = 0.5 * (beat.t_t - t_junction)
    return [
        *_p_wave(beat),
        (beat.t_qrs_on, 0, 0),
        (beat.t_q, gain * Q_MV, 0),
        (beat.time, gain * r, 0),
        (beat.t_s, gain * s, 0),
        (t_junction, junction, 0),
        (t_junction + st_length, st, 2.5 * (st - junction) / st_length),
        (beat.t_t, t, 0),
        (beat.t_t_end, 0, 0),
    ]


def _p_wave(beat: TrueBeat) -> list[Knot]:
    if beat.ventricular:
        return []
    height = ECTOPIC_P_MV if beat.premature else P_MV
    return [(beat.t_p_on, 0, 0), (beat.t_p, height, 0), (2 * beat.t_p - beat.t_p_on, 0, 0)]
