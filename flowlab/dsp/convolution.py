"""Streaming convolution with its delay taken out: FIR filters, derivatives and resampling."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from flowlab.dsp.compiled import compiled
from flowlab.dsp.filter_bank import filter_bank
from flowlab.dsp.types import Samples

# Five-point formulas, oldest sample first, for a step of one.
FIRST_DERIVATIVE = np.array([1, -8, 0, 8, -1]) / 12
SECOND_DERIVATIVE = np.array([2, -1, -2, -1, 2]) / 7

SINC_LOBES = 16  # each side; with the window below, aliases are over 70 dB down
KAISER_BETA = 7.5
PASSBAND = 0.85  # of the lower Nyquist frequency, which leaves the transition room to end before it
PHASES = 64  # weights are tabled for this many positions between two samples


class Convolver:
    """Output j is a weighted sum of the inputs around position j × step. The ends repeat their outermost sample."""

    def __init__(self, weights: NDArray[np.float64], step: float = 1.0) -> None:
        """`weights` has an odd length; for a fractional `step`, one row for each phase and one for the phase 1."""
        self._table = np.ascontiguousarray(weights if weights.ndim == 2 else [weights, weights], dtype=np.float64)
        self._step = step
        self.reach = self._table.shape[1] // 2  # inputs needed beyond an output's position
        self._held = np.empty(0)
        self._first = -self.reach  # the index of _held[0]
        self._made = 0

    def push(self, samples: Samples) -> Samples:
        if not len(samples):
            return samples
        if not len(self._held):
            self._held = np.full(self.reach, samples[0])
        self._held = np.concatenate([self._held, samples])
        out = np.empty(int(len(self._held) / self._step) + 2)
        count = _convolve(self._table, self._step, self._held, self._first, self._made, out)
        self._made += count
        spent = min(int(self._made * self._step) - self.reach - self._first, len(self._held) - 1)
        self._held, self._first = self._held[spent:], self._first + spent
        return out[:count]

    def flush(self) -> Samples:
        return self.push(np.repeat(self._held[-1:], self.reach))


def resampler(rate: float, new_rate: float) -> Convolver:
    """Band-limited interpolation between any two rates."""
    return Convolver(_sinc_table(rate, new_rate), rate / new_rate)


@lru_cache(maxsize=8)  # making it takes longer than resampling a cuff cycle
def _sinc_table(rate: float, new_rate: float) -> Samples:
    cutoff = PASSBAND * min(1.0, new_rate / rate)
    reach = math.ceil(SINC_LOBES / cutoff)
    offsets = np.arange(-reach, reach + 1) - np.linspace(0, 1, PHASES + 1)[:, None]
    table = np.sinc(cutoff * offsets) * np.i0(KAISER_BETA * np.sqrt(1 - (offsets / (reach + 1)) ** 2))
    return table / table.sum(axis=1, keepdims=True)


def resample(samples: Samples, rate: float, new_rate: float) -> Samples:
    """A finished stretch without gaps at another rate, from the same first instant."""
    if rate == new_rate:
        return samples
    inputs, outputs = (rate / new_rate).as_integer_ratio()
    if outputs > PHASES or not len(samples):  # the outputs fall between the tabled positions
        stream = resampler(rate, new_rate)
        return np.concatenate([stream.push(samples), stream.flush()])
    # The weights repeat after so many inputs and outputs, so each output of that pattern has a filter of its own.
    table = _sinc_table(rate, new_rate)
    taps = table.shape[1]
    weights = np.zeros((outputs, taps + inputs - 1))
    for output in range(outputs):
        first, phase = divmod(output * inputs, outputs)
        weights[output, first : first + taps] = table[phase * PHASES // outputs]
    held = np.concatenate([samples[:1].repeat(taps // 2), samples, samples[-1:].repeat(taps // 2 + inputs - 1)])
    return filter_bank(held, weights, inputs).T.ravel()[: -(-len(samples) * outputs // inputs)]


@compiled("f8[:, ::1], f8, f8[::1], i8, i8, f8[::1]")
def _convolve(table: Samples, step: float, held: Samples, first: int, made: int, out: Samples) -> int:
    phases, taps = table.shape[0] - 1, table.shape[1]
    for count in range(len(out)):
        position = (made + count) * step
        start = int(position) - taps // 2 - first
        if start + taps > len(held):
            return count
        phase = (position - int(position)) * phases
        row, share = int(phase), phase - int(phase)
        below = above = 0.0
        near, lower, upper = held[start:], table[row], table[row + 1]
        for tap in range(taps):
            below += lower[tap] * near[tap]
            above += upper[tap] * near[tap]
        total = below + share * (above - below)
        out[count] = total if math.isfinite(total) else np.nan
    return len(out)
