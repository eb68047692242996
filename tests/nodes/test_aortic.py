import json
from dataclasses import replace

import numpy as np
import pytest
import yaml

from flowlab.core.errors import GraphError
from flowlab.core.messages import Event
from flowlab.core.records import CuffReading
from flowlab.nodes.cuff.aortic import AorticWave
from flowlab.nodes.cuff.aortic.tables import read_tables
from flowlab.nodes.cuff.aortic.transfer import augmentation_indices, from_foot
from flowlab.nodes.cuff.cycle import CuffCycles
from flowlab.nodes.cuff.measurement import CuffCycle
from flowlab.testing import Signal, feed, random_blocks
from tests.nodes.arterial_tree import RATE, aged, cuff_over, one_beat

CENTRAL, BRACHIAL = one_beat(aged(35))
CUFF = cuff_over(BRACHIAL)


def reading(brachial=BRACHIAL, method="oscillometric"):
    return CuffReading(method, brachial.max(), brachial.min(), quality="ok")


def run(cuff=CUFF, settings=None, block=50.0, cycle=None, **readings):
    end = round(len(cuff) / RATE - 0.1, 2)
    cycle = CuffCycle(0.0, 0.0, end, "deflation", **(cycle or {"quality": "ok"}))
    inputs = {port: [Event(0.0, end, value)] for port, value in (readings or {"oscillometric": reading()}).items()}
    inputs |= {"cuff": Signal(cuff, RATE, "mmHg"), "cycles": [Event(0.0, end, cycle)]}
    outputs = feed(AorticWave, inputs, settings, block=block)
    (result,), (row,) = outputs["result"], outputs["readings"]
    assert (row.time, row.value.method, row.value.reason) == (0.0, "aortic", result.value.reason)
    np.testing.assert_equal([row.value.SYS, row.value.DIA], [result.value.cSYS, result.value.cDIA])
    return result.value


@pytest.mark.parametrize("years", [25, 45, 70])
@pytest.mark.parametrize("stiffness", [0.9, 1.0, 1.1])
@pytest.mark.parametrize("heart_rate", [60, 85])
def test_recovers_the_central_wave_of_another_arterial_model(years, stiffness, heart_rate):
    central, brachial = one_beat(aged(years, stiffness, heart_rate=heart_rate, stroke_ml=75 - 0.3 * years))
    result = run(cuff_over(brachial, seed=years), oscillometric=reading(brachial))
    assert [result.cSYS, result.cDIA] == pytest.approx([central.max(), central.min()], abs=3)
    assert pytest.approx(heart_rate, abs=2) == result.HRT
    wave = np.array(result.wave)
    truth = from_foot(np.interp(np.linspace(0, len(central), len(wave), endpoint=False), range(len(central)), central))
    assert np.sqrt(np.mean((wave - truth) ** 2)) < 3


def test_stiffer_arteries_get_a_stiffer_class():
    young, old = (one_beat(aged(years))[1] for years in (20, 75))
    assert run(cuff_over(young), oscillometric=reading(young)).first_class != "very stiff"
    assert run(cuff_over(old), oscillometric=reading(old)).first_class == "very stiff"


def test_the_interval_widens_with_noise():
    assert 0 < run().cSYS_ci < run(cuff_over(BRACHIAL, noise=0.3)).cSYS_ci < 5


@pytest.mark.parametrize(("early", "late", "sign"), [(0.7, 1.0, 1), (1.0, 0.7, -1)])
def test_augmentation_index_of_two_humps(early, late, sign):
    time = np.arange(100) / 100
    wave = early * np.exp(-(((time - 0.2) / 0.065) ** 2)) + late * np.exp(-(((time - 0.33) / 0.09) ** 2))
    shoulder = wave[24:29].mean() / wave.max()
    assert augmentation_indices(wave[None])[0] == pytest.approx(sign * 100 * (1 - shoulder), abs=8)
    assert np.isnan(augmentation_indices(np.exp(-(((time[None] - 0.3) / 0.2) ** 2)))[0])


def test_prefers_the_auscultatory_reading_if_there_is_one():
    heard = reading(BRACHIAL + 5, "auscultatory")
    assert run(oscillometric=reading(), auscultatory=heard).cSYS == pytest.approx(run().cSYS + 5, abs=1)
    assert run(oscillometric=reading(), auscultatory=replace(heard, quality="artefact")).scaled_by == "oscillometric"


