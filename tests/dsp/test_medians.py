import numpy as np
import pytest
from numpy.testing import assert_array_equal

from flowlab.dsp.medians import median, quantile


@pytest.mark.parametrize("shape", [(1,), (6,), (7,), (8, 3), (9, 3)])
def test_it_is_numpys_median(shape):
    values = np.random.default_rng(0).normal(size=shape)
    assert_array_equal(median(values), np.median(values, axis=0), strict=True)
    values.flat[0] = np.nan
    assert_array_equal(median(values), np.median(values, axis=0), strict=True)


def test_whole_numbers_and_none():
    assert median([1, 2]) == 1.5 and np.isnan(median([]))


def test_the_quantile_is_numpys():
    values = np.random.default_rng(0).normal(size=40)
    for length in (1, 2, 7, 40):
        for share in (0, 1 / 3, 0.8, 0.97, 1):
            assert quantile(values[:length], share) == np.quantile(values[:length], share)
