"""Protocols and marks, from the file to the archive and back."""

import pickle
import threading

import numpy as np
import pytest

import flowlab
from flowlab.acquisition.marked import Marked
from flowlab.acquisition.source import Source
from flowlab.api import plan_for
from flowlab.cli.commands.run import timed_marks
from flowlab.cli.control import choose_commands, send_command
from flowlab.cli.live_view import LiveView
from flowlab.cli.terminal import console
from flowlab.core.errors import GraphError, InputError
from flowlab.core.live_settings import CHANGES_PORT
from flowlab.core.records import Note
from flowlab.nodes.protocol.library import FOR_SIMULATION, included
from flowlab.scheduler.job import Job, Observer
from flowlab.transport.pubsub import Subscriber
from tests.support import Arrays, tables

GRAPH = """
nodes:
  protocol: {type: Protocol, inputs: {events: raw.events}}
  alarms: {type: Alarms, inputs: {events: raw.events, tilt: raw.tilt}, settings: {hypotension: {limit: 99, delay: 7}}}
"""


@pytest.fixture
def graph(tmp_path):
    (tmp_path / "lab.yaml").write_text(GRAPH)
    return tmp_path / "lab.yaml"


def lost_table(seconds):
    return Arrays(tilt=(np.full(10 * seconds, np.nan), 10, "deg"))


def settings_of(node, *arguments, **options):
    return plan_for(None, *arguments, **options)[0].graph["nodes"][node]["settings"]


def test_every_included_protocol_loads(graph):
    assert {"tilt", "lbnp", "standing", "valsalva", "ergometry", *FOR_SIMULATION.values()} <= included().keys()
    for name in included():
        assert settings_of("protocol", graph, protocol=name)["phases"][0]["kind"] == "baseline"


def test_limits_come_from_set_then_the_protocol_then_the_graph(graph):
    def hypotension(*settings, **options):
        found = settings_of("alarms", graph, *settings, **options)["hypotension"]
        return found["limit"], found["delay"]

    assert hypotension(protocol="lbnp") == (90, 7)
    assert hypotension({"alarms.hypotension.limit": 85}, protocol="lbnp") == (85, 7)
    assert hypotension(default_protocol="lbnp") == (99, 7)


def test_a_protocol_listens_only_to_what_it_uses():
    (node,) = [node for node in plan_for(None, protocol="lbnp")[0].nodes if node.name == "protocol"]
    assert set(node.inputs) == {"events", "lbnp", "beats", "blp", CHANGES_PORT}


def test_a_simulation_gets_its_protocol(recorded):
    assert "prompt" in set(recorded.events.event)
    assert recorded.events.text[recorded.events.event == "phase"].iloc[0] == "baseline"


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("phases:\n- {name: a}\n- {name: b}", r"p.yaml:3: 'b' starts by the clock, but 'a' never ends"),
        ("phases:\n- {name: a}\n- {name: A, start: mark}", r"p.yaml:3: two phases"),
        ("phases:\n- {name: a}\n- {name: b, start: tilt}", r"p.yaml:3: .*needs a 'level'"),
        ("phases:\n- name: a\n  duraton: 5", r"p.yaml:3: unknown key 'duraton'. Did you mean 'duration'"),
        ("phases:\n- {name: a, duration: 5 min}", r"p.yaml:2: .*duration"),
        ("phases: []\nalarms:\n  hypotension: {limit: 5}", r"p.yaml:3: .*limit"),
        ("name: x", r"p.yaml.*'phases' is missing"),
    ],
)
def test_a_fault_is_named_with_its_line(text, error, graph, tmp_path):
    (tmp_path / "p.yaml").write_text(text)
    with pytest.raises(GraphError, match=error):
        plan_for(None, graph, protocol=tmp_path / "p.yaml")