def test_a_movement_is_left_out():
    moved = CUFF.copy()
    moved[round(20 * RATE) : round(20.6 * RATE)] += 6 * np.hanning(round(0.6 * RATE))
    assert run(moved).pulses < run().pulses
    assert run(moved).cSYS == pytest.approx(run().cSYS, abs=1.5)


RAMP = np.linspace(CUFF[0], CUFF[-1], len(CUFF))


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({"oscillometric": CuffReading("oscillometric")}, "no brachial reading"),
        ({"cycle": {"quality": "artefact", "reason": "a leak"}}, "a leak"),
        ({"cuff": RAMP}, "too few clean pulses"),
        ({"cuff": RAMP + np.random.default_rng(0).normal(0, 1, len(RAMP))}, "too few clean pulses"),
        ({"cuff": RAMP * np.nan}, "too little cuff signal"),
        ({"cuff": CUFF[: round(20 * RATE)]}, "no clean pulse between"),
        ({"cuff": RAMP + (np.arange(len(RAMP)) / RATE % 1) ** 2}, "no shape class"),
    ],
)
def test_no_reading_and_a_reason(arguments, reason):
    result = run(**arguments)
    assert reason in result.reason
    assert result.quality != "ok"
    assert np.isnan([result.cSYS, result.cDIA, result.AIx]).all()
    assert result.wave == ()


def test_block_size_changes_nothing():
    assert repr(run(block=random_blocks(1))) == repr(run())


def plain_class(**changes):
    example = {"heart_rate": 70, "pulse": from_foot(BRACHIAL[::2][:107])[::3].tolist()}
    return {"name": "plain", "examples": [example], "frequency": [0, 20], "gain": [1, 1], "phase": [0, 0]} | changes


def write(folder, *classes):
    path = folder / "arm.yaml"
    path.write_text(yaml.safe_dump({"classes": list(classes)}))
    return path


def test_own_tables_are_used_and_outlive_their_file(tmp_path):
    path = write(tmp_path, plain_class())
    archived = json.dumps(AorticWave.Settings(tables=str(path)).model_dump(mode="json"))
    path.unlink()
    result = run(settings=json.loads(archived))
    assert (result.first_class, result.blend) == ("plain", 1)
    assert result.cSYS == pytest.approx(BRACHIAL.max(), abs=0.3)


@pytest.mark.parametrize(
    ("classes", "cause"),
    [
        ([], "no class"),
        ([plain_class(), plain_class()], "Two classes"),
        ([plain_class(gain=[1, 1, 1])], "3 gains"),
        ([plain_class(gain=[1, 0])], "gain.1"),
        ([plain_class(frequency=[0, 4])], "at least 8 Hz"),
        ([plain_class(phase=[0, -90])], "radians"),
        ([plain_class(phase=[0, 2])], "inverse"),
        ([plain_class(examples=[{"heart_rate": 60, "pulse": [1] * 30}])], "start at the foot"),
    ],
)
def test_bad_tables_name_file_line_and_cause(tmp_path, classes, cause):
    with pytest.raises(GraphError, match=rf"arm\.yaml.*{cause}"):
        read_tables(write(tmp_path, *classes))


def test_real_deflations_give_a_lower_systolic_and_the_same_diastolic(shared_data):
    import wfdb

    for name, labels in json.loads((shared_data / "cuff" / "labels.json").read_text()).items():
        record = wfdb.rdrecord(str(shared_data / "cuff" / name))
        cuff = Signal(record.p_signal[:, record.sig_name.index("cuff")], record.fs, "mmHg")
        cycles = feed(CuffCycles, {"cuff": cuff}, block=100.0)["cycles"]
        known = [cycle._replace(value=reading(np.array([labels["sys"], labels["dia"]]))) for cycle in cycles]
        (result,) = feed(AorticWave, {"cuff": cuff, "cycles": cycles, "oscillometric": known}, block=100.0)["result"]
        assert 0 < labels["sys"] - result.value.cSYS < 20
        assert result.value.cDIA == pytest.approx(labels["dia"], abs=4)
