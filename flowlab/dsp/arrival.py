"""Learns how long after its trigger a pulse rises, so that each pulse goes to its own beat."""

import math
from collections import deque

SEARCH_S = 0.8  # an unknown delay is looked for over one interval, but no further than this
STRAY_S = 0.15  # a known one is followed this far outside that range; noise must not walk it to a neighbour's pulse
REMEMBERED = 5  # the median of five ignores two odd beats
LOST_AFTER = 3  # beats without a pulse, after which the whole interval is searched again


class Arrival:
    """The delay in seconds from one kind of trigger to the steepest point. It follows a pulse past the next beat."""

    def __init__(self, earliest: float) -> None:
        self._earliest = earliest
        self._delays: deque[float] = deque(maxlen=REMEMBERED)
        self._unseen = 0
        self.known, self.usual = False, math.nan

    def search(self, interval: float) -> tuple[float, float]:
        """The range of delays in which each beat has exactly one pulse."""
        return self._earliest, self._earliest + min(interval, SEARCH_S)

    def note(self, delay: float) -> None:
        """A beat's delay, or NaN if it had no pulse."""
        if self._earliest - STRAY_S <= delay <= self._earliest + SEARCH_S + STRAY_S:
            self._delays.append(delay)
            self.known, self.usual, self._unseen = True, sorted(self._delays)[len(self._delays) // 2], 0
            return
        self._unseen += 1
        if self._unseen >= min(LOST_AFTER, len(self._delays)):
            self.forget()

    def forget(self) -> None:
        self._delays.clear()
        self.known, self.usual = False, math.nan


def arrivals(earliest: dict[str, float], own: str, device_delay: float) -> dict[str, Arrival]:
    """One for each kind of trigger. A late device is not late against the trigger that its `own` signal gives."""
    return {trigger: Arrival(delay + (0.0 if trigger == own else device_delay)) for trigger, delay in earliest.items()}
