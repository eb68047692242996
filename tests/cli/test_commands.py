import os
import shutil
import socket
import subprocess
import sys
import threading

import numpy as np
import pytest

import flowlab
from flowlab.cli.live_view import LiveView
from flowlab.cli.main import main
from flowlab.cli.terminal import console
from flowlab.core.parameters import Parameter
from flowlab.transport.pubsub import Publisher
from flowlab.wiring.yaml_file import parse_value
from tests.nodes.made_subject import RATE, TIMES, subject
from tests.support import FLOWLAB, tables, write_record


@pytest.fixture
def command(monkeypatch, capfd, tmp_path):
    """Runs in a scratch folder, and gives the exit status and all that was printed."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["flowlab", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code, "".join(capfd.readouterr())

    return run


@pytest.fixture
def record(recorded, tmp_path):
    ecg, pressure = recorded.signal("ecg").samples[:7500], recorded.signal("blp").samples[:7500]
    return write_record(tmp_path, "rest", 500, MLII=(ecg / 1000, "V"), ABP=(pressure, "mmHg"), Temp=(ecg + 37, "C"))


def test_a_record_runs_with_its_roles_printed_and_reruns_identically(command, record, recorded, tmp_path):
    status, printed = command("run", record, "--out", "out")
    assert status == 0 and "MLII -> ecg (x 1000 to mV), ABP -> blp, Temp -> none" in printed
    session = flowlab.open_session("out/rest")
    assert list(session.beats.time[:10]) == pytest.approx(list(recorded.beats.time[:10]), abs=0.001)
    assert session.signal("Temp").samples.mean() == pytest.approx(37, abs=0.5)
    assert command("run", "out/rest", "--out", "again")[0] == 0
    assert tables(tmp_path / "again/rest") == tables(session.folder)


@pytest.mark.parametrize(
    ("name", "content", "expected"),
    [
        ("absent.hea", None, "absent.hea: there is no such file"),
        ("empty.hea", "", "empty.hea: the file is empty"),
        ("notes.doc", "text", "notes.doc: unknown kind of file"),
        ("junk.hea", "\0\1 junk", "junk.hea: not a valid WFDB header"),
        ("half.hea", "half 2 500 10\nrest.dat 16\n", "half.hea: its first line announces 2 signals, and it lists 1"),
        ("lone.hea", "lone 1 500 10\nlone.dat 16\n", "lone.dat is missing"),
        ("rest.dat", None, "Did you mean rest.hea"),
        ("sim:tlit", None, "Did you mean 'tilt'"),
    ],
)
def test_a_bad_input_is_named_and_does_not_stop_the_next(command, record, tmp_path, name, content, expected):
    if content is not None:
        (tmp_path / name).write_text(content)
    status, printed = command("run", name, record, "--until", "2")
    assert status == 2 and expected in printed
    assert [folder.name for folder in (tmp_path / "sessions").iterdir()] == ["rest"]


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        (["--map", "ecg=MLI"], "there is no channel 'MLI'. Did you mean 'MLII'"),
        (["--map", "ekg=MLII"], "there is no role 'ekg'. Did you mean 'ecg'"),
        (["--map", "ecg"], "write it as NAME=VALUE"),
        (["--set", "blp.weak_below=-1"], "--set blp.weak_below: 'weak_below' cannot be -1"),
        (["--engine", "rey"], "Did you mean 'ray'"),
        (["--speed", "-1"], "--speed -1"),
        (["--publish", "5556"], "like tcp://127.0.0.1:5556"),
        (["--out", "rest.dat/inside"], "Cannot write to the folder rest.dat"),
        (["--graph", "absent.yaml"], "absent.yaml: cannot be read"),
    ],
)
def test_a_bad_option_is_named_before_anything_is_written(command, record, tmp_path, flags, expected):
    status, printed = command("run", record, *flags)
    assert status == 2 and expected in printed
    assert not (tmp_path / "sessions").exists()


def test_an_unmapped_signal_is_named_with_the_way_to_map_it(command, recorded, tmp_path):
    record = write_record(tmp_path, "odd", 500, CH1=(recorded.signal("ecg").samples, "mV"))
    status, printed = command("run", record)
    assert status == 2 and "'CH1' (mV)" in printed and '--map "ecg=CH1"' in printed
    assert command("run", record, "--map", "ecg=CH1")[0] == 0
    session = flowlab.open_session("sessions/odd")
    assert len(session.beats) == len(recorded.beats)
    assert set(session.beats.blp_quality) == {"missing"} and np.isnan(session.beats.FPS).all()


def test_a_busy_port_is_named(command, record):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        status, printed = command("run", record, "--publish", f"tcp://127.0.0.1:{taken.getsockname()[1]}")
    assert status == 2 and "the port is in use" in printed


def test_a_session_is_never_overwritten(command, record, tmp_path):
    command("run", record)
    before = tables(tmp_path / "sessions/rest")
    status, printed = command("run", record, "--until", "3")
    assert status == 2 and "never overwritten" in printed
    assert tables(tmp_path / "sessions/rest") == before


def test_inspect_and_graph_describe(command, record):
    assert "ecg (x 1000 to mV)" in command("inspect", record)[1]
    assert "trigger.beats (topic trigger)" in command("graph")[1]


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_a_console_that_lacks_a_letter_prints_the_rest(tmp_path, encoding):
    (tmp_path / "z.csv").write_text("time [s],Z0 [Ω]\n0,25\n0.01,26\n0.02,25\n", encoding="utf-8")
    variables = os.environ | {"PYTHONIOENCODING": encoding}
    done = subprocess.run([*FLOWLAB, "inspect", "z.csv"], cwd=tmp_path, env=variables, capture_output=True)
    assert done.returncode == 0 and b"Z0" in done.stdout and b"\\u03a9" in done.stdout


def test_export_and_report_take_several_sessions_and_go_on_after_a_bad_one(command, record, tmp_path):
    assert command("run", record, "--out", ".", "--until", 2)[0] == 0
    shutil.copytree("rest", "second")
    shutil.copytree("rest", "other/rest")
    status, printed = command("export", "rest", "absent", "second", "--format", "edf", "--out", "all")
    assert status == 2 and "absent" in printed
    assert command("report", "rest", "second", "--out", "all")[0] == 0
    assert sorted(path.name for path in (tmp_path / "all").iterdir()) == [
        "rest.edf",
        "rest.html",
        "second.edf",
        "second.html",
    ]
    assert command("export", "rest", "other/rest", "--format", "csv")[0] == 0
    assert (tmp_path / "other/rest/export/rest-beats.csv").exists()
    assert "same names" in command("export", "rest", "other/rest", "--format", "edf", "--out", "all", "--overwrite")[1]
    assert "name a folder" in command("report", "rest", "second", "--out", "one.html")[1]


def test_a_name_that_the_system_refuses_is_named(command):
    status, printed = command("report", "x" * 5000)
    assert status == 2 and printed.startswith("error: xxx")


def test_a_library_that_cannot_load_is_named(command, tmp_path, monkeypatch):
    (tmp_path / "pylsl.py").write_text("raise RuntimeError('LSL binary library file was not found.')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "pylsl", raising=False)
    status, printed = command("inspect", "lsl:ECG")
    assert status == 2 and "pylsl is installed, but cannot load: LSL binary" in printed


def test_a_paced_run_shows_its_beats(command, record):
    status, printed = command("run", record, "--engine", "local", "--speed", "10")
    assert status == 0 and "1/min" in printed and "mmHg" in printed and "latency p99" in printed


def test_the_view_shows_values_alarms_and_lost_messages_and_keeps_text_as_text():
    publisher = Publisher()
    view = LiveView(publisher.address)
    watching = threading.Thread(target=view.follow)
    watching.start()
    status = {"seq": 0, "time": 9.0, "state": "running", "session": "[red]x\x1b[2J", "beats": 3, "alarms": []}
    while "beats" not in drawn(view):
        publisher.send("status", status)
    publisher.send("trigger", {"unexpected": 1})
    publisher.send("result/blp", {"seq": 0, "time": 8.0, "FPS": 121.2, "FPD": 79.9, "blp_quality": "calibrating"})
    alarm = {"alarm": "lead_off", "priority": "medium", "message": "[bold]No ECG"}
    publisher.send("status", status | {"seq": 3, "state": "finished", "alarms": [alarm]})
    watching.join()
    publisher.close()
    for expected in ("121/80", "calibrating", "lead_off: [bold]No ECG", "[red]x?[2J", "missed 2 messages"):
        assert expected in drawn(view)


def test_the_view_takes_further_parameters_from_the_layout_and_only_from_their_own_topics():
    view = LiveView("inproc://nobody")
    view._subscriber.close()
    parameters = [
        Parameter("HRT", "1/min", "Heart rate", "trigger", panel="HRT"),
        Parameter("PW", "ms", "A user's pulse width", "result/width", panel="PW"),
        Parameter("detail", "ms", "One without a trend", "result/width"),
    ]
    sent = {"seq": 0, "time": 9.0}
    view._hear("layout", sent | {"parameters": [parameter.describe() for parameter in parameters]})
    view._hear("status", sent | {"session": "s", "beats": 1, "alarms": []})
    view._hear("trigger", sent | {"HRT": 61.0})
    view._hear("result/aortic", sent | {"HRT": 77.0})
    view._hear("result/width", sent | {"PW": 312.4, "detail": 5.0})
    shown = drawn(view)
    assert "PW 312 ms" in shown and "61" in shown and "77" not in shown and "detail" not in shown
    view._hear("result/width", sent | {"seq": 1, "PW": None})
    assert "PW -- ms" in drawn(view)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("cut.smr", "\x05\x00(C) CED 87" + "\x00" * 20, "not a valid Spike2 file: "),
        ("folder/.hidden", "", "the folder is empty"),
        ("folder/one.edf", "", "name the files, such as"),
        ("beats.csv", "time,SYS,DIA,IBI\n" + "".join(f"{k},0,0,0\n" for k in range(9)), "is zero or empty"),
        ("beats.csv", "time,SYS,DIA,IBI\n0,120,80,800\n0.8,121,80,790\n", "fewer than 3 rows"),
    ],
)
def test_an_input_with_nothing_to_analyse_is_refused_with_the_cause(command, tmp_path, name, content, cause):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text(content)
    status, printed = command("inspect", name.partition("/")[0])
    assert status == 2 and cause in printed and "index" not in printed


def test_settings_that_do_not_go_together_are_blamed_on_the_options_and_not_on_the_default_graph(command):
    both = ["--set", "flow_model.factor=2", "--set", "flow_model.reference_volume=60"]
    status, printed = command("inspect", "sim:tilt", *both)
    assert status == 2 and "--set flow_model.factor, --set flow_model.reference_volume: give only one" in printed


def drawn(view):
    return "".join(segment.text for segment in console.render(view.render()))


@pytest.mark.parametrize(("arguments", "unwanted"), [(["--help"], "numpy"), (["run", "{}", "--until", "1"], "ray")])
def test_heavy_imports_wait_until_they_are_needed(recorded, tmp_path, arguments, unwanted):
    script = f"import atexit, sys; atexit.register(lambda: print({unwanted!r} in sys.modules)); import flowlab.__main__"
    arguments = [argument.format(recorded.folder) for argument in arguments]
    done = subprocess.run([sys.executable, "-c", script, *arguments], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stdout.split()[-1]) == (0, "False")


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have no such names")
def test_a_name_in_an_old_encoding_runs(record, tmp_path):
    old = record.rename(tmp_path / os.fsdecode(b"M\xfcller.hea"))
    session = flowlab.run(old, tmp_path, until=2, settings={"subject.id": parse_value(old.stem)})
    assert (session.folder.name, session.graph["subject"]["id"]) == ("M_ller", "M?ller")


def test_an_endless_number_in_a_header_is_refused(command, tmp_path):
    (tmp_path / "long.hea").write_text("long 1 " + "1" * 1_000_000 + "x")
    status, printed = command("run", "long.hea")
    assert status == 2 and "not a valid WFDB header" in printed


@pytest.mark.parametrize(
    ("channels", "said"),
    [
        ({"ECG": (0 * TIMES, "mV")}, ["0 beats", "ecg: the line is flat"]),
        ({"ABP": (150 - TIMES, "mmHg")}, ["0 beats", "blp: no heartbeat was found"]),
        ({"Cuff": (150 - TIMES, "mmHg")}, ["0 beats", "No channel has the role ecg, blp or nir"]),
        (
            {"ECG": (subject()[0], "mV"), "ABP": (np.where(TIMES < 35, subject()[1], np.nan), "mmHg")},
            ["Usable: ecg 100 %, blp 4", "blp: samples are missing"],
        ),
    ],
)
def test_a_run_ends_with_the_usable_share_of_each_signal_and_the_cause(channels, said, command, tmp_path):
    record = write_record(tmp_path, "made", RATE, **channels)
    output = " ".join(command("run", record)[1].split())
    assert all(text in output for text in said), output
