import pickle

import numpy as np
import pytest

from flowlab.dsp.light_pulse import LightPulseDetector
from flowlab.dsp.liveness import Dropout, Liveness, Signs
from flowlab.dsp.types import Detection
from tests.dsp.test_polarity import pulses


@pytest.mark.parametrize("rate", [25, 249, 500])
def test_a_reversal_and_a_gap_are_met_at_the_same_samples_in_any_blocks(rate):
    light = np.concatenate([pulses(rate, 60), -pulses(rate, 60)])
    light[10 * rate : 12 * rate] = np.nan
    whole, detector, found = LightPulseDetector(rate, Signs()).push(light), LightPulseDetector(rate, Signs()), []
    for block in np.split(light, np.sort(np.random.default_rng(0).integers(0, len(light), 100))):
        found += detector.push(block)
        detector = pickle.loads(pickle.dumps(detector))
    assert sorted(found, key=lambda item: isinstance(item, Detection)) == whole
    assert [item.verdict for item in whole if isinstance(item, Dropout)] == [Liveness.ABSENT, Liveness.LIVE]
    feet = [item.time for item in whole if isinstance(item, Detection) and item.time > 69.5]
    assert feet == pytest.approx(np.arange(70, 80), abs=0.05)
