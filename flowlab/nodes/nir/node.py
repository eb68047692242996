"""Gives each beat the light pulse of one sensor head."""

import math
from collections import deque
from typing import Any, Literal

from pydantic import Field

from flowlab.core.beat_node import Beat, BeatIn, BeatNode
from flowlab.core.node import NodeSettings
from flowlab.core.ports import SignalIn
from flowlab.core.records import Heartbeat
from flowlab.dsp.arrival import arrivals
from flowlab.dsp.filling import filled
from flowlab.dsp.polarity import HOP_S, WINDOW_S, Polarity
from flowlab.dsp.scanning import NO_SAMPLES
from flowlab.dsp.turning import highest_peak
from flowlab.dsp.types import Samples
from flowlab.nodes.ecg.result import EcgResult
from flowlab.nodes.nir.feet import FOOT_LEAD_S
from flowlab.nodes.nir.head import forget_heights, measure_pulse, new_head, restart_carriers
from flowlab.nodes.nir.holes import LONGEST_HOLE_S, filling_band
from flowlab.nodes.nir.moved import NONE_MOVED, POINTS, UNMOVED
from flowlab.nodes.nir.oximetry import saturation
from flowlab.nodes.nir.quality import QUALITIES
from flowlab.nodes.nir.result import NirResult
from flowlab.nodes.nir.smoothing import MARGIN_S, Smoother

# The earliest that an upstroke is steepest, after each kind of trigger. A forehead leads a finger or a foot.
EARLIEST_S = {"ecg": 0.1, "blp": -0.15, "nir": -0.15}
REACH_S, REACH_SHARE = 0.15, 0.4  # either side of a known delay; the share of the interval keeps fast beats apart
SIGNS = {"auto": 0.0, "up": 1.0, "down": -1.0}
FIRST_VERDICT_S = 2.4  # of signal before the polarity is first judged: one beat at 25 a minute
LONGEST_CYCLE_S = 1.5  # a pulse with none after it has run off by then
LEAST_REACH_S = 0.04  # past the usual delay, however short the beat


