"""The microphone's sound, cleaned by a band-pass or by wavelet thresholds."""

from functools import cache
from typing import Literal, TypeAlias

import numpy as np

from flowlab.core.ports import Wave
from flowlab.dsp import wavelets
from flowlab.dsp.compiled import compiled
from flowlab.dsp.convolution import resample
from flowlab.dsp.filters import Sections, bandpass, filter_zero_phase
from flowlab.dsp.types import Samples

Denoiser: TypeAlias = Literal["amsa", "msa", "bandpass"]

RATE = 800.0  # Hz; five wavelet levels then leave an approximation below 12.5 Hz, where the arm moves
FRAME_RATE = 100.0  # Hz, of every loudness curve; a tap lasts about three frames
HOP = round(RATE / FRAME_RATE)
BAND_HZ = (20.0, 200.0)  # under the band lies the pulse wave itself, over it a tap has no power
BAND_ORDER = 2
PLAIN_BAND_HZ, PLAIN_ORDER = (50.0, 200.0), 4  # a filter that works alone must also shut out the thud of steps


def at_working_rate(mic: Wave) -> Wave:
    """At 800 Hz and without its offset."""
    centred = mic.samples - mic.samples.mean()
    return Wave(resample(centred, mic.rate, RATE), mic.start, RATE)


@cache
def _band_filter(order: int, band: tuple[float, float]) -> Sections:
    return bandpass(order, *band, RATE)


def in_band(samples: Samples, band: tuple[float, float] = BAND_HZ, order: int = BAND_ORDER) -> Samples:
    return filter_zero_phase(_band_filter(order, band), samples, pad=round(RATE / 4))


def denoise(
    samples: Samples, denoiser: Denoiser, wavelet: str, levels: int, rule: wavelets.Rule, shrinkage: wavelets.Shrinkage
) -> Samples:
    if denoiser == "bandpass":
        return in_band(samples, PLAIN_BAND_HZ, PLAIN_ORDER)
    return wavelets.denoise(samples, wavelet, levels, rule, shrinkage, approximation=denoiser == "amsa")


@compiled("f8[::1]")
def loudness(samples: Samples) -> Samples:
    """The largest excursion within 20 ms of each frame."""
    frames = -(-len(samples) // HOP)
    blocks = np.zeros(frames + 3)  # the largest from each frame to the next, after two empty ones
    for block in range(frames):
        largest = 0.0
        for i in range(block * HOP, min((block + 1) * HOP, len(samples))):
            largest = max(largest, abs(samples[i]))
        blocks[block + 2] = largest
    for frame in range(frames):
        blocks[frame] = max(blocks[frame], blocks[frame + 1], blocks[frame + 2], blocks[frame + 3])
    return blocks[:frames]
