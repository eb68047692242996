"""The largest value near each sample of a finished stretch."""

import numpy as np

from flowlab.dsp.types import Samples


def moving_maximum(values: Samples, reach: int) -> Samples:
    """The largest within `reach` to either side. Each round doubles the width that a value stands for."""
    largest, width = np.concatenate([values[:1].repeat(reach), values, values[-1:].repeat(reach)]), 1
    while shift := min(width, 2 * reach + 1 - width):
        largest, width = np.maximum(largest[:-shift], largest[shift:]), width + shift
    return largest
