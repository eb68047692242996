"""The node that reads each cuff cycle from its pulse envelope."""

import math
from collections import deque
from typing import Literal

import numpy as np
from pydantic import Field

from flowlab.core.node import Node, NodeSettings
from flowlab.core.ports import EventIn, EventOut, SignalIn, Wave
from flowlab.core.records import OK, CuffReading, Heartbeat
from flowlab.dsp.medians import median
from flowlab.dsp.types import Samples
from flowlab.nodes.cuff.measurement import HISTORY_S, INFLATION, CuffCycle
from flowlab.nodes.cuff.oscillometry.envelope import NO_PEAK, Ratios, read_envelope
from flowlab.nodes.cuff.oscillometry.microphone import rebuild_pulses
from flowlab.nodes.cuff.oscillometry.pulses import HALTING, MOTION, NO_PULSES, Mask, contractions, measure_envelope
from flowlab.nodes.cuff.pulse_train import SHORTEST_BEAT_S
from flowlab.nodes.cuff.ramp import read_ramp
from flowlab.nodes.cuff.refusal import NoReading, check_holes, check_readable, check_speed
from flowlab.nodes.cuff.shared_ramp import shared_parts

CUFF_METHOD, MIC_METHOD = "oscillometric", "oscillometric_mic"

HIDDEN_MMHG = 3.0  # a reading this near a contraction is a guess
FEWEST_BEATS = 8


class Oscillometry(Node):
    """Reads each cuff cycle from its pulse envelope; with a microphone, from that one's low band as well."""

    cycles = EventIn(CuffCycle)
    cuff = SignalIn(unit="mmHg", history=HISTORY_S)
    mic = SignalIn(optional=True, history=HISTORY_S)
    beats = EventIn(Heartbeat, optional=True, can_wait=True)
    readings = EventOut(CuffReading)

    class Settings(NodeSettings):
        # The shares are fitted by training/fit_cuff_ratios.py.
        rule: Literal["ratios", "slopes"] = "ratios"
        """Read SYS and DIA at fixed shares of the envelope's height, or where it is steepest."""
        deflation_systolic: float = Field(0.32, gt=0, lt=1)
        """The share at SYS during a deflation."""
        deflation_diastolic: float = Field(0.58, gt=0, lt=1)
        """The share at DIA during a deflation."""
        inflation_systolic: float = Field(0.5, gt=0, lt=1)
        """The share at SYS during an inflation."""
        inflation_diastolic: float = Field(0.64, gt=0, lt=1)
        """The share at DIA during an inflation."""

    def setup(self) -> None:
        self._beats: deque[float] = deque(maxlen=math.ceil(HISTORY_S / SHORTEST_BEAT_S))

    def on_beats(self, time: float, _: Heartbeat) -> None:
        self._beats.append(time)

    def on_cycles(self, time: float, cycle: CuffCycle) -> None:
        methods = (CUFF_METHOD, MIC_METHOD) if self.mic.connected else (CUFF_METHOD,)
        try:
            check_readable(cycle)
            cuff = read_ramp(self.cuff, cycle)
            check_holes(cuff, "cuff signal")
        except NoReading as refusal:
            for method in methods:
                self.readings.emit(refusal.reading(method), time)
            return
        ramp, pulses, swings, is_halting = shared_parts(cycle, cuff)
        moving = contractions(swings)
        for method in methods:
            try:
                reading = self._read(method, cycle, ramp, pulses.samples, moving)
            except NoReading as refusal:
                # A valve's jerks hide the pulses just as the arm's do, but the remedy is another.
                halting = str(refusal) in (MOTION, NO_PULSES, NO_PEAK) and is_halting
                reading = (NoReading(HALTING) if halting else refusal).reading(method)
            self.readings.emit(reading, time)

    def _read(self, method: str, cycle: CuffCycle, ramp: Wave, pulses: Samples, moving: Mask) -> CuffReading:
        if method == MIC_METHOD:
            pulses = rebuild_pulses(self.mic.wave(cycle.t_ramp_on, cycle.t_ramp_off), pulses, moving)
        envelope, rate = measure_envelope(ramp.samples, pulses, moving, self._interval(cycle))
        settings = self.settings
        if cycle.direction == INFLATION:
            ratios = Ratios(settings.inflation_systolic, settings.inflation_diastolic)
        else:
            ratios = Ratios(settings.deflation_systolic, settings.deflation_diastolic)
        systolic, diastolic, mean = read_envelope(envelope, ratios, settings.rule == "slopes")
        if any((np.abs(ramp.samples[moving] - pressure) < HIDDEN_MMHG).any() for pressure in (systolic, diastolic)):
            raise NoReading(MOTION)
        check_speed(ramp, systolic, diastolic)
        return CuffReading(method, systolic, diastolic, mean, rate, OK)

    def _interval(self, cycle: CuffCycle) -> float | None:
        beats = [time for time in self._beats if cycle.t_ramp_on <= time <= cycle.t_ramp_off]
        return float(median(np.diff(beats))) if len(beats) >= FEWEST_BEATS else None
