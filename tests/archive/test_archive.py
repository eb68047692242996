import errno
import shutil
import time
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from mcap.reader import make_reader

import flowlab
from flowlab.acquisition.simulator import Simulator
from flowlab.archive import mcap_file, recorder, writer
from flowlab.archive.retrying_file import RetryingFile
from flowlab.core.messages import Event
from flowlab.scheduler.job import Observer
from tests.support import Arrays, tables

FORMAT_1 = Path(__file__).parent / "format_1"


@pytest.fixture
def live(recorded, tmp_path, monkeypatch):
    """Ten seconds, flushed as often as a live session is."""
    monkeypatch.setattr(recorder, "MOST_GATHERED_S", 0.19)
    return flowlab.run(recorded.folder, tmp_path / "live", block_ms=200, until=10)


def test_the_samples_are_stored_exactly(recorded):
    simulator = Simulator("tilt")
    for channel, samples in zip(simulator.channels, simulator.read(50).samples, strict=True):
        assert np.array_equal(recorded.signal(channel.name).samples, samples)


@pytest.mark.parametrize(
    ("options", "taken_over"),
    [({}, 3), ({"until": 2.5}, 1), ({"marks": [(1.5, "mark", "cough")]}, 2), ({"block_ms": 2000}, 0)],
)
def test_a_rerun_takes_over_just_the_chunks_that_it_would_write_itself(options, taken_over, tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "MOST_GATHERED_S", 0.1)
    ecg, compress, of_samples = np.sin(np.arange(2000.0)), mcap_file.zstandard.compress, []
    first = flowlab.run({"ecg": ecg}, tmp_path, rate=500, block_ms=1000)

    def counting(content, level):
        of_samples.append(b"after_gap" in content)
        return compress(content, level)

    monkeypatch.setattr(mcap_file.zstandard, "compress", counting)
    again = flowlab.run(first.folder, tmp_path / "again", **{"block_ms": 1000} | options)
    with (again.folder / "archive.mcap").open("rb") as file:
        assert len(list(make_reader(file, validate_crcs=True).iter_messages(["raw"]))) - sum(of_samples) == taken_over
    assert np.array_equal(again.signal("ecg").samples, ecg[: round(500 * options.get("until", 4))])
    assert list(again.events.text).count("cough") == ("marks" in options)


def test_any_mcap_reader_finds_the_results(recorded):
    with (recorded.folder / "archive.mcap").open("rb") as file:
        rows = list(make_reader(file, validate_crcs=True).iter_messages(["row"]))
    assert len(rows) == len(recorded.beats) > 40
    assert list(recorded.results("result/blp").FPS) == pytest.approx(list(recorded.beats.FPS), rel=1e-5, nan_ok=True)


def test_format_1_opens_whole_and_reruns(tmp_path):
    session = flowlab.open_session(FORMAT_1)
    ecg = session.signal("ecg")
    assert (session.complete, len(ecg.samples), ecg.rate, ecg.unit) == (True, 22_500, 250, "mV")
    assert len(session.results("row")) == len(session.beats) == session.summary["beats"] == 104
    lengths = [len(session.table(name)) for name in ("cuff", "alarms", "events", "phases", "findings")]
    assert lengths == [2, 1, 5, 2, 8] and not session.warnings
    again = flowlab.run(FORMAT_1, tmp_path)
    assert list(again.beats.time) == pytest.approx(list(session.beats.time), abs=0.005)
    assert set(session.beats.columns) <= set(again.beats.columns)
    assert "Übelkeit, leicht" in list(again.events.text) and list(again.phases.kind) == ["baseline", "tilt"]
    assert flowlab.compare(session, again).signals == []


@pytest.mark.parametrize("padding", [b"", b"\0" * 4096], ids=["cut", "zeros after a power cut"])
def test_an_archive_cut_at_any_byte_keeps_all_that_was_flushed(live, padding):
    path, ecg = live.folder / "archive.mcap", live.signal("ecg").samples
    whole = path.read_bytes()
    with path.open("rb") as file:
        summary = make_reader(file).get_summary()
    (raw,) = (number for number, channel in summary.channels.items() if channel.topic == "raw")
    chunks = [chunk for chunk in summary.chunk_indexes if raw in chunk.message_index_offsets]
    for cut in np.random.default_rng(0).integers(chunks[1].chunk_start_offset, len(whole) - 1, 12):
        path.write_bytes(whole[:cut] + padding)
        flushed = max(c.message_end_time for c in chunks if c.chunk_start_offset + c.chunk_length <= cut) / 1e9
        with pytest.warns(UserWarning, match=f"cut off.*first {flushed:.2f} s"):
            kept = flowlab.open_session(live.folder).signal("ecg").samples
        assert np.array_equal(kept, ecg[: round(500 * flushed)])


