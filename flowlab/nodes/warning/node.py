"""The node that gives each beat a risk of fainting, and warns."""

import math
from typing import ClassVar

from flowlab.core.beat_node import Beat, BeatIn, BeatNode
from flowlab.core.live_settings import LiveSetting
from flowlab.core.ports import EventIn, EventOut, SignalIn
from flowlab.core.records import OK, Alarm
from flowlab.dsp.plateau import FLAT_MMHG
from flowlab.nodes.alarms.latch import AlarmSettings, Latch, Priority, Seconds
from flowlab.nodes.blp.result import CALIBRATING, MEASURED, PressureResult
from flowlab.nodes.icg.result import IcgResult
from flowlab.nodes.nir.result import NirResult
from flowlab.nodes.phase import Phase
from flowlab.nodes.signals.holes import PULSE_HOLE_S
from flowlab.nodes.signals.pressure import EMPTY_MMHG, PressureStateIn
from flowlab.nodes.signals.state import FLAT, SignalState
from flowlab.nodes.warning.model import DEFAULT_MODEL, LIMITS, RiskModel, Sensitivity, risk_of
from flowlab.nodes.warning.result import WarningResult
from flowlab.nodes.warning.steps import ShownPressure
from flowlab.nodes.warning.trends import Trends

PRESYNCOPE = "presyncope"
ADVICE = "Check the subject; be ready to lower the table or release the suction."
CLEAR_SHARE = 0.25  # of the limit: the risk must fall under this for the warning to clear
RECOVERED = 0.15  # and the pressure be this near its usual level at the time of the warning,
STEADY_S = 25.0  # or else the risk stay low for this much longer: the pressure has settled at a lower level

LOOK_S = 1.0  # how often the pressure itself is looked at, and over how long
SILENT_S = 4.0  # since the last measured pulse's start: at 30 beats a minute the next one is known by then
TRACE_S = 2.0  # of pressure, which must all be alive
DRAINING_MMHG = 6.0  # within that trace: the arteries are emptying behind a heart that has stopped
STOPPED = 1.0  # beats a minute, which stand for such a heart
TINY_MMHG = 25.0  # a trace that spans more and has no believable pulse is movement
FORGET_AFTER_S = 120.0  # without pressure, after which the cuff has likely been moved and the levels are stale
AFTER_STRAIN_S = 15.0  # the dip on release, the overshoot and the slowing that answers it
LONGEST_STRAIN_S = 40.0  # nobody strains for longer, so a phase that was never ended does not blind the warning
UPRIGHT, LYING = ("tilt", "standing"), ("recovery", "baseline")


