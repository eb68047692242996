"""Filter designs and compiled filtering, without the second that importing scipy.signal takes.

Recursive filters are second-order sections in scipy's layout: one row ``b0 b1 b2 1 a1 a2`` each. To chain
filters, stack their rows. Frequencies are in Hz.
"""

import math
from collections.abc import Callable
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flowlab.dsp.compiled import compiled
from flowlab.dsp.types import Samples

Sections: TypeAlias = NDArray[np.float64]
Window: TypeAlias = Literal["rectangular", "hann", "hamming", "blackman"]

WINDOWS: dict[Window, Callable[[int], Any]] = {
    "rectangular": np.ones,
    "hann": np.hanning,
    "hamming": np.hamming,
    "blackman": np.blackman,
}


def lowpass(order: int, cutoff: float, rate: float) -> Sections:
    """Butterworth low-pass."""
    (edge,) = _warp(rate, cutoff)
    return _sections([(edge * a, edge * b) for a, b in _prototype(order)], zeros=(-1, -1), unit_gain_at=1)


def highpass(order: int, cutoff: float, rate: float) -> Sections:
    """Butterworth high-pass."""
    (edge,) = _warp(rate, cutoff)
    return _sections([(edge * a, edge * b) for a, b in _prototype(order)], zeros=(1, 1), unit_gain_at=-1)


def bandpass(order: int, low: float, high: float, rate: float) -> Sections:
    """Butterworth band-pass with `order` poles at each edge."""
    lower, upper = _warp(rate, low, high)
    centre = math.sqrt(lower * upper)
    pairs = []
    for pole, partner in _prototype(order):
        shifted = pole * (upper - lower) / 2
        spread = (shifted**2 - centre**2) ** 0.5
        split = (shifted + spread, shifted - spread)
        pairs += [(p, p.conjugate()) for p in split] if partner else [split]
    return _sections(pairs, zeros=(1, -1), unit_gain_at=_bilinear(1j * centre))


def notch(frequency: float, rate: float, quality: float = 30.0) -> Sections:
    """One section that removes `frequency`, with a stop band `frequency / quality` wide."""
    _check(rate, frequency)
    angle = 2 * math.pi * frequency / rate
    gain = 1 / (1 + math.tan(angle / quality / 2))
    middle = -2 * gain * math.cos(angle)
    return np.array([[gain, middle, gain, 1.0, middle, 2 * gain - 1]])


def fir_lowpass(taps: int, cutoff: float, rate: float, window: Window = "hamming") -> Samples:
    """Windowed-sinc low-pass, which delays by ``(taps - 1) / 2`` samples."""
    _check(rate, cutoff)
    weights = _sinc(taps, cutoff / rate) * WINDOWS[window](taps)
    return weights / weights.sum()


def group_delay(sections: Sections, frequency: float, rate: float) -> float:
    """The delay in seconds at a frequency that the filter passes."""
    powers = np.arange(3)
    terms = sections.reshape(-1, 2, 3) * np.exp(-2j * np.pi * frequency / rate * powers)
    numerator, denominator = (terms @ powers / terms.sum(axis=2)).real.sum(axis=0)
    return float(numerator - denominator) / rate


class SectionFilter:
    """Filters a stream block by block. A gap comes out as NaN, and the filter settles afresh after it."""

    def __init__(self, sections: Sections) -> None:
        self.sections = np.ascontiguousarray(sections, dtype=np.float64)
        self.state = np.full((len(sections), 2), np.nan)

    def push(self, samples: Samples) -> Samples:
        """Filter the next block, a contiguous float64 array."""
        filtered = np.empty(len(samples))
        run_sections(self.sections, self.state, samples, filtered)
        return filtered


def filter_forward(sections: Sections, samples: ArrayLike) -> Samples:
    """Filter a whole stretch causally, as if its first value had always been there."""
    return SectionFilter(sections).push(np.array(samples, dtype=np.float64))


def filter_zero_phase(sections: Sections, samples: ArrayLike, pad: int = 0) -> Samples:
    """Filter a finished stretch forwards and backwards, with `pad` samples of odd reflection at each end."""
    values = np.array(samples, dtype=np.float64)
    return _both_ways(np.ascontiguousarray(sections), values, max(min(pad, len(values) - 1), 0))


@compiled("f8[:, ::1], f8[::1], i8")
def _both_ways(sections: Sections, samples: Samples, pad: int) -> Samples:
    padded = np.empty(len(samples) + 2 * pad)
    inner = padded[pad : pad + len(samples)]
    for i in range(len(samples)):
        inner[i] = samples[i]
    for i in range(1, pad + 1):
        padded[pad - i], padded[i - pad - 1] = 2 * samples[0] - samples[i], 2 * samples[-1] - samples[-1 - i]
    for direction in (1, -1):
        for first in range(0, len(sections), 2):
            _run_pair(sections[first : first + 2], padded[::direction])
    return inner


