import itertools
import pickle
import zlib
from dataclasses import replace

import numpy as np
import pytest

from flowlab.acquisition.roles import assign_roles
from flowlab.acquisition.simulator import ALL_ROLES, SCENARIOS, Bout, Scenario, Simulator
from flowlab.core.channels import ROLE_UNITS
from flowlab.core.errors import InputError
from flowlab.nodes.haemodynamics import ASSUMPTIONS, blood_resistivity
from flowlab.testing import random_blocks

RATE = 500


def at(signal, times):
    return signal[np.rint(np.array(times) * RATE).astype(int)]


def record(scenario):
    simulator = Simulator(scenario)
    return simulator.read(np.inf).samples, list(simulator.true_beats())[1:-3]


def tilted(heart_rate, *roles):
    return record(replace(SCENARIOS["tilt"], duration=90, heart_rate=heart_rate, calibrations=(), roles=roles))


def column(beats, name):
    return np.array([getattr(beat, name) for beat in beats])


def when(find, signal, start, end):
    first = round(start * RATE)
    return (first + find(signal[first : round(end * RATE)])) / RATE


def test_the_tilt_scenario_describes_itself():
    simulator = Simulator()
    assert (simulator.name, simulator.live, simulator.duration) == ("sim", True, 300)
    names = "ecg blp z dzdt z_abdomen z_thigh z_calf nir nir_red nir_foot nir_foot_red cuff mic tilt lbnp resp"
    units = "mV mmHg Ohm Ohm/s Ohm Ohm Ohm V V V V mmHg V deg mmHg l"
    assert [(c.name, c.role, c.unit, c.rate) for c in simulator.channels] == [
        (name, name, unit, RATE) for name, unit in zip(names.split(), units.split(), strict=True)
    ]
    block = simulator.read(np.inf)
    assert (block.until, block.last) == (300, True)
    assert [len(samples) for samples in block.samples] == [300 * RATE] * 16
    assert at(block.samples[ALL_ROLES.index("tilt")], [39, 100, 290]).tolist() == [0, 70, 0]
    assert len(simulator.read(400).samples[0]) == 0


def test_samples_do_not_depend_on_the_reads_or_on_pickling():
    scenario = Scenario(duration=31.003, roles=ALL_ROLES, lbnp=((0, 0), (9, -40)), ventricular_beats=(7,))
    scenario = replace(scenario, marks=((1, "cuff 130"),), bouts=(Bout(12, 25, "running", 160),), faint=60)
    simulator, blocks = Simulator(scenario, seed=3), []
    for until in itertools.accumulate(random_blocks(1, longest=5)):
        blocks.append(simulator.read(until))
        if blocks[-1].last:
            break
        simulator = pickle.loads(pickle.dumps(simulator))
    whole = np.array(Simulator(scenario, seed=3).read(60).samples)
    assert np.hstack([block.samples for block in blocks]).tobytes() == whole.tobytes()
    assert not np.array_equal(Simulator(scenario, seed=4).read(60).samples, whole)


def test_a_signal_is_the_same_without_the_others():
    for role, samples in zip(ALL_ROLES, Simulator().read(9).samples, strict=True):
        assert np.array_equal(Simulator(replace(SCENARIOS["tilt"], roles=(role,))).read(9).samples[0], samples)


def test_live_blocks_give_the_same_samples():
    simulator = Simulator()
    blocks = [simulator.read(count / 1000).samples for count in range(1, 2501)]
    assert np.array_equal(np.hstack(blocks), Simulator().read(2.5).samples)


def test_a_reader_that_is_late_or_out_of_step_gets_each_sample_once():
    untils = [count / 50 for count in range(1, 301) if count % 37 > 2]
    untils = sorted([*untils, 2.011, 4.4, 4.4])
    simulator = Simulator(Scenario(duration=5.99))
    blocks = [simulator.read(until) for until in untils]
    assert [(block.until, block.last) for block in blocks] == [(min(until, 5.99), until == 6) for until in untils]
    assert np.array_equal(np.hstack([b.samples for b in blocks]), Simulator(Scenario(duration=5.99)).read(6).samples)


def test_the_foot_is_not_taken_for_the_forehead_unless_asked():
    channels = Simulator(Scenario(roles=("nir_foot", "nir_foot_red", "resp"))).channels
    for units in (ROLE_UNITS, ROLE_UNITS | {"nir_foot": "any"}):
        assert assign_roles(channels, units, {}) == (channels, [])
    assert assign_roles(channels, ROLE_UNITS, {"nir": "nir_foot"})[0][0].role == "nir"