class EarlyWarning(BeatNode):
    """Gives each beat a risk of fainting, and raises the alarm `presyncope`."""

    blp = BeatIn(PressureResult)
    pressure = SignalIn("mmHg", optional=True, history=2 * TRACE_S, bridge=PULSE_HOLE_S)
    pressure_state = PressureStateIn()
    icg = EventIn(IcgResult, optional=True)
    nir = EventIn(NirResult, optional=True)
    phases = EventIn(Phase, optional=True)
    alarms = EventOut(Alarm)
    alarm_needs: ClassVar = {PRESYNCOPE: ("beats", "blp", "phases")}
    live_settings: ClassVar = {"sensitivity": LiveSetting("Sensitivity")}
    Result = WarningResult
    beats_ahead = 0

    class Settings(AlarmSettings):
        sensitivity: Sensitivity = "normal"
        """`high` warns sooner and more often in vain, `low` later and less often."""
        priority: Priority = "high"
        """How urgently the operator must respond."""
        clear_delay: Seconds = 5.0
        """Seconds that the risk must stay low, with the pressure back, before the warning clears."""
        model: RiskModel | None = None
        """Weights of your own, as training/fit_warning.py writes them."""

    settings: Settings

    def setup(self) -> None:
        self._model = self.settings.model or DEFAULT_MODEL
        self._limit = LIMITS[self.settings.sensitivity]
        self._latch = Latch(PRESYNCOPE, self.settings, self, self.alarms)
        self._trends = Trends()
        self._pulse_at = self._pressure_at = -math.inf  # the last measured pulse; the last pressure of any kind
        self._unbroken = False  # whether the beat before had a measured pulse
        self._strain_until = self._hold_until = -math.inf
        self._upright = False
        self._has_lain_down = False  # while the warning stood; the levels are learnt anew once it clears
        self._usual_at_warning, self._risky_at = math.nan, -math.inf
        self._state = OK
        self._looked_at = -math.inf
        self._rate, self._rate_at = math.nan, -math.inf
        if self.pressure.connected:
            self.at(SILENT_S, self._look)

    def settings_changed(self, name: str) -> None:
        self._limit = LIMITS[self.settings.sensitivity]

    def scan(self) -> None:
        if self.pressure.connected:
            self.pressure_state.judge_unless_connected(self, self.pressure.take())

    def next_finding(self) -> float:
        return math.inf  # what it finds counts only at the next beat or timer

    def needed_until(self, beat: Beat) -> float:
        return beat.start

    def measure(self, beat: Beat) -> WarningResult:
        start, heartbeat, pulse = beat.start, beat.heartbeat, self.blp.of(beat)
        measured = pulse.blp_quality in MEASURED and pulse.FPM > 0
        unbroken, self._unbroken = self._unbroken and measured, measured
        if measured:
            self._pulse_at = start
        if start < self._strain_until:
            return WarningResult()
        if measured and start - self._pressure_at > FORGET_AFTER_S:
            self._start_afresh()
        if heartbeat.trigger == "ecg" or unbroken:  # else the interval may hide beats
            self._trends.add_rate(start, heartbeat.HRT, is_pulse=heartbeat.trigger != "ecg")
            self._rate, self._rate_at = heartbeat.HRT, start
        if measured:
            if start > self._pressure_at:
                self._pressure_at = start
            offset = pulse.blp_offset if math.isfinite(pulse.blp_offset) else 0.0  # a recalibration is no change
            rate = self._rate if self._rate_at == start else math.nan
            self._trends.add_pulse(ShownPressure(start, pulse.FPM - offset, pulse.FPP, rate), pulse.FPS - offset)
            self._trends.extras["arrival"].add(start, pulse.PTP)
        elif pulse.blp_quality == CALIBRATING or not self._pulse_at < start - LOOK_S <= self._pressure_at:
            return WarningResult()
        return WarningResult(self._assess())

    def on_icg(self, time: float, ejection: IcgResult) -> None:
        if ejection.icg_quality == OK and time >= self._strain_until:
            self._trends.extras["stroke"].add(time, ejection.DZM * ejection.ETI)  # Kubicek's volume, but for its scale

    def on_nir(self, time: float, light: NirResult) -> None:
        if light.nir_quality == OK and time >= self._strain_until:
            self._trends.extras["light"].add(time, light.BVP)

    def on_phases(self, time: float, phase: Phase) -> None:
        if phase.kind == "strain":
            self._strain_until = time + LONGEST_STRAIN_S
        else:
            self._strain_until = min(self._strain_until, time + AFTER_STRAIN_S)
        if self._upright and phase.kind in LYING:  # lying down lowers the rate, and often the pressure
            self._has_lain_down = True
            self._relearn_if_lying()
        self._upright = phase.kind in UPRIGHT or (self._upright and phase.kind not in LYING)
        self._trends.exercising = phase.kind == "exercise"

    def _relearn_if_lying(self) -> None:
        """A standing warning needs the old levels, to see the subject recover."""
        if self._has_lain_down and not self._latch.raised:
            self._has_lain_down = False
            self._start_afresh()

    def _start_afresh(self) -> None:
        exercising, self._trends = self._trends.exercising, Trends()
        self._trends.exercising = exercising
        self._latch.forget()

    def on_pressure_state(self, time: float, change: SignalState) -> None:
        self._state = change.state
        if change.state not in (OK, FLAT):  # a flat trace may be that of a heart at a standstill
            self._hold_until = math.inf
        elif self._hold_until == math.inf:
            self._hold_until = self.now + TRACE_S

    def _look(self) -> None:
        """When the pulse is too small to measure, or gone, the level of the trace stands in for its mean."""
        end = self.now - self.pressure.info.lag
        self.at(max(self.now + LOOK_S, self._pulse_at + SILENT_S), self._look)
        if end - self._pulse_at < SILENT_S or self.now < self._strain_until or self._state == CALIBRATING:
            return
        trace = self.pressure.between(end - TRACE_S, end)
        lowest, highest = float(trace.min()), float(trace.max())
        if not math.isfinite(highest - lowest) or end - self._pressure_at > FORGET_AFTER_S:
            return
        alive = self.now >= self._hold_until and lowest > EMPTY_MMHG and FLAT_MMHG < highest - lowest < TINY_MMHG
        if not alive and highest - lowest >= TINY_MMHG:
            return
        second = round(LOOK_S * self.pressure.rate)
        level = float(trace[-second:].mean())
        if end - self._rate_at > TRACE_S and self._looked_at < self._pulse_at + SILENT_S:
            draining = alive and trace[:second].mean() - level > max(DRAINING_MMHG, highest - lowest) / 3
            self._rate = STOPPED if draining else math.nan
        self._looked_at = end
        self._trends.add_trace(ShownPressure(end, level, 0.0, self._rate), alive)
        if alive and not self._trends.pressure.is_in_doubt:
            self._pressure_at = end
            self._assess()

    def _assess(self) -> float:
        if (signs := self._trends.signs()) is None:
            return math.nan
        risk, latch = risk_of(self._model.score(signs)), self._latch
        if latch.raised:
            self._consider_clearing(risk)
        elif risk >= self._limit:
            self._usual_at_warning, self._risky_at = self._trends.pressure.mean.usual, self.now
            latch.observe(True, f"A faint may be near: {', '.join(self._trends.describe())}. {ADVICE}")
        else:
            latch.forget()
        return risk

    def _consider_clearing(self, risk: float) -> None:
        if risk >= CLEAR_SHARE * self._limit:
            self._risky_at = self.now
        if self._usual_at_warning - self._trends.pressure.mean.present < RECOVERED:
            self._latch.observe(self._risky_at == self.now, "The pressure has recovered.")
        else:
            self._latch.observe(self.now - self._risky_at < STEADY_S, "The pressure is no longer falling.")
        self._relearn_if_lying()
