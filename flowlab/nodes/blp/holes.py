"""Measures a pulse through holes that the port left, as long as they miss its points."""

import math
from dataclasses import replace

import numpy as np

from flowlab.core.ports import Wave
from flowlab.dsp.gaps import bridged, longest_gap
from flowlab.nodes.blp.pulse import Pulse

LONGEST_S, LARGEST_SHARE = 0.12, 0.25  # straight lines through so much of a diastole move the mean by under 1 mmHg
MARGIN_S = 0.06  # a point this near a hole might have lain inside it


def can_be_bridged(wave: Wave) -> bool:
    missing = ~np.isfinite(wave.samples)
    return bool(missing.mean() <= LARGEST_SHARE and longest_gap(wave.samples) <= LONGEST_S * wave.rate)


def without_holes(wave: Wave) -> Wave:
    return wave._replace(samples=bridged(wave.samples))


def clear_of_holes(pulse: Pulse, wave: Wave) -> Pulse | None:
    """None if a hole of the recorded `wave` touches the upstroke; without a notch if one touches the ejection."""
    holes = wave.start + np.flatnonzero(~np.isfinite(wave.samples)) / wave.rate
    first = holes[holes > pulse.foot - MARGIN_S].min(initial=math.inf)
    if first < pulse.peak + MARGIN_S:
        return None
    return replace(pulse, notch=math.nan, area=math.nan) if first < pulse.notch + MARGIN_S else pulse
