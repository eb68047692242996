"""The node that raises and clears the lab's alarms."""

import math
from collections.abc import Collection
from typing import ClassVar

from flowlab.core.live_settings import LiveSetting
from flowlab.core.ports import EventIn, EventOut, SignalIn
from flowlab.core.records import Alarm, Heartbeat, Note
from flowlab.nodes.alarms.blindness import Blindness
from flowlab.nodes.alarms.engine import follow_engine
from flowlab.nodes.alarms.latch import Latch
from flowlab.nodes.alarms.limits import Limit, LimitWatch
from flowlab.nodes.alarms.medians import RATE_BEATS, RunningMedian, SystolicMedian
from flowlab.nodes.alarms.settings import AlarmsSettings
from flowlab.nodes.blp.result import MEASURED, PressureResult
from flowlab.nodes.pauses.watcher import PauseWatcher
from flowlab.nodes.phase import AT_EASE, Phase
from flowlab.nodes.signals.liveness import LivenessJudge
from flowlab.nodes.signals.state import SignalState

CHECK_S = 1.0  # how often it is asked whether measurements still come
BEATING = "The heart is beating again."
JUDGED_ELSEWHERE = ("ecg", "ecg_2", "ecg_3", "pressure")


def _watched() -> SignalIn:
    return SignalIn(optional=True, history=0.0)


