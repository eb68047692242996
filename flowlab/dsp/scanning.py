"""What the streaming detectors share: their state in one record, and a table for what they find.

A live block holds some ten samples, and each call from Python costs more than those do. So a detector is a record and
kernels that work on it. All the detectors of one signal nest in one record, and one kernel runs them over a block.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from flowlab.dsp.compiled import compiled
from flowlab.dsp.types import Samples

Record: TypeAlias = Any  # one element of a structured array. Kernels read its fields as attributes, Python by key
Bytes: TypeAlias = NDArray[np.uint8]  # a record as it is passed to a kernel: a structured array would take far longer
Table: TypeAlias = Samples  # a row for each thing found: its kind, the sample that showed it, and four values

COLUMNS = 6
ROWS_PER_S = 200  # more than all the detectors of one signal can give
HELD_ROWS = 128  # and more than they can have held back
PIECE_S = 1.0  # a kernel works through a long block in such pieces, so that the queues in a record have a fixed length
NO_SAMPLES: Samples = np.empty(0)


def new_record(layout: np.dtype[Any]) -> tuple[Record, Bytes]:
    """A record of zeros, to fill in, and the same memory as bytes, to keep. A kernel reads it as `view(layout)[0]`."""
    array = np.zeros(1, layout)
    return array[0], array.view(np.uint8)


@compiled()
def new_table(seconds: float) -> Table:
    """With room for all that so long a block can show. The first row only counts the others."""
    table = np.empty((HELD_ROWS + int(ROWS_PER_S * seconds), COLUMNS))
    table[0, 0] = 0
    return table


@compiled()
def add_row(table: Table, kind: int, sample: int, first: float, second: float, third: float, fourth: float) -> None:
    row = int(table[0, 0]) + 1
    if row == len(table):
        raise OverflowError("a detector found more than its table holds")
    table[0, 0] = row
    table[row, 0], table[row, 1] = kind, sample
    table[row, 2], table[row, 3], table[row, 4], table[row, 5] = first, second, third, fourth


@compiled()
def rows_of(table: Table) -> Table | None:
    """None if there are none, as in most live blocks, which spares making an array for Python."""
    if table[0, 0] == 0:
        return None
    return table[1 : int(table[0, 0]) + 1]


@compiled()
def put_first(latest: Samples, value: float) -> None:
    """Add to a few values that are kept with the latest first, and drop the oldest."""
    for k in range(len(latest) - 1, 0, -1):
        latest[k] = latest[k - 1]
    latest[0] = value
