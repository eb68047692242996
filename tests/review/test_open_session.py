"""What the server tells the page of a session."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from mcap.reader import make_reader

import flowlab
from flowlab.archive.format import ARCHIVE
from flowlab.review.cuff_cycles import describe_cycle
from flowlab.review.open_session import OpenSession
from flowlab.review.stretch import describe_stretch

FORMAT_1 = Path(__file__).parent.parent / "archive" / "format_1"
OWN_NODES = """
extends: default
nodes:
  clean: {type: IirFilter, inputs: {signal: raw.blp}, settings: {high: 15}}
  crest: {type: tests.own_nodes.Crest, inputs: {beats: trigger.beats, pressure: clean.out}}
"""


def read_through(folder):
    opened = OpenSession(folder)
    while not opened.overview.is_complete:
        opened.overview.advance()
    return opened


def values_at(curve, times):
    return np.interp(times, curve["start"] + curve["step"] * np.arange(len(curve["values"])), curve["values"])


@pytest.fixture(scope="module")
def opened(tilted):
    return read_through(tilted.folder)


@pytest.fixture(scope="module")
def with_own_nodes(tmp_path_factory):
    """Without dZ/dt, and in many small chunks, as a live session is."""
    out = tmp_path_factory.mktemp("own")
    (out / "lab.yaml").write_text(OWN_NODES + "  icg: {inputs: {dzdt: null}}\n")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("flowlab.archive.recorder.MOST_GATHERED_S", 0.2)
        return flowlab.run("sim:tilt", out, graph=out / "lab.yaml", speed=0, until=12, block_ms=200)


def test_a_stretch_has_the_archives_samples_and_the_outline_its_extremes(opened, tilted):
    samples = tilted.signal("ecg").samples
    wave = opened.recording.read(["raw.ecg"], 29, 32)["raw.ecg"]
    assert wave.start == 29 and np.array_equal(wave.samples, samples[29 * 500 : 32 * 500])
    outline = opened.traces.curves(["raw.ecg"], 0, 60, 60, False)["curves"]["raw.ecg"]["raw"]
    assert outline["step"] == 1
    assert outline["high"] == pytest.approx(samples.reshape(60, -1).max(axis=1))
    assert outline["low"] == pytest.approx(samples.reshape(60, -1).min(axis=1))


@pytest.mark.parametrize("phase", [0, 1])
def test_a_phase_as_a_stretch_has_the_figures_of_phases_csv(opened, tilted, phase):
    row = tilted.phases.iloc[phase]
    found = describe_stretch(tilted, opened.beats, row.time, row.t_end)
    figures = {each["code"]: each["mean"] for each in found["figures"]}
    figures |= {each["code"]: each["value"] for each in found["variability"]}
    assert found["beats"] == row.beats and {"HRT", "FPS", "SVK", "RMSSD"} <= figures.keys()
    codes = ["HRT", "FPS", "PEP", "SVK", "clean", "SDNN", "RMSSD", "FPS_SD", "BRS_seq"]
    assert [figures[code] for code in codes] == pytest.approx(row[codes].tolist(), rel=1e-3, nan_ok=True)


def test_the_carrier_shown_is_the_one_above_which_the_light_pulse_was_measured(opened, tilted):
    curves = opened.traces.curves(["raw.nir", "raw.z"], 10, 20, 5000, True)["curves"]
    beats = tilted.beats.query("11 < time < 18")
    heights = values_at(curves["raw.nir"]["carrier"], beats.t_nir_max) - values_at(
        curves["raw.nir"]["smooth"], beats.t_nir_max
    )
    assert heights == pytest.approx(beats.BVP.to_numpy(), rel=0.03)
    z = curves["raw.z"]
    assert values_at(z["carrier"], beats.time - 0.01) == pytest.approx(
        values_at(z["smooth"], beats.time - 0.01), abs=0.002
    )


def test_a_cuff_cycle_has_its_sound_denoised_and_the_taps_of_its_reading(opened, tilted):
    reading = tilted.cuff.set_index("method").loc["auscultatory"]
    cycle = describe_cycle(opened.recording, opened.wires, opened.beats, reading.time)
    assert cycle["curves"].keys() == {"cuff", "ramp", "pulses", "sound", "denoised"}
    assert values_at(cycle["curves"]["ramp"], cycle["taps"][0]) == pytest.approx(reading.SYS, abs=3)


def test_results_that_are_no_part_of_beats_csv_can_be_shown(opened, tilted):
    columns = {column["code"]: column for column in opened.describe_overview()["columns"]}
    expected = tilted.results("result/autonomic").RMSSD.to_numpy(float)
    assert np.array_equal(columns["autonomic: RMSSD"]["values"], expected, equal_nan=True)


def test_a_users_node_brings_its_point_its_number_and_its_signal(with_own_nodes):
    opened = OpenSession(with_own_nodes.folder)
    columns = {column["code"]: column for column in opened.describe()["beats"]["columns"]}
    assert (columns["crest"]["kind"], columns["crest"]["signals"]) == ("point", ["clean.out", "raw.blp"])
    assert (columns["crest_after"]["kind"], columns["crest_after"]["unit"]) == ("number", "s")
    wave = opened.recording.read(["clean.out"], 3, 5)["clean.out"]
    assert np.array_equal(wave.samples, with_own_nodes.signal("clean.out").samples[1500:2500])


def test_without_dzdt_the_slope_of_z_is_a_trace_with_c_on_its_peaks(with_own_nodes):
    curve = OpenSession(with_own_nodes.folder).traces.curves(["slope of raw.z"], 0, 12, 5000, False)["curves"]
    peaks = with_own_nodes.beats.t_icg_c.dropna().to_numpy()
    before, at, after = (values_at(curve["slope of raw.z"]["raw"], peaks + shift) for shift in (-0.02, 0, 0.02))
    assert len(peaks) > 3 and (at > np.maximum(before, after)).all()


def test_a_damaged_and_cut_off_archive_shows_what_is_whole_and_its_gap(with_own_nodes, tmp_path):
    folder = shutil.copytree(with_own_nodes.folder, tmp_path / "cut", ignore=shutil.ignore_patterns("summary.json"))
    content = bytearray((folder / ARCHIVE).read_bytes())
    with (folder / ARCHIVE).open("rb") as file:
        summary = make_reader(file).get_summary()
    (raw,) = (number for number, channel in summary.channels.items() if channel.topic == "raw")
    chunks = [chunk for chunk in summary.chunk_indexes if raw in chunk.message_index_offsets]
    damaged = chunks[len(chunks) // 3]
    content[damaged.chunk_start_offset + damaged.chunk_length // 2] ^= 0xFF
    (folder / ARCHIVE).write_bytes(content[: int(0.8 * len(content))])
    opened, whole = read_through(folder), flowlab.Session(folder).signal("ecg").samples
    wave = opened.recording.read(["raw.ecg"], 0, 12)["raw.ecg"]
    assert np.isnan(whole).any() and np.array_equal(wave.samples, whole, equal_nan=True)
    gap = next(place for place in opened.describe_overview()["places"] if place["signal"] == "raw.ecg")
    assert gap["start"] == pytest.approx(np.flatnonzero(np.isnan(whole))[0] / 500)
    assert "cut off" in opened.describe()["warnings"][0]


def test_an_archive_of_format_1_opens():
    opened = read_through(FORMAT_1)
    description = opened.describe()
    assert [phase["phase"] for phase in description["phases"]] == ["baseline", "tilt"]
    assert [mark["text"] for mark in description["marks"]] == ["Übelkeit, leicht"]
    kinds = {column["code"]: column["kind"] for column in description["beats"]["columns"]}
    assert [kinds[code] for code in ("t_blp_off", "FPS", "blp_quality")] == ["point", "number", "word"]
    wave = opened.recording.read(["raw.blp"], 0, 90)["raw.blp"]
    assert np.array_equal(wave.samples, flowlab.Session(FORMAT_1).signal("blp").samples, equal_nan=True)
    assert "cuff" in describe_cycle(opened.recording, opened.wires, opened.beats, 2.5)["curves"]


def test_a_missed_and_a_false_beat_are_doubtful_and_deep_breaths_are_not(tmp_path):
    intervals = np.round(900 + 150 * np.sin(np.arange(120) * 2 * np.pi / 11))
    times = np.cumsum(intervals) / 1000
    spoilt = np.sort([*np.delete(times, 40), times[80] + 0.35])
    (tmp_path / "rr.csv").write_text("RR (ms)\n" + "\n".join(f"{1000 * rr:.0f}" for rr in np.diff(spoilt, prepend=0)))
    description = OpenSession(flowlab.run(tmp_path / "rr.csv", tmp_path).folder).describe()
    cursors = np.array([place["cursor"] for place in description["places"] if place["kind"] != "alarm"])
    missed, false = np.abs(cursors - times[40]), np.abs(cursors - times[80] - 0.35)
    assert missed.min() < 0.15 and false.min() < 0.001 and (np.minimum(missed, false) < 2).all()
    assert description["traces"] == []
