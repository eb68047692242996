"""Decides how much of the ECG about a beat can be read."""

from flowlab.dsp.compiled import compiled
from flowlab.dsp.holding import may_hold
from flowlab.dsp.reductions import range_of, span_of
from flowlab.dsp.types import Samples
from flowlab.nodes.ecg.scaled import (
    FINE_S,
    QRS_REACH_S,
    SMOOTH_S,
    ScaledEcg,
    level,
    level_in,
    levels,
    roughness,
    window_of,
)

CLIPPED_S, CLIPPED_SAMPLES = 0.012, 3  # no true peak with steep flanks is level for this long
FLANK_S, FLANK_SHARE = 0.008, 0.05  # a flank is steep if it moves by this share of the range in this time
RAIL_S = 0.06  # a level top this long is saturation even if only one flank is steep
NOISY = 0.06  # of the QRS: mean roughness at which P and the QRS onset are lost
JOLT = 4.0  # times the QRS: a larger swing is movement, even beside the tallest T waves
NEXT_QRS_FROM_S = 0.2  # the refractory period
NEXT_QRS_SHARE = 0.5  # of this QRS's sharpest bend; T waves bend far less
NEXT_QRS_CORNER = 0.04  # of the QRS: even the tall T of a broad beat is rounder than this
NEXT_QRS_LEAD_S = 0.03  # a QRS starts this long before its first sharp bend


@compiled()
def is_clipped(samples: Samples, rate: float) -> bool:
    """Whether the signal runs steeply into its highest or lowest value, and stays there."""
    shortest = max(CLIPPED_SAMPLES, CLIPPED_S * rate)
    if not may_hold(samples, shortest):
        return False
    (lowest, highest), last = range_of(samples), len(samples) - 1
    flank, steep, start = max(1, round(FLANK_S * rate)), FLANK_SHARE * (highest - lowest), 0
    for i in range(len(samples)):
        value = samples[i]
        if i < last and samples[i + 1] == value:
            continue
        if not lowest < value < highest and i - start + 1 >= shortest:
            enters = abs(samples[max(start - flank, 0)] - value) > steep
            leaves = abs(samples[min(i + flank, last)] - value) > steep
            if (enters and leaves) or ((enters or leaves) and i - start >= RAIL_S * rate):
                return True
        start = i + 1
    return False


@compiled()
def is_disturbed(ecg: ScaledEcg, limit: float) -> bool:
    """Whether noise or movement covers the waves after the QRS complex."""
    swing = span_of(levels(ecg, 0.0, SMOOTH_S, int(limit / SMOOTH_S) + 1, SMOOTH_S, 0.0, limit))
    return swing > JOLT or roughness(ecg, QRS_REACH_S, limit) > NOISY


@compiled()
def is_flat(samples: Samples) -> bool:
    return span_of(samples) == 0


@compiled()
def _bend(ecg: ScaledEcg, time: float) -> float:
    """How sharply the signal curves: how far a short mean lies from a longer one."""
    return abs(level(ecg, time, SMOOTH_S) - level(ecg, time, 3 * SMOOTH_S))


@compiled()
def before_next_qrs(ecg: ScaledEcg, limit: float) -> float:
    """`limit`, or the start of an early beat that the trigger has yet to report."""
    sharpest, fine, coarse = 0.0, window_of(ecg, FINE_S), window_of(ecg, 3 * FINE_S)
    for i in range(-4, 5):
        sharpest = max(sharpest, _bend(ecg, i * FINE_S))
    for i in range(int((limit - NEXT_QRS_FROM_S) / FINE_S)):
        time = NEXT_QRS_FROM_S + i * FINE_S
        corner = abs(level_in(ecg, time, fine) - level_in(ecg, time, coarse))
        if corner > NEXT_QRS_CORNER and _bend(ecg, time) > NEXT_QRS_SHARE * sharpest:
            return time - NEXT_QRS_LEAD_S
    return limit
