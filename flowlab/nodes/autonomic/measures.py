"""Works out the autonomic measures from the sums of a stretch, or says why it cannot."""

import math
from collections.abc import Sequence
from typing import Any

from flowlab.core.summaries import Variability
from flowlab.dsp.variability import CLEAN_SHARE
from flowlab.nodes.autonomic.beats import Observed
from flowlab.nodes.autonomic.sums import NO_SUMS, BeatSums, Powers, Segments, Sums

FEWEST_BEATS = 20  # several breaths
FEWEST_SEGMENTS = 3  # 96 s, which is four of the slowest LF waves
FEWEST_SEQUENCES = 3
LEAST_COHERENCE = 0.5  # below it, most of the interval's LF waves have another cause than the pressure
MOST_OUTSIDE_HF = 0.25  # of the beats; quiet breathing has the odd sigh or pause
LEAST_POWER = 1e-6  # ms² or mmHg²; less is rounding error, as with a pacemaker


class StretchVariability:
    """The measures of one stretch, whose beats are added as they come."""

    def __init__(self, start: float) -> None:
        self._start, self._beat_sums, self._segments = start, BeatSums(), Segments(start)
        self._sums, self._powers = NO_SUMS, Powers()

    def add(self, beats: Sequence[Observed]) -> None:
        self._sums = self._beat_sums.add(beats, self._sums)
        for _, powers in self._segments.add(beats):
            self._powers = self._powers.plus(powers)

    def until(self, end: float) -> Variability:
        return variability(self._sums, self._powers, end - self._start)


def variability(sums: Sums, powers: Powers, seconds: float) -> Variability:
    """`sums` come from `BeatSums` and `powers` from `Segments`, both over these `seconds`."""
    share = min(1.0, sums.interval_total / 1000 / seconds)  # the first interval begins before the stretch
    found: dict[str, Any] = {"clean": 100 * share}
    reasons = []
    if sums.differences < FEWEST_BEATS:
        reasons.append("too few normal intervals")
    elif share < CLEAN_SHARE:
        reasons.append(f"normal intervals cover under {100 * CLEAN_SHARE:.0f} % of the time")
    else:
        found["SDNN"] = _deviation(sums.intervals, sums.interval_total, sums.interval_squares)
        found["RMSSD"] = math.sqrt(sums.difference_squares / sums.differences)
        found["pNN50"] = 100 * sums.large_differences / sums.differences
        found["SD1"] = _deviation(sums.differences, sums.difference_total, sums.difference_squares) / math.sqrt(2)
        found["SD2"] = math.sqrt(max(0.0, 2 * found["SDNN"] ** 2 - found["SD1"] ** 2))
        reasons.append(_interval_spectrum(found, powers))
    reasons.append(_breathing(found, sums.breathing_rates, sums.outside_hf))
    if sums.pressures < max(FEWEST_BEATS, CLEAN_SHARE * sums.intervals):
        reasons.append("too few measured pressures")
    else:
        found["FPS_SD"] = _deviation(sums.pressures, sums.pressure_total, sums.pressure_squares)
        reasons.append(_pressure_spectrum(found, powers))
    if "SDNN" in found and "FPS_SD" in found:
        reasons += [_sequence_gain(found, sums.slopes, sums.slope_total), _spectral_gain(found, powers)]
    return Variability(**found, reason="; ".join(dict.fromkeys(filter(None, reasons))))


def _deviation(count: float, total: float, squares: float) -> float:
    return math.sqrt(max(0.0, squares - total**2 / count) / (count - 1))


_NO_SPECTRUM = "too short a clean stretch for a spectrum"


def _interval_spectrum(found: dict[str, Any], powers: Powers) -> str:
    if (count := powers.interval_segments) < FEWEST_SEGMENTS:
        return _NO_SPECTRUM
    found |= {"LF": powers.interval_lf / count, "HF": powers.interval_hf / count}
    if found["HF"] < LEAST_POWER:
        return "the intervals do not vary"
    found["LF_HF"] = found["LF"] / found["HF"]
    found["LFnu"] = 100 * found["LF"] / (found["LF"] + found["HF"])
    found["HFnu"] = 100 - found["LFnu"]
    return ""


def _breathing(found: dict[str, Any], beats: float, outside: float) -> str:
    """The powers are still given: slow breathing may be the very thing that is studied."""
    if beats < FEWEST_BEATS:
        return ""
    found["outside_HF"] = 100 * outside / beats
    if "HF" in found and outside > MOST_OUTSIDE_HF * beats:
        return "breathing lies outside the HF band, so LF and HF do not have their usual meaning"
    return ""


def _pressure_spectrum(found: dict[str, Any], powers: Powers) -> str:
    if (count := powers.pressure_segments) < FEWEST_SEGMENTS:
        return _NO_SPECTRUM
    found |= {"FPS_LF": powers.pressure_lf / count, "FPS_HF": powers.pressure_hf / count}
    return ""


def _sequence_gain(found: dict[str, Any], count: float, total: float) -> str:
    found["sequences"] = count
    if count < FEWEST_SEQUENCES:
        return "too few baroreflex sequences"
    found["BRS_seq"] = total / count
    return ""


def _spectral_gain(found: dict[str, Any], powers: Powers) -> str:
    """Coherence is pooled over the band: bin by bin, a few segments of pure noise would pass half the time."""
    if powers.joint_segments < FEWEST_SEGMENTS:
        return _NO_SPECTRUM
    if min(powers.joint_interval, powers.joint_pressure) < LEAST_POWER:
        return "no LF waves"
    cross = powers.cross_real**2 + powers.cross_imaginary**2
    found["coherence"] = cross / (powers.joint_interval * powers.joint_pressure)
    if found["coherence"] < LEAST_COHERENCE:
        return "pressure and interval are not coherent"
    found["BRS_LF"] = math.sqrt(powers.joint_interval / powers.joint_pressure)
    return ""