def test_a_cut_session_opens_and_reruns_as_it_is(live, tmp_path):
    whole = live.beats
    (live.folder / "summary.json").unlink()
    for name in ("archive.mcap", "beats.csv"):
        content = (live.folder / name).read_bytes()
        (live.folder / name).write_bytes(content[: len(content) * 2 // 3])
    with pytest.warns(UserWarning, match="cut off"):
        cut = flowlab.open_session(live.folder)
    assert not cut.complete
    assert 0 < cut.summary["beats"] < len(whole)
    assert list(cut.beats.time) == list(whole.time[: len(cut.beats)])
    again = flowlab.run(live.folder, tmp_path / "again")
    assert "cut off" in again.summary["warnings"][0]
    assert again.summary["duration_s"] == cut.summary["duration_s"] > 5


def test_a_flipped_bit_becomes_a_gap_and_never_a_wrong_sample(live, tmp_path):
    path, ecg = live.folder / "archive.mcap", live.signal("ecg").samples
    with path.open("rb") as file:
        chunk = make_reader(file).get_summary().chunk_indexes[20]
    content = bytearray(path.read_bytes())
    content[chunk.chunk_start_offset + chunk.chunk_length // 2] ^= 4
    path.write_bytes(content)
    again = flowlab.run(live.folder, tmp_path / "again")
    samples = again.signal("ecg").samples
    assert 0 < np.isnan(samples).sum() <= 100
    assert np.all((samples == ecg) | np.isnan(samples))
    assert "damaged" in again.summary["warnings"][0]


def test_a_newer_format_is_refused(recorded, tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "FORMAT_VERSION", 99)
    with pytest.raises(flowlab.InputError, match=r"format 99 is newer.*Upgrade"):
        flowlab.run(recorded.folder, tmp_path, until=1)


class FillingDisk(Observer):
    """Takes a few bytes of each write and then fails, between two sample times."""

    def __init__(self, monkeypatch, start, end):
        self.start, self.end, self.full = start, end, False
        disk, opened = self, RetryingFile.__init__

        class File:
            def __init__(self, real):
                self.real, self.fileno, self.close = real, real.fileno, real.close

            def write(self, data):
                if disk.full and len(data) % 2:
                    raise OSError(errno.ENOSPC, "No space left on device")
                return self.real.write(data[:1] if disk.full else data)

        def open_on_this_disk(file, path):
            opened(file, path)
            file._file = File(file._file)

        monkeypatch.setattr(RetryingFile, "__init__", open_on_this_disk)
        monkeypatch.setattr(recorder, "MOST_GATHERED_S", 1)

    def progressed(self, seconds):
        self.full = self.start < seconds < self.end


def test_a_full_disk_raises_an_alarm_and_loses_nothing_once_space_is_freed(recorded, tmp_path, monkeypatch):
    session = flowlab.run(recorded.folder, tmp_path, block_ms=500, observer=FillingDisk(monkeypatch, 10, 30))
    alarm = session.alarms.query("alarm == 'archive_failed'")
    assert list(alarm.state) == ["raised", "cleared"]
    assert 10 < alarm.time.iloc[0] < 13 and "No space left" in alarm.message.iloc[0]
    assert tables(session.folder)["beats.csv"] == tables(recorded.folder)["beats.csv"]
    assert np.array_equal(session.signal("ecg").samples, recorded.signal("ecg").samples)


def test_a_disk_that_stays_full_fails_the_run_only_at_its_end(recorded, tmp_path, monkeypatch):
    with pytest.raises(flowlab.RunError, match=r"archive\.mcap is incomplete: No space left"):
        flowlab.run(recorded.folder, tmp_path, block_ms=500, observer=FillingDisk(monkeypatch, 10, 99))
    summary = flowlab.Session(tmp_path / recorded.folder.name).summary
    assert summary["beats"] == len(recorded.beats)
    assert summary["samples_lost"] > 0.7 * summary["samples"]


def test_text_stays_text_in_the_tables(recorded, tmp_path):
    texts = ["=1+1", "'@x", 'a "b",\nc', "old\rMac", "007", "NA", "Übelkeit"]
    notes = [Event(1.0 + index, 1.0 + index, flowlab.Note("note", text)) for index, text in enumerate(texts)]
    session = flowlab.run(Arrays(notes, ecg=recorded.signal("ecg")), tmp_path)
    assert b"note,'=1+1" in tables(session.folder)["events.csv"]
    assert list(session.events.text[session.events.event == "note"]) == texts


def test_a_folder_without_an_archive_is_named(recorded, tmp_path):
    shutil.copy(recorded.folder / "beats.csv", tmp_path)
    with pytest.raises(flowlab.InputError, match=r"no archive\.mcap"):
        flowlab.open_session(tmp_path)


def test_a_session_starts_with_its_first_sample_however_long_the_engine_takes(recorded, tmp_path, monkeypatch):
    class SlowStart(Observer):
        def started(self, address):
            now = time.time
            monkeypatch.setattr(time, "time", lambda: now() + 600)

    session = flowlab.run(recorded.folder, tmp_path, until=1, observer=SlowStart())
    assert session.manifest["started"] == session.summary["started"]
    assert datetime.fromisoformat(session.summary["started"]).timestamp() == pytest.approx(time.time(), abs=60)
