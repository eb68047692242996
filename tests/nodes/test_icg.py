import math
import pickle
from dataclasses import astuple

import numpy as np
import pytest

from flowlab.core.messages import Event, SignalInfo
from flowlab.nodes.ecg.result import EcgResult
from flowlab.nodes.icg import Icg, SegmentImpedances
from flowlab.nodes.icg.result import describe
from flowlab.nodes.rhythm import RhythmResult
from flowlab.testing import Signal, beats_at, feed, random_blocks
from tests.nodes.made_thorax import PEAKS, ROUTES, column, run, thorax


def test_each_formula():
    # 2 - 50 (t - 10.3)² in Ohm/s: B at 10.2 s, C at 10.3 s, X at 10.54 s. Q is at 10.1 s.
    wave = 2 - 50 * (np.arange(200) / 250 - 0.3) ** 2
    result = describe(wave, 10.0, 50.0, 75.0, 135.0, q=10.1, base=31.0)
    assert (result.t_icg_b, result.t_icg_c, result.t_icg_x) == pytest.approx((10.2, 10.3, 10.54))
    assert (result.DZO, result.DZM, result.DZE) == pytest.approx((1.5, 2, -0.88))
    assert (result.PEP, result.QZT, result.ETI, result.HTI) == pytest.approx((100, 200, 340, 10))
    assert result.PSI == pytest.approx(0.43293, abs=1e-4)  # 2 · 0.34 - 50 / 3 · (0.24³ + 0.1³)
    assert math.isnan(describe(wave, 10.0, 50.0, 75.0, 135.0, q=10.25, base=31.0).PEP)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("rate", [100, 500, 10_000])
def test_every_route_finds_the_marks_under_deep_breathing(route, rate):
    peaks = PEAKS[:14]
    ecg = [Event(beat.time, beat.known + 0.5, EcgResult(t_q=beat.time - 0.03)) for beat in beats_at(peaks)]
    results = run(thorax(peaks, rate, breath=0.6), route, peaks, rate, ecg=ecg)[2:-2]
    still = thorax(peaks, noise=0)["dzdt"][round(500 * (peaks[3] + 0.08)) :][:140]
    assert column(results, "PEP") == pytest.approx(110, abs=8)
    assert column(results, "QZT") == pytest.approx(110 + 0.22 * 280, abs=4)
    assert column(results, "ETI") == pytest.approx(280, abs=10)
    assert column(results, "DZM") == pytest.approx(still.max(), rel=0.03)
    assert column(results, "PSI") == pytest.approx(still.sum() / 500, rel=0.06)
    assert column(results, "Zup") == pytest.approx(34.3 if "z" in route else math.nan, abs=0.9, nan_ok=True)


def test_an_offset_of_dzdt_alone_is_removed():
    signals = thorax()
    assert column(run({"dzdt": signals["dzdt"] + 5})[1:-1], "DZM") == pytest.approx(column(run(signals)[1:-1], "DZM"))


@pytest.mark.parametrize("route", ROUTES)
def test_each_channels_delay_is_taken_out(route):
    signals = thorax(breath=0.5)
    late = {"z": np.roll(signals["z"], 100), "dzdt": np.roll(signals["dzdt"], 12)}
    found, expected = run(late, route, settings={"z_delay": 0.2, "dzdt_delay": 0.024}), run(signals, route)
    for name in ("t_icg_b", "t_icg_x", "DZM"):
        assert column(found, name)[1:-1] == pytest.approx(column(expected, name)[1:-1], abs=1e-6)


@pytest.mark.parametrize("route", ROUTES[:2])
@pytest.mark.parametrize(
    ("heart_rate", "b", "ejection"),
    [(25, 0.1, 0.38), (60, 0.09, 0.3), (100, 0.11, 0.19), (150, 0.05, 0.2), (220, 0.04, 0.15)],
)
def test_heart_rates_and_that_a_result_trails_by_two_beats_at_most(route, heart_rate, b, ejection):
    peaks = 1 + np.arange(12) * 60 / heart_rate
    results = run(thorax(peaks, b=b, ejection=ejection), route, peaks)
    assert column(results, "t_icg_b")[1:-1] - peaks[1:-1] == pytest.approx(b, abs=0.012)
    assert column(results, "ETI")[1:-1] == pytest.approx(1000 * ejection, abs=15)
    assert all(result.known <= later.known for result, later in zip(results, beats_at(peaks)[2:], strict=False))


def test_a_sudden_change_shows_in_its_own_beat():
    b, ejection = np.where(PEAKS < 15, 0.08, 0.12), np.where(PEAKS < 15, 0.29, 0.23)
    results = run(thorax(b=b, ejection=ejection))
    assert (column(results, "t_icg_b") - PEAKS)[1:-1] == pytest.approx(b[1:-1], abs=0.008)
    assert column(results, "ETI")[1:-1] == pytest.approx(1000 * ejection[1:-1], abs=15)


FAULTS = {
    "gap": lambda x: np.nan,
    "infinite": lambda x: np.inf,
    "flat": lambda x: x[0],
    "zero": lambda x: 0.0,
    "clipped": lambda x: np.minimum(x, x.min() + 0.7 * np.ptp(x)),
    "noise": lambda x: x.mean() + np.random.default_rng(1).normal(0, 30 * x.std(), len(x)),
}


