"""Denoising by thresholds on wavelet coefficients."""

import math
from functools import cache
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np

from flowlab.dsp.filter_bank import filter_bank
from flowlab.dsp.types import Samples

if TYPE_CHECKING:
    import pywt

Rule: TypeAlias = Literal["minimax", "universal", "sure", "mixed"]
Shrinkage: TypeAlias = Literal["soft", "hard"]

MEYER_TAPS = 62
MEDIAN_OF_NORMAL = 0.6745  # of |x| for a standard deviation of one


@cache
def wavelet_named(name: str) -> "pywt.Wavelet":
    """One of PyWavelets' discrete wavelets, or "meyer": its own `dmey` reconstructs with an error of a percent."""
    import pywt  # here, since every run checks the settings of a cuff that it may not have

    if name != "meyer":
        return pywt.Wavelet(name)
    angle = np.linspace(0, np.pi, 4097)
    x = np.clip(3 * angle / np.pi - 1, 0, 1)
    response = math.sqrt(2) * np.cos(np.pi / 2 * x**4 * (35 - 84 * x + 70 * x**2 - 20 * x**3))
    scaling = np.roll(np.fft.irfft(response), MEYER_TAPS // 2)[:MEYER_TAPS]
    return pywt.Wavelet(name, filter_bank=pywt.orthogonal_filter_bank(scaling))


def noise_level(coefficients: Samples) -> float:
    """The noise's standard deviation, if the signal occupies fewer than half of the coefficients."""
    sizes, middle = np.abs(coefficients), len(coefficients) // 2
    sizes.partition(middle)  # several times as fast as np.median, which asks for more than one rank
    return float(sizes[: (len(sizes) + 1) // 2].max() + sizes[middle]) / 2 / MEDIAN_OF_NORMAL


def threshold(coefficients: Samples, rule: Rule) -> float:
    """For coefficients whose noise has a standard deviation of one."""
    count = len(coefficients)
    universal = math.sqrt(2 * math.log(count))
    if rule == "minimax":
        return 0.3936 + 0.1829 * math.log2(count) if count >= 32 else 0.0
    squares = np.sort(coefficients**2)
    is_sparse = squares.mean() - 1 < math.log2(count) ** 1.5 / math.sqrt(count)  # too little signal to trust SURE
    if rule == "universal" or (rule == "mixed" and is_sparse):
        return universal
    rank = np.arange(1, count + 1)
    sure = math.sqrt(squares[np.argmin(squares.cumsum() + (count - rank) * squares - 2 * rank)])
    return min(sure, universal) if rule == "mixed" else sure


def shrink(coefficients: Samples, rule: Rule, shrinkage: Shrinkage) -> Samples:
    """Apply a rule's threshold, scaled by these coefficients' own noise."""
    if not (noise := noise_level(coefficients)) > 1e-100:
        return coefficients
    limit = noise * threshold(coefficients / noise, rule)
    if shrinkage == "soft":
        return coefficients - coefficients.clip(-limit, limit)
    return np.where(np.abs(coefficients) > limit, coefficients, 0.0)


def denoise(
    samples: Samples, wavelet: str, levels: int, rule: Rule, shrinkage: Shrinkage, approximation: bool = False
) -> Samples:
    """Shrink each level's details, and the approximation too if asked, which removes slow artefacts."""
    # This is PyWavelets' `wavedec` and `waverec`, which are several times slower with a filter as long as Meyer's.
    filters = np.array(wavelet_named(wavelet).filter_bank)[:, ::-1]
    analysis, taps = filters[:2].copy(), filters.shape[1]
    # For the approximation and for the details: the filters that give the odd and the even samples of the level above.
    synthesis = filters[2:].reshape(2, -1, 2).transpose(0, 2, 1).copy()
    coarse, details = np.asarray(samples, dtype=np.float64), []
    for _ in range(levels):
        coarse, detail = filter_bank(_mirrored(coarse, taps - 2, taps - 1), analysis, 2)
        details.append(shrink(detail, rule, shrinkage))
    coarse = shrink(coarse, rule, shrinkage) if approximation else coarse
    for detail in reversed(details):
        smooth, rough = filter_bank(coarse[: len(detail)], synthesis[0], 1), filter_bank(detail, synthesis[1], 1)
        coarse = np.empty(smooth.size)
        np.add(smooth[0], rough[0], out=coarse[1::2])
        np.add(smooth[1], rough[1], out=coarse[::2])
    return coarse[: len(samples)]


def _mirrored(samples: Samples, before: int, after: int) -> Samples:
    if len(samples) < max(before, after):
        return np.pad(samples, (before, after), mode="symmetric")
    return np.concatenate([samples[:before][::-1], samples, samples[::-1][:after]])
