"""Looks through the latest stretch of the respiration every two seconds, and reports its new breaths."""

import math

import numpy as np
from pydantic import Field

from flowlab.core.breaths import Breath
from flowlab.core.node import Node, NodeSettings
from flowlab.core.ports import EventIn, EventOut, SignalIn
from flowlab.core.records import ARTEFACT, OK, Heartbeat
from flowlab.dsp.bins import BinMeans
from flowlab.dsp.gaps import has_gap
from flowlab.nodes.respiration.swings import UNKNOWN_INTERVAL_S, find_breaths

LEAST_RATE_HZ, WORKING_RATE_HZ = 4.0, 10.0
STEP_S = 2.0
WINDOW_S, SHORTEST_WINDOW_S = 40.0, 10.0  # a shorter one may hold only the pause between two slow breaths
HOLE_S = 0.3  # too short to hide a breath
REFRACTORY_SHARE, LONGEST_REFRACTORY_S = 0.4, 2.0  # of the usual interval; a second peak within it is the same breath
SHORTEST_INTERVAL_S = 0.85  # 70 a minute, which only the hardest exercise reaches
LIKE_THE_HEART = 0.2  # a wave whose interval is within this share of the heart's is its ripple
UNKNOWN_HEART_S, SLOWEST_HEART_S = 1.1, 1.6  # a slower heart is not told from breathing
JOLT = 8.0  # times the usual depth, which is more than a vital capacity is of a quiet breath
# While the breath is held, a window holds only ripple and noise. Swings must then still reach this share of the depth
# before. The memory fades, since a belt that has slipped gives smaller breaths for good.
REMEMBERED_SHARE, MEMORY_HALF_LIFE_S = 0.08, 60.0


class Respiration(Node):
    """The end of each inspiration, with its rate and depth, from a signal that follows the lungs' volume."""

    resp = SignalIn(history=2 * STEP_S, bridge=HOLE_S)
    beats = EventIn(Heartbeat, optional=True, can_wait=True)
    breaths = EventOut(Breath)

    class Settings(NodeSettings):
        inverted: bool = Field(default=False)
        """Whether the signal falls in inspiration, as a nasal thermistor's does."""

    def setup(self) -> None:
        if self.resp.rate < LEAST_RATE_HZ * 0.99:
            raise ValueError(f"breaths need {LEAST_RATE_HZ:g} Hz, and the signal has {self.resp.rate:g} Hz")
        self._bins = BinMeans(round(self.resp.rate / WORKING_RATE_HZ))
        self._rate = self.resp.rate / self._bins.width
        self._window = np.empty(0)  # of bins, since the last gap
        self._bins_seen = 0
        self._read_until = 0.0
        self._latest = -math.inf  # the last breath's time
        self._latest_ok = math.nan  # the same, if the next may count its rate from it
        self._depth = 0.0
        self._heart_s = UNKNOWN_HEART_S
        self.at(STEP_S + self.resp.info.lag, self._on_step)

    def on_beats(self, time: float, heartbeat: Heartbeat) -> None:
        if heartbeat.RRI > 0:
            self._heart_s += (min(heartbeat.RRI / 1000, SLOWEST_HEART_S) - self._heart_s) / 4

    def finish(self) -> None:
        self._read(self.now)
        self._search(is_last=True)

    def _on_step(self) -> None:
        self._read(self._read_until + STEP_S)
        self._depth *= 0.5 ** (STEP_S / MEMORY_HALF_LIFE_S)
        self._search(is_last=False)
        self.at(self._read_until + STEP_S + self.resp.info.lag, self._on_step)

    def _read(self, until: float) -> None:
        bins = self._bins.push(self.resp.between(self._read_until, until))
        self._read_until = until
        if has_gap(bins):
            lost = np.flatnonzero(~np.isfinite(bins))
            self._append(bins[: lost[0]])
            self._search(is_last=True)
            self._window, self._latest_ok = bins[:0], math.nan
            self._bins_seen += int(lost[-1] + 1 - lost[0])
            bins = bins[lost[-1] + 1 :]
        self._append(bins)

    def _append(self, bins: np.ndarray) -> None:
        upright = -bins if self.settings.inverted else bins
        self._window = np.concatenate([self._window, upright])[-round(WINDOW_S * self._rate) :]
        self._bins_seen += len(bins)

    def _search(self, is_last: bool) -> None:
        window = self._window
        if len(window) < SHORTEST_WINDOW_S * self._rate - 1:
            return
        rounding = 1e-9 * abs(float(window[-1]))  # so that a flat line has no swings
        found, interval, usual = find_breaths(
            window, self._rate, max(rounding, REMEMBERED_SHARE * self._depth), is_last
        )
        if interval < SHORTEST_INTERVAL_S or abs(interval / self._heart_s - 1) < LIKE_THE_HEART:
            return
        refractory = min(REFRACTORY_SHARE * (interval if interval > 0 else UNKNOWN_INTERVAL_S), LONGEST_REFRACTORY_S)
        first = (self._bins_seen - len(window) + 0.5) / self._rate - 0.5 / self.resp.rate  # the middle of its bin
        for place, depth, is_doubtful, is_clipped in found.tolist():
            if (time := first + place / self._rate) > self._latest + refractory:
                is_ok = not is_doubtful and not depth > JOLT * max(usual, self._depth)
                self._report(time, math.nan if is_clipped else depth, is_ok)
                if is_ok and interval > 0:
                    self._depth = usual

    def _report(self, time: float, depth: float, is_ok: bool) -> None:
        breath = Breath(60 / (time - self._latest_ok), depth, OK) if is_ok else Breath(quality=ARTEFACT)
        self.breaths.emit(breath, time)
        self._latest, self._latest_ok = time, time if is_ok else math.nan
