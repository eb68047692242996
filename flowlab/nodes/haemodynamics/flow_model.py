"""Works out each beat's flow from the pressure wave, by the three-element model."""

import math
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from flowlab.core.beat_node import Beat, BeatIn, BeatNode
from flowlab.core.parameters import ASSUMED
from flowlab.core.ports import EventOut, SignalIn, Wave
from flowlab.core.records import INTERVAL, MEASURED, Note, label, parameter, quick_to_make
from flowlab.dsp.gaps import bridged, has_gap
from flowlab.dsp.interpolation import value_at
from flowlab.nodes.blp.result import PressureResult
from flowlab.nodes.haemodynamics.calibration import Calibration, CalibrationSettings
from flowlab.nodes.haemodynamics.node import ASSUMPTIONS, DYN_PER_WOOD_UNIT, assumption_note
from flowlab.nodes.haemodynamics.result import PRESSURE, RESISTANCE_UNIT
from flowlab.nodes.haemodynamics.windkessel import Aorta, body_surface, run_beat

LONGEST_DIASTOLE_S = 3.0  # after a longer one the model starts afresh
FIRST_RESISTANCE = 1.0  # mmHg·s/ml
FIRST_ROUNDS = 8  # each about halves the error of that guess
MARGIN_SAMPLES = 2  # for the cubic interpolation
PER_MINUTE = (PRESSURE, INTERVAL)


@quick_to_make
@dataclass(frozen=True)
class FlowModelResult:
    """The flow that the three-element model of the arteries needs to give this pulse."""

    trends: ClassVar = (("SVK", "SVM"), ("COK", "COM"), ("TPK", "TPM"))  # beside the other methods

    SVM: float = parameter("ml", "Stroke volume by the three-element model", rests_on=[PRESSURE])
    COM: float = parameter("l/min", "Cardiac output from SVM", rests_on=PER_MINUTE)
    TPM: float = parameter(RESISTANCE_UNIT, "Total peripheral resistance from COM", rests_on=PER_MINUTE)
    SIM: float = parameter("ml/m²", "Stroke index, SVM over the body surface", rests_on=[PRESSURE])
    CIM: float = parameter("l/min/m²", "Cardiac index, COM over the body surface", rests_on=PER_MINUTE)
    RIM: float = parameter("dyn·s·m²/cm⁵", "Resistance index, TPM times the body surface", rests_on=PER_MINUTE)
    assumed_by_model: str = label("The subject's settings that were not given and that the model's values rest on")


class FlowModel(BeatNode):
    """Stroke volume, cardiac output and resistance from the pressure wave, by Wesseling's three-element model."""

    pressure = SignalIn("mmHg")
    blp = BeatIn(PressureResult, about="pressure")
    notes = EventOut(Note)
    Result = FlowModelResult
    beats_ahead = 0

    class Settings(CalibrationSettings):
        compliance_at: Literal["windkessel", "arterial"] = "windkessel"
        """The pressure that sets the windkessel's compliance. With `arterial`, volumes are about half as large."""

    def setup(self) -> None:
        subject = self.subject
        self._aorta = np.array(Aorta.of(subject.age or ASSUMPTIONS["age"][0], subject.sex))
        self._conserves_volume = self.settings.compliance_at == "windkessel"
        self._surface = body_surface(subject.height or math.nan, subject.weight or math.nan)
        self._assumed = " ".join(name for name in ("age", "sex") if getattr(subject, name) is None)
        self._owes_note = subject.sex is None
        self._calibration = Calibration(self.settings)
        # Where the model stands, at the last notch. The time is NaN if the last beat was not measured.
        self._notch = self._windkessel = self._resistance = math.nan

    def needed_until(self, beat: Beat) -> float:
        return beat.start  # by the time the pulse is reported, its samples are there

    def measure(self, beat: Beat) -> FlowModelResult:
        pulse, rate, interval = self.blp.of(beat), beat.heartbeat.HRT, beat.rr
        volume = self._stroke_volume(pulse, interval)
        if note := self._calibration.add(beat.start, volume, interval):
            self.notes.emit(note)
        # A wider aorta scales all three elements alike, so a calibration needs no second run of the model.
        volume *= self._calibration.factor
        if not volume > 0:
            return FlowModelResult()
        if self._owes_note:
            self._owes_note = False
            self.notes.emit(Note(ASSUMED, assumption_note("sex", "the mean of both")))
        output, surface = volume * rate / 1000, self._surface
        resistance = DYN_PER_WOOD_UNIT * pulse.FPM / output
        stroke_index, cardiac_index, resistance_index = volume / surface, output / surface, resistance * surface
        return FlowModelResult(volume, output, resistance, stroke_index, cardiac_index, resistance_index, self._assumed)

    def finish(self) -> None:
        super().finish()
        if note := self._calibration.conclude():
            self.notes.emit(note)

    def _stroke_volume(self, pulse: PressureResult, interval: float) -> float:
        foot, notch, last_notch = pulse.t_blp_on, pulse.t_blp_off, self._notch
        self._notch = math.nan
        if pulse.blp_quality not in MEASURED or not (foot < notch and pulse.FPM > 0):
            return math.nan
        if not 0 < foot - last_notch < LONGEST_DIASTOLE_S:
            self._restart(pulse, interval)
            return math.nan
        return self._eject(self._read(last_notch, notch, pulse), pulse, last_notch, self._windkessel, interval)

    def _restart(self, pulse: PressureResult, interval: float) -> None:
        """Hardly any blood flows at the foot, so the windkessel has about the arterial pressure. That is good enough
        to lead up to the next beat, but not for this one's volume.
        """
        if interval > pulse.t_blp_off - pulse.t_blp_on:
            wave, self._resistance = self._read(pulse.t_blp_on, pulse.t_blp_off, pulse), FIRST_RESISTANCE
            at_foot = value_at(wave.samples, (pulse.t_blp_on - wave.start) * wave.rate)
            for _ in range(FIRST_ROUNDS):
                self._eject(wave, pulse, pulse.t_blp_on, at_foot, interval)

    def _eject(self, wave: Wave, pulse: PressureResult, start: float, windkessel: float, interval: float) -> float:
        """Runs the model from `start` through the systole, and fits its resistance to the volume, which it returns."""
        samples, first, rate = wave
        start, foot, notch = start - first, pulse.t_blp_on - first, pulse.t_blp_off - first
        volume, self._windkessel = run_beat(
            samples, rate, start, foot, notch, windkessel, self._resistance, self._conserves_volume, self._aorta
        )
        self._notch = pulse.t_blp_off if volume > 0 else math.nan
        if volume > 0 and interval > 0:
            self._resistance = pulse.FPM * interval / volume
        return volume

    def _read(self, start: float, end: float, pulse: PressureResult) -> Wave:
        """At the level of the pulse's own values. Any hole is short, or the pulse would not count as measured."""
        margin = MARGIN_SAMPLES / self.pressure.info.rate
        wave = self.pressure.wave(start - margin, min(end + margin, self.now - self.pressure.info.lag))
        if has_gap(wave.samples):
            wave = wave._replace(samples=bridged(wave.samples))
        if abs(pulse.blp_offset) > 0:
            wave = wave._replace(samples=wave.samples + pulse.blp_offset)
        return wave
