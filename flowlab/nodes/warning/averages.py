"""Running averages of values that come once a beat.

Each forgets exponentially over its span in seconds. While it is young it is the plain mean, so it needs no start value.
"""

import math

import numpy as np

from flowlab.dsp.compiled import compiled
from flowlab.dsp.medians import upper_median
from flowlab.dsp.types import Samples

LONGEST_BEAT_S = 3.0  # the value after a gap stands for no longer than this

VALUE, WEIGHT, SPAN = range(3)  # an average is these three numbers

# Places in a course's state: three averages, how many values it has had, and the latest few, in turn.
PRESENT, RECENT, USUAL, COUNT, LAST = 0, 3, 6, 9, 10


def new_average(span: float) -> Samples:
    return np.array([math.nan, 0.0, span])


@compiled("f8[::1], f8, f8")
def add_to_average(average: Samples, value: float, seconds: float) -> float:
    """Returns the new average, with a value that stands for so many seconds."""
    share = -math.expm1(-seconds / average[SPAN])
    before = average[VALUE] if average[WEIGHT] else value
    average[WEIGHT] += share * (1 - average[WEIGHT])
    average[VALUE] = before + share / average[WEIGHT] * (value - before)
    return average[VALUE]


class Course:
    """The logarithm of one quantity, so that differences are shares, averaged over three spans.

    A median of a few beats comes first: it drops ectopic and false beats. The attributes are there to be read.
    """

    def __init__(self, median_of: int, present: float, recent: float, usual: float) -> None:
        self._state = np.concatenate([*map(new_average, (present, recent, usual)), np.zeros(1 + median_of)])
        self.latest = self.present = self.recent = self.usual = math.nan
        self.fall = 0.0  # how far the present lies under the usual level; 0 while unknown
        self.time = -math.inf
        self.seconds = 0.0  # for which the latest value stands

    def add(self, time: float, value: float, learn: bool = True) -> bool:
        """Returns whether the value was of use. Without `learn`, the usual level stays as it is."""
        seconds = time - self.time
        if not (0.0 < value < math.inf and seconds > 0.0):
            return False
        self.time, self.seconds = time, seconds if seconds < LONGEST_BEAT_S else LONGEST_BEAT_S
        self.latest, self.present, self.recent, self.usual, self.fall = _add(self._state, value, self.seconds, learn)
        return True

    def set_levels(self, present: float, recent: float, usual: float) -> None:
        self._state[PRESENT:COUNT:3] = self.present, self.recent, self.usual = present, recent, usual
        self.fall = known(usual - present)

    def go_back_to(self, present: float, recent: float, usual: float) -> None:
        """Forgets what has come since the averages had these values."""
        self.set_levels(present, recent, usual)
        self.latest = self._state[LAST:] = present
        self._state[COUNT] = min(2 * self._state[COUNT], len(self._state) - LAST)  # as if it had come that often

    def lower(self, fall: float, seconds: float) -> None:
        """As if the values of the last seconds had all been lower by this much."""
        present, recent = (fall * math.expm1(-seconds / self._state[first + SPAN]) for first in (PRESENT, RECENT))
        self.set_levels(self.present + present, self.recent + recent, self.usual)


@compiled("f8[::1], f8, f8, b1")
def _add(state: Samples, value: float, seconds: float, learn: bool) -> tuple[float, float, float, float, float]:
    """Returns the median, the three levels and the fall."""
    last, count = state[LAST:], int(state[COUNT])
    last[count % len(last)], state[COUNT] = math.log(value), count + 1
    latest = upper_median(last[: count + 1])
    present, recent = add_to_average(state[PRESENT:], latest, seconds), add_to_average(state[RECENT:], latest, seconds)
    usual = add_to_average(state[USUAL:], latest, seconds) if learn else state[USUAL + VALUE]
    return latest, present, recent, usual, 0.0 if math.isnan(usual) else usual - present


def known(change: float) -> float:
    """A change that cannot be told is no evidence either way."""
    return change if math.isfinite(change) else 0.0


def percent_lost(fall: float) -> float:
    return -100 * math.expm1(-fall)


def held(value: float, most: float = math.inf) -> float:
    """The value, held between zero and `most`; zero if it is unknown."""
    return (value if value < most else most) if value > 0.0 else 0.0
