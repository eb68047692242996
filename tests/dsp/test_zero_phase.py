import numpy as np
import pytest

from flowlab.dsp.filters import filter_zero_phase, lowpass
from flowlab.dsp.zero_phase import ORDER, smoothed_both_ways


@pytest.mark.parametrize(("rate", "count"), [(60, 1), (60, 50), (500, 425), (10_000, 8500)])
def test_it_is_the_general_filter(rate, count):
    samples, sections = 30 + np.random.default_rng(0).normal(size=count), lowpass(ORDER, 20, rate)
    np.testing.assert_allclose(smoothed_both_ways(samples, sections), filter_zero_phase(sections, samples), atol=1e-8)
