"""The queue in which one kernel leaves its detections for the next, and their way from there to Python."""

import numpy as np

from flowlab.dsp.compiled import compiled
from flowlab.dsp.scanning import Record, Table, add_row
from flowlab.dsp.types import Detection

QUEUED = 64  # more than a piece of a block can give, with all that were held back

QUEUE = np.dtype(  # a ring. Those from `taken` up to `count` are waiting
    [
        ("count", "i8"),
        ("taken", "i8"),
        ("time", "f8", QUEUED),
        ("sample", "i8", QUEUED),
        ("certainty", "f8", QUEUED),
        ("follows_unrest", "i8", QUEUED),
    ]
)


@compiled()
def enqueue(queue: Record, pulse: Detection) -> None:
    slot = queue.count % QUEUED
    queue.time[slot], queue.sample[slot], queue.certainty[slot], queue.follows_unrest[slot] = pulse
    queue.count += 1


@compiled()
def first_queued(queue: Record) -> Detection:
    slot = queue.taken % QUEUED
    return Detection(queue.time[slot], queue.sample[slot], queue.certainty[slot], queue.follows_unrest[slot] != 0)


@compiled()
def list_queued(queue: Record, table: Table) -> None:
    """Empty the queue into rows for `detections_of`."""
    while queue.taken < queue.count:
        pulse = first_queued(queue)
        add_row(table, 0, pulse.sample, pulse.time, pulse.certainty, 1.0 if pulse.follows_unrest else 0.0, 0.0)
        queue.taken += 1


def detections_of(rows: Table) -> list[Detection]:
    return [Detection(time, int(sample), sure, unrest > 0) for _, sample, time, sure, unrest, _ in rows.tolist()]
