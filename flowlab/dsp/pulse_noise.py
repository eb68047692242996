"""Tells a pressure that beats from one that only moves: pulses resemble each other, and the rises of noise do not."""

import math

import numpy as np

from flowlab.dsp.compiled import compiled
from flowlab.dsp.detections import first_queued
from flowlab.dsp.pressure_pulse import PRESSURE_PULSES, find_pressure_pulses, is_late, pressure_at
from flowlab.dsp.reductions import mean_of
from flowlab.dsp.scanning import PIECE_S, Record, Table, add_row, put_first
from flowlab.dsp.types import Samples

PROFILE_S = np.arange(-0.15, 0.46, 0.05)  # about the foot
PROFILE_END_S = float(PROFILE_S[-1])
COMPARED = 2  # the rises before; in bigeminy only the second is of the same kind
LIKENESS = 0.8  # 99 % of real pulses correlate better with one of those, and half of the rises of noise under 0.4
ONSET_LIKENESS = 0.7  # to begin, noise must be plainer: the fast, dicrotic pulses of a strain change from beat to beat
UNLIKE, AMONG = 4, 6  # so many unlike rises are noise; an ectopic beat or a calibration gives two
ALIKE = 3  # in a row end it
STILL_S = 2.5  # and so does a time without any rise

PULSE_NOISE = np.dtype(
    [
        ("is_noisy", "i8"),
        ("still_at", "i8"),  # the sample at which `STILL_S` will have passed without a rise; 0 once it has
        ("compared", "i8"),  # rises since the last stillness or noise. The arrays hold the latest of them first
        ("feet", "f8", AMONG),
        ("is_unlike", "f8", AMONG),
        ("profile", "f8", len(PROFILE_S)),
        ("profiles", "f8", (COMPARED, len(PROFILE_S))),  # those before it, less their means and of unit length
        ("pulses", PRESSURE_PULSES),
    ]
)


@compiled()
def find_noise(s: Record, history: Samples, samples: Samples, table: Table, kind: int) -> None:
    """Adds a row of this kind for each change: whether there is noise now, and since when."""
    rate, waiting = s.pulses.rate, s.pulses.found
    piece = math.ceil(PIECE_S * rate)
    for start in range(0, len(samples), piece):
        find_pressure_pulses(s.pulses, history, samples[start : start + piece])
        while waiting.taken < waiting.count:
            rise = first_queued(waiting)
            if not is_late(s.pulses, rise):
                sample = max(rise.sample, math.floor((rise.time + PROFILE_END_S) * rate) + 1)
                if sample >= s.pulses.rises.count:
                    break
                _end_if_still(s, sample, table, kind)
                s.still_at = sample + round(STILL_S * rate)
                since = _compare(s, history, rise.time)
                if not math.isnan(since):
                    add_row(table, kind, sample, float(s.is_noisy), since, 0.0, 0.0)
            waiting.taken += 1
        _end_if_still(s, s.pulses.rises.count, table, kind)


@compiled()
def _end_if_still(s: Record, before: int, table: Table, kind: int) -> None:
    if 0 < s.still_at < before:
        if s.is_noisy:
            add_row(table, kind, s.still_at, 0.0, s.still_at / s.pulses.rate - STILL_S, 0.0, 0.0)
        s.is_noisy = s.still_at = s.compared = 0


@compiled()
def _compare(s: Record, history: Samples, foot: float) -> float:
    """Take a rise. If that changes `is_noisy`, returns since when; else NaN."""
    likeness = _add_profile(s, history, foot)
    if math.isnan(likeness):
        return math.nan
    put_first(s.feet, foot)
    put_first(s.is_unlike, 1.0 if likeness < (LIKENESS if s.is_noisy else ONSET_LIKENESS) else 0.0)
    s.compared += 1
    unlike, first_unlike = 0, math.nan
    for k in range(min(s.compared, ALIKE if s.is_noisy else AMONG)):
        if s.is_unlike[k]:
            unlike, first_unlike = unlike + 1, s.feet[k]
    if not s.is_noisy and unlike >= UNLIKE:
        s.is_noisy = True
        return first_unlike
    if s.is_noisy and not unlike:
        s.is_noisy = s.compared = 0
        return float(s.feet[ALIKE - 1] + PROFILE_S[0])
    return math.nan


@compiled()
def _add_profile(s: Record, history: Samples, foot: float) -> float:
    """Returns its best correlation with those before it; NaN if it has a gap, and is not added."""
    profile = s.profile
    for i in range(len(profile)):
        place = (foot + PROFILE_S[i]) * s.pulses.rate
        before, share = math.floor(place), place - math.floor(place)
        profile[i] = pressure_at(history, before) * (1 - share) + pressure_at(history, before + 1) * share
    mean, power = mean_of(profile), 0.0
    if not math.isfinite(mean):
        return math.nan
    for i in range(len(profile)):
        power += (profile[i] - mean) ** 2
    size, best = max(math.sqrt(power), 1e-9), -1.0
    for i in range(len(profile)):
        profile[i] = (profile[i] - mean) / size
    for row in range(COMPARED - 1, -1, -1):
        likeness = 0.0
        for i in range(len(profile)):
            likeness += s.profiles[row, i] * profile[i]
            s.profiles[row, i] = s.profiles[row - 1, i] if row else profile[i]
        best = max(best, likeness)
    return best
