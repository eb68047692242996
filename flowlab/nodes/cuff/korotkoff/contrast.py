"""How far the sound stands out from the noise that is usual in each band and at each phase of the stride.

A step is loud in the low bands and for part of the stride only. So a tap between two steps is heard in every band,
and one that falls on a step is still heard in the bands that the step leaves free.
"""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from flowlab.dsp.compiled import compiled
from flowlab.dsp.filter_bank import filter_bank
from flowlab.dsp.medians import median
from flowlab.dsp.types import Samples
from flowlab.nodes.cuff.korotkoff.sound import BAND_HZ, HOP, RATE

WINDOW = 64  # samples: a Hann window of 80 ms is about as wide as a tap, and gives bands of 12.5 Hz
PHASES = 16  # parts of a stride with a noise level of their own
FLOOR = 1e-3  # of the strongest band's noise: a band emptied by the recorder's filter is not amplified further
TAP_FRAMES = 4  # to either side of a tap, kept out of the noise
TAP_OVER_NOISE = 4.0  # in power, assumed in every band until some taps are known
LOUDEST_NOISE = 10.0  # times the median power; a knock counts no more than this towards the mean
TINY = np.finfo(float).tiny

_BANDS = np.array([band for band in range(WINDOW // 2) if BAND_HZ[0] <= band * RATE / WINDOW <= BAND_HZ[1]])
_ANGLES = 2 * np.pi * np.outer(_BANDS, np.arange(WINDOW)) / WINDOW
FOURIER_FILTERS = np.vstack([np.cos(_ANGLES), np.sin(_ANGLES)]) * np.hanning(WINDOW)

Frames: TypeAlias = NDArray[np.intp]


def band_powers(samples: Samples) -> Samples:
    """One row per band, one column per frame."""
    padded = np.concatenate([np.zeros(WINDOW // 2), samples, np.zeros(WINDOW // 2 - 1)])
    spectra = filter_bank(padded, FOURIER_FILTERS, HOP)
    spectra *= spectra
    return spectra[: len(_BANDS)] + spectra[len(_BANDS) :]


def stride_parts(stride: Samples) -> NDArray[np.intp]:
    """The part of the stride in which each frame lies, from its phase."""
    return np.floor(stride / (2 * np.pi) * PHASES).astype(np.intp) % PHASES


def near_taps(length: int, taps: Frames, reach: int) -> NDArray[np.bool_]:
    """Which of so many frames lie within `reach` of a tap."""
    is_near = np.zeros(length, dtype=bool)
    is_near.put(taps[:, None] + np.arange(-reach, reach + 1), True, mode="clip")
    return is_near


def contrast(powers: Samples, parts: NDArray[np.intp] | None, taps: Frames) -> tuple[Samples, Samples]:
    """For each frame an amplitude that is near one in noise, and the amplitude that a usual tap would have there.

    `parts` are the `stride_parts`, if there is a stride. The `taps` found so far tell which bands carry this person's
    sound.
    """
    quiet = np.flatnonzero(~near_taps(powers.shape[1], taps, TAP_FRAMES))
    overall = _mean_noise(powers, quiet, np.array([len(quiet)]))
    if parts is None:
        noise, parts = overall, np.zeros(powers.shape[1], dtype=np.intp)
    else:
        noise = _stride_noise(powers, parts, quiet, overall)
    noise = noise + (FLOOR * overall.max() + TINY)
    tap = median(powers[:, taps].T) if len(taps) else TAP_OVER_NOISE * overall[0]
    weights = (tap / (tap + noise)) ** 2
    weights /= (weights.sum(axis=1, keepdims=True) + TINY) * noise
    return _amplitudes(powers, weights, parts), np.sqrt(weights @ tap)[parts]


def _stride_noise(powers: Samples, parts: NDArray[np.intp], quiet: Frames, overall: Samples) -> Samples:
    parts = parts[quiet]
    counts = np.bincount(parts, minlength=PHASES)
    by_part = quiet[np.argsort(parts.astype(np.uint8), kind="stable")]  # bytes are sorted in one pass
    levels = np.where(counts[:, None], _mean_noise(powers, by_part, counts), overall)
    # Steps come a little early or late.
    around = np.concatenate([levels[-1:], levels, levels[:1]])
    return np.maximum(levels, (around[:-2] + levels + around[2:]) / 3)


def _mean_noise(powers: Samples, frames: Frames, counts: NDArray[np.intp]) -> Samples:
    """Each band's mean power. The frames come in groups of these sizes, and each group gives a row."""
    groups = _grouped(powers, frames, counts)
    groups.partition(groups.shape[2] // 2)  # by numpy, which does it with vector instructions
    return _capped_means(groups, counts)


@compiled("f8[:, ::1], i8[::1], i8[::1]")
def _grouped(powers: Samples, frames: Frames, counts: NDArray[np.intp]) -> Samples:
    """The powers by group and band. Zeros and infinities fill up each row, so that all medians lie in the middle."""
    width, first = 1, 0
    for count in counts:
        width = max(width, count)
    groups = np.empty((len(counts), len(powers), width))
    for group, count in enumerate(counts):
        members, zeros = frames[first : first + count], width // 2 - count // 2
        for band in range(len(powers)):
            for i in range(count):
                groups[group, band, np.uintp(i)] = powers[band, np.uintp(members[i])]  # unsigned: no test of the sign
            for i in range(count, width):
                groups[group, band, i] = 0.0 if i < count + zeros else np.inf
        first += count
    return groups


@compiled("f8[:, :, ::1], i8[::1]")
def _capped_means(groups: Samples, counts: NDArray[np.intp]) -> Samples:
    """Of rows from `_grouped` that are partitioned about their middle; NaN for an empty group."""
    _, bands, width = groups.shape
    means, middle = np.empty((len(counts), bands)), width // 2
    for group, count in enumerate(counts):
        infinities = width - count - (middle - count // 2)
        for band in range(bands):
            row, total, highest_below = groups[group, band], 0.0, 0.0
            for i in range(middle):
                total, highest_below = total + row[i], max(highest_below, row[i])
            cap = LOUDEST_NOISE * (row[middle] if count % 2 else (highest_below + row[middle]) / 2)
            for i in range(middle, width):
                total += min(row[i], cap)
            means[group, band] = (total - infinities * cap) / count
    return means


@compiled("f8[:, ::1], f8[:, ::1], i8[::1]")
def _amplitudes(powers: Samples, weights: Samples, parts: NDArray[np.intp]) -> Samples:
    """The root of each frame's powers, summed with the weights of its part of the stride."""
    amplitudes = np.empty(len(parts))
    for frame, part in enumerate(parts):
        total = 0.0
        for band in range(len(powers)):
            total += weights[part, band] * powers[band, frame]
        amplitudes[frame] = math.sqrt(total)
    return amplitudes
