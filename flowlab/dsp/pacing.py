"""Takes pacing spikes out of an ECG; docs/methods/ecg_quality.md describes the method."""

import math
from typing import NamedTuple

import numpy as np

from flowlab.dsp.compiled import compiled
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

_ROUGHNESS, _BASE, _TAIL = range(3)  # the slots of the state array


class Spike(NamedTuple):
    sample: int  # its first
    height: float


class SpikeRemover:
    """Gives the ECG back without its spikes, block by block. The last `delay` samples are held back."""

    def __init__(self, rate: float) -> None:
        self._rate = float(rate)
        self._width, self._quiet = _lengths(self._rate)
        self.delay = self._width if rate >= LOWEST_RATE else 0
        self._kept = np.full(self._quiet, np.nan)  # the latest samples that were given, then those held back
        self._given = 0
        self._state = np.zeros(_TAIL + 1)
        self._found = np.empty((0, 2))

    def push(self, samples: Samples) -> tuple[Samples, list[Spike]]:
        if not self.delay:
            return samples, []
        ecg = np.concatenate((self._kept, samples))
        if len(self._found) <= len(ecg) // self._width:
            self._found = np.empty((len(ecg) // self._width + 1, 2))
        count = _remove(ecg, self._rate, self._width, self._quiet, self._state, self._found)
        first, stop = self._given - self._quiet, max(len(ecg) - self.delay, self._quiet)
        self._kept, self._given = ecg[stop - self._quiet :], first + stop
        found = self._found[:count].tolist() if count else []
        return ecg[self._quiet : stop], [Spike(first + int(index), height) for index, height in found]

    def flush(self) -> Samples:
        """The samples still held back at the end of the recording."""
        return self._kept[self._quiet :]


@compiled("f8[::1], f8")
def remove_spikes(ecg: Samples, rate: float) -> None:
    """Take the spikes out of a stretch of ECG, in place."""
    if rate >= LOWEST_RATE:
        width, quiet = _lengths(rate)
        _remove(ecg, rate, width, quiet, np.zeros(_TAIL + 1), np.empty((0, 2)))


@compiled("f8")
def _lengths(rate: float) -> tuple[int, int]:
    """In samples: a spike's width, and the level line before it."""
    return max(3, round(WIDTH_S * rate)), round(QUIET_S * rate)


@compiled("f8[::1], f8, i8, i8, f8[::1], f8[:, ::1]")
def _remove(ecg: Samples, rate: float, width: int, quiet: int, state: Samples, found: Samples) -> int:
    """Clean all but the first `quiet` and the last `width` samples. Lists as many spikes as `found` holds."""
    roughness, base, tail = state[_ROUGHNESS], state[_BASE], state[_TAIL]
    weight, fading, count = 1 / (ROUGHNESS_S * rate), math.exp(-1 / (TAIL_S * rate)), 0
    for i in range(quiet, len(ecg) - width):
        step = abs(ecg[i] - tail - ecg[i - 1])
        if step > ABRUPT * roughness:
            height = _spike_height(ecg, i, width, quiet, tail)
            if height > OVER_ROUGHNESS * roughness:
                base = ecg[i - 1]
                tail = ecg[i + width - 1] - base
                for k in range(i + width - 1, i - 1, -1):  # the tail, drawn backwards, which is taken off below
                    ecg[k] = base + tail
                    tail /= fading
                if count < len(found):
                    found[count, 0], found[count, 1] = i, height
                    count += 1
        if tail != 0:
            tail = _shrunk(tail * fading, ecg[i] - base)
            ecg[i] -= tail
        step = abs(ecg[i] - ecg[i - 1])
        if math.isfinite(step):
            roughness += weight * (step + TINY - roughness)
    state[_ROUGHNESS], state[_BASE], state[_TAIL] = roughness, base, tail
    return count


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
