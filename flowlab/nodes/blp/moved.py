"""Measures a pressure pulse again from points that edits have moved."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from flowlab.core.ports import Wave
from flowlab.nodes.blp.pulse import Pulse

STEP_S = 0.001  # of the integrals


def with_moved_points(pulse: Pulse, moved: Mapping[str, float], pressure: Wave) -> Pulse:
    """A value that rests on a deleted point, or on one outside the pulse's trace, is NaN."""
    foot, peak = moved.get("t_blp_on", pulse.foot), moved.get("t_blp_max", pulse.peak)
    notch = moved.get("t_blp_off", pulse.notch)
    pulse = replace(pulse, foot=foot, peak=peak, notch=notch)
    if "t_blp_max" in moved:
        pulse = replace(pulse, systolic=_mean(pressure, peak, peak))
    if "t_blp_on" in moved:
        pulse = replace(pulse, diastolic=_mean(pressure, foot, foot), mean=_mean(pressure, foot, pulse.end))
    if "t_blp_on" in moved or "t_blp_off" in moved:
        pulse = replace(pulse, area=_mean(pressure, foot, notch) * (notch - foot))
    return replace(pulse, height=pulse.systolic - pulse.diastolic)


def _mean(pressure: Wave, start: float, end: float) -> float:
    if not start <= end:
        return math.nan
    steps = max(1, round((end - start) / STEP_S))
    places = (start + (np.arange(steps) + 0.5) * (end - start) / steps - pressure.start) * pressure.rate
    return float(np.interp(places, np.arange(len(pressure.samples)), pressure.samples, math.nan, math.nan).mean())
