"""A lab's program, written against release 0.1. It must go on working as it stands, so never change it."""

import threading
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import flowlab
from flowlab import Alarm, BeatIn, BeatNode, EventIn, EventOut, Heartbeat, Node, NodeSettings, SignalIn, SignalOut
from flowlab.nodes import FingerPressure
from flowlab.testing import Signal, beats_at, feed, random_blocks

GRAPH = f"""
extends: {Path(__file__).with_name("graph_0_1.yaml").as_posix()}
subject: {{age: 40}}
nodes:
  doubled: {{type: {__name__}.Doubled, inputs: {{signal: raw.blp}}}}
  peak:
    type: {__name__}.Peak
    actor: analysis
    inputs: {{beats: trigger.beats, pressure: doubled.doubled, blp: blp.result}}
    settings: {{divisor: 2}}
  counter: {{type: {__name__}.TenthBeat, actor: alarms, inputs: {{beats: trigger.beats}}}}
"""


class Doubled(Node):
    signal = SignalIn(unit="mmHg")
    doubled = SignalOut()

    def setup(self):
        self.doubled.declare(self.signal.rate, "mmHg", 0.0)

    def scan(self):
        self.doubled.write(2 * self.signal.take())


class Peak(BeatNode):
    pressure = SignalIn(unit="mmHg")
    blp = BeatIn(FingerPressure.Result, optional=True)

    class Settings(NodeSettings):
        divisor: float = 1.0

    @dataclass(frozen=True)
    class Result:
        PEAK: float = flowlab.parameter("mmHg", "Highest pressure")
        t_peak: float = flowlab.point("Its time")
        rated: str = flowlab.label("As the pressure node rated it")

    def measure(self, beat):
        wave = self.pressure.between(beat.start, beat.end)
        rated = self.blp.of(beat).blp_quality if self.blp.connected else ""
        return self.Result(wave.max() / self.settings.divisor, beat.start + wave.argmax() / self.pressure.rate, rated)


class TenthBeat(Node):
    beats = EventIn(Heartbeat)
    alarms = EventOut(Alarm)
    notes = EventOut(flowlab.Note)

    def setup(self):
        self.count = 0

    def on_beats(self, time, beat):
        self.count += 1
        if self.count == 10:
            self.alarms.emit(Alarm("tenth", "low", "raised", f"{beat.HRT:.0f} a minute"))
            self.notes.emit(flowlab.Note("counted", "ten"))


def try_node():
    inputs = {"pressure": Signal(np.tile([120] * 30 + [80] * 70, 10), rate=100), "beats": beats_at(range(10))}
    results = feed(Peak, inputs, {"divisor": 2}, block=random_blocks(seed=1))["result"]
    assert results[0].value.PEAK == 60


def record(folder):
    (folder / "lab.yaml").write_text(GRAPH, "utf-8")
    session = flowlab.run("sim:tilt", folder, graph=folder / "lab.yaml", speed=0, until=20, stop=threading.Event())
    for topic in ("trigger", "result/blp", "result/peak", "row", "alarm", "event", "phase", "phase_summary"):
        assert len(session.results(topic))
    return session.folder


def read(folder):
    session = flowlab.open_session(folder)
    assert session.complete and not session.warnings and session.summary["beats"] == len(session.beats)
    beats = session.beats[session.beats.rated == "ok"]
    assert len(beats) > 10 and np.allclose(beats.PEAK, beats.FPS, atol=3)
    assert "tenth" in list(session.alarms.alarm) and "counted" in list(session.events.event)
    assert "method" in session.cuff and list(session.phases.kind) == ["baseline"] and "criterion" in session.findings
    samples, rate, unit = session.signal("blp")
    assert (len(samples), unit) == (20 * rate, "mmHg")
    assert np.allclose(session.signal("doubled.doubled").samples, 2 * samples)
    assert len(session.results("result/blp")) == len(session.records(["result/peak"])["result/peak"])
    return session


def analyse_again(session, folder):
    changed = flowlab.run(
        session.folder,
        folder / "changed",
        settings={"peak.divisor": 1},
        roles={"nir": "nir_foot", "nir_red": "nir_foot_red"},
        marks=[(11, "mark", "cough")],
    )
    found = flowlab.compare(session, changed)
    assert not found.identical and not found.same_results and found.settings["peak.divisor"] == (2, 1)
    assert len(found.lost) == len(found.added) == len(found.moved) == 0 and len(found.columns) and len(found.tables)
    assert "cough" in flowlab.write_report(changed).read_text(encoding="utf-8")
    files, _ = flowlab.export(session, "wfdb", folder / "for_matlab")
    assert any(file.suffix == ".hea" for file in files)
    try:
        flowlab.run(session.folder, folder, settings={"peak.nonsense": 1})
    except flowlab.GraphError as error:
        assert isinstance(error, flowlab.InputError) and isinstance(error, flowlab.FlowlabError)
    else:
        raise AssertionError("a setting that does not exist was accepted")


def main(folder):
    try_node()
    analyse_again(read(record(folder)), folder)
