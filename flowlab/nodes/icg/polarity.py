"""Whether the C wave of an impedance channel points up, as it should, or down.

C is by far the largest excursion of dZ/dt, and comes soon after the R peak. The verdict is taken from the average of
several beats, and only when they have a wave in common, so noise gives none.
"""

import math

import numpy as np

from flowlab.dsp.compiled import compiled
from flowlab.dsp.reductions import mean_of
from flowlab.dsp.scanning import Record
from flowlab.dsp.types import Samples
from flowlab.nodes.icg.grid import LENGTH, R_INDEX, RATE

UP, DOWN, UNKNOWN = 1, -1, 0

USUAL_C_S, C_SPREAD_S = 0.14, 0.1  # after R: the centre and the SD of the time that counts most
WEIGHT_ELSEWHERE = 0.2  # so that a C wave that an unset delay has moved still outweighs an X in its place
MEMORY = 6  # beats in each of the two averages
HALVES_AGREE = 0.7  # the least correlation between the averages of the odd and of the even beats
CLEARLY_UP, CLEARLY_DOWN = 0.3, -0.5  # of `uprightness`; turning a signal round takes more than leaving it

_OFFSETS = [((i - R_INDEX) / RATE - USUAL_C_S) / C_SPREAD_S for i in range(LENGTH)]
WEIGHTS = np.array([WEIGHT_ELSEWHERE + math.exp(-0.5 * off * off) for off in _OFFSETS])  # of each place on the grid

POLARITY = np.dtype(
    [
        ("sign", "i8"),  # the factor that makes the channel upright. It can change, as when a lead is plugged in anew
        ("fixed", "i8"),  # whether the user gave it
        ("turn", "i8"),  # the half that the latest beat went into
        ("halves", "f8", (2, LENGTH)),
    ]
)


@compiled()
def uprightness(wave: Samples) -> float:
    """From 1, if the large excursions of a wave on the grid all point up, to -1. Recorded beats have about 0.9."""
    return _uprightness_about(wave, mean_of(wave))


@compiled()
def _uprightness_about(wave: Samples, level: float) -> float:
    signed = total = 0.0
    for i in range(LENGTH):
        cube = WEIGHTS[i] * (wave[i] - level) ** 3
        signed, total = signed + cube, total + abs(cube)
    return signed / total if total > 0 else 0.0


@compiled()
def _add_to_halves(polarity: Record, wave: Samples) -> float:
    """Add a beat to one of two fading sums, in turn. Returns their uprightness if they agree, else zero.

    Each beat is centred and scaled to one size, so that a jolt counts no more than a heartbeat.
    """
    polarity.turn = 1 - polarity.turn
    level, squares = mean_of(wave), 0.0
    for i in range(LENGTH):
        squares += (wave[i] - level) ** 2
    if not squares > 0:
        return 0.0
    half, other, gain = polarity.halves[polarity.turn], polarity.halves[1 - polarity.turn], 1 / math.sqrt(squares)
    both, xx, xy, yy = np.empty(LENGTH), 0.0, 0.0, 0.0
    for i in range(LENGTH):
        half[i] = half[i] * (1 - 1 / MEMORY) + (wave[i] - level) * gain
        both[i] = half[i] + other[i]
    for i in range(LENGTH):
        xx, xy, yy = xx + half[i] * half[i], xy + half[i] * other[i], yy + other[i] * other[i]
    return _uprightness_about(both, 0.0) if yy > 0 and xy / math.sqrt(xx * yy) >= HALVES_AGREE else 0.0


@compiled()
def judge_polarity(polarity: Record, wave: Samples) -> int:
    """Take the evidence of one beat's dZ/dt, as the channel gives it. Returns the new sign if that turns it round."""
    if polarity.fixed:
        return UNKNOWN
    assumed, score = assumed_sign(polarity), _add_to_halves(polarity, wave)
    if score >= CLEARLY_UP:
        polarity.sign = UP
    elif score <= CLEARLY_DOWN:
        polarity.sign = DOWN
    return -assumed if polarity.sign == -assumed else UNKNOWN


@compiled()
def assumed_sign(polarity: Record) -> int:
    """Until its polarity is known a channel is taken as upright, so that the template can begin."""
    return DOWN if polarity.sign == DOWN else UP
