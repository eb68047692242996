"""Listens to each finished cuff cycle."""

from collections import deque

import numpy as np

from flowlab.core.channels import SLOW_CLOCK
from flowlab.core.node import Node
from flowlab.core.ports import EventIn, EventOut, SignalIn
from flowlab.core.records import MISSING, CuffReading, Heartbeat
from flowlab.dsp.wavelets import wavelet_named
from flowlab.nodes.cuff.korotkoff.reading import METHOD, auscultate
from flowlab.nodes.cuff.korotkoff.settings import AuscultationSettings
from flowlab.nodes.cuff.measurement import HISTORY_S, LOWEST_MIC_HZ, CuffCycle


class Auscultation(Node):
    """Systolic and diastolic pressure and heart rate from the Korotkoff sounds of each cuff cycle."""

    cycles = EventIn(CuffCycle)
    cuff = SignalIn("mmHg", history=HISTORY_S)
    mic = SignalIn(history=HISTORY_S)
    beats = EventIn(Heartbeat, optional=True, can_wait=True)
    readings = EventOut(CuffReading)
    Settings = AuscultationSettings

    def setup(self) -> None:
        self._r_peaks: deque[float] = deque()
        wavelet_named(self.settings.wavelet)  # built now, so that no reading waits for it

    def on_beats(self, time: float, heartbeat: Heartbeat) -> None:
        # A pulse at the finger is no gate: the cuff may have stopped it.
        if heartbeat.trigger == "ecg":
            self._r_peaks.append(time)
            while self._r_peaks[0] < time - HISTORY_S:
                self._r_peaks.popleft()

    def on_cycles(self, time: float, cycle: CuffCycle) -> None:
        end = cycle.t_ramp_off if cycle.t_ramp_on < cycle.t_ramp_off else time
        self.at(end + max(self.cuff.info.lag, self.mic.info.lag), self._read, time, end, cycle)

    def _read(self, start: float, end: float, cycle: CuffCycle) -> None:
        if self.mic.rate < SLOW_CLOCK * LOWEST_MIC_HZ:
            reason = f"the microphone is sampled at {self.mic.rate:g} Hz, and {LOWEST_MIC_HZ:g} Hz are needed"
            reading = CuffReading(METHOD, quality=MISSING, reason=reason)
        else:
            first = cycle.t_ramp_on if cycle.t_ramp_on < cycle.t_ramp_off else start
            cuff, mic = self.cuff.wave(first, end), self.mic.wave(first, end)
            reading = auscultate(cycle, cuff, mic, np.array(self._r_peaks), self.settings).reading
        self.readings.emit(reading, start)
