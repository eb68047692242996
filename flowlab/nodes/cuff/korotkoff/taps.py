"""Tells the Korotkoff taps from the other sounds of one ramp. Positions are frames."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flowlab.dsp.compiled import compiled
from flowlab.dsp.medians import median
from flowlab.dsp.types import Samples
from flowlab.nodes.cuff.korotkoff.contrast import TINY, Frames, contrast, near_taps, stride_parts
from flowlab.nodes.cuff.korotkoff.movement import END_S
from flowlab.nodes.cuff.korotkoff.rhythm import MOST_MISSING, PERIODS_S, Run, best_run
from flowlab.nodes.cuff.korotkoff.sound import FRAME_RATE

APART_S = 0.05  # peaks nearer to each other are one sound
LOUDEST = 5  # taps whose median is the reference loudness; a median keeps knocks out of it
OVER_BACKGROUND = 1.2  # the plain threshold, over the loud sounds at the ends of the ramp
PASSES = 3  # each learns the taps' spectrum and the noise from the one before
FIRST_NOISE_PEAKS_PER_S = 2.0  # before any tap is known, this many sounds a second count as loud
NOISE_PEAKS_PER_S = 1.0  # afterwards, the noise level is what this many other sounds a second exceed
NOISE_OVER_MEDIAN = 1.4  # the noise level over the median sound, in steady noise
GAIN = 4.0  # per factor e by which a sound exceeds the threshold
MOST_GAIN = 3.0  # less than an irregular interval costs: no knock is loud enough to join the run out of step
MUFFLED = 0.5  # of the tap share, for the contrast: the last taps lose the high bands, in which it is greatest
SHRUNK = 0.25  # of the tap share, for the denoised sound: thresholds take more from a faint tap than from a loud one
DELAYS_S = np.arange(0.05, 0.45, 0.01)  # from the R peak to the tap
GATE_S = 0.07  # to either side; the delay shortens by about 0.1 s from systole to diastole
BEYOND_GAP_SCORE = 7.0  # three clear taps in rhythm
ONE_BEAT = np.ones(1)


class Taps(NamedTuple):
    frames: Frames
    period: float  # s
    clarity: float  # the median tap over the noise level
    heights: Samples  # of each tap, with allowance for the noise that it fell in


NO_TAPS = Taps(np.empty(0, dtype=np.intp), math.nan, 0.0, np.empty(0))


def by_threshold(loudness: Samples, share: float, beats: Samples | None) -> Taps:
    """The classic rule: the longest run of sounds above a share of the loudest; two in a row may be missing."""
    sounds = _peaks(loudness, APART_S)
    sounds = sounds if beats is None else sounds[_in_gate(sounds, loudness[sounds], beats)]
    gated = _peaks(loudness * np.isin(np.arange(len(loudness)), sounds), PERIODS_S[0])
    at_ends = gated[np.minimum(gated, len(loudness) - gated) < END_S * FRAME_RATE]
    background = _loudest(loudness[at_ends]) if len(at_ends) else 0.0
    loud = gated[loudness[gated] > max(share * _loudest(loudness[gated]), OVER_BACKGROUND * background)]
    if len(loud) < 2:
        return NO_TAPS
    period = float(median(np.diff(loud)))
    runs = np.split(loud, np.flatnonzero(np.diff(loud) > (MOST_MISSING + 1.5) * period) + 1)
    taps = max(runs, key=len)
    return Taps(taps, period / FRAME_RATE, _clarity(loudness, _peaks(loudness, APART_S), taps), loudness[taps])


def by_rhythm(powers: Samples, loudness: Samples, stride: Samples | None, share: float, beats: Samples | None) -> Taps:
    """The run that stands out most from the noise and keeps a heart's rhythm, or that of the R peaks in `beats`."""
    taps, parts = NO_TAPS.frames, None if stride is None else stride_parts(stride)
    for _ in range(PASSES):
        curve, usual = contrast(powers, parts, taps)
        peaks = _peaks(curve, APART_S)
        noise = _noise_level(curve, _others(len(curve), peaks, taps), taps)
        sounds = peaks if beats is None else peaks[_in_gate(peaks, curve[peaks], beats)]
        margin = curve[sounds] / noise
        if len(taps):
            margin = np.minimum(margin, curve[sounds] / (MUFFLED * share * _loudest(curve[taps])))
            audible = loudness[sounds] > SHRUNK * share * _loudest(loudness[taps])
            sounds, margin = sounds[audible], margin[audible]
        gains = np.minimum(GAIN * np.log(margin), MOST_GAIN)
        run = _whole_run(sounds / FRAME_RATE, gains, beats)
        before, taps = taps, sounds[run.members]
        if not len(taps):
            return NO_TAPS
        if np.array_equal(taps, before):  # another pass would only repeat this one
            break
    return Taps(taps, run.period, _clarity(curve, peaks, taps), curve[taps] / usual[taps])