def test_a_rerun_needs_neither_the_file_nor_the_marks(graph, tmp_path):
    file = tmp_path / "mine.yaml"
    file.write_text(included()["valsalva"].read_text())
    marks = timed_marks(["30==cough"], ["25", "44=recovery"])
    first = flowlab.run(lost_table(60), tmp_path / "a", graph=graph, protocol=file, marks=marks)
    file.unlink()
    starts = first.events[first.events.event.isin(["phase", "mark"])]
    assert list(zip(starts.time, starts.text, strict=True)) == [
        (0, "baseline"),
        (25, "strain"),
        (30, "=cough"),
        (44, "recovery"),
    ]
    assert tables(flowlab.run(first.folder, tmp_path / "b", block_ms=700).folder) == tables(first.folder)


def test_marks_outside_the_session_are_not_lost_in_silence(graph, tmp_path):
    with pytest.raises(InputError, match="outside"):
        flowlab.run(lost_table(10), tmp_path, graph=graph, marks=[(11, "mark", "")])
    with pytest.warns(flowlab.FlowlabWarning, match="before the mark at 8 s") as warned:
        session = flowlab.run(lost_table(10), tmp_path, graph=graph, marks=[(8, "mark", "")], until=5)
    assert warned[0].filename == __file__
    assert "before the mark at 8 s" in session.summary["warnings"][0]


def test_marks_hide_nothing_of_their_source():
    assert {name for name, member in vars(Source).items() if callable(member)} <= vars(Marked).keys()


def test_a_source_that_travels_read_only_can_write_again(tmp_path):
    source, buffers = lost_table(1), []
    source.state = np.zeros(3)
    job = Job(None, source, tmp_path, None, 1.0, 0.0, 1.0, None)
    sent = pickle.dumps(job, protocol=5, buffer_callback=buffers.append)
    assert pickle.loads(sent, buffers=[bytes(buffer) for buffer in buffers]).source.state.flags.writeable


def test_the_terminal_shows_phase_prompt_and_the_whole_of_a_long_alarm():
    alarm = {"alarm": "presyncope", "priority": "high", "message": "word " * 30 + "END", "acknowledged": True}
    status = {"seq": 0, "time": 70, "session": "s", "beats": 0, "alarms": [alarm], "prompt": "Stand still"}
    view = LiveView("inproc://nobody")
    view._hear("status", status | {"phase": {"phase": "tilt", "time": 40, "planned": 600}, "risk": 0.83})
    view._hear("result/stroke", {"seq": 0, "time": 70, "risk": 0.11})  # another node's, and no risk of a faint
    view._subscriber.close()
    with console.capture() as shown:
        console.print(view.render())
    assert all(text in shown.get() for text in ("tilt  0:30 of 10:00", "Stand still", "0.83", "(acknowledged)", "END"))


@pytest.mark.parametrize("arguments", [("", 0, 0, 0, 0), ("", 1, 0, 0, 1), ("999", 0, 0, 1, 0), ("nan", 0, 0, 1, 0)])
def test_a_senseless_command_is_refused(arguments):
    with pytest.raises(InputError):
        choose_commands(*arguments)


def test_commands_reach_a_running_session_and_its_status(graph, tmp_path):
    seen = []

    def operate(address):
        subscriber = Subscriber(address, ["status"])

        def status(wanted):
            while not wanted(message := subscriber.receive(10)[1]):
                pass
            return message

        try:
            status(lambda message: message["alarms"])
            for note in (Note("next_phase", ""), Note("acknowledge", "signal_lost"), Note("silence", "30")):
                send_command(address, note)
            seen.append(status(lambda message: message["alarms"][0]["silenced"]))
        finally:
            subscriber.close()
            send_command(address, Note("stop", ""))

    class Operator(Observer):
        def started(self, address):
            self.thread = threading.Thread(target=operate, args=(address,))
            self.thread.start()

    operator = Operator()
    options = {"graph": graph, "protocol": "standing", "engine": "local", "speed": 5, "block_ms": 250}
    session = flowlab.run(lost_table(290), tmp_path, observer=operator, **options)
    operator.thread.join()
    (status,) = seen
    assert status["phase"]["phase"] == "standing" and status["prompt"].startswith("The subject stands")
    assert status["alarms"][0]["acknowledged"] and 0 < status["alarms"][0]["silenced_s"] <= 30
    assert {"next_phase", "acknowledge", "silence", "stop"} <= set(session.events.event)
    assert set(session.alarms.state) <= {"raised", "cleared"} and session.summary["stopped_early"]
