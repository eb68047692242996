import itertools
import json
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.linalg import solve_toeplitz

from flowlab.core.messages import Event, SignalInfo
from flowlab.nodes.cuff.hmm import KorotkoffHmm, features
from flowlab.nodes.cuff.hmm.model import default_model, likeliest_path
from flowlab.nodes.cuff.measurement import CuffCycle
from flowlab.testing import Signal, feed, random_blocks
from tests.nodes.made_deflation import PUMP_ON, SPEED, TOP_AT, made_cycle


def reading_of(cuff, mic, end, rate=1000, block=10.0, **changes):
    cycle = replace(CuffCycle(TOP_AT, TOP_AT, end, "deflation", cuff.max(), SPEED, 0.1, "ok"), **changes)
    inputs = {"cycles": [Event(PUMP_ON, end + 2, cycle)], "cuff": Signal(cuff, rate, "mmHg"), "mic": Signal(mic, rate)}
    (event,) = feed(KorotkoffHmm, inputs, block=block)["readings"]
    assert (event.time, event.value.method) == (PUMP_ON, "hmm")
    return event.value


@pytest.mark.parametrize("rate", [500, 1000, 1234.5, 10_000])
@pytest.mark.parametrize("pressures", [(130, 80), (110, 70)])
def test_reads_within_two_beats_at_any_rate(rate, pressures):
    reading = reading_of(*made_cycle(*pressures, rate=rate), rate)
    assert reading.quality == "ok"
    assert (reading.SYS, reading.DIA) == pytest.approx(pressures, abs=6.4)


def test_blocks_gain_offsets_and_a_short_gap_change_nothing():
    cuff, mic, end = made_cycle()
    plain = reading_of(cuff, mic, end)
    assert repr(reading_of(cuff, mic, end, block=random_blocks(1))) == repr(plain)  # NaN is unequal to itself
    mic[10_000:10_050] = np.nan
    other = reading_of(cuff + 7, 3 - 1e-4 * mic, end, zero=7.0)
    assert (other.SYS, other.DIA) == pytest.approx((plain.SYS, plain.DIA), abs=0.01)


def spoiled(change):
    cuff, mic, end = made_cycle(loudness=0)
    return cuff, change(mic, np.arange(len(mic))), end


@pytest.mark.parametrize(
    ("signals", "changes", "reason"),
    [
        (made_cycle, {"quality": "artefact", "reason": "the cuff leaks"}, "leaks"),
        (made_cycle, {"direction": "inflation"}, "only a deflation"),
        (made_cycle, {"t_ramp_off": TOP_AT + 4}, "too short"),
        (lambda: made_cycle(180, 110), {}, "not pumped above systole"),
        (lambda: made_cycle(110, 40), {}, "above diastole"),
        (lambda: made_cycle(rate=250), {"rate": 250}, "below 500 Hz"),
        (lambda: spoiled(lambda mic, i: 0 * mic + 0.4), {}, "silent"),
        (lambda: spoiled(lambda mic, i: np.where(i > 20_000, np.nan, mic)), {}, "gap"),
        (lambda: spoiled(lambda mic, i: mic), {}, "no Korotkoff"),
        (lambda: spoiled(lambda mic, i: mic * np.where(abs(i - 24_000) < 6000, 8, 1)), {}, "no Korotkoff"),
        (lambda: spoiled(lambda mic, i: mic + (i % 370 == 0)), {}, "no Korotkoff"),
        (lambda: spoiled(lambda mic, i: np.sin(0.1 * np.pi * i)), {}, "no Korotkoff"),
        (lambda: spoiled(lambda mic, i: 1.0 * (i == 20_000)), {}, "no Korotkoff"),
    ],
)
def test_no_reading_and_a_reason(signals, changes, reason):
    reading = reading_of(*signals(), **changes)
    assert reason in reading.reason
    assert reading.quality != "ok" and math.isnan(reading.SYS) and math.isnan(reading.DIA)


def test_the_path_is_the_best_of_all_paths():
    likelihoods, stay = np.random.default_rng(3).normal(size=(7, 4)), (0.8, 0.3, 0.5, 0.6)

    def score(path):
        moves = [{0: stay[a], 1: 1 - stay[a]}.get(b - a, 1e-300) for a, b in itertools.pairwise(path)]
        return likelihoods[range(7), path].sum() + np.log(moves).sum()

    assert tuple(likeliest_path(likelihoods, stay)) == max(
        itertools.combinations_with_replacement(range(4), 7), key=score
    )


def test_features_match_their_definitions():
    window = np.convolve(np.random.default_rng(0).normal(size=3002), [1, 0.9, 0.4], "valid")
    found = np.exp(features.base_features(window)[0])
    lags = np.correlate(window, window, "full")[2999:] / 3000
    assert len(found) == 11
    assert found[1] == pytest.approx(np.abs(lags[601:1200]).mean() / lags[0], rel=1e-4)
    assert found[8] == pytest.approx(np.mean(window**2))
    assert found[9] == pytest.approx(np.mean(window[1:] * window[:-1] < 0), abs=1e-3)
    assert found[10] == pytest.approx(lags[0] - solve_toeplitz(lags[:4], lags[1:5]) @ lags[1:5])


def damaged(**changes):
    return json.dumps(default_model().model_dump() | changes).encode()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: pickle.dumps({}), "Invalid JSON"),
        (lambda: damaged()[:900], "Invalid JSON"),
        (lambda: damaged(format="flowlab-hmm-0"), "format"),
        (lambda: damaged(means=[[1.0]]), "'means' must have 10 rows of 11"),
        (lambda: damaged(variances=[[0.0] * 11] * 10), "positive"),
        (lambda: damaged(stay=[math.nan] * 10), "finite"),
        (None, "There is no file"),
    ],
)
def test_a_bad_model_is_named(tmp_path, content, message):
    if content:
        (tmp_path / "model.json").write_bytes(content())
    with pytest.raises(ValidationError, match=message):
        KorotkoffHmm.Settings(model=str(tmp_path / "model.json"))


def test_the_node_can_be_sent_to_an_actor():
    inputs = {"cycles": None, "cuff": SignalInfo(100, "mmHg"), "mic": SignalInfo(1000, "")}
    node = KorotkoffHmm(KorotkoffHmm.Settings(model=default_model()), inputs)
    assert pickle.loads(pickle.dumps(node)).settings.model == default_model()
