"""Runs a detector on each signal and reports the beats that the fusion chooses."""

import math
from collections.abc import Collection

from flowlab.core.channels import SLOW_CLOCK
from flowlab.core.node import Node
from flowlab.core.ports import EventOut, SignalIn
from flowlab.core.records import ARTEFACT, OK, Heartbeat, Note
from flowlab.dsp.light_pulse import REJECTED, LightPulseDetector
from flowlab.dsp.liveness import Liveness, Signs
from flowlab.dsp.pressure_pulse import PressurePulseDetector
from flowlab.dsp.spans import Spans
from flowlab.dsp.types import Detection
from flowlab.nodes.signals.holes import ECG_HOLE_S, PULSE_FINDING_HOLE_S
from flowlab.nodes.signals.pressure import PressureStateIn
from flowlab.nodes.signals.state import CALIBRATING, FLAT, NOISY, SignalState
from flowlab.nodes.trigger.candidate import Candidate
from flowlab.nodes.trigger.ecg import EcgLeads
from flowlab.nodes.trigger.fusion import Fusion
from flowlab.nodes.trigger.lead import SHORTEST_GAP_S
from flowlab.nodes.trigger.sources import RELEASE_S, BeatSource, EcgSource, LightSource, PulseSource

LOWEST_ECG_HZ = 100.0  # below this a QRS complex is only a few samples
LOWEST_PULSE_HZ = 10.0  # below this an upstroke falls between two samples
LIGHT_FLAT_S = 1.5  # longer than the clipped top or bottom of a pulse
ECG_LATENCY_S = 0.3  # the detector's second look
PULSE_LATENCY_S = 0.5  # a pulse is reported once it falls again
PLATEAU_EDGE_S = 0.1  # the pressure moves into a hold, and out of it, about this long before the time that is given
UNREST_S = 1.0  # before the pulse that ends a restless interval: well inside it, for every signal
HISTORY_S = 5.0  # reaches back to the line before an R peak that is reported late