class Nir(BeatNode):
    """Carrier, height, shape and arrival time of each light pulse; with a red partner, the ratio of ratios."""

    light = SignalIn()
    red = SignalIn(optional=True)
    ecg = BeatIn(EcgResult, optional=True)
    Result = NirResult

    class Settings(NodeSettings):
        polarity: Literal["auto", "up", "down"] = "auto"
        """Which way the pulses point. Raw light falls in systole; most monitors turn it over."""
        device_delay: float = Field(0.0, ge=0.0, le=2.0)
        """Seconds by which the device's output is late. Needed only if R to upstroke exceeds a heartbeat."""
        calibration: tuple[float, ...] | None = Field(None, min_length=2, max_length=4)
        """Your sensor's saturation in % as a polynomial in ROR, constant first. Without it SpO2 stays empty."""

    def setup(self) -> None:
        if self.red.connected and self.red.rate != self.light.rate:
            raise ValueError(
                f"red has {self.red.rate:g} Hz and light {self.light.rate:g} Hz; pass one through a Resampler"
            )
        rate = self.light.rate
        self._head, self._smoother, self._band = new_head(rate), Smoother(rate), filling_band(rate)
        self._polarity, self._sign = Polarity(), SIGNS[self.settings.polarity]
        self._next_vote = math.inf if self._sign else -math.inf
        self._arrivals = arrivals(EARLIEST_S, "nir", self.settings.device_delay)
        self._triggers: deque[str] = deque()  # of the beats not yet measured
        self._due: tuple[float, float, float] | None = None  # the oldest one's upstroke, the next, and the last read

    def on_beats(self, time: float, heartbeat: Heartbeat) -> None:
        self._triggers.append(heartbeat.trigger)
        super().on_beats(time, heartbeat)

    def needed_until(self, beat: Beat) -> float:
        """Just past the next pulse's upstroke. An unknown delay has to be found first, to know when that is."""
        if self._due is None:
            arrival = self._arrivals[beat.heartbeat.trigger]
            if not arrival.known:
                search_end = beat.start + arrival.search(beat.end - beat.start)[1] + MARGIN_S
                first_look = max(search_end, 0.0 if self._sign else FIRST_VERDICT_S)
                if self.now < first_look + self.light.info.lag - 1e-6:
                    return first_look
            self._due = self._plan(beat)
        return self._due[2]

    def measure(self, beat: Beat) -> NirResult:
        try:
            result, steepest = self._measure(beat, *(self._due or self._plan(beat)))
        finally:
            self._due = None
            self._triggers.popleft()
        arrival = self._arrivals[beat.heartbeat.trigger]
        arrival.note(steepest - beat.start)
        if not arrival.known:
            forget_heights(self._head)
        self._judge_polarity()
        return result

    def _judge_polarity(self) -> None:
        now = self.now - self.light.info.lag
        if now < self._next_vote:
            return
        self._next_vote = now + HOP_S
        samples = self._filled(self.light.between(max(0.0, now - WINDOW_S), now))
        if (sign := self._polarity.vote(samples, self.light.rate)) != self._sign:
            self._sign = float(sign)
            restart_carriers(self._head)
            for arrival in self._arrivals.values():
                arrival.forget()

    def _plan(self, beat: Beat) -> tuple[float, float, float]:
        """When this pulse and the next should be steepest, and how far to read."""
        start, end, following, heartbeat = beat
        interval, delay = end - start, self._arrivals[heartbeat.trigger].usual
        if math.isnan(delay):
            self._judge_polarity()
            delay = self._search_delay(beat)
        if math.isnan(delay) or not following:
            return start + delay, math.nan, end
        ahead = delay if self._triggers[1] == heartbeat.trigger else self._arrivals[self._triggers[1]].usual
        if math.isnan(ahead):  # a trigger not met before: go by the rhythm
            ahead = delay + (beat.rr - interval if beat.rr > 0 else 0.0)
        # Stop short of the beat after next where the delay allows, so that the row does not trail further.
        further = max(LEAST_REACH_S, min(REACH_S, REACH_SHARE * interval, interval - ahead - MARGIN_S))
        return start + delay, end + ahead, end + ahead + further + MARGIN_S

    def _search_delay(self, beat: Beat) -> float:
        earliest, latest = (beat.start + delay for delay in self._arrivals[beat.trigger].search(beat.end - beat.start))
        raw = self.light.wave(max(0.0, earliest - MARGIN_S), latest + MARGIN_S - 1e-5)
        light = self._smoother.smooth(raw._replace(samples=self._filled(raw.samples)), self._sign)
        if light is None:
            return math.nan
        steepest = highest_peak(light.slope, light.wave.nearest(earliest), light.wave.nearest(latest))
        return light.wave.time(steepest) - beat.start if steepest >= 0 else math.nan

    def _filled(self, samples: Samples) -> Samples:
        return filled(samples, self._band, LONGEST_HOLE_S * self.light.rate)

    def _measure(self, beat: Beat, due: float, next_due: float, until: float) -> tuple[NirResult, float]:
        """The result, and the time of the upstroke if it was a pulse's."""
        if math.isnan(due):
            return NirResult(), math.nan
        interval, rr = beat.end - beat.start, beat.heartbeat.RRI / 1000
        near, usual = min(REACH_S, REACH_SHARE * interval), min(rr if rr > 0 else interval, LONGEST_CYCLE_S)
        earliest = max(0.0, due - near - FOOT_LEAD_S)
        light, start, _ = self.light.wave(earliest, until)
        red = self.red.between(earliest, until) if self.red.connected else NO_SAMPLES
        moved = NONE_MOVED
        if edits := self.moved_points(beat):
            foot, peak, dicrotic = (float(edits.get(point, UNMOVED)) for point in POINTS)
            moved = foot, peak, dicrotic
        steepest, points, quality, parameters, (heights, ratio, red_carrier) = measure_pulse(
            self._head, light, red, start, self._sign, due, next_due, near, usual, self.ecg.of(beat).t_q, moved
        )
        spo2 = saturation(ratio, self.settings.calibration)
        values: tuple[Any, ...] = (*points, QUALITIES[quality], *parameters, heights, ratio, spo2, red_carrier)
        return NirResult(*values), steepest
