"""Keeps the garbage collector from going through the imported modules again and again, which hold no garbage."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

# New objects between two collections.
USUAL_THRESHOLD = 20_000
STARTING_THRESHOLD = 1_000_000  # more than all imports make


@contextmanager
def deferring_collections() -> Iterator[None]:
    """Until `resume_collections`, or the end."""
    before = gc.get_threshold()
    gc.set_threshold(STARTING_THRESHOLD)
    try:
        yield
    finally:
        gc.unfreeze()
        gc.set_threshold(*before)


def resume_collections() -> None:
    """What has been made so far is left out of them."""
    if gc.get_threshold()[0] == STARTING_THRESHOLD:
        gc.freeze()
        gc.set_threshold(USUAL_THRESHOLD)
