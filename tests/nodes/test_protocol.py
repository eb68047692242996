"""Phases, prompts and stop criteria."""

import math

import numpy as np
import pytest

from flowlab.core.messages import Event, SignalInfo
from flowlab.core.records import Note
from flowlab.nodes.blp import PressureResult
from flowlab.nodes.phase import LATEST_S
from flowlab.nodes.protocol import Protocol
from flowlab.nodes.protocol.library import read_protocol
from flowlab.nodes.protocol.strains import StrainFinder
from flowlab.testing import Signal, beats_at, feed, random_blocks
from tests.nodes.made_holes import with_holes


def course(*points, rate=20, noise=0.3):
    times, values = zip(*points, strict=True)
    samples = np.interp(np.arange(times[-1] * rate) / rate, times, values)
    return Signal(samples + np.random.default_rng(0).normal(0, noise, len(samples)), rate)


def marks(*items):
    return [Event(time, time, Note("next_phase", text)) for time, text in items]


def included(name):
    return {key: value for key, value in read_protocol(name).data.items() if key != "alarms"}


def phases(inputs, settings=None, **options):
    events = feed(Protocol, inputs, settings, **options)["phases"]
    assert all(0 <= event.known - event.time <= LATEST_S for event in events)
    return [(event.value.phase, event.time) for event in events]


def near(time, within=1.5):
    return pytest.approx(time, abs=within)


def test_without_channels_the_session_is_one_baseline():
    assert phases({"events": []}, duration=100) == [("baseline", 0)]


@pytest.mark.parametrize("rate", [1, 20, 1000])
@pytest.mark.parametrize("ramp", [0.01, 10])
def test_a_quick_table_starts_its_phases_as_it_leaves(ramp, rate):
    tilt = course((0, 0), (60, 0), (60 + ramp, 70), (120, 70), (120 + ramp, 0), (150, 0), rate=rate, noise=0.1)
    assert phases({"tilt": tilt}) == [("baseline", 0), ("tilt", near(60)), ("recovery", near(120))]
    assert feed(Protocol, {"tilt": tilt})["phases"][1].value.level == 70


@pytest.mark.parametrize("settings", [None, included("valsalva")])
def test_the_mouth_pressure_begins_and_ends_each_strain_but_not_a_cough(settings):
    cough, slip = ((20, 0), (20.2, 60), (21, 0)), ((66, 40), (66.2, 0), (66.5, 40))
    first, second = ((60, 0), (60.5, 40), *slip, (75, 35), (75.3, 0)), ((120, 0), (120.5, 40), (135, 40), (135.3, 0))
    found = phases({"mouth": course((0, 0), *cough, *first, *second, (150, 0), noise=2)}, settings)
    assert [name for name, _ in found] == ["baseline", "strain", "recovery", "strain (2)", "recovery (2)"]
    assert [time for _, time in found] == near([0, 60, 75, 120, 135], 0.5)


def test_a_live_run_is_woken_in_time_for_each_strain():
    finder, steps = StrainFinder(125), []
    for value in course((0, 0), (4, 0), (4.5, 40), (15, 40), (15.3, 0), (18, 0), rate=125).samples:
        promised = finder.next_sample
        steps += [step.sample - promised for step in finder.push(np.array([value]))]
    assert steps == [0, 0]
    node = Protocol(Protocol.Settings(), {"mouth": SignalInfo(125, "mmHg")})
    assert 2.5 < node.next_finding() < 4.5


def test_a_phase_tells_the_kind_that_is_planned_next_and_a_name_gives_a_kind():
    planned = feed(Protocol, {"events": marks((10, ""))}, included("deep_breathing"), duration=80)["phases"]
    assert [event.value.next_kind for event in planned] == ["deep_breathing", "recovery", ""]
    named = feed(Protocol, {"events": marks((10, "Carotid massage left"), (20, "tilted"))})["phases"]
    assert [event.value.kind for event in named] == ["baseline", "carotid_massage", "rest"]


