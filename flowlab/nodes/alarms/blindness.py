"""Says which signals are of no use, why, and which alarms are blind for it: `lead_off` and `signal_lost`."""

from collections import deque
from collections.abc import Collection, Iterable

from flowlab.core.records import EXCLUDED, OK
from flowlab.nodes.alarms.latch import Latch
from flowlab.nodes.alarms.medians import PRESSURE_BEATS, STALE_S
from flowlab.nodes.signals.state import ABSENT, CALIBRATING, EMPTY, FLAT, FROZEN, NOISY, RAILED

UNMEASURED_S = 6.0  # outlasts an ordinary calibration with the beats on either side of it
RESUMED_BY, RESUMED_WITHIN = 4, 1.5  # values, within so many times that: stricter, or the alarm would come and go
CAUSES = {ABSENT: "no samples", FLAT: "flat", FROZEN: "frozen", RAILED: "railed", NOISY: "noise", EMPTY: "near zero"}
CAUSES[EXCLUDED] = "excluded by an edit"
NO_RATE, NO_PULSE = "no usable R peaks", "no measurable pulse"

SENSOR = "the sensor, its cable and its device"

PRESSURE_ALARMS = ("hypotension", "hypertension", "presyncope")
RATE_ALARMS = ("bradycardia", "tachycardia")


class Measurements:
    """When the latest values of one kind came. An alarm judges by a median, so one now and then is not enough."""

    def __init__(self) -> None:
        self._times = deque([0.0] * RESUMED_BY, RESUMED_BY)
        self._have_stopped = False

    def add(self, time: float) -> None:
        self._times.append(time)

    def have_stopped(self, now: float, patience: float) -> bool:
        times = self._times
        if self._have_stopped:
            self._have_stopped = now - times[0] > RESUMED_WITHIN * patience
        else:
            self._have_stopped = now - times[-1] > patience or now - times[-PRESSURE_BEATS] > max(STALE_S, 2 * patience)
        return self._have_stopped

    def interrupt(self) -> None:
        """The signal is lost, so it takes measurements to show that it is back."""
        self._have_stopped = True

    def restart(self, now: float) -> None:
        self._times.extend([now] * RESUMED_BY)


class Blindness:
    def __init__(
        self, signals: Iterable[str], measured: Collection[str], asystole_s: float, lead_off: Latch, signal_lost: Latch
    ) -> None:
        """`signals` are the names of all ports, and `measured` those whose measurements will be told of."""
        self.states = dict.fromkeys(signals, OK)
        self.measurements = {name: Measurements() for name in ("ecg", "pressure", "nir") if name in measured}
        self._doubted = [name for name in self.states if name in self.measurements]  # the rest can have no cause
        self._is_light_alone = "ecg" not in self.states and "pressure" not in self.states
        self.under_stress = False
        self._causes: dict[str, str] = {}
        self._lead_off, self._signal_lost = lead_off, signal_lost
        self._patience = max(UNMEASURED_S, asystole_s + 2)  # a standstill must get to raise its own alarm first

    def set_state(self, name: str, state: str) -> None:
        self.states[name] = state
        self._doubted = [name for name, state in self.states.items() if state != OK or name in self.measurements]

    def report(self, now: float, in_asystole: bool) -> None:
        # In an asystole it is no fault of a signal that there is nothing to measure, unless it was lost already.
        for name, measurements in self.measurements.items() if in_asystole else ():
            if not (name in self._causes and (self._lead_off if name == "ecg" else self._signal_lost).raised):
                measurements.restart(now)
        causes = {name: cause for name in self._doubted if (cause := self._cause(name, now, in_asystole))}
        if not (causes or self._causes or self._lead_off.raised or self._signal_lost.raised or self._is_light_alone):
            return  # all was well, and still is
        # The states that a signal passes through on its way back are no news, so the first known cause stays.
        causes |= {name: said for name, said in self._causes.items() if name in causes and said in CAUSES.values()}
        self._causes = dict(causes)
        has_ecg, has_pressure = (name in self.states and name not in causes for name in ("ecg", "pressure"))
        unwatched = []
        if not (has_ecg or has_pressure):
            light = self.measurements.get("nir")
            has_rate = light is not None and not light.have_stopped(now, self._patience)
            unwatched = ["asystole", *(() if has_rate else RATE_ALARMS)]
        self._report_ecg(causes.pop("ecg", ""), unwatched)
        self._report_others(causes, unwatched)

    def _cause(self, name: str, now: float, in_asystole: bool) -> str:
        """Why a signal is of no use; nothing if it is fine."""
        state = self.states[name]
        if name == "pressure" and state == FLAT and in_asystole:
            return ""  # the arteries have run empty; the operator must not be sent to look at a cable
        if state in CAUSES:
            if name in self.measurements:
                self.measurements[name].interrupt()
            return CAUSES[state]
        if name == "nir" and not self._is_light_alone:
            return ""  # its beats are asked for only where the better signals fail
        if name in self.measurements and self.measurements[name].have_stopped(now, self._patience):
            return NO_RATE if name == "ecg" else CALIBRATING if state == CALIBRATING else NO_PULSE
        return ""

    def _report_ecg(self, cause: str, unwatched: list[str]) -> None:
        if not cause:
            self._lead_off.set(False, "The ECG is back.")
            return
        blind = _blind(unwatched) or "The pulse stands in, so no alarm is blind. "
        advice = _advice("the electrodes and the cable", [cause])
        self._lead_off.set(True, f"No ECG ({cause}). {blind}{advice}".rstrip(), bool(unwatched))

    def _report_others(self, causes: dict[str, str], unwatched: list[str]) -> None:
        if not causes:
            self._signal_lost.set(False, "The lost signals are back.")
            return
        blind = []
        if "pressure" in causes:
            blind = [*unwatched, *PRESSURE_ALARMS]
        elif "nir" in causes and self._is_light_alone:
            blind = unwatched
        lost = ", ".join(f"{name} ({cause})" for name, cause in causes.items())
        # A pulse that cannot be measured may be the subject's fault as well as the sensor's.
        advice = _advice("the subject, then the sensor" if NO_PULSE in causes.values() else SENSOR, causes.values())
        is_urgent = bool(blind) and (self.under_stress or bool(unwatched))
        self._signal_lost.set(True, f"Lost: {lost}. {_blind(blind)}{advice}".rstrip(), is_urgent)


def _advice(to_check: str, causes: Iterable[str]) -> str:
    """Nothing is wrong with a sensor whose signal an edit has excluded."""
    return "" if set(causes) == {CAUSES[EXCLUDED]} else f"Check {to_check}."


def _blind(alarms: list[str]) -> str:
    return f"Blind: {', '.join(alarms)}. " if alarms else ""
