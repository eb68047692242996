import numpy as np

from flowlab.dsp.holding import may_hold


def test_no_run_of_the_length_asked_for_is_missed_wherever_it_lies():
    for count in (3.0, 4.0, 5.5, 6.0, 7.0, 30.0):
        length = int(np.ceil(count))
        for first in range(70 - length + 1):
            samples = np.arange(70.0)
            samples[first : first + length] = -1
            assert may_hold(samples, count)


def test_a_coarse_signal_that_keeps_moving_is_cleared():
    assert not may_hold(np.repeat(np.arange(50.0), 4), 10.0)
    assert not may_hold(np.empty(0), 3.0)
