"""Bridges an ECG's gaps, averages it down to the filter's rate, and filters it."""

import numpy as np

from flowlab.dsp import filters
from flowlab.dsp.compiled import compiled
from flowlab.dsp.scanning import Record
from flowlab.dsp.types import Samples

FILTER_RATE = 250.0  # Hz; faster input is first averaged down to between this and twice this
CUTOFF = 32.0  # Hz; above it there is more muscle than QRS
WANDER = 0.8  # Hz; breathing and sway lie below, and would tilt a small QRS until it has no peak
QRS_FREQUENCY = 14.0  # Hz; the filters' delay is taken here
MAINS = (50.0, 60.0)  # Hz
NOTCH_QUALITY = 2.5  # wide, so that it covers a drifting mains and stops ringing within a QRS
LONG_GAP = 0.04  # s; a shorter gap cannot hide a QRS, and is bridged
HUGE = 1e30  # no ECG in any unit; counts as a gap, so that squares stay finite
SECTIONS = 4  # a high-pass, a low-pass and two notches
ALL_PASS = (1.0, 0.0, 0.0, 1.0, 0.0, 0.0)  # stands in for a notch that is not needed
PIECE = 256  # samples that are filtered at a time

FILTER = np.dtype(
    [
        ("group", "i8"),  # samples averaged into one
        ("long_gap", "i8"),  # samples
        ("delay", "f8"),  # seconds
        ("missing", "i8"),  # length of the gap so far
        ("held", "f8"),
        ("offset", "f8"),
        ("total", "f8"),  # of the average being made
        ("summed", "i8"),
        ("sections", "f8", (SECTIONS, 6)),
        ("state", "f8", (SECTIONS, 2)),
        ("first", "i8"),  # the number of the latest piece's first average
        ("count", "i8"),  # of its averages
        ("is_known", "u1", PIECE),  # for each: it lies in no long gap
        ("values", "f8", PIECE + 1),  # the one before the piece, then each of its own
    ]
)


def set_up_filter(f: Record, rate: float) -> None:
    group = max(int(rate / FILTER_RATE), 1)
    sections = _design(rate / group)
    f["group"], f["long_gap"] = group, round(LONG_GAP * rate)
    f["sections"] = np.vstack([sections, *[ALL_PASS] * (SECTIONS - len(sections))])
    f["delay"] = filters.group_delay(sections, QRS_FREQUENCY, rate / group) - (group - 1) / (2 * rate)
    f["missing"] = f["long_gap"] + 1  # what came before the first sample is a gap


def _design(rate: float) -> filters.Sections:
    """A band-pass, and a notch wherever each mains frequency appears at this rate."""
    aliases = [min(abs(mains - rate * round(mains / rate)), 0.499 * rate) for mains in MAINS]
    notches = [filters.notch(alias, rate, NOTCH_QUALITY) for alias in aliases if alias > CUTOFF]
    return np.vstack([filters.highpass(2, WANDER, rate), filters.lowpass(2, CUTOFF, rate), *notches])


@compiled()
def filter_piece(f: Record, samples: Samples) -> None:
    """Fill `f.values` from the next samples, of which there are `PIECE` at most."""
    f.values[0], f.first = f.values[f.count], f.first + f.count
    _average(f, samples)
    # The state is held in variables, and so in registers, which makes the loop twice as fast.
    high, low = (f.state[0, 0], f.state[0, 1]), (f.state[1, 0], f.state[1, 1])
    notch, other_notch = (f.state[2, 0], f.state[2, 1]), (f.state[3, 0], f.state[3, 1])
    for k in range(1, f.count + 1):
        value, high = _step(f, 0, high, f.values[k])
        value, low = _step(f, 1, low, value)
        value, notch = _step(f, 2, notch, value)
        f.values[k], other_notch = _step(f, 3, other_notch, value)
    for section, state in enumerate((high, low, notch, other_notch)):
        f.state[section, 0], f.state[section, 1] = state


@compiled()
def _average(f: Record, samples: Samples) -> None:
    """The signal is held through a gap, and joined without a step after a long one."""
    missing, held, offset, total, summed, count = f.missing, f.held, f.offset, f.total, f.summed, 0
    group, long_gap = f.group, f.long_gap
    for i in range(len(samples)):
        if abs(samples[i]) < HUGE:
            if missing > long_gap:
                offset = samples[i] - held
            held, missing = samples[i] - offset, 0
        else:
            missing += 1
        total, summed = total + held, summed + 1
        if summed == group:
            f.values[count + 1], f.is_known[count] = total / group, missing <= long_gap
            total, summed, count = 0.0, 0, count + 1
    f.missing, f.held, f.offset, f.total, f.summed, f.count = missing, held, offset, total, summed, count


@compiled()
def _step(f: Record, section: int, state: tuple[float, float], value: float) -> tuple[float, tuple[float, float]]:
    """One section's output and next state."""
    out = f.sections[section, 0] * value + state[0]
    first = f.sections[section, 1] * value - f.sections[section, 4] * out + state[1]
    return out, (first, f.sections[section, 2] * value - f.sections[section, 5] * out)
