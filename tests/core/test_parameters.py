import math
import pickle
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest

import flowlab
from flowlab import BeatNode, label, parameter, point
from flowlab.acquisition.simulator import Simulator
from flowlab.acquisition.simulator.scenario import Scenario
from flowlab.core.parameters import Averages, Parameter, RowReader, parameters_of
from flowlab.core.summaries import PhaseSummary

GRAPH = f"""
extends: default
nodes:
  own: {{type: {__name__}.Own, inputs: {{beats: trigger.beats}}}}
"""


class Own(BeatNode):
    @dataclass(frozen=True)
    class Result:
        t_own: float = point("Its point")
        own_quality: str = label("Its quality")
        OWN: float = parameter("cm/s", "A speed of my own")
        level: float = parameter("dB", "A code that phases.csv has already")

    def measure(self, beat):
        is_good = round(beat.start) % 3
        return self.Result(beat.start, "ok" if is_good else "artefact", 5.0 if is_good else 500.0, 7.0)


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    folder = tmp_path_factory.mktemp("parameters")
    (folder / "lab.yaml").write_text(GRAPH)
    roles = ("ecg", "z_thigh", "nir", "nir_red", "nir_foot", "tilt")
    source = Simulator(Scenario(60, roles=roles, tilt=((20, 0), (24, 70))))
    return flowlab.run(source, folder / "s", graph=folder / "lab.yaml", speed=0)


def test_phases_have_every_parameter_of_the_graph(session):
    rest, upright = session.phases.itertuples()
    assert (rest.OWN, upright.d_OWN, upright.mean_level, upright.level) == (5, 0, 7, 70)
    assert upright.d_Zth < 0 and rest.BVP > 0 and abs(rest.BASred) > 0 and rest.QT > 300
    assert math.isnan(rest.SVK) and "t_own" not in session.phases


def test_the_second_head_has_columns_of_its_own(session):
    assert session.phases.PTI_foot[0] > session.phases.PTI[0] + 30


def test_each_beat_names_the_phase_that_counts_it(session):
    assert session.beats.phase.value_counts().to_dict() == dict(
        zip(session.phases.phase, session.phases.beats, strict=True)
    )


def test_a_session_names_its_parameters_and_averages_them_as_the_phases_do(session):
    own = session.parameters["OWN"]
    assert (own.unit, own.meaning, own.qualities) == ("cm/s", "A speed of my own", ("own_quality",))
    assert not {"FPS", "t_own", "own_quality", "t_known"} & session.parameters.keys()
    upright = session.phases.iloc[1]
    means = session.averages(session.beats[session.beats.time >= upright.time])
    del means["level"]
    assert means == pytest.approx(upright[list(means)].to_dict(), rel=1e-4, abs=1e-6, nan_ok=True)
    assert math.isnan(session.averages(session.beats[:0])["HRT"])


def test_the_report_shows_a_users_parameter(session):
    html = flowlab.write_report(session).read_text(encoding="utf-8")
    assert "A speed of my own" in html and ">own</th>" in html
    assert f">{session.phases.BVP[0]:.3f}<" in html  # a pulse of some 30 mV is not rounded away


def test_a_released_session_has_its_parameters_too(tmp_path):
    old = flowlab.open_session(shutil.copytree(Path(__file__).parent.parent / "archive/format_1", tmp_path / "old"))
    assert old.parameters["FPS"].qualities == ("blp_quality",) and "t_blp_on" not in old.parameters
    assert old.averages()["HRT"] == pytest.approx(60_000 / old.beats.RRI.mean(), rel=1e-4)


def test_a_suffix_reaches_the_quality_and_the_trend():
    own = parameters_of(Own.Result, "result/own", "_b")[0]
    assert (own.code, own.qualities, own.panel) == ("OWN_b", ("own_quality_b",), "OWN_b")


def test_averages_pass_over_whatever_is_no_number():
    parameters = [Parameter("left_out", "", ""), Parameter("x", "", "")]
    averages, reader = Averages(parameters), RowReader(parameters, {"x": 0})
    for cell in (1, "text", None, (1, 2), math.inf, 3.0):
        averages.add(reader.read({"x": cell}))
    assert averages.means() == pytest.approx({"left_out": math.nan, "x": 2}, nan_ok=True)


def test_a_phase_summary_survives_the_way_between_actors():
    summary = PhaseSummary(phase="up", OWN=5.0)
    assert PhaseSummary(**vars(summary)) == summary and pickle.loads(pickle.dumps(summary)).OWN == 5
