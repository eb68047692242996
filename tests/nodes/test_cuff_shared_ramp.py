import weakref
from dataclasses import replace

import numpy as np

from flowlab.core.ports import Wave
from flowlab.nodes.cuff.measurement import CuffCycle
from flowlab.nodes.cuff.shared_ramp import shared_parts

RAMP = Wave(np.linspace(150, 120, 1000), 5.0, 100.0)


def test_parts_are_shared_only_for_the_same_record_and_samples():
    cycle = CuffCycle()
    parts = shared_parts(cycle, RAMP)
    assert shared_parts(cycle, RAMP._replace(samples=RAMP.samples.copy())) is parts
    assert shared_parts(replace(cycle), RAMP) is not parts
    other_arm = shared_parts(cycle, RAMP._replace(samples=RAMP.samples + 10))
    np.testing.assert_allclose(other_arm.ramp.samples, parts.ramp.samples + 10)


def test_parts_are_kept_no_longer_than_their_record():
    cycle = CuffCycle()
    swings = weakref.ref(shared_parts(cycle, RAMP).swings)
    assert swings() is not None
    del cycle
    assert swings() is None
