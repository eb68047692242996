"""Holds a beat-by-beat value between a low and a high limit."""

import math
from dataclasses import dataclass

from flowlab.nodes.alarms.latch import Latch
from flowlab.nodes.alarms.medians import RunningMedian
from flowlab.nodes.alarms.settings import LimitSettings


@dataclass
class Limit:
    latch: Latch
    settings: LimitSettings
    sign: int  # 1 for an upper limit, -1 for a lower one
    advice: str
    is_new: bool = False  # no value has been beyond it since it was changed

    def change(self, settings: LimitSettings) -> None:
        """A standing alarm clears once the value is inside the new limit: its hysteresis belonged to the old one."""
        self.is_new |= settings.limit != self.settings.limit
        self.settings = settings


class LimitWatch:
    """Compares the median of the last few beats with each limit."""

    def __init__(self, quantity: str, unit: str, median: RunningMedian, *limits: Limit) -> None:
        self._quantity, self._unit, self._limits = quantity, unit, limits
        self._median = median

    def add(self, time: float, value: float, may_clear: bool = True) -> None:
        """A value that may be an artefact can raise an alarm, but clears none."""
        if not math.isfinite(value):
            return
        if self._median.is_stale(time):
            for limit in self._limits:
                limit.latch.forget()
        if not math.isnan(median := self._median.add(time, value)):
            for limit in self._limits:
                if limit.latch.raised or limit.sign * (median - limit.settings.limit) > 0:
                    self._compare(median, limit, may_clear)
                else:
                    limit.latch.forget()

    def _compare(self, value: float, limit: Limit, may_clear: bool) -> None:
        latch, settings, sign, advice = limit.latch, limit.settings, limit.sign, limit.advice
        hysteresis = settings.hysteresis if latch.raised and not limit.is_new else 0.0
        if sign * (value - settings.limit) > -hysteresis:
            limit.is_new = False
            side = "above" if sign > 0 else "below"
            latch.observe(True, f"{self._quantity} {value:.0f}{self._unit}, {side} {settings.limit:g}. {advice}")
        elif not may_clear:
            latch.forget()
        else:
            latch.observe(False, f"{self._quantity} is back at {value:.0f}{self._unit}.")