def _whole_run(times: Samples, gains: Samples, beats: Samples | None) -> Run:
    """The best run, with any that carries it on beyond an auscultatory gap."""
    places = times if beats is None else np.interp(times, beats, np.arange(len(beats)))
    run = best_run(places, gains, PERIODS_S if beats is None else ONE_BEAT)
    if not len(run.members):
        return run
    parts = [run.members]
    for side in (np.arange(run.members[0]), np.arange(run.members[-1] + 1, len(times))):
        further = best_run(places[side], gains[side], np.array([run.period]))
        if further.score > BEYOND_GAP_SCORE:
            parts.append(side[further.members])
    period = run.period if beats is None else float(median(np.diff(beats)))
    return Run(np.sort(np.concatenate(parts)), period, run.score)


def _peaks(curve: Samples, apart: float) -> Frames:
    return np.flatnonzero(_is_peak(curve, round(apart * FRAME_RATE)))


@compiled("f8[::1], i8")
def _is_peak(curve: Samples, reach: int) -> NDArray[np.bool_]:
    """Each frame that is above zero and the first highest within `reach`."""
    is_peak = np.zeros(len(curve), np.bool_)
    for i in range(len(curve)):
        holds, k = curve[i] > 0, 1
        while holds and k <= reach:
            holds = (i < k or curve[i - k] < curve[i]) and (i + k >= len(curve) or curve[i + k] <= curve[i])
            k += 1
        is_peak[i] = holds
    return is_peak


def _loudest(heights: Samples) -> float:
    return float(median(np.sort(heights)[-LOUDEST:])) if len(heights) else math.inf


def _others(length: int, peaks: Frames, taps: Frames) -> Frames:
    """The peaks that are no part of a tap."""
    return peaks[~near_taps(length, taps, round(APART_S * FRAME_RATE))[peaks]]


def _noise_level(curve: Samples, others: Frames, taps: Frames) -> float:
    """The height that only a few of the sounds other than `taps` exceed."""
    rank = round((NOISE_PEAKS_PER_S if len(taps) else FIRST_NOISE_PEAKS_PER_S) * len(curve) / FRAME_RATE)
    level = np.sort(curve[others])[-rank] if len(others) >= rank else 0.0
    return max(float(level), 1e-6 * float(curve.max()), TINY)


def _clarity(curve: Samples, peaks: Frames, taps: Frames) -> float:
    """The median tap over the noise, of the whole ramp or between the taps: a burst of noise is no run of taps."""
    others = _others(len(curve), peaks, taps)
    between = others[(others >= taps[0]) & (others <= taps[-1])]
    nearby = NOISE_OVER_MEDIAN * float(median(curve[between])) if len(between) else 0.0
    return float(median(curve[taps])) / max(_noise_level(curve, others, taps), nearby)


def _in_gate(sounds: Frames, heights: Samples, beats: Samples) -> NDArray[np.bool_]:
    """Which sounds follow an R peak by the delay at which the loud ones gather."""
    return _follow_r_peaks(sounds / FRAME_RATE, np.minimum(heights, _loudest(heights)) ** 2, beats)


@compiled("f8[::1], f8[::1], f8[::1]")
def _follow_r_peaks(times: Samples, weights: Samples, beats: Samples) -> NDArray[np.bool_]:
    within, best, best_total = np.empty((len(DELAYS_S), len(times)), np.bool_), 0, 0.0
    for row in range(len(DELAYS_S)):
        after, total = 1, 0.0
        for i in range(len(times)):
            origin = times[i] - DELAYS_S[row]
            while after < len(beats) - 1 and beats[after] < origin:
                after += 1
            offset = min(abs(origin - beats[after - 1]), abs(origin - beats[after])) / GATE_S
            within[row, i] = offset <= 1
            total += max(1 - offset**2, 0.0) * weights[i]
        if total > best_total:
            best, best_total = row, total
    return within[best]