@pytest.mark.parametrize("heart_rate", [25, 60, 140, 220, None])
def test_the_signals_show_the_true_beats(heart_rate):
    (ecg, pressure), beats = tilted(heart_rate, "ecg", "blp")
    if heart_rate:
        assert np.diff([beat.time for beat in beats]) == pytest.approx(60 / heart_rate)
    assert at(pressure, [b.t_blp_max for b in beats]) == pytest.approx([b.systolic for b in beats], abs=0.6)
    assert at(pressure, [b.t_blp_on for b in beats]) == pytest.approx([b.diastolic for b in beats], abs=0.6)
    for beat, following in itertools.pairwise(beats):
        assert beat.t_p < beat.t_q < beat.time < beat.t_s < beat.t_t < beat.t_t_end < following.t_p_on
        first, stop = round(beat.t_p_on * RATE), round(following.t_p_on * RATE)
        assert (first + ecg[first:stop].argmax()) / RATE == pytest.approx(beat.time, abs=0.003)
        pulse = pressure[round(beat.t_blp_on * RATE) : round(following.t_blp_on * RATE)]
        assert pulse.mean() == pytest.approx(beat.mean, abs=3)


def test_tilt_lowers_the_stroke_volume_and_the_reflex_holds_the_pressure():
    beats = list(Simulator(replace(SCENARIOS["tilt"], faint=None)).true_beats())

    def change(name, start, end):
        values = np.array([(beat.time, getattr(beat, name)) for beat in beats])
        return values[(values[:, 0] > start) & (values[:, 0] < end), 1].mean() / values[values[:, 0] < 40, 1].mean()

    assert 0.55 < change("stroke_volume", 100, 190) < 0.75
    assert 0.7 < change("interval", 100, 190) < 0.87
    assert change("resistance", 100, 190) > 1.1
    assert change("mean", 100, 190) == pytest.approx(1, abs=0.06)
    assert change("interval", 275, 300) == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize("heart_rate", [25, 60, 140, 220, None])
def test_the_icg_has_its_waves_and_integrates_to_the_impedance(heart_rate):
    (z, dzdt), beats = tilted(heart_rate, "z", "dzdt")
    integral = np.concatenate(([0], np.cumsum(dzdt[1:] + dzdt[:-1]) / 2 / RATE))
    assert np.abs(z - z[0] + integral).max() < 0.015  # the noise's random walk
    assert at(z, column(beats, "t_icg_b")) == pytest.approx(column(beats, "impedance"), abs=0.07)
    for beat, following in itertools.pairwise(beats):
        assert when(np.argmax, dzdt, beat.t_icg_b, following.t_icg_b) == pytest.approx(beat.t_icg_c, abs=0.012)
        assert when(np.argmin, dzdt, beat.t_icg_c, beat.t_icg_x + 0.1) == pytest.approx(beat.t_icg_x, abs=0.014)


@pytest.mark.parametrize("heart_rate", [25, 220, None])
def test_kubicek_gives_the_true_stroke_volume_for_the_default_subject(heart_rate):
    (z, dzdt), beats = tilted(heart_rate, "z", "dzdt")
    b, c, x = (column(beats, f"t_icg_{point}") for point in "bcx")
    resistivity, length = blood_resistivity(ASSUMPTIONS["haematocrit"][0]), ASSUMPTIONS["electrode_distance"][0]
    volume = resistivity * (length / at(z, b)) ** 2 * (at(dzdt, c) - at(dzdt, b)) * (x - b)
    ratio = volume / column(beats, "stroke_volume")
    assert ratio == pytest.approx(1, abs=0.05)
    assert ratio.mean() == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize("head", ["nir", "nir_foot"])
@pytest.mark.parametrize("heart_rate", [25, 220, None])
def test_light_falls_in_systole_at_both_wavelengths(head, heart_rate):
    lights, beats = record(Scenario(duration=30, heart_rate=heart_rate, roles=(head, f"{head}_red")))
    on, peak, dicrotic = (column(beats, f"t_{head}_{point}") for point in ("on", "max", "dic"))
    infrared, red = (1 - at(light, peak) / at(light, on) for light in lights)
    assert 0.002 < infrared.min() < infrared.max() < 0.015
    assert red.mean() / infrared.mean() == pytest.approx(0.52, abs=0.02)
    darkest = [when(np.argmin, lights[0], start, end) for start, end in zip(on, dicrotic, strict=True)]
    assert darkest == pytest.approx(peak, abs=0.02)
    assert np.mean(at(lights[0], on + column(beats, "ejection")) - at(lights[0], dicrotic)) > 0.0005