def test_a_slow_table_spoils_neither_baseline_nor_tilt():
    tilt = course((0, 0), (60, 0), (120, 60), (200, 60))
    assert phases({"tilt": tilt}) == [("baseline", 0), ("table moving", near(61, 2)), ("tilt", near(120))]


@pytest.mark.parametrize("sign", [1, -1])
def test_suction_of_either_sign_gives_steps(sign):
    points = [(0, 0), (30, 0), (33, 15), (60, 15), (62, 20), (90, 20), (91, 0), (120, 0)]
    found = phases({"lbnp": course(*[(time, sign * level) for time, level in points], noise=1)})
    assert found == [("baseline", 0), ("lbnp 15", near(30)), ("lbnp 20", near(60)), ("recovery", near(90))]


def test_a_jolt_a_gap_and_an_offset_start_nothing():
    tilt = course((0, 3), (30, 3), (30.5, 40), (31, 3), (100, 3))
    tilt.samples[1000:1500] = np.nan
    tilt.samples[1600] = np.inf
    assert phases({"tilt": tilt}) == [("baseline", 0)]


@pytest.mark.parametrize(("port", "level"), [("tilt", 70), ("lbnp", -30)])
@pytest.mark.parametrize("seconds", [0, 0.04])
def test_short_holes_move_no_phase(port, level, seconds):
    whole = course((0, 0), (30, 0), (40, level), (70, level), (80, 0), (100, 0), rate=100)
    damaged = whole._replace(samples=with_holes(whole.samples, 100, 0.1, seconds))
    assert phases({port: damaged}) == phases({port: whole})
    assert len(phases({port: damaged})) == 3


def test_a_test_that_is_broken_off_goes_to_its_recovery_and_a_repeat_is_still_seen():
    lbnp = course(
        (0, 0), (30, 0), (31, -14), (60, -14), (61, -44), (90, -44), (91, 0), (120, 0), (121, -30), (140, -30)
    )
    names = [name for name, _ in phases({"lbnp": lbnp}, included("lbnp"))]
    assert names == ["baseline", "step 1", "step 3", "recovery", "lbnp 30"]


def test_the_table_does_not_repeat_a_phase_that_the_operator_began():
    inputs = {"tilt": course((0, 0), (60, 0), (70, 70), (120, 70), (125, 0), (140, 0)), "events": marks((58, ""))}
    assert phases(inputs, included("tilt")) == [("baseline", 0), ("tilt", 58), ("recovery", near(120))]


UP_AND_DOWN = ((0, 0), (60, 0), (65, 70), (150, 70), (155, 0), (200, 0))


@pytest.mark.parametrize("protocol", [None, "tilt"])
@pytest.mark.parametrize("times", [(30, 120), (62, 152), (100, 180)])
def test_phases_that_are_announced_and_given_by_hand_win_over_the_channel(times, protocol):
    given = list(zip(times, ("tilt", "recovery"), strict=True))
    events = [Event(0, 0, Note("phases_by_hand", f"{times[1] + LATEST_S} s")), *marks(*given)]
    found = phases({"tilt": course(*UP_AND_DOWN), "events": events}, protocol and included(protocol))
    assert found == [("baseline", 0), ("tilt", times[0]), ("recovery", times[1])]


@pytest.mark.parametrize(("time", "name"), [(30, "tilt up"), (62, "upright")])
def test_the_move_that_a_phase_by_hand_stands_for_begins_no_second_one(time, name):
    found = phases({"tilt": course(*UP_AND_DOWN), "events": marks((time, name))})
    assert found == [("baseline", 0), (name, time), ("recovery", near(150))]


@pytest.mark.parametrize(("protocol", "name"), [(None, "supine"), ("valsalva", "strain"), ("valsalva", "baseline")])
def test_a_phase_at_0_s_takes_the_place_of_the_first(protocol, name):
    assert phases({"events": marks((0, name))}, protocol and included(protocol), duration=10) == [(name, 0)]


def test_without_its_channel_a_phase_waits_for_the_operator():
    out = feed(Protocol, {"events": marks((400, ""))}, included("tilt"), duration=600)
    notes = [(event.time, event.value.text) for event in out["notes"]]
    assert (300, "Tilt the table to 70 degrees. Mark the next phase as it starts.") in notes
    assert (400, "tilt, at 70 deg") in notes and notes[-1][0] == 580


