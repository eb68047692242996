"""Whether a light signal's pulses point up or down.

Blood arrives faster than it drains, so the slope of an upright pulse is skewed to the positive side. A carrier
changes the slope only slowly, and is taken out by a moving mean.
"""

import math

import numpy as np

from flowlab.dsp.compiled import compiled
from flowlab.dsp.reductions import mean_of
from flowlab.dsp.rises import MOST_STEPS_PER_S
from flowlab.dsp.scanning import Bytes, Record, new_record
from flowlab.dsp.types import Samples

STEP_S = 0.02  # samples are averaged over this long, which also cancels 50 Hz mains
SPAN_STEPS = 2  # a slope spans 40 ms: less than an upstroke, more than a device's staircase
CARRIER_S = 0.8  # the slope's mean over about one beat belongs to the carrier
WINDOW_S = 3.2  # holds a whole beat at 25 a minute, besides the margins of that mean
HOP_S = 1.0  # between the votes of a stream
STRONGEST_VOTE = 0.5  # a jolt has any skew; it counts no more than a clear pulse
MEMORY_VOTES = 20  # a sensor's polarity is fixed, so outlast a long movement
OVERTURN = 0.25  # the mean vote that reverses a verdict; noise and symmetric pulses stay under it

VOTES = np.dtype([("sign", "i8"), ("count", "i8"), ("mean", "f8")])
POLARITY = np.dtype(  # of a stream of up to `MOST_STEPS_PER_S`
    [
        ("rate", "f8"),
        ("length", "i8"),  # of the window
        ("filled", "i8"),
        ("votes", VOTES),
        ("window", "f8", math.ceil(WINDOW_S * MOST_STEPS_PER_S)),
    ]
)


@compiled()
def slope_skew(samples: Samples, rate: float) -> float:
    """Skewness of the slope without its carrier: positive for upright pulses, NaN if flat, short or with a gap."""
    step = max(1, round(STEP_S * rate))
    half = round(CARRIER_S / 2 * rate / step)
    count = len(samples) // step
    if count < 3 * half + SPAN_STEPS:
        return np.nan
    level = np.zeros(count)
    for offset in range(step):
        for index in range(count):
            level[index] += samples[index * step + offset] - samples[0]
    slope = np.empty(count - SPAN_STEPS)
    for index in range(len(slope)):
        slope[index] = level[index + SPAN_STEPS] - level[index]
    pulsing = np.zeros(len(slope) - 2 * half)
    for offset in range(2 * half + 1):  # all the moving sums side by side, which compiles to vector code
        shifted = slope[offset:]
        for index in range(len(pulsing)):
            pulsing[index] += shifted[index]
    for index in range(len(pulsing)):
        pulsing[index] = slope[index + half] - pulsing[index] / (2 * half + 1)
    mean, squares, cubes = mean_of(pulsing), 0.0, 0.0
    for value in pulsing:
        off = value - mean
        squares, cubes = squares + off * off, cubes + off * off * off
    power = squares / len(pulsing)
    return cubes / len(pulsing) / power**1.5 if power > 0 else np.nan


class Polarity:
    """A verdict from many windows. `sign` is 1 for pulses up, -1 for down, and 0 before the first vote."""

    def __init__(self) -> None:
        self.sign = 0
        _, self._votes = new_record(VOTES)

    def vote(self, samples: Samples, rate: float) -> int:
        """Take the evidence of some `WINDOW_S` of signal, and return the verdict."""
        self.sign = _vote_once(self._votes, samples, float(rate))
        return self.sign


@compiled("u1[::1], f8[::1], f8")
def _vote_once(votes: Bytes, samples: Samples, rate: float) -> int:
    return _vote(votes.view(VOTES)[0], samples, rate)


@compiled()
def _vote(votes: Record, samples: Samples, rate: float) -> int:
    skew = slope_skew(samples, rate)
    if math.isfinite(skew):
        votes.count = min(votes.count + 1, MEMORY_VOTES)
        votes.mean += (max(-STRONGEST_VOTE, min(skew, STRONGEST_VOTE)) - votes.mean) / votes.count
        if votes.sign == 0 or votes.mean * votes.sign < -OVERTURN:
            votes.sign = 1 if votes.mean >= 0 else -1
    return int(votes.sign)


def set_up_polarity(s: Record, rate: float) -> None:
    s["rate"], s["length"] = rate, round(WINDOW_S * rate)


@compiled()
def changes_polarity(s: Record, value: float) -> bool:
    """Take a stream's next value. Returns whether `s.votes.sign` is new, as it first is after `WINDOW_S` of pulses."""
    s.window[s.filled] = value
    s.filled += 1
    return bool(s.filled == s.length and _vote_and_hop(s))


@compiled()
def _vote_and_hop(s: Record) -> bool:
    before, hop = s.votes.sign, round(HOP_S * s.rate)
    _vote(s.votes, s.window[: s.length], s.rate)
    s.filled -= hop
    kept = s.window[hop:]
    for k in range(s.filled):
        s.window[k] = kept[k]
    return bool(s.votes.sign != before)
