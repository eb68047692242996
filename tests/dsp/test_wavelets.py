import numpy as np
import pytest
import pywt

from flowlab.dsp.wavelets import denoise, noise_level, shrink, threshold, wavelet_named


def test_the_meyer_wavelet_reconstructs_five_levels():
    samples, meyer = np.random.default_rng(0).normal(size=8000), wavelet_named("meyer")
    restored = pywt.waverec(pywt.wavedec(samples, meyer, level=5), meyer)
    assert np.std(restored - samples) < 2e-4


@pytest.mark.parametrize("name", ["meyer", "haar", "db4", "bior2.2"])
@pytest.mark.parametrize("length", [9, 100, 2501])
def test_denoising_matches_pywavelets_transforms(name, length):
    samples, wavelet = np.random.default_rng(0).normal(size=length) ** 3, wavelet_named(name)
    coarse, details = samples, []
    for _ in range(3):
        coarse, detail = pywt.dwt(coarse, wavelet)
        details.insert(0, shrink(detail, "minimax", "soft"))
    expected = pywt.waverec([coarse, *details], wavelet)[:length]
    np.testing.assert_allclose(denoise(samples, name, 3, "minimax", "soft"), expected, atol=1e-12)


@pytest.mark.parametrize("length", [1, 2, 7, 8])
def test_the_noise_level_is_the_scaled_median(length):
    values = np.random.default_rng(0).normal(size=length)
    assert noise_level(values) == np.median(np.abs(values)) / 0.6745


def test_the_fixed_rules():
    assert threshold(np.ones(1024), "minimax") == pytest.approx(2.2226)
    assert threshold(np.ones(31), "minimax") == 0
    assert threshold(np.ones(1024), "universal") == pytest.approx(3.7233, abs=1e-4)


def test_a_hard_threshold_keeps_what_a_soft_one_shrinks():
    coefficients = np.random.default_rng(0).normal(size=1024)
    coefficients[7] = -50
    assert shrink(coefficients, "universal", "hard")[7] == -50
    assert shrink(coefficients, "universal", "soft")[7] == pytest.approx(-50 + 3.7, abs=0.3)
    assert np.count_nonzero(shrink(coefficients, "universal", "hard")) < 5
