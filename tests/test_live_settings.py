"""Settings that change during a session: from the command to the node, the archive, the re-run and the report."""

import re
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from typing import ClassVar

import numpy as np
import pytest
from pydantic import Field, model_validator

import flowlab
from flowlab import EventOut, GraphError, InputError, LiveSetting, Node, NodeSettings, Note, SignalIn
from flowlab.api import plan_for
from flowlab.cli.control import print_settings, send_command
from flowlab.report.tables import setting_changes
from flowlab.report.view import SessionView
from flowlab.scheduler.job import Observer
from flowlab.testing import Signal, feed, random_blocks
from flowlab.wiring.changes import SettingsInForce
from flowlab.wiring.yaml_file import Document
from tests.support import Arrays, tables


class Teller(Node):
    """Tells its level every second, and what `scan` last saw of it."""

    signal = SignalIn()
    notes = EventOut(Note)
    live_settings: ClassVar = {"level": LiveSetting("Level"), "top": LiveSetting("Top")}

    class Settings(NodeSettings):
        level: float = Field(default=1, ge=0)
        top: float = 10
        fixed: int = 0

        @model_validator(mode="after")
        def _is_under_the_top(self):
            if self.level > self.top:
                raise ValueError("The level must not be over the top")
            return self

    def setup(self):
        self.at(0.5, self.tell)

    def scan(self):
        self.scanned = self.settings.level

    def tell(self):
        self.notes.emit(Note("level", f"{self.settings.level:g} {self.scanned:g}"))
        self.at(self.now + 1, self.tell)


class Misspelt(Teller):
    live_settings: ClassVar = {"levle": LiveSetting("Level")}


def graph(node=Teller, names=("one", "two")):
    entry = {"type": f"{__name__}.{node.__name__}", "inputs": {"signal": "raw.tilt"}}
    return Document({"nodes": dict.fromkeys(names, entry)})


def table(seconds):
    return Arrays(tilt=(np.zeros(10 * seconds), 10, "deg"))


@pytest.mark.parametrize("block", [0.01, 100, random_blocks(1)])
def test_handlers_meet_a_change_at_its_instant_and_scan_never(block):
    notes = feed(Teller, {"signal": Signal(np.zeros(30), 10)}, changes=[(1.5, "level", 4)], block=block)["notes"]
    assert [note.value.text for note in notes] == ["1 1", "4 1", "4 1"]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("alarms.hypotension.limit=900", "less than or equal to 200"),
        ("alarms.hypotension.limit=85,5", "valid number"),
        ("alarms.hypotension.limit=NaN", "finite"),
        ("alarms.hypotension.limit=off", "cannot be 'off'"),
        ("alarms.hypotension.limit", "NODE.SETTING=VALUE"),
        ("alarms.hypotention.limit=90", "Did you mean 'alarms.hypotension.limit'"),
        ("alarms.asystole.delay=9", "no setting that can change"),
        ("warning.sensitivity=loud", "'low', 'normal' or 'high'"),
        ("protocol.stop.rate_above=" + "[" * 1900, "valid number"),
    ],
)
def test_a_bad_change_is_refused_with_its_reason_and_changes_nothing(text, said):
    settings = SettingsInForce(plan_for(None)[0])
    before = settings.values()
    with pytest.raises(InputError, match=re.escape(said)):
        settings.apply(text)
    assert settings.values() == before


def test_only_what_the_signals_allow_can_change():
    settings = SettingsInForce(plan_for(Arrays(ecg=(np.zeros(500), 250, "mV")))[0])
    assert settings.apply(" protocol.stop.rate_above = 1.5e2").text == "protocol.stop.rate_above=150"
    assert settings.apply("protocol.stop.rate_above=Off").text == "protocol.stop.rate_above=null"
    assert settings.describe()["alarms.tachycardia.limit"].items() >= {"least": 50, "most": 300}.items()
    assert "alarms.hypotension.limit" not in settings.describe()
    with pytest.raises(InputError, match="no effect, since 'alarms' runs without its input 'blp'"):
        settings.apply("alarms.hypotension.limit=90")


