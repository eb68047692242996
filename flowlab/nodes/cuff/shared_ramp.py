"""Lets the nodes of one process take each cycle's ramp apart only once.

The parts are kept with the very record that announced the cycle, and no longer than it lives. A node whose record came
from another process, or whose samples differ, works them out for itself, with the same result.
"""

import weakref
from typing import NamedTuple

import numpy as np

from flowlab.core.ports import Wave
from flowlab.nodes.cuff.measurement import CuffCycle
from flowlab.nodes.cuff.ramp import RampParts, ramp_parts

MOST_KEPT = 8  # cycles, however long someone holds on to their records


class _Shared(NamedTuple):
    cycle: weakref.ref[CuffCycle]
    wave: Wave
    parts: RampParts


_by_record: dict[int, _Shared] = {}


def share_parts(cycle: CuffCycle, wave: Wave, parts: RampParts) -> None:
    """Offer `ramp_parts(wave)` to all who are given this record."""
    key = id(cycle)
    _by_record[key] = _Shared(weakref.ref(cycle, lambda _: _by_record.pop(key, None)), wave, parts)
    for old in list(_by_record)[:-MOST_KEPT]:
        _by_record.pop(old, None)


def shared_parts(cycle: CuffCycle, wave: Wave) -> RampParts:
    """`ramp_parts(wave)`, for the ramp of this cycle. Others may have the same arrays, so change none."""
    shared = _by_record.get(id(cycle))
    if shared and shared.wave[1:] == wave[1:] and np.array_equal(shared.wave.samples, wave.samples):
        return shared.parts
    parts = ramp_parts(wave)
    share_parts(cycle, wave, parts)
    return parts
