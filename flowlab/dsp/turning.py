"""Turning points of a wave. For kernels."""

from flowlab.dsp.compiled import compiled
from flowlab.dsp.types import Samples


@compiled()
def extreme(values: Samples, start: int, stop: int, sign: float) -> int:
    """The index of the highest (`sign` 1) or lowest (-1) value from `start` to `stop`, both included."""
    best, most = start, sign * values[start] if start < len(values) else 0.0
    for i in range(start, min(stop + 1, len(values))):
        if sign * values[i] > most:
            best, most = i, sign * values[i]
    return best


@compiled("f8[::1], i8, i8")
def highest_peak(values: Samples, first: int, last: int) -> int:
    """The index of the highest local maximum from `first` to `last`, or -1. A mere edge of that range is none."""
    best = -1
    for i in range(max(first, 1), min(last, len(values) - 2) + 1):
        if values[i - 1] < values[i] >= values[i + 1] and (best < 0 or values[i] > values[best]):
            best = i
    return best


@compiled()
def summit(values: Samples, index: int) -> float:
    """The place of a maximum between samples, by a parabola through three."""
    if not 0 < index < len(values) - 1:
        return float(index)
    rise, fall = values[index] - values[index - 1], values[index] - values[index + 1]
    return index + (rise - fall) / (rise + fall) / 2 if rise > 0 and fall >= 0 else float(index)
