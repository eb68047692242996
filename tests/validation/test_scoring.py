"""The figures' definitions, on cases that can be worked out on paper."""

import numpy as np
import pandas as pd
import pytest

from validation import notch, pulse_scoring, scoring


def scored(label, **columns):
    return scoring.Scored(label, pd.DataFrame(columns))


@pytest.mark.parametrize(
    ("labels", "marks", "pairs"),
    [([1, 1.1], [1.05], 1), ([1], [0.95, 1.05], 1), ([1, 1.2], [0.86, 1.06], 2), ([1], [1.16], 0), ([1], [], 0)],
)
def test_a_label_and_a_mark_pair_only_once(labels, marks, pairs):
    assert scoring.count_pairs(np.array(labels), np.array(marks), 0.15) == pairs


def test_beats_are_pooled_over_records_and_not_counted_in_flutter():
    late_and_false = scored({"r": [1, 2, 3], "skip": [[5, 7]]}, time=[1, 2.1, 3, 4, 6])
    none_found = scored({"r": [1]})
    assert list(scoring.beat_f1([late_and_false, none_found]).values()) == [75, 50]


def test_wave_peaks_count_between_the_labelled_beats_and_boundaries_where_they_are_near():
    label = {"r": [1, 2, 3], "t_p": [1.8, 2.8], "t_t": [1.3, 2.3], "t_qrs_on": [0.95, 1.95], "t_t_end": [1.4, 2.4]}
    record = scored(
        label, t_p=[0.8, 1.8, 2.8], t_t=[1.3, 2.4, 3.3], t_qrs_on=[0.96, 1.92, 2.95], t_t_end=[1.42, None, 2.6]
    )
    assert list(scoring.wave_figures([record]).values()) == pytest.approx([100, 50, 100, 20, 50, 20])


def test_a_qt_is_given_only_by_a_near_beat_that_is_rated_ok():
    label = {"r_on_end": [[r, r - 0.05, r + 0.35] for r in range(1, 6)]}
    record = scored(
        label, time=[1, 2, 3, 4, 5.3], QT=[410, 340, 400, None, 400], ecg_quality=["ok", "ok", "artefact", "ok", "ok"]
    )
    assert list(scoring.qt_figures([record]).values()) == pytest.approx([40, 35, 50])


def test_breaths_are_not_scored_at_either_end():
    record = scored({"breaths": [5, 20, 30, 238]}, time=[20.5, 30.7])
    assert list(scoring.breath_figures([record]).values()) == [50]


def test_a_calibration_is_caught_by_a_held_beat_and_only_clear_beats_must_be_measured():
    qualities = ["ok", "calibrating", "ok", "artefact", "calibrating", "ok"]
    record = scored({"plateaus": [[10, 13], [30, 33]]}, time=[5, 9.5, 11, 14, 20, 25], blp_quality=qualities)
    assert list(pulse_scoring.calibration_figures([record]).values()) == pytest.approx([2, 1, 1, 200 / 3, 100 / 3])


def test_only_a_records_single_oscillometric_reading_is_scored():
    label = {"sys": 120, "dia": 80}
    records = [scored(label, method=["oscillometric", "hmm"], SYS=[sys, 0], DIA=[80, 0]) for sys in (122, 126, None)]
    assert list(pulse_scoring.oscillometry_figures(records).values()) == pytest.approx([2, 4, 8**0.5, 0, 0])


def test_a_notch_hops_only_between_beats_that_are_alike():
    beats = pd.DataFrame({"RRI": [800, 800, 800, 1000, 1000], "FPP": 50, "ETP": [300, 360, 350, 250, None]})
    assert list(notch.hops(beats)) == [True, False]
