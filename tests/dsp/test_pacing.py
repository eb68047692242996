import numpy as np
import pytest

from flowlab.dsp.pacing import Spike, remove_spikes
from flowlab.dsp.qrs import LeadDetector

BEATS = np.arange(0.5, 4, 0.8)


def heart(rate, r_width=0.008):
    """Narrow Q and R waves and a T wave, on a line with a little noise."""
    since = np.subtract.outer(np.arange(4 * rate) / rate, BEATS)
    waves = [(-0.018, 0.003, -0.3), (0.0, r_width, 2.0), (0.25, 0.04, 0.3)]
    ecg = sum(height * np.exp(-0.5 * ((since - at) / width) ** 2).sum(axis=1) for at, width, height in waves)
    return ecg + np.random.default_rng(0).normal(0, 0.004, len(ecg))


def spikes(rate, times, height, width, tail_s):
    shape = np.concatenate([np.ones(max(1, int(width * rate))), -0.2 * np.exp(-np.arange(0, 0.2, 1 / rate) / tail_s)])
    pulses = np.zeros(4 * rate)
    pulses[np.round(times * rate).astype(int)] = height
    return np.convolve(pulses, shape)[: len(pulses)]


@pytest.mark.parametrize("rate", [250, 360, 1000])
@pytest.mark.parametrize(("height", "width", "tail_s"), [(2.5, 0.001, 0.004), (-6.0, 0.008, 0.01), (0.6, 0.002, 0.02)])
def test_spikes_and_their_tails_go_and_the_waves_stay(rate, height, width, tail_s):
    times = np.sort(np.concatenate([BEATS - 0.22, BEATS - 0.07]))
    ecg = heart(rate) + spikes(rate, times, height, width, tail_s)
    found = [spike.time for spike in LeadDetector(rate).push(ecg) if isinstance(spike, Spike)]
    assert found == pytest.approx(times, abs=1 / rate)
    remove_spikes(ecg, float(rate))
    assert ecg == pytest.approx(heart(rate), abs=0.04)


@pytest.mark.parametrize("rate", [125, 250, 1000])
def test_a_narrow_qrs_is_no_spike(rate):
    ecg = heart(rate, r_width=0.006)
    remove_spikes(ecg, float(rate))
    np.testing.assert_array_equal(ecg, heart(rate, r_width=0.006))


@pytest.mark.parametrize("block", [1, 7, 300])
def test_blocks_change_nothing(block):
    ecg = heart(500) + spikes(500, BEATS - 0.2, 3.0, 0.002, 0.02)
    ecg[900:950] = np.nan
    whole, detector = LeadDetector(500), LeadDetector(500)
    found = whole.push(ecg)
    pieces = [item for start in range(0, len(ecg), block) for item in detector.push(ecg[start : start + block])]
    assert sum(isinstance(item, Spike) for item in found) >= len(BEATS) - 1
    assert set(pieces) == set(found) and len(pieces) == len(found)
    assert detector.flush() == whole.flush()