def test_the_clock_steps_on_until_the_operator_jumps():
    found = phases({"events": marks((350, "Recovery"))}, included("ergometry"), duration=900)
    assert found == [("baseline", 0), ("50 W", 180), ("75 W", 300), ("recovery", 350)]


def test_a_phase_can_be_repeated_and_a_wrong_one_is_refused():
    events = marks((10, ""), (25, ""), (30, ""), (40, "strian"), (50, "strain"))
    out = feed(Protocol, {"events": events}, included("valsalva"))
    assert [event.value.phase for event in out["phases"]] == ["baseline", "strain", "recovery", "strain (2)"]
    last, wrong = [event.value.text for event in out["notes"] if event.value.event == "phase_refused"]
    assert "last phase" in last and "Did you mean 'strain'?" in wrong


def test_without_a_protocol_a_name_gives_the_kind():
    out = feed(Protocol, {"events": marks((10, "Standing up"), (20, "reading"))})
    assert [event.value.kind for event in out["phases"]] == ["baseline", "standing", "rest"]


def subject(systolic, rate=lambda time: 60):
    times = [0.5]
    while times[-1] < 200:
        times.append(times[-1] + 60 / rate(times[-1]))
    blp = [Event(time, time + 1, PressureResult(FPS=systolic(time), blp_quality="ok")) for time in times]
    return {
        "beats": beats_at(times),
        "blp": blp,
        "tilt": course((0, 0), (60, 0), (70, 70), (150, 70), (155, 0), (200, 0)),
    }


@pytest.mark.parametrize(
    ("stop", "said"),
    [
        ({"systolic_below": 85}, "systolic pressure 80 mmHg, below 85"),
        ({"systolic_fall": 30}, "over 30 down from the baseline's 120"),
        ({"rate_below": 50}, "heart rate 45/min, below 50"),
        ({"rate_fall": 25}, "heart rate 45/min, over 25 down from 90"),
    ],
)
def test_a_stop_criterion_says_which_and_ends_with_the_stress(stop, said):
    inputs = subject(
        lambda time: 120 if time < 60 else 100 if time < 120 else 80, lambda time: 90 if time < 120 else 45
    )
    raised, cleared = feed(Protocol, inputs, {"stop": stop})["alarms"]
    assert (raised.value.alarm, raised.value.priority) == ("stop_criterion", "high") and said in raised.value.message
    assert 123 < raised.time < 130 and cleared.value.state == "cleared" and 155 < cleared.time < 170


def test_one_bad_beat_or_a_low_baseline_stops_nothing():
    inputs = subject(lambda time: 60 if time < 40 or 100 < time < 101 else math.nan if 110 < time < 115 else 120)
    assert feed(Protocol, inputs, {"stop": {"systolic_below": 80}})["alarms"] == []


def test_stop_criteria_hold_while_a_slow_table_moves():
    inputs = subject(lambda time: 120 if time < 90 else 60) | {"tilt": course((0, 0), (60, 0), (130, 70), (200, 70))}
    assert feed(Protocol, inputs, {"stop": {"systolic_below": 80}})["alarms"][0].time < 100


def test_block_size_changes_nothing():
    inputs = subject(lambda time: 120 if time < 120 else 60) | {"events": marks((180, "tilt"))}
    whole = feed(Protocol, inputs, included("tilt"), block=500)
    assert repr(feed(Protocol, inputs, included("tilt"), block=random_blocks(1))) == repr(whole) and whole["alarms"]


def test_a_stop_criterion_can_be_set_and_lifted_during_the_stress():
    changes = [(80, "stop.systolic_below", 102), (100, "stop.systolic_below", 98), (120, "stop.systolic_below", None)]
    raised, cleared = feed(Protocol, subject(lambda time: 100 if time < 130 else 50), changes=changes)["alarms"]
    assert "below 102" in raised.value.message and (raised.time, cleared.time) == (near(84), near(106))