class Trigger(Node):
    """Finds each heartbeat: the R peak, or where there is no usable ECG the foot of the pressure or light pulse."""

    ecg = SignalIn("mV", optional=True, history=HISTORY_S, bridge=ECG_HOLE_S)
    ecg_2 = SignalIn("mV", optional=True, history=HISTORY_S, bridge=ECG_HOLE_S)
    ecg_3 = SignalIn("mV", optional=True, history=HISTORY_S, bridge=ECG_HOLE_S)
    pressure = SignalIn("mmHg", optional=True, history=0.0, bridge=PULSE_FINDING_HOLE_S)
    nir = SignalIn(optional=True, history=0.0, bridge=PULSE_FINDING_HOLE_S)
    pressure_state = PressureStateIn()
    beats = EventOut(Heartbeat)
    ecg_state = EventOut(SignalState)
    notes = EventOut(Note)

    @classmethod
    def can_run(cls, connected: Collection[str]) -> bool:
        return any(name in connected for name in ("ecg", "pressure", "nir"))

    def setup(self) -> None:
        sources: list[BeatSource] = []  # best first
        if self.pressure.connected:
            rate = _checked_rate(self.pressure, "a pressure", LOWEST_PULSE_HZ)
            self._pressure_detector = PressurePulseDetector(rate)
            self._pulses = PulseSource("blp", PULSE_LATENCY_S + self.pressure.info.lag)
            sources.append(self._pulses)
        if self.nir.connected:
            rate = _checked_rate(self.nir, "a light signal", LOWEST_PULSE_HZ)
            self._light_detector = LightPulseDetector(rate, Signs(flat_s=LIGHT_FLAT_S, bin_s=SHORTEST_GAP_S))
            self._light = LightSource("nir", PULSE_LATENCY_S + self.nir.info.lag)
            sources.append(self._light)
        if self.ecg.connected:  # a graph that disconnects it wants no further lead either
            ports = [port for port in (self.ecg, self.ecg_2, self.ecg_3) if port.connected]
            for port in ports:
                _checked_rate(port, "an ECG", LOWEST_ECG_HZ)
            self._leads = EcgLeads(self, ports, self._on_peak, self._on_ecg_state, self.notes.emit)
            self._r_peaks = EcgSource("ecg", ECG_LATENCY_S)
            sources.insert(0, self._r_peaks)
        if not sources:
            raise ValueError("The trigger needs an ECG, a pressure or a light signal.")
        sources[0].delay_known = True  # the others' delays are measured against it
        self._fusion = Fusion(sources, self._emit)
        self._alone = len(sources) == 1
        self._last = math.nan
        self._before = Candidate(math.nan, 0.0)
        self._wake_at = math.inf

    def scan(self) -> None:
        """A live run calls this for every block, so each signal has one kernel, and mostly nothing follows."""
        if self.ecg.connected:
            self._leads.scan()
        if self.pressure.connected:
            samples, info = self.pressure.take(), self.pressure.info
            self.pressure_state.judge_unless_connected(self, samples)
            for pulse in self._pressure_detector.push(samples):
                self.at(pulse.sample / info.rate + info.lag, self._on_pulse, self._pulses, pulse)
        if self.nir.connected:
            info = self.nir.info
            for found in self._light_detector.push(self.nir.take()):
                known = found.sample / info.rate + info.lag
                if isinstance(found, Detection):
                    self.at(known, self._on_pulse, self._light, found)
                else:
                    self.at(known, self._switch, self._light.lost, found.verdict is not Liveness.LIVE, found.since)

    def finish(self) -> None:
        if self.ecg.connected:
            self._leads.finish()
        if self.pressure.connected and self._pulses.unusable.end < math.inf:  # a rise in a calibration is a step
            for pulse in self._pressure_detector.flush():
                self._on_pulse(self._pulses, pulse)
        for pulse in self._light_detector.flush() if self.nir.connected else ():
            self._on_pulse(self._light, pulse)
        self._settle(math.inf)

    def _on_pulse(self, source: BeatSource, pulse: Detection) -> None:
        time, _, certainty, follows_unrest = pulse
        if follows_unrest:
            source.refused.add_instant(time - UNREST_S)
        if self._alone:
            self._report(source, time, certainty)
        elif not source.is_spurious(time, certainty):
            self._fusion.add(source, Candidate(time, certainty))
            self._settle(self.now)

    def _report(self, source: BeatSource, time: float, certainty: float) -> None:
        """With one signal there is nothing to choose."""
        last, self._last = self._last, time
        interval = time - last  # NaN for the first
        if source.lost.end > last or source.unusable.end > last - RELEASE_S or certainty == REJECTED:
            if source.is_spurious(time, certainty):
                self._last = last
                return
            if source.lost.touch(last, time) or source.unusable.touch(last, time):
                interval = math.nan
        if source.refused.end > last:
            interval = math.nan
        self._emit(source, Candidate(time, certainty), interval)

    def _emit(self, source: BeatSource, beat: Candidate, interval: float) -> None:
        before, self._before = self._before, beat
        changes_lead = beat.lead != before.lead and beat.lead and before.lead  # each lead has its R at its own time
        if beat.is_artefact or before.is_artefact or changes_lead:
            interval = math.nan
        quality = ARTEFACT if beat.is_artefact else OK
        self.beats.emit(Heartbeat(source.name, self.now, 1000 * interval, 60 / interval, quality, beat.lead), beat.time)

    def _on_peak(self, peak: Candidate) -> None:
        if self._alone:
            self._emit(self._r_peaks, peak, peak.interval)
            return
        if peak.follows_noise:
            self._r_peaks.fall_silent()
        self._fusion.add(self._r_peaks, peak)
        self._settle(self.now)

    def _on_ecg_state(self, state: str, since: float) -> None:
        self.ecg_state.emit(SignalState("ecg", state, since))
        if state != OK:
            self._r_peaks.unusable.switch(True, since)  # until its next beat: the detector may have to learn again
        self._switch(self._r_peaks.lost, state not in (OK, NOISY), since)

    def on_pressure_state(self, time: float, change: SignalState) -> None:
        self._pulses.unusable.switch(change.state == CALIBRATING, change.since - PLATEAU_EDGE_S)
        # A flat pressure may be the end of a run-off, whose long interval is true.
        self._switch(self._pulses.lost, change.state not in (OK, CALIBRATING, FLAT), change.since)

    def _switch(self, spans: Spans, holds: bool, time: float) -> None:
        spans.switch(holds, time)
        self._settle(self.now)

    def _settle(self, now: float) -> None:
        again = self._fusion.settle(now + 1e-6)  # a timer is rounded to the clock
        if again < self._wake_at:
            self._wake_at = again
            self.at(again, self._on_wake, again)

    def _on_wake(self, time: float) -> None:
        if time == self._wake_at:
            self._wake_at = math.inf
            self._settle(self.now)


def _checked_rate(port: SignalIn, what: str, lowest: float) -> float:
    if port.rate < lowest * SLOW_CLOCK:
        raise ValueError(f"The trigger needs {what} sampled at {lowest:g} Hz or more; this one has {port.rate:g} Hz.")
    return port.rate
