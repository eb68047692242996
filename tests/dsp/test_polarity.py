import numpy as np
import pytest

from flowlab.dsp.polarity import POLARITY, Polarity, changes_polarity, set_up_polarity
from flowlab.dsp.scanning import new_record


def verdicts(light, rate):
    """Each change, with the index of the value that decided it."""
    record, _ = new_record(POLARITY)
    set_up_polarity(record, rate)
    return [(i, record["votes"]["sign"]) for i, value in enumerate(light.tolist()) if changes_polarity(record, value)]


def pulses(rate, per_minute=70, seconds=40):
    """A rise over 0.12 s and a straight fall."""
    interval = 60 / per_minute
    return np.interp(np.arange(seconds * rate) / rate % interval, [0, 0.12, interval], [0, 1, 0])


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("rate", "per_minute"), [(25, 70), (249, 25), (125, 200), (10_000, 70)])
def test_a_carrier_80_times_the_pulse_does_not_hide_the_polarity(sign, rate, per_minute):
    light = sign * pulses(rate, per_minute)
    light += 80 * np.sin(2 * np.pi * np.arange(len(light)) / rate / 60)
    assert Polarity().vote(light[: round(3.2 * rate)], rate) == sign
    if rate < 250:  # a stream is averaged down first
        assert verdicts(light, rate) == [(round(3.2 * rate) - 1, sign)]


@pytest.mark.parametrize("samples", [np.ones(400), np.full(400, np.nan), pulses(100)[:50], np.empty(0)])
def test_no_verdict_without_pulses(samples):
    assert Polarity().vote(samples, 100.0) == 0
    assert verdicts(samples, 100) == []


def test_a_jolt_or_noise_does_not_overturn_a_verdict():
    light = pulses(100, seconds=120)
    light[1000:] -= 500
    light[3000:] = np.random.default_rng(1).normal(size=9000)
    assert [sign for _, sign in verdicts(light, 100)] == [1]


def test_a_lasting_reversal_is_found():
    assert [sign for _, sign in verdicts(np.concatenate([pulses(100), -pulses(100)]), 100)] == [1, -1]
