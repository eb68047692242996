import numpy as np
import pytest

from flowlab.dsp.moving_maximum import moving_maximum


@pytest.mark.parametrize("reach", [0, 1, 4, 13, 60])
def test_it_is_the_largest_within_reach(reach):
    values = np.random.default_rng(0).normal(size=40)
    assert moving_maximum(values, reach).tolist() == [
        values[max(0, i - reach) : i + reach + 1].max() for i in range(40)
    ]
