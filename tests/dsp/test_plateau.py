import pickle

import numpy as np
import pytest

from flowlab.nodes.signals.pressure import PressureJudge
from flowlab.nodes.signals.state import CALIBRATING
from tests.nodes.pressure_waves import pulse_train, with_steps

FEET = np.arange(0.5, 30)


def changes(pressure, rate):
    """When a calibration starts and ends. The pressure's judge is what runs the detector."""
    found = [(0.0, False)]
    for sample, change in PressureJudge(rate).push(np.array(pressure, float)):
        if (change.state == CALIBRATING) != found[-1][1]:
            found.append((sample / rate, not found[-1][1]))
    return found[1:]


@pytest.mark.parametrize("rate", [20, 30, 50, 125, 500, 10_000])
def test_the_steps_of_one_calibration_are_bridged(rate):
    (began, on), (ended, off) = changes(with_steps(pulse_train(FEET, rate, 30), rate, 10.72), rate)
    assert on and not off
    assert 10.72 < began < 11.3
    assert 13.42 < ended < 14.0


def test_a_recording_may_start_in_a_calibration():
    (began, _), (ended, _) = changes(with_steps(pulse_train(FEET, 100, 30), 100, 0.0), 100)
    assert began < 1.4 and 2.7 < ended < 3.3


@pytest.mark.parametrize("rate", [20, 500])
def test_an_asystole_rounded_to_whole_mmhg_is_no_calibration(rate):
    pressure = pulse_train(FEET, rate, 30)
    stop = round(10.95 * rate)
    pressure[stop:] = 25 + (pressure[stop] - 25) * np.exp(-np.arange(len(pressure) - stop) / rate / 2.5)
    assert changes(pressure.round(), rate) == []


def test_tiny_clipped_and_slow_pulses_are_no_calibration():
    assert changes(pulse_train(FEET, 20, 30, height=4).round(), 20) == []
    assert changes(np.minimum(pulse_train(FEET, 100, 30), 80)[50:], 100) == []
    assert changes(pulse_train(np.arange(0.5, 30, 2.4), 20, 30).round(), 20) == []


@pytest.mark.parametrize("value", [95.0, np.nan, np.inf])
def test_a_dead_line_ends_a_calibration(value):
    pressure = with_steps(pulse_train(FEET, 100, 30), 100, 10.72)
    pressure[1150:] = value
    (_, on), (ended, off) = changes(pressure, 100)
    assert on and not off and ended < 14


def test_blocks_and_pickling_change_nothing():
    pressure = with_steps(with_steps(pulse_train(FEET, 500, 30), 500, 10.72), 500, 20.72)
    cuts = np.sort(np.random.default_rng(0).integers(0, len(pressure), 400))
    detector, found = PressureJudge(500), []
    for block in np.split(pressure, cuts):
        found += detector.push(block)
        detector = pickle.loads(pickle.dumps(detector))
    assert len(found) == 4
    assert found == PressureJudge(500).push(pressure)
