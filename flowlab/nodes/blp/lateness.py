"""Finds out from the rhythm how late a pressure comes, even by more than a beat.

A pulse follows its own R peak after a nearly constant time. Its distance from any other R peak changes from beat to
beat as much as the intervals do.
"""

from collections import deque

import numpy as np

from flowlab.core.records import SETUP_PROBLEM, Note
from flowlab.dsp.types import Samples

FEWEST, REMEMBERED, EVERY = 12, 48, 4  # pulses: before the first look, in a look, and from one look to the next
SHORTEST_S, LONGEST_S = 0.03, 2.3  # from R to a foot: an arterial line; the longest `device_delay` and the travel
RIVALS_S = 3.5  # R peaks this far back are compared, so that even a slow heart has two
LARGEST_CHANGE_S = 0.05  # one misplaced foot or ectopic beat counts for no more
CLEARER, CLEARER_BY_S = 1.7, 0.003  # the right R peak's distance varies this many times less, and by this much
USUAL_S = 0.18  # from R to the foot at the finger
LATE_S = 0.5  # no pulse takes this long


class Lateness:
    """It is settled once the rhythm has shown the delay, which a paced one never does."""

    def __init__(self, device_delay: float) -> None:
        self._device_delay = device_delay
        self._r_peaks: deque[float] = deque(maxlen=2 * REMEMBERED)
        self._feet: deque[float] = deque(maxlen=REMEMBERED)
        self._unseen = 0
        self.is_settled = False

    def add_foot(self, time: float) -> None:
        self._feet.append(time)
        self._unseen += 1

    def add_r_peak(self, time: float) -> float | None:
        """Call it until the delay is settled. Returns the device's delay then, if its setting does not fit."""
        self._r_peaks.append(time)
        if self._unseen < EVERY:
            return None
        self._unseen = 0
        r_peaks = np.array(self._r_peaks)
        feet = np.array([foot for foot in self._feet if r_peaks[0] + LONGEST_S < foot < time])
        if len(feet) < FEWEST:
            return None
        guesses = [delay for delay in feet[-1] - r_peaks if SHORTEST_S < delay < RIVALS_S]
        fits = sorted(_fit(feet, r_peaks, guess) for guess in guesses)
        if len(fits) < 2:
            return None
        (variation, delay), (rival, _) = fits[:2]
        self.is_settled = SHORTEST_S < delay < LONGEST_S and rival > max(CLEARER * variation, variation + CLEARER_BY_S)
        if self.is_settled and not SHORTEST_S < delay - self._device_delay < LATE_S:
            return max(0.0, delay - USUAL_S)
        return None


def _fit(feet: Samples, r_peaks: Samples, guess: float) -> tuple[float, float]:
    """How much each foot's distance from the R peak about `guess` before it varies, and the median distance."""
    distances = feet[:, None] - r_peaks
    distances = distances[np.arange(len(feet)), np.abs(distances - guess).argmin(axis=1)]
    delay = float(np.median(distances))
    changes = np.abs(np.concatenate((np.diff(distances), distances - delay)))
    return float(np.minimum(changes, LARGEST_CHANGE_S).mean()), delay


def lateness_note(device_delay: float) -> Note:
    return Note(
        SETUP_PROBLEM,
        f"The pressure comes about {device_delay:.1f} s late, to judge by the rhythm. From here on each pulse goes to "
        f"its own beat, but PTP and MTP are off by that. Give --set blp.device_delay={min(device_delay, 2.0):.1f}, "
        "or the device's exact delay.",
    )
