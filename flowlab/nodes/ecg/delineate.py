"""Finds the points of one beat's ECG.

"The mark" is the time that the trigger gave the beat: the largest peak of the QRS complex, which is usually R.
"""

import math
from typing import NamedTuple

from flowlab.dsp.compiled import compiled
from flowlab.dsp.gaps import finite_stretch, has_gap
from flowlab.dsp.pacing import remove_spikes
from flowlab.dsp.reductions import sum_of
from flowlab.dsp.types import Samples
from flowlab.nodes.ecg import shapes
from flowlab.nodes.ecg.choice import PRIOR_WEIGHT, choose_boundary, choose_peak
from flowlab.nodes.ecg.features import onset_candidates, p_candidates, t_candidates
from flowlab.nodes.ecg.intervals import Timing
from flowlab.nodes.ecg.network import BOUNDARY, ONSET_NETWORK, P_NETWORK, PEAK, T_NETWORK, Weights, last_layer, odds_of
from flowlab.nodes.ecg.quality import before_next_qrs, is_clipped, is_disturbed, is_flat
from flowlab.nodes.ecg.scaled import (
    FINE_S,
    QRS_REACH_S,
    SMOOTH_S,
    ScaledEcg,
    direction,
    level,
    level_in,
    scale_beat,
    window_of,
)

LOOK_BACK_S = 0.55  # from R to before the earliest P
TURN_STEP_S = 0.002  # the resolution of the search for Q and S
TURN_SHARE = 0.02  # of the QRS: a smaller reversal is noise, and a shallower dip is no Q or S
RS_SHARE = 0.2  # of the QRS: so large a wave before the trigger's mark is R, and the mark is on S
DRIFT_SHARE = 0.6  # of the QRS: a baseline that moves this far within the beat hides T
LATEST_S_S = 0.12  # after R, even in bundle branch block
COMPLETE_SHARE = 0.8  # of the search for T: a gap that leaves less may hide the wave
P_HYSTERESIS = 5.0  # P needs these odds after beats without one, and only their inverse after beats with one
T_ODDS = 0.01  # every beat repolarises, so only a level line has no T
SHORTEST_FALL_S = 0.02  # from the peak of T to its end
P_AFTER_T_S = 0.04  # a peak nearer than this to the T before is that T
READABLE, GAP, DISTURBED = 0.0, 1.0, 2.0  # the values of `Waves.state`; floats, as are its other fields


class Waves(NamedTuple):
    """Times in seconds from the trigger's mark, and heights in mV above the isoelectric line. NaN if absent."""

    state: float
    p: float
    onset: float
    q: float
    r: float
    s: float
    t: float
    t_end: float
    p_height: float
    q_height: float
    r_height: float
    s_height: float
    t_height: float
    onset_error: float = 0.0  # to be expected, by the networks' own odds
    t_end_error: float = 0.0


NO_WAVES = (math.nan,) * (len(Waves._fields) - 1)


@compiled()
def find_onset(ecg: ScaledEcg, shape: Samples, weights: Weights) -> tuple[float, float]:
    """The QRS onset and its expected error. `shape` is what is remembered of like beats, here and below."""
    candidates = onset_candidates(ecg, shape[shapes.ONSET_AVERAGE])
    units = last_layer(weights[ONSET_NETWORK], candidates.features, candidates.size)
    onset, error = choose_boundary(candidates, odds_of(weights[ONSET_NETWORK], units, candidates.size, BOUNDARY))
    return min(onset, -TURN_STEP_S), error


@compiled()
def find_p(ecg: ScaledEcg, onset: float, timing: Timing, shape: Samples, weights: Weights) -> float:
    """The peak of P; NaN if there is none."""
    candidates = p_candidates(ecg, onset, timing, shape[shapes.P_AVERAGE])
    units = last_layer(weights[P_NETWORK], candidates.features, candidates.size)
    odds = odds_of(weights[P_NETWORK], units, candidates.size, PEAK)
    total, had_p = sum_of(odds), shape[shapes.VALUES, shapes.HAD_P]
    shape[shapes.VALUES, shapes.HAD_P] += PRIOR_WEIGHT * ((total - 1) / (total + 1) - had_p)
    return choose_peak(candidates, odds, shape[shapes.P_PRIOR]) if total > P_HYSTERESIS**-had_p else math.nan


@compiled()
def find_t(
    ecg: ScaledEcg, onset: float, timing: Timing, shape: Samples, weights: Weights
) -> tuple[float, float, float]:
    """The peak of T, its end, and the end's expected error."""
    candidates = t_candidates(ecg, onset, timing, shape[shapes.T_AVERAGE])
    units = last_layer(weights[T_NETWORK], candidates.features, candidates.size)
    end, error = choose_boundary(candidates, odds_of(weights[T_NETWORK], units, candidates.size, BOUNDARY))
    # Among doubtful beats, one that looks clear is more likely noise that happens to resemble a T wave.
    shape[shapes.VALUES, shapes.T_END_ERROR] += PRIOR_WEIGHT * (error - shape[shapes.VALUES, shapes.T_END_ERROR])
    error = max(error, shape[shapes.VALUES, shapes.T_END_ERROR])
    before_end = max(0, int((end - SHORTEST_FALL_S - candidates.first) / candidates.step) + 1)
    peak_odds = odds_of(weights[T_NETWORK], units, min(before_end, candidates.size), PEAK)
    if sum_of(peak_odds) < T_ODDS:
        return math.nan, math.nan, math.nan
    return choose_peak(candidates, peak_odds, shape[shapes.T_PRIOR]), end, error


