"""Sorts beats by the shape of their QRS complex, so that only like beats are averaged.

An ectopic beat, a paced beat or a beat from another lead then neither spoils the usual beats' average nor is judged
by it.
"""

import math

import numpy as np

from flowlab.dsp.compiled import compiled
from flowlab.dsp.reductions import mean_of
from flowlab.dsp.types import Samples
from flowlab.nodes.ecg.features import AVERAGE_SIZE, AVERAGED_BEATS
from flowlab.nodes.ecg.scaled import FINE_S, QRS_REACH_S, ScaledEcg, levels

SHAPES = 4  # remembered at a time
ALIKE = 0.9  # the least correlation between two QRS complexes of one shape
QRS_POINTS = round(2 * QRS_REACH_S / FINE_S) + 1

# The rows that are remembered of each shape: running averages of the ECG, the priors of the peaks, and single values.
QRS_AVERAGE, ONSET_AVERAGE, P_AVERAGE, T_AVERAGE, P_PRIOR, T_PRIOR, VALUES = range(7)
AGE = 0  # the single values: beats since the shape was last seen,
HAD_Q = 1  # 1 if it then had a Q wave,
HAD_P = 2  # from -1 to 1, whether it usually has a P wave,
T_END_ERROR = 3  # and the running mean of the expected error of its T end


def blank_memory() -> Samples:
    return np.zeros((SHAPES, VALUES + 1, AVERAGE_SIZE))


@compiled()
def recall(ecg: ScaledEcg, memory: Samples) -> Samples:
    """The rows of this beat's shape, to be updated in place. A new shape replaces the one not seen for longest."""
    qrs = levels(ecg, -QRS_REACH_S, FINE_S, QRS_POINTS, FINE_S, ecg.start, ecg.end)
    mean, sign = mean_of(qrs), math.copysign(1, ecg.gain)
    for k in range(QRS_POINTS):
        qrs[k] = sign * (qrs[k] - mean)
    best, oldest, highest = -1, 0, ALIKE
    for i in range(SHAPES):
        shared = own = known = 0.0
        for k in range(QRS_POINTS):
            value, average = qrs[k], memory[i, QRS_AVERAGE, k]
            shared, own, known = shared + value * average, own + value * value, known + average * average
        correlation = shared / math.sqrt(own * known + 1e-12)
        if correlation > highest:
            best, highest = i, correlation
        memory[i, VALUES, AGE] += 1
        if memory[i, VALUES, AGE] > memory[oldest, VALUES, AGE]:
            oldest = i
    if best < 0:
        best = oldest
        memory[best] = 0.0
    shape = memory[best]
    shape[VALUES, AGE] = 0
    for k in range(QRS_POINTS):
        shape[QRS_AVERAGE, k] += (qrs[k] - shape[QRS_AVERAGE, k]) / AVERAGED_BEATS
    return shape
