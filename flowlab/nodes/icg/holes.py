"""Tells whether a hole in one beat of an impedance channel, although filled, could have changed a value."""

from collections.abc import Sequence
from typing import NamedTuple

from flowlab.core.ports import Wave
from flowlab.dsp.filling import find_holes
from flowlab.nodes.icg.grid import RATE

HARMLESS_S = 0.021  # under half the period of the smoothing's cut-off, so its neighbours settle what was in it
LONGEST_HOLE_S = 0.09  # two lost packets of 40 ms; in a longer hole the whole C wave could lie
CLEARANCE_S = 0.008  # between a mark and a hole that is not harmless


class Hole(NamedTuple):
    """As fractional indices on the grid."""

    start: float
    end: float


def long_holes(wave: Wave, start: float) -> list[Hole]:
    """Those that are not harmless, on a grid that begins at the time `start`."""
    edges, rate, offset = find_holes(wave.samples), wave.rate, wave.start - start
    long = edges[edges[:, 1] - edges[:, 0] > HARMLESS_S * rate]
    return [Hole(*hole) for hole in (((long - 0.5) / rate + offset) * RATE).tolist()]


def hides_a_mark(holes: Sequence[Hole], marks: Sequence[float]) -> bool:
    clearance = CLEARANCE_S * RATE
    return any(hole.start - clearance < mark < hole.end + clearance for hole in holes for mark in marks)


def hides_an_area(holes: Sequence[Hole], start: float, end: float) -> bool:
    return any(hole.start < end and start < hole.end for hole in holes)