@compiled()
def find_dip(ecg: ScaledEcg, peak: float, until: float, sign: float, floor: float) -> float:
    """The turning point below `floor` that is nearest to a peak, on the side of `until`; else NaN."""
    lowest, when, fine = floor, math.nan, window_of(ecg, FINE_S)
    for i in range(1, int(abs(until - peak) / TURN_STEP_S) + 1):
        time = peak + math.copysign(i * TURN_STEP_S, until - peak)
        value = sign * level_in(ecg, time, fine)
        if value < lowest:
            lowest, when = value, time
        elif lowest < floor and value > lowest + TURN_SHARE / 2:
            return when
    return when if until < peak else math.nan  # before R, the way back to the isoelectric line is certain


@compiled()
def find_qrs(
    ecg: ScaledEcg, p: float, onset: float, baseline: float, limit: float, had_q: bool
) -> tuple[float, float, float]:
    """Q, R and S. A mark that points the way of P is on R, however deep the Q before it."""
    # A small Q that came and went from beat to beat would shake every interval measured from it.
    depth = TURN_SHARE * (0.5 if had_q else 1.5)
    dip = find_dip(ecg, 0.0, onset, 1.0, baseline - depth)
    if math.isfinite(dip) and direction(ecg, p) <= 0 and level(ecg, dip, FINE_S) < baseline - RS_SHARE:
        return find_dip(ecg, dip, onset, -1.0, -baseline - depth), dip, 0.0
    return dip, 0.0, find_dip(ecg, 0.0, min(LATEST_S_S, limit), 1.0, baseline - TURN_SHARE)


@compiled()
def height(ecg: ScaledEcg, time: float, width: float, baseline: float) -> float:
    return (level(ecg, time, width) - baseline) * ecg.gain if math.isfinite(time) else math.nan


@compiled("f8[::1], f8")
def clean(samples: Samples, rate: float) -> bool:
    """Take the pacing spikes out of a beat, in place. Returns whether it is whole."""
    remove_spikes(samples, rate)
    return not has_gap(samples)


@compiled("f8[::1], f8, f8, f8, f8, f8, f8, f8, f8, f8[:, :, ::1], f4[:, :, ::1]")
def delineate(
    samples: Samples,
    start: float,
    rate: float,
    last_t: float,
    rr: float,
    usual: float,
    irregularity: float,
    qt_scale: float,
    wanted: float,
    memory: Samples,
    weights: Weights,
) -> tuple[float, ...]:
    """The fields of `Waves`.

    `start` and `last_t` are the times from R of the first sample and of the T before. The fields of `Timing` follow.
    """
    first, stop = 0, len(samples)
    if has_gap(samples):
        first, stop = finite_stretch(samples, min(max(round(-start * rate), 0), len(samples)))
    if start + first / rate > -QRS_REACH_S or start + stop / rate < QRS_REACH_S:
        return (GAP, *NO_WAVES)
    if is_flat(samples[max(first, round((-QRS_REACH_S - start) * rate)) : round((QRS_REACH_S - start) * rate)]):
        return (GAP, *NO_WAVES)
    ecg = scale_beat(samples[first:stop], start + first / rate, rate)
    limit = before_next_qrs(ecg, min(wanted, ecg.end))
    own = max(first, round((-min(rr / 2, 2 * QRS_REACH_S) - start) * rate))
    if is_clipped(samples[own:stop], rate) or is_disturbed(ecg, limit):
        return (DISTURBED, *NO_WAVES)

    timing = Timing(rr, usual, irregularity, qt_scale, limit)
    shape = shapes.recall(ecg, memory)
    onset, onset_error = find_onset(ecg, shape, weights)
    baseline = level(ecg, onset - SMOOTH_S / 2, SMOOTH_S)
    p = find_p(ecg, onset, timing, shape, weights)
    q, r, s = find_qrs(ecg, p, onset, baseline, limit, shape[shapes.VALUES, shapes.HAD_Q] > 0)
    shape[shapes.VALUES, shapes.HAD_Q] = math.isfinite(q)
    t = t_end = t_end_error = math.nan
    if ecg.end >= COMPLETE_SHARE * wanted and abs(level(ecg, limit, SMOOTH_S) - baseline) < DRIFT_SHARE:
        t, t_end, t_end_error = find_t(ecg, onset, timing, shape, weights)

    if p < last_t + P_AFTER_T_S:
        p = math.nan
    heights = (
        height(ecg, p, SMOOTH_S, baseline),
        height(ecg, q, TURN_STEP_S, baseline),
        height(ecg, r, TURN_STEP_S, baseline),
        height(ecg, s, TURN_STEP_S, baseline),
        height(ecg, t, SMOOTH_S, baseline),
    )
    return (READABLE, p, onset, q, r, s, t, t_end, *heights, onset_error, t_end_error)
