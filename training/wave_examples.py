"""Turns labelled records, and many variants of them, into the examples that the wave networks learn from."""

import numpy as np

from flowlab.dsp.compiled import compiled
from flowlab.nodes.ecg import features, shapes
from flowlab.nodes.ecg.delineate import LOOK_BACK_S
from flowlab.nodes.ecg.intervals import RecentIntervals, Timing
from flowlab.nodes.ecg.quality import before_next_qrs
from flowlab.nodes.ecg.scaled import scale_beat
from training.wave_network import Examples
from training.wave_records import FS, ONSET, UNLABELLED, P, R
from training.wave_stress import variants

WIDTHS = features.ONSET_CANDIDATES, features.P_CANDIDATES, features.T_CANDIDATES


@compiled()
def all_candidates(samples, start, rhythm, onset, memory):
    rr, usual, irregularity, qt_scale, limit = rhythm
    ecg = scale_beat(samples, start, float(FS))
    timing = Timing(rr, usual, irregularity, qt_scale, before_next_qrs(ecg, min(limit, ecg.end)))
    shape = shapes.recall(ecg, memory)
    return (
        features.onset_candidates(ecg, shape[shapes.ONSET_AVERAGE]),
        features.p_candidates(ecg, onset, timing, shape[shapes.P_AVERAGE]),
        features.t_candidates(ecg, onset, timing, shape[shapes.T_AVERAGE]),
    )


def index_among(candidates, time, r):
    """A labelled time as `Examples.truth` has it. A point well outside the search is none."""
    if time == UNLABELLED:
        return UNLABELLED
    index = (time - r - candidates.first) / candidates.step
    return max(index, 0) if -2 < index < candidates.size + 2 else np.nan


def examples_in(record, is_qt, random):
    """The network, the features and the truth for each labelled point of a record."""
    intervals, memory, before = RecentIntervals(), shapes.blank_memory(), np.nan
    labelled = record.beats[record.beats[:, ONSET] > 0]
    usual_onset = np.median(labelled[:, ONSET] - labelled[:, R]) if len(labelled) else 0.0
    bias = random.normal(0, 0.004)  # P and T are searched from the onset that was found, which is a little off
    for r, p, onset, t, t_end in record.beats.tolist():
        timing, before = Timing(*intervals.timing(r - before)), r
        first = max(0, round((r - LOOK_BACK_S) * FS))
        samples = record.samples[first : round((r + timing.limit) * FS)]
        # The labels' own scatter stays out of it, or the networks would learn to read the labels from it.
        own = onset - r if onset > 0 and abs(onset - r - usual_onset) > 0.02 else usual_onset
        found = all_candidates(samples, first / FS - r, timing[:], own + random.normal(bias, 0.002), memory)
        points = (UNLABELLED, onset), (p, UNLABELLED), (t, t_end)
        for network, (candidates, (peak, boundary)) in enumerate(zip(found, points, strict=True)):
            times = (peak, UNLABELLED, boundary) if is_qt else (peak, boundary, UNLABELLED)
            if set(times) != {UNLABELLED} and candidates.size:
                rows = candidates.features.T[: candidates.size].astype(np.float16)
                yield network, rows, [index_among(candidates, x, r) for x in times]


def make_examples(subjects, random):
    """For each network, from these subjects alone."""
    found = [[] for _ in WIDTHS]
    atria = [subject.record for subject in subjects if (subject.record.beats[:, P] > 0).any()]
    for subject in subjects:
        for each in variants(subject.record, atria, random):
            for network, *example in examples_in(each, subject.is_qt, random):
                found[network].append(example)
    return [tabulate(each, width) for each, width in zip(found, WIDTHS, strict=True)]


def tabulate(examples, width):
    table = np.zeros((len(examples), width, features.FEATURES), np.float16)
    for row, (values, _) in zip(table, examples, strict=True):
        row[: len(values)] = values
    counts = np.array([len(values) for values, _ in examples])
    return Examples(table, counts, np.array([truth for _, truth in examples], np.float32))
