"""Turns the numbers of many rows into text at once. It is that of Python's `format`, in a fifth of the time."""

import math
from collections.abc import Sequence
from itertools import accumulate
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from flowlab.dsp.compiled import compiled
from flowlab.dsp.types import Samples

Bytes: TypeAlias = NDArray[np.uint8]

TIME_FORMAT, NUMBER_FORMAT = ".4f", ".6g"
TIME_DECIMALS, DIGITS = 4, 6
SMALLEST, LARGEST = 1e-4, 999_999.0  # beyond these, `NUMBER_FORMAT` may need an exponent
NEAR_A_TIE = 0.4999  # of the last digit: so close to a half, the error of scaling might round it the wrong way
LONGEST_NUMBER = 12  # characters, as in -0.000123456

_POWERS = 10.0 ** np.arange(10)
_ZERO, _POINT, _MINUS = b"0.-"
_PLACEHOLDERS = np.array([list(f"%{spec}".encode()) for spec in (NUMBER_FORMAT, TIME_FORMAT)], np.uint8)


class NumberText:
    """Rows in which each number is followed by a fixed text, such as a comma."""

    def __init__(self, formats: Sequence[str], endings: Sequence[str]) -> None:
        """Each has an entry for each column. An ending is in ASCII."""
        escaped = [ending.replace("%", "%%") for ending in endings]
        self._is_time = np.array([spec == TIME_FORMAT for spec in formats], np.uint8)
        self._endings = np.array(list("".join(escaped).encode()), np.uint8)
        self._ending_bounds = np.array(list(accumulate(map(len, escaped), initial=0)))

    def of(self, numbers: Samples) -> str:
        """A number that is not finite gives an empty cell, and zero has no sign."""
        text = np.empty(LONGEST_NUMBER * numbers.size + len(self._endings) * len(numbers), np.uint8)
        left = np.empty(numbers.size)
        length, count = _write_rows(numbers, self._is_time, self._endings, self._ending_bounds, text, left)
        return str(text[:length].data, "ascii") % tuple(left[:count].tolist())


@compiled("f8[:, ::1], u1[::1], u1[::1], i8[::1], u1[::1], f8[::1]")
def _write_rows(
    numbers: Samples, is_time: Bytes, endings: Bytes, ending_bounds: NDArray[np.int64], text: Bytes, left: Samples
) -> tuple[int, int]:
    """The rare numbers that are hard to get right are `left` to Python. Returns how much of both arrays is used."""
    at = count = 0
    for row in range(numbers.shape[0]):
        for column in range(numbers.shape[1]):
            number = numbers[row, column]
            if math.isfinite(number):
                end = _write_number(number, is_time[column] > 0, text, at)
                if end == at:
                    for index in range(_PLACEHOLDERS.shape[1]):
                        text[end] = _PLACEHOLDERS[is_time[column], index]
                        end += 1
                    left[count] = number
                    count += 1
                at = end
            for index in range(ending_bounds[column], ending_bounds[column + 1]):
                text[at] = endings[index]
                at += 1
    return at, count


@compiled()
def _write_number(number: float, is_time: bool, text: Bytes, at: int) -> int:
    """Returns where it ends. Nothing is written of one that is very large or small, or close to a tie."""
    size = abs(number)
    if size >= LARGEST or 0 < size < SMALLEST:
        return at
    decimals = TIME_DECIMALS if is_time else 0
    while not is_time and size > 0 and size * _POWERS[decimals] < _POWERS[DIGITS - 1] and decimals < len(_POWERS) - 1:
        decimals += 1
    scaled = size * _POWERS[decimals]
    digits = int(scaled + 0.5)
    if abs(scaled - digits) > NEAR_A_TIE:
        return at
    ten, rest = np.uint64(10), np.uint64(digits)  # numbers without a sign divide faster
    while not is_time and decimals > 0 and rest % ten == 0:
        rest //= ten
        decimals -= 1
    if number < 0:
        text[at] = _MINUS
        at += 1
    whole_digits = 1
    while rest >= _POWERS[decimals] * _POWERS[whole_digits]:
        whole_digits += 1
    point = at + whole_digits
    end = point + 1 + decimals if decimals else point
    for place in range(end - 1, at - 1, -1):
        if place == point:
            text[place] = _POINT
        else:
            text[place] = _ZERO + np.int64(rest % ten)
            rest //= ten
    return end