@pytest.mark.parametrize("stress", [{"tilt": ((20, 0), (25, 70))}, {"lbnp": ((20, 0), (25, -50))}])
def test_pooling_shows_in_every_signal(stress):
    samples, beats = record(Scenario(duration=80, roles=ALL_ROLES, **stress))
    shift = {role: s[-20 * RATE :].mean() - s[: 20 * RATE].mean() for role, s in zip(ALL_ROLES, samples, strict=True)}
    assert min(shift["z"] - 1, shift["nir"] - 0.1) > 0
    assert max(shift["z_abdomen"], shift["z_thigh"], shift["z_calf"], shift["nir_foot"]) < -0.2
    assert (shift["tilt"], shift["lbnp"]) == pytest.approx((70, 0) if "tilt" in stress else (0, -50), abs=0.01)

    def change(values):
        return values[-20:].mean() - values[:15].mean()

    onset = column(beats, "t_qrs_on")
    assert -35 < change(column(beats, "stroke_volume")) < -20
    assert 0.012 < change(column(beats, "pre_ejection")) < 0.035
    assert -0.08 < change(column(beats, "ejection")) < -0.04
    assert change(column(beats, "t_t_end") - onset) < -0.02
    for arrival in ("t_blp_on", "t_nir_on", "t_nir_foot_on"):
        assert change(column(beats, arrival) - onset) > 0.01


def test_breathing_in_raises_the_impedance_and_quickens_the_heart():
    (z, resp), beats = record(Scenario(duration=60, roles=("z", "resp")))
    assert np.corrcoef(z, resp)[0, 1] > 0.8
    breath = at(resp, column(beats, "time"))
    assert np.corrcoef(breath[:-1], column(beats, "interval")[1:])[0, 1] < -0.5
    assert np.corrcoef(breath, column(beats, "stroke_volume"))[0, 1] < -0.5


def test_premature_beats_come_early_eject_less_and_leave_a_pause():
    scenario = Scenario(duration=20, heart_rate=60, ventricular_beats=(5,), atrial_beats=(12,), roles=("ecg", "blp"))
    (ecg, pressure), beats = record(scenario)
    ventricular, atrial = np.flatnonzero(column(beats, "premature"))
    for index, intervals in ((ventricular, [0.65, 1.35]), (atrial, [0.65, 1])):
        beat = beats[index]
        assert column(beats[index : index + 2], "interval") == pytest.approx(intervals)
        assert beat.stroke_volume < 0.8 * beats[index - 1].stroke_volume
        assert at(pressure, beat.t_blp_max) == pytest.approx(beat.systolic, abs=0.6)
        assert beat.ventricular == np.isnan(beat.t_p) == (at(ecg, beat.t_t) < 0) == (index == ventricular)


@pytest.mark.parametrize("heart_rate", [25, 100, 140, 220, None])
def test_the_harshest_scenario_keeps_every_signal_in_bounds(heart_rate):
    early = {"ventricular_beats": tuple(np.arange(1, 40, 1.3)), "atrial_beats": tuple(np.arange(2, 40, 3.1))}
    scenario = Scenario(40, ((0, 90),), heart_rate, (), ALL_ROLES, lbnp=((0, -100),), **early)
    samples, beats = record(scenario)
    assert np.isfinite(samples).all()
    ecg, pressure, _, dzdt = samples[:4]
    assert np.abs(ecg).max() < 2 and np.abs(dzdt).max() < 4 and 20 < pressure.min() < pressure.max() < 180
    for first, last in (("t_qrs_on", "t_t_end"), ("t_icg_b", "t_icg_x"), ("t_nir_foot_on", "t_nir_foot_dic")):
        assert (column(beats, last)[:-1] < column(beats, first)[1:]).all()


def test_a_calibration_is_a_staircase_that_hides_the_pulse():
    assert next(beat.time for beat in Simulator().true_beats() if beat.calibration_step) < 30
    simulator = Simulator(Scenario(duration=12, heart_rate=60, calibrations=((5, 9),)))
    pressure = simulator.read(12).samples[1]
    starts = [round(beat.t_blp_off * RATE) for beat in simulator.true_beats() if beat.calibration_step]
    steps = np.array([pressure[start : start + 400] for start in starts])
    assert len(steps) == 4
    assert steps.std(axis=1).max() < 0.2
    assert np.diff(steps.mean(axis=1)).min() > 4


def test_a_misspelt_scenario_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'tilt'"):
        Simulator("tlit")


def test_memory_is_bounded_and_samples_compress():
    simulator = Simulator(Scenario(duration=36000, roles=ALL_ROLES))
    samples = np.array(simulator.read(10).samples).tobytes()
    assert len(zlib.compress(samples)) < len(samples) / 5
    early = len(pickle.dumps(simulator))
    simulator.read(300)
    assert len(pickle.dumps(simulator)) < early + 3000


@pytest.mark.parametrize(
    "wrong",
    [
        *({"heart_rate": 300}, {"duration": 0}, {"tilt": ()}, {"calibrations": ((5, 4),)}, {"lbnp": ((0, 40),)}),
        *({"roles": ("eeg",)}, {"roles": ()}, {"roles": ("z", "z")}, {"atrial_beats": (np.nan,)}),
        *({"effort": ((0, 2),)}, {"faint": -1}, {"contractions": ((5, 4, 20),)}, {"marks": ((np.nan, "cuff"),)}),
    ],
)
def test_an_impossible_scenario_is_refused(wrong):
    with pytest.raises(ValueError, match=r"must be|Choose from"):
        Simulator(Scenario(**wrong))
