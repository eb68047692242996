"""Takes pacing spikes out of an ECG; docs/methods/ecg_quality.md describes the method."""

import inspect
import math
from typing import NamedTuple

import numpy as np

from flowlab.dsp.compiled import compiled
from flowlab.dsp.scanning import Record, Table, add_row, new_table
from flowlab.dsp.types import Samples

LOWEST_RATE = 200.0  # Hz; below this an R wave is as few samples as a spike
WIDTH_S = 0.011  # a spike is over within this time, and the narrowest R wave is not
QUIET_S = 0.024  # it rises out of a line that was level for this long
OVER_QUIET = 4.0  # its height, over the range of that line
OVER_ROUGHNESS = 12.0  # and over the mean step between samples, which noise does not reach
FIRST_STEP = 0.1  # of its height, at least
ABRUPT = 4.0  # times the mean step, at least; few samples pass this, so few cost a closer look
RETURNED, OVERSHOOT = 0.3, 0.6  # of its height: where it may be at the end of its width, short of the line and past it
ROUGHNESS_S = 0.1  # the time constant of the mean step
TAIL_S = 0.1  # the slowest time constant with which the electrodes discharge
TINY = 1e-30  # keeps the mean step of a flat line from the denormal numbers, which are slow

_ROUGHNESS, _BASE, _TAIL = range(3)  # what the removal carries from one sample to the next

SPIKES = np.dtype(
    [
        ("rate", "f8"),
        ("delay", "i8"),  # so many samples are held back; 0 if no spikes are removed
        ("given", "i8"),  # samples so far
        ("kept", "i8"),  # the latest of those, then the ones held back
        ("line", "f8", _TAIL + 1),
    ]
)


class Spike(NamedTuple):
    time: float  # of its first sample
    sample: int  # the last one needed to report it
    height: float


def set_up_spikes(s: Record, rate: float) -> Samples:
    """Returns the array `kept` that `without_spikes` needs."""
    width, quiet = inspect.unwrap(_lengths)(rate)  # as Python, or planning a run would have to load numba
    s["rate"], s["delay"], s["kept"] = rate, width if rate >= LOWEST_RATE else 0, quiet
    return np.full(quiet + width, np.nan)


@compiled()
def without_spikes(s: Record, kept: Samples, samples: Samples, is_last: bool, table: Table, kind: int) -> Samples:
    """A stream's next stretch of clean ECG. Adds a row of this kind for each spike, with its time and height."""
    if not s.delay:
        return samples
    ecg, quiet = np.empty(s.kept + len(samples)), len(kept) - s.delay
    _copy(kept[: s.kept], ecg)
    _copy(samples, ecg[s.kept :])
    _remove(ecg, s.rate, s.line, s.given - quiet, table, kind)
    stop = max(len(ecg) - s.delay, quiet)
    _copy(ecg[stop - quiet :], kept)
    s.kept, s.given = len(ecg) - (stop - quiet), s.given + stop - quiet
    return ecg[quiet : len(ecg) if is_last else stop]


@compiled("f8[::1], f8")
def remove_spikes(ecg: Samples, rate: float) -> None:
    """Take the spikes out of a stretch of ECG, in place."""
    if rate >= LOWEST_RATE:
        _remove(ecg, rate, np.zeros(_TAIL + 1), 0, new_table(len(ecg) / rate), 0)


@compiled()
def _lengths(rate: float) -> tuple[int, int]:
    """In samples: a spike's width, and the level line before it."""
    return max(3, round(WIDTH_S * rate)), round(QUIET_S * rate)


@compiled()
def _copy(source: Samples, target: Samples) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@compiled()
def _remove(ecg: Samples, rate: float, line: Samples, first: int, table: Table, kind: int) -> None:
    """Clean all but the level line at the start and a spike's width at the end. `first` numbers the first sample."""
    width, quiet = _lengths(rate)
    roughness, base, tail = line[_ROUGHNESS], line[_BASE], line[_TAIL]
    weight, fading = 1 / (ROUGHNESS_S * rate), math.exp(-1 / (TAIL_S * rate))
    for i in range(max(quiet, 1), len(ecg) - width):
        step = abs(ecg[i] - tail - ecg[i - 1])
        if step > ABRUPT * roughness:
            height = _spike_height(ecg, i, width, quiet, tail)
            if height > OVER_ROUGHNESS * roughness:
                base = ecg[i - 1]
                tail = ecg[i + width - 1] - base
                for k in range(i + width - 1, i - 1, -1):  # the tail, drawn backwards, which is taken off below
                    ecg[k] = base + tail
                    tail /= fading
                add_row(table, kind, first + i + width, (first + i) / rate, height, 0.0, 0.0)
                step = abs(ecg[i] - ecg[i - 1])
        if tail != 0:
            tail = _shrunk(tail * fading, ecg[i] - base)
            ecg[i] -= tail
            step = abs(ecg[i] - ecg[i - 1])
        if step < math.inf:
            roughness = (1 - weight) * roughness + weight * (step + TINY)
    line[_ROUGHNESS], line[_BASE], line[_TAIL] = roughness, base, tail


@compiled()
def _spike_height(ecg: Samples, first: int, width: int, quiet: int, tail: float) -> float:
    """The height of the spike that starts at `first`; 0 if what starts there has another shape."""
    base, peak = ecg[first - 1] + tail, 0.0
    for k in range(first, first + width - 1):
        if abs(ecg[k] - base) > abs(peak):
            peak = ecg[k] - base
    height, left = abs(peak), ecg[first + width - 1] - base
    if height == 0:
        return 0.0
    if not (abs(ecg[first] - base) > FIRST_STEP * height and -OVERSHOOT < left / peak < RETURNED):
        return 0.0
    if abs(ecg[first + width] - base) > abs(left) + RETURNED * height:
        return 0.0  # a narrow Q wave, which runs on into the R wave
    for k in range(first - quiet, first - 1):
        if not OVER_QUIET * abs(ecg[k] - ecg[first - 1]) < height:
            return 0.0
    return height


@compiled()
def _shrunk(tail: float, deflection: float) -> float:
    """A spike's tail only ever shrinks, so whatever makes the deflection grow again is the heart's."""
    if not tail * deflection > 0:
        return 0.0
    return deflection if abs(deflection) < abs(tail) else tail
