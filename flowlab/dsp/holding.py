"""Whether a signal holds one value for a while, as it does when it is clipped or frozen. For kernels."""

from flowlab.dsp.compiled import compiled
from flowlab.dsp.types import Samples


@compiled()
def may_hold(samples: Samples, count: float) -> bool:
    """False only if no `count` samples in a row are equal. Few samples are read to rule that out.

    So long a run would cover one of the blocks of half its length into which the samples are cut.
    """
    block = max(1, int(count + 1) // 2)
    for first in range(0, len(samples) - block + 1, block):
        i = first + 1
        while i < first + block and samples[i] == samples[first]:
            i += 1
        if i == first + block:
            return True
    return False
