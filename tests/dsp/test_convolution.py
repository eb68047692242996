import numpy as np
import pytest

from flowlab.dsp.convolution import resample, resampler


@pytest.mark.parametrize(("rate", "new_rate"), [(500, 100), (500, 800), (1000, 800), (44100, 800), (499.7, 100)])
@pytest.mark.parametrize("length", [1, 13, 6002])
def test_a_finished_stretch_is_resampled_as_a_stream_is(rate, new_rate, length):
    samples, stream = np.random.default_rng(0).normal(size=length), resampler(rate, new_rate)
    expected = np.concatenate([stream.push(samples), stream.flush()])
    np.testing.assert_allclose(resample(samples, rate, new_rate), expected, atol=1e-12)
