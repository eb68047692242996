"""Types shared by the streaming detectors."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Samples: TypeAlias = NDArray[np.float64]


class Detection(NamedTuple):
    """A beat found in one signal."""

    time: float  # seconds from the first sample, with every filter's delay taken out
    sample: int  # the last sample needed to report it
    certainty: float  # 0 to 1: low for a beat found in noise or by a search back
    follows_unrest: bool = False  # it ends a long interval with rises in it that may have been beats
