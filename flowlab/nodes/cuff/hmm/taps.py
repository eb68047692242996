"""Checks of a found stretch against the sound itself. A model always has a likeliest path, even through noise."""

import numpy as np

from flowlab.dsp.medians import median
from flowlab.dsp.moving_maximum import moving_maximum
from flowlab.dsp.types import Samples
from flowlab.nodes.cuff.hmm.features import RATE_HZ

TAP_S = 0.02  # the loud part of a tap
BEAT_S = 1.0  # a stretch this long nearly always holds a tap
SHORTEST_BEAT_S = 0.27  # 220 a minute
TAP_OVER_BACKGROUND = 3.0  # steady noise of any level stays below this
MARGIN_S = 0.5  # the model places an edge no better than half a hop


def envelope(sound: Samples) -> Samples:
    """RMS over each TAP_S."""
    length = round(TAP_S * RATE_HZ)
    rows = sound[: len(sound) // length * length].reshape(-1, length)
    return np.sqrt(np.einsum("ti,ti->t", rows, rows) / length)


def tap_heights(loudness: Samples, on: float, off: float) -> list[float]:
    """The typical peak of a beat's time before, during and after the sounds; infinite where there is no time."""
    edges = [max(0, round(time / TAP_S)) for time in (on - MARGIN_S, off + MARGIN_S)]
    heights = []
    for part in np.split(loudness, edges):
        beats = np.arange(max(1, round(len(part) * TAP_S / BEAT_S)))
        length, longer = divmod(len(part), len(beats))  # the first beats share what is left over
        starts = beats * length + np.minimum(beats, longer)
        heights.append(float(median(np.maximum.reduceat(part, starts))) if len(part) else np.inf)
    return heights


def count_taps(loudness: Samples, on: float, off: float) -> int:
    part = loudness[max(0, round((on - MARGIN_S) / TAP_S)) : round((off + MARGIN_S) / TAP_S)]
    if not len(part):
        return 0
    highest = moving_maximum(part, round(SHORTEST_BEAT_S / TAP_S) - 1)
    return int(np.count_nonzero((part == highest) & (part > TAP_OVER_BACKGROUND * median(part))))