class Alarms(PauseWatcher):
    """Watches the heart rate, the pressure, the signals and the engine."""

    events = EventIn(Note, optional=True)
    phases = EventIn(Phase, optional=True)
    z = _watched()
    dzdt = _watched()
    z_abdomen = _watched()
    z_thigh = _watched()
    z_calf = _watched()
    nir_red = _watched()
    nir_foot = _watched()
    nir_foot_red = _watched()
    cuff = _watched()
    mic = _watched()
    tilt = _watched()
    lbnp = _watched()
    resp = _watched()
    mouth = _watched()
    alarms = EventOut(Alarm)

    alarm_needs: ClassVar = {
        **dict.fromkeys(("asystole", "bradycardia", "tachycardia"), ("beats",)),
        **dict.fromkeys(("hypotension", "hypertension"), ("blp", "pressure_state")),
        "lead_off": ("ecg", "ecg_state"),
        "signal_lost": ("pressure", "pressure_state", "nir"),
        "archive_failed": ("events",),
    }

    live_settings: ClassVar = {
        "bradycardia.limit": LiveSetting("Heart rate below", "1/min", needs="beats", at_most="tachycardia.limit"),
        "tachycardia.limit": LiveSetting("Heart rate above", "1/min", needs="beats"),
        "hypotension.limit": LiveSetting("Systolic pressure below", "mmHg", needs="blp", at_most="hypertension.limit"),
        "hypertension.limit": LiveSetting("Systolic pressure above", "mmHg", needs="blp"),
    }

    Settings = AlarmsSettings
    settings: AlarmsSettings

    @classmethod
    def can_run(cls, connected: Collection[str]) -> bool:
        return any(isinstance(port, SignalIn) and name in connected for name, port in cls.ports().items())

    def setup(self) -> None:
        self.silence_s = self.settings.asystole.delay
        super().setup()
        self._latches = {name: Latch(name, settings, self, self.alarms) for name, settings in self.settings}
        # The delay of an asystole runs from the last beat, so it is over by the time that the latch is told.
        self._asystole = Latch("asystole", self.settings.asystole.model_copy(update={"delay": 0.0}), self, self.alarms)
        self._limits: dict[str, Limit] = {}
        self._rate = LimitWatch(
            "Heart rate",
            "/min",
            RunningMedian(RATE_BEATS),
            self._limit("bradycardia", -1, "Check the subject; be ready to end the test."),
            self._limit("tachycardia", 1, "Check the subject and the rhythm."),
        )
        self._systolic = LimitWatch(
            "Systolic pressure",
            " mmHg",
            SystolicMedian(),
            self._limit("hypotension", -1, "Check the subject; lower the table or release the suction."),
            self._limit("hypertension", 1, "Check the height of the hand, and confirm with an arm cuff."),
        )
        self._by_pulse = False  # the last beat was found in the pressure, and its branch will have a say on it
        self._pulse_was_measured = True
        self._set_up_blindness()

    def _limit(self, name: str, sign: int, advice: str) -> Limit:
        self._limits[name] = Limit(self._latches[name], getattr(self.settings, name), sign, advice)
        return self._limits[name]

    def settings_changed(self, name: str) -> None:
        for alarm, limit in self._limits.items():
            limit.change(getattr(self.settings, alarm))

    def _set_up_blindness(self) -> None:
        signals = [port for port in self.inputs.values() if isinstance(port, SignalIn)]
        self._judges = [(p, LivenessJudge(p.name, p.rate)) for p in signals if p.name not in JUDGED_ELSEWHERE]
        # The ECG's state is that of whichever lead is in use.
        names = [port.name for port in signals if port not in (self.ecg_2, self.ecg_3)]
        measured = [name for name in names if (self.blp if name == "pressure" else self.beats).connected]
        latches = self._latches["lead_off"], self._latches["signal_lost"]
        self._blindness = Blindness(names, measured, self.silence_s, *latches)
        self.at(CHECK_S, self._check_measurements)

    def scan(self) -> None:
        super().scan()
        for port, judge in self._judges:
            for sample, change in judge.push(port.take()):
                self.at(port.known(sample), self.on_state, port.name, change)

    def next_finding(self) -> float:
        """A signal's state reaches these two alarms alone, and only after their delays."""
        troubles = self.settings.lead_off, self.settings.signal_lost
        return self.now + min(min(trouble.delay, trouble.clear_delay) for trouble in troubles)

    def on_heartbeat(self, time: float, beat: Heartbeat) -> None:
        # A movement of the hand can pass for a pulse with the trigger, but seldom with the pressure branch as well.
        self._by_pulse = beat.trigger == "blp" and self.blp.connected
        may_clear = not self._by_pulse or self._pulse_was_measured
        if self._asystole.raised and not self._by_pulse and time > self.last_beat:
            self._asystole.observe(False, BEATING)
        signal = "pressure" if beat.trigger == "blp" else beat.trigger
        if self.usable_since.get(signal, -math.inf) <= time - beat.RRI / 1000:  # else the interval may hide beats
            self._rate.add(time, beat.HRT, may_clear)
            if signal != "pressure":
                self._note_measurement(signal)

    def on_blp(self, time: float, pulse: PressureResult) -> None:
        super().on_blp(time, pulse)
        self._pulse_was_measured = pulse.blp_quality in MEASURED
        if self._pulse_was_measured:
            self._systolic.add(time, pulse.FPS)
            self._note_measurement("pressure")
        if self._by_pulse and self._pulse_was_measured:
            self._asystole.observe(False, BEATING)
        elif self._by_pulse:
            self._asystole.forget()

    def on_silence(self) -> None:
        if self._asystole.raised:
            self._asystole.forget()  # a lone beat, or a movement taken for one, has not ended it
        elif evidence := self.standstill():
            self._asystole.observe(True, f"{evidence} for {self.silence_s:g} s. Lay the subject flat; check the pulse.")

    def on_state(self, name: str, change: SignalState) -> None:
        self._blindness.set_state(name, change.state)
        self._blindness.report(self.now, self._asystole.raised)

    def on_phases(self, time: float, phase: Phase) -> None:
        self._blindness.under_stress = phase.kind not in AT_EASE

    def on_events(self, time: float, note: Note) -> None:
        follow_engine(self._latches, note)

    def _note_measurement(self, signal: str) -> None:
        if measurements := self._blindness.measurements.get(signal):
            measurements.add(self.now)

    def _check_measurements(self) -> None:
        self._blindness.report(now := self.now, self._asystole.raised)
        self.at(now + CHECK_S, self._check_measurements)