@pytest.mark.parametrize("ensemble", [1, 8])
@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_gives_empty_values_and_passes_within_five_beats(fault, route, ensemble):
    signals = thorax()
    for samples in signals.values():
        samples[4000:7000] = FAULTS[fault](samples[4000:7000])
    results = run(signals, route, settings={"ensemble": ensemble})
    during, after = (PEAKS > 8) & (PEAKS < 13.6), np.flatnonzero(PEAKS > 14)[4:-1]
    assert "ok" not in column(results, "icg_quality")[during]
    assert np.isnan([column(results, name)[during] for name in ("t_icg_c", "ETI", "DZM", "PSI")]).all()
    assert column(results, "ETI")[after] == pytest.approx(280, abs=10)
    assert column(results, "DZM")[after] == pytest.approx(column(results, "DZM")[4], rel=0.05)


def test_dzdt_goes_on_while_z_is_lost():
    signals = thorax(breath=0.5)
    signals["z"][4000:7000] = np.nan
    results = run(signals, ("z", "dzdt"))
    assert column(results, "DZM")[1:-1] == pytest.approx(column(results, "DZM")[4], rel=0.08)
    assert np.isnan(column(results, "Zup")[(PEAKS > 8) & (PEAKS < 14)]).all()


@pytest.mark.parametrize("route", ROUTES[:2])
@pytest.mark.parametrize("spoil", ["mains", "breath"])
def test_a_signal_without_an_ejection_is_never_ok(route, spoil):
    signals = thorax(height=0.0, breath=float(spoil == "breath"))
    if spoil == "mains":
        signals = {name: x + np.sin(2 * np.pi * 50 * np.arange(len(x)) / 500) for name, x in signals.items()}
    assert "ok" not in column(run(signals, route), "icg_quality")


def test_the_ensemble_reads_a_signal_too_noisy_for_single_beats():
    signals = thorax(noise=2.0)
    single, averaged = (column(run(signals, settings={"ensemble": n})[16:-1], "ETI") for n in (1, 16))
    assert averaged == pytest.approx(280, abs=20)
    assert np.std(averaged) < np.nanstd(single) / 2


def test_a_premature_beat_is_measured_alone_and_stays_out_of_the_ensemble():
    odd = np.arange(len(PEAKS)) == 15
    signals = thorax(height=np.where(odd, 1.0, 2.0))
    rhythm = [
        Event(beat.time, beat.known, RhythmResult(premature="yes" if early else "no"))
        for beat, early in zip(beats_at(PEAKS), odd, strict=True)
    ]
    marked = column(run(signals, settings={"ensemble": 4}, rhythm=rhythm), "DZM")
    assert marked[15:17] / marked[14] == pytest.approx([0.5, 1], abs=0.01)
    unmarked = column(run(signals, settings={"ensemble": 4}), "DZM")
    assert unmarked[16] / unmarked[14] == pytest.approx(7 / 8, abs=0.01)


@pytest.mark.parametrize(("trigger", "late"), [("blp", 0.13), ("blp", 0.28), ("nir", 0.3)])
def test_beats_from_a_pulse_give_everything_that_needs_no_q(trigger, late):
    results = run(thorax(), beats=beats_at(PEAKS + late, trigger))[1:-1]
    assert column(results, "t_icg_b") == pytest.approx(PEAKS[1:-1] + 0.08, abs=0.008)
    assert column(results, "ETI") == pytest.approx(280, abs=10)
    assert np.isnan(column(results, "PEP")).all()


def test_a_slowly_sampled_z_gives_its_base_alone():
    results = run(thorax(rate=20), ("z",), rate=20)[:-1]
    assert column(results, "Zup") == pytest.approx(35, abs=0.3)
    assert set(column(results, "icg_quality")) == {"missing"}


@pytest.mark.parametrize("ensemble", [1, 5])
def test_block_size_changes_nothing_even_across_a_pause(ensemble):
    peaks = np.delete(PEAKS, range(10, 19))
    signals, settings = thorax(peaks, breath=0.4), {"ensemble": ensemble, "dzdt_delay": 0.024}
    whole, pieces = (run(signals, ROUTES[2], peaks, 500, settings, block) for block in (100.0, random_blocks(2)))
    assert repr(whole) == repr(pieces)
    assert set(column(whole, "icg_quality")[2:-1]) == {"ok"}


def test_it_can_be_pickled_and_needs_either_channel():
    node = pickle.loads(pickle.dumps(Icg(Icg.Settings(), {"beats": None, "z": SignalInfo(500, "Ohm")})))
    assert node._source is node.z
    assert Icg.can_run({"beats", "dzdt"})
    assert not Icg.can_run({"beats", "ecg"})
    assert SegmentImpedances.can_run({"beats", "calf"})
    assert not SegmentImpedances.can_run({"beats"})


@pytest.mark.parametrize("fault", ["gap", "infinite", "flat", "zero", "clipped"])
def test_segments_are_means_over_the_beat_and_fail_one_by_one(fault):
    pulse = 0.05 * np.sin(2 * np.pi * np.arange(1000) / 100)
    thigh = 60 + pulse
    thigh[300:500] = FAULTS[fault](thigh[300:500])
    inputs = {"beats": beats_at(range(10)), "abdomen": Signal(25 + pulse, 100), "thigh": Signal(thigh, 100)}
    results = [astuple(result.value) for result in feed(SegmentImpedances, inputs)["result"]]
    for result in (results[2], results[5]):
        assert result == pytest.approx(("ok", 25, 60, math.nan), nan_ok=True)
    assert results[3] == pytest.approx(("artefact", 25, math.nan, math.nan), nan_ok=True)