@compiled()
def _run_pair(pair: Sections, values: Samples) -> None:
    """`run_sections` in place for one or two sections, whose state fits into registers."""
    b0, b1, b2, a1, a2 = pair[0, 0], pair[0, 1], pair[0, 2], pair[0, 4], pair[0, 5]
    d0, d1, d2, c1, c2 = 1.0, 0.0, 0.0, 0.0, 0.0
    if len(pair) == 2:
        d0, d1, d2, c1, c2 = pair[1, 0], pair[1, 1], pair[1, 2], pair[1, 4], pair[1, 5]
    state, is_settled = np.zeros((2, 2)), False
    s0 = s1 = t0 = t1 = 0.0
    for i in range(len(values)):
        value = values[i]
        if not math.isfinite(value):
            values[i], is_settled = np.nan, False
            continue
        if not is_settled:
            settle(pair, state, value)
            s0, s1, t0, t1, is_settled = state[0, 0], state[0, 1], state[1, 0], state[1, 1], True
        middle = b0 * value + s0
        s0, s1 = b1 * value + s1 - a1 * middle, b2 * value - a2 * middle
        values[i] = out = d0 * middle + t0
        t0, t1 = d1 * middle + t1 - c1 * out, d2 * middle - c2 * out


@compiled()
def settle(sections: Sections, state: Samples, value: float) -> None:
    """Set `state` (sections × 2) to where a constant input would have left it."""
    for k in range(len(sections)):
        out = value * (sections[k, 0] + sections[k, 1] + sections[k, 2]) / (1 + sections[k, 4] + sections[k, 5])
        state[k, 0] = out - sections[k, 0] * value
        state[k, 1] = sections[k, 2] * value - sections[k, 5] * out
        value = out


@compiled()
def step_sections(sections: Sections, state: Samples, value: float) -> float:
    """Filter one finite value."""
    for k in range(len(sections)):
        out = sections[k, 0] * value + state[k, 0]
        state[k, 0] = sections[k, 1] * value - sections[k, 4] * out + state[k, 1]
        state[k, 1] = sections[k, 2] * value - sections[k, 5] * out
        value = out
    return value


@compiled()
def step_through_gaps(sections: Sections, state: Samples, value: float) -> float:
    """Filter any value; a gap gives NaN. A `state` of NaN settles on the next value."""
    if not math.isfinite(value):
        state[0, 0] = math.nan
        return math.nan
    if not math.isfinite(state[0, 0]):
        settle(sections, state, value)
    return step_sections(sections, state, value)


@compiled("f8[:, ::1], f8[:, ::1], f8[::1], f8[::1]")
def run_sections(sections: Sections, state: Samples, samples: Samples, filtered: Samples) -> None:
    """Filter `samples` into `filtered`, which may be the same array."""
    for i in range(len(samples)):
        filtered[i] = step_through_gaps(sections, state, samples[i])


def _check(rate: float, *edges: float) -> None:
    if not np.all(np.diff([0, *edges, rate / 2]) > 0):
        raise ValueError(f"filter frequencies {edges} must rise from above 0 to below half the rate, {rate / 2:g} Hz")


def _warp(rate: float, *edges: float) -> list[float]:
    """The analogue frequencies that the bilinear transform maps onto these edges."""
    _check(rate, *edges)
    return [math.tan(math.pi * edge / rate) for edge in edges]


def _bilinear(s: complex) -> complex:
    return (1 + s) / (1 - s)


def _prototype(order: int) -> list[tuple[complex, complex]]:
    """The analogue Butterworth poles in pairs, most damped first. An odd order's real pole is paired with 0."""
    if order < 1:
        raise ValueError(f"a filter's order must be at least 1, not {order}")
    angles = [math.pi * k / (2 * order) for k in range(1 + order % 2, order, 2)]
    poles = [complex(-math.cos(angle), math.sin(angle)) for angle in angles]
    return [(-1 + 0j, 0j)] * (order % 2) + [(pole, pole.conjugate()) for pole in poles]


def _sections(pairs: list[tuple[complex, complex]], zeros: tuple[int, int], unit_gain_at: complex) -> Sections:
    rows = np.zeros((len(pairs), 2, 3))
    for row, pair in zip(rows, pairs, strict=True):
        poles = [_bilinear(pole) for pole in pair if pole]
        row[:, : len(poles) + 1] = np.poly(zeros[: len(poles)]), np.poly(poles).real
        row[0] *= abs(np.polyval(row[1], unit_gain_at) / np.polyval(row[0], unit_gain_at))
    return rows.reshape(-1, 6)


def _offsets(taps: int) -> Samples:
    return np.arange(taps, dtype=np.float64) - (taps - 1) / 2


def _sinc(taps: int, cycles_per_sample: float) -> Samples:
    return 2 * cycles_per_sample * np.sinc(2 * cycles_per_sample * _offsets(taps))