def test_a_live_setting_that_does_not_exist_is_a_fault_of_the_graph():
    with pytest.raises(GraphError, match="Did you mean 'level'"):
        plan_for(None, graph(Misspelt))


def test_a_change_for_a_recording_is_checked_before_anything_is_written(tmp_path):
    with pytest.raises(InputError, match="over the top"):
        flowlab.run(table(3), tmp_path, graph=graph(), marks=[(1, "setting", "one.level=11")])
    assert not list(tmp_path.iterdir())


def test_a_change_is_archived_met_again_and_reported_and_a_bad_one_is_not(tmp_path, capsys):
    published, stop, observer = Future(), threading.Event(), Observer()
    observer.started = published.set_result
    options = {"graph": graph(), "engine": "local", "speed": 10, "block_ms": 200, "stop": stop, "observer": observer}
    with ThreadPoolExecutor() as pool:
        running = pool.submit(flowlab.run, table(3000), tmp_path / "live", **options)
        try:
            address = published.result(60)
            send_command(address, Note("setting", "one.top=20"))
            send_command(address, Note("setting", "one.level=15"))
            with pytest.raises(InputError, match="over the top"):
                send_command(address, Note("setting", "two.level=15"))
            print_settings(address)
        finally:
            stop.set()
        session = running.result()
    assert re.search(r"one.level=15 +Level\n.*\ntwo.level=1 +Level", capsys.readouterr().out)
    changes = setting_changes(SessionView(session))
    assert [change[1:] for change in changes] == [("one.top", "10", "20"), ("one.level", "1", "15")]
    later = session.events.query(f"event == 'level' and time >= {changes[1][0]}")
    assert list(later.text[:2]) == ["15 1", "1 1"]
    assert tables(flowlab.run(session.folder, tmp_path / "again", block_ms=7300).folder) == tables(session.folder)

    other = flowlab.run(session.folder, tmp_path / "other", graph=graph(names=["two"]))
    assert "was not made: 'one.top' is no setting" in other.summary["warnings"][0]


CROSSED = {"alarms.hypotension.limit": 150, "alarms.hypertension.limit": 120}


@pytest.mark.parametrize(
    "settings",
    [
        CROSSED,
        {"alarms.bradycardia.limit": 100, "alarms.tachycardia.limit": 90},
        {"protocol.stop.systolic_below": 100, "protocol.stop.systolic_above": 90},
        {"protocol.stop.rate_below": 100, "protocol.stop.rate_above": 90},
    ],
)
def test_a_low_limit_above_its_high_limit_is_refused_in_a_graph_and_live(settings):
    (low, low_value), (high, high_value) = settings.items()
    fault = re.escape(f"{low} ({low_value}) lies above {high} ({high_value})")
    with pytest.raises(GraphError, match=fault):
        plan_for(None, settings=settings)
    in_force = SettingsInForce(plan_for(None, settings={low: low_value})[0])
    with pytest.raises(InputError, match=fault):
        in_force.apply(f"{high}={high_value}")
    assert in_force.apply(f"{high}={high_value}", is_archived=True).value == high_value


def test_a_session_that_was_stored_with_crossed_limits_re_runs_as_it_was(tmp_path, monkeypatch):
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr("flowlab.api.planning.check_limit_order", lambda *_: [])
        first = flowlab.run({"tilt": [0] * 5}, tmp_path / "a", rate=1, settings=CROSSED)
    with pytest.warns(flowlab.FlowlabWarning, match="In the stored graph, alarms.hypotension.limit"):
        again = flowlab.run(first.folder, tmp_path / "b", settings={"subject.sex": "F"})
    assert tables(again.folder) == tables(first.folder) and again.summary["subject"]["sex"] == "f"
    with pytest.raises(GraphError, match="lies above"):
        flowlab.run(first.folder, tmp_path / "c", settings={"alarms.hypotension.limit": 140})
