"""The signal check's verdict on each signal, and what to do about it. It goes by the stream of the checking graph."""

from collections import Counter, defaultdict, deque
from typing import Any, NamedTuple

import numpy as np

from flowlab.core.channels import FURTHER_LEADS
from flowlab.core.messages import Samples
from flowlab.core.records import ARTEFACT, MISSING, OK, SETUP_PROBLEM, Heartbeat, Note
from flowlab.nodes.blp.result import WEAK
from flowlab.nodes.signals.state import ABSENT, CALIBRATING, EMPTY, FLAT, FROZEN, NOISY, RAILED

GOOD, PRESENT, WAITING, POOR, BAD = "good", "present", "waiting", "poor", "bad"

RECENT_S = 3.0  # of samples: longer than any beat, so a living signal moves within it
BEATS_S = 10.0  # the beats that count, and how long the first may take
LEAST_BEATS = 3
GOOD_SHARE = 0.75
LOST_SHARE = 0.02  # of the samples; a link that loses more cuts many beats
RAILED_SHARE = 0.5  # of the samples at the very highest and lowest value
ROUNDING = 1e-9  # of a signal's size: resampling moves even a constant by this much

LEADS = ("ecg", *FURTHER_LEADS)
IMPEDANCES = ("z", "dzdt", "z_abdomen", "z_thigh", "z_calf")
LIGHTS = ("nir", "nir_red", "nir_foot", "nir_foot_red")
LIVING = (*LEADS, "blp", *IMPEDANCES, *LIGHTS)  # a still line is a fault only in these
QUALITY_OF = {
    "blp": "blp_quality",
    "z": "icg_quality",
    "dzdt": "icg_quality",
    "nir": "nir_quality",
    "nir_foot": "nir_quality_foot",
}
# What reads zero before an experiment: the most that passes for zero, and what it should be like.
AT_REST = {
    "tilt": (10.0, "With the table horizontal it should read 0. Level the table, or zero its sensor."),
    "lbnp": (4.0, "With no suction it should read 0. Open the chamber's valve, or zero its sensor."),
    "cuff": (15.0, "Between measurements it should read 0. Let the cuff empty, or zero its sensor."),
}
SENSOR_ADVICE = {
    **dict.fromkeys(LEADS, "Check this lead's electrodes and its cable."),
    **dict.fromkeys(IMPEDANCES, "Check all four impedance electrodes and their cables."),
    **dict.fromkeys(LIGHTS, "Check that the sensor lies on the skin, shielded from light."),
    "blp": "Check the finger cuff's fit and its hose, and that the device is measuring.",
}
# For each state or quality: the level, its name, and the advice, in which {} stands for that about the sensor.
FAULTS = {
    ABSENT: (BAD, "No samples", "Check that the device is sending, and its cable or network."),
    FLAT: (BAD, "Dead: a flat line", "{}"),
    FROZEN: (BAD, "Dead: frozen at one value", "Restart the device. {}"),
    RAILED: (BAD, "Saturated", "{} Lower the amplifier's gain."),
    EMPTY: (BAD, "Near zero", "{} If it does show a pulse, its unit is wrong: give a factor under Roles."),
    NOISY: (BAD, "Noise hides the beats", "Let the subject lie still. {}"),
    CALIBRATING: (WAITING, "The device is calibrating", "Wait. If it goes on, warm the hand."),
    WEAK: (POOR, "Weak pulse", "Warm the skin. {}"),
    ARTEFACT: (POOR, "Disturbed", "Let the subject lie still. {}"),
    MISSING: (BAD, "No wave with the beats", "{} Check under Roles that this channel is that signal."),
}


class Verdict(NamedTuple):
    level: str
    finding: str
    advice: str = ""


class SignalCheck:
    def __init__(self) -> None:
        self._now = 0.0
        self._signals: dict[str, dict[str, Any]] = {}  # by role, as the layout describes them
        self._samples: dict[str, Samples] = defaultdict(lambda: np.empty(0))
        self._states: dict[str, str] = {}
        self._qualities: dict[str, deque[tuple[float, str]]] = defaultdict(lambda: deque(maxlen=40))
        self._lead = "ecg"  # the one that gives the beats
        self.notices: list[str] = []

    def hear(self, topic: str, message: dict[str, Any]) -> None:
        if topic == "layout":
            streams = message["streams"].values()
            self._signals = {s["topic"].removeprefix("raw/"): s for s in streams if s["topic"].startswith("raw/")}
        elif topic.startswith("raw/"):
            role, count = topic.removeprefix("raw/"), max(2, round(RECENT_S * message["rate"]))
            self._samples[role] = np.concatenate([self._samples[role], np.array(message["samples"], float)])[-count:]
            self._now = max(self._now, message["time"])
        elif topic == Heartbeat.topic:
            self._lead = message["lead"] or self._lead
        elif topic == Note.topic:
            if message["event"] == SETUP_PROBLEM and message["text"] not in self.notices:
                self.notices.append(message["text"])
        elif message.keys() >= {"signal", "state", "since"}:
            self._states[message["signal"]] = message["state"]
        else:
            for code in message.keys() & {"ecg_quality", *QUALITY_OF.values()}:
                self._qualities[code].append((message["time"], message[code]))

    def describe(self) -> list[dict[str, str]]:
        return [
            {"role": role, "channel": signal["channel"]} | self.verdict(role)._asdict()
            for role, signal in self._signals.items()
        ]

    def verdict(self, role: str) -> Verdict:
        samples = self._samples[role]
        if self._now < RECENT_S or not len(samples):
            return Verdict(WAITING, "Listening…")
        known = samples[np.isfinite(samples)]
        # The trigger tells the state of whichever lead is in use under the name ecg.
        told = self._states.get("ecg" if role == self._lead else "" if role in LEADS else role, OK)
        if (state := _plain_state(role, samples, known) or told) in FAULTS:
            return _fault(role, state)
        if len(known) < (1 - LOST_SHARE) * len(samples):
            return Verdict(POOR, "Samples are being lost", "Check the device's cable or network.")
        if role in AT_REST:
            level, (most, advice) = float(np.median(known)), AT_REST[role]
            reading = f"Reads {round(level)} {self._signals[role]['unit']}"
            return Verdict(POOR, reading, advice) if abs(level) > most else Verdict(GOOD, reading)
        if role == self._lead or role in QUALITY_OF:
            return self._by_beats(role, QUALITY_OF.get(role, "ecg_quality"))
        return Verdict(PRESENT, "Standing by: judge it by eye" if role in LEADS else "Present: judge it by eye")

    def _by_beats(self, role: str, code: str) -> Verdict:
        recent = Counter(quality for time, quality in self._qualities[code] if time > self._now - BEATS_S)
        if recent.total() < LEAST_BEATS and self._now < BEATS_S:
            return Verdict(WAITING, "Waiting for beats…")
        if recent.total() < LEAST_BEATS:
            return Verdict(BAD, "No beats are measured", FAULTS[MISSING][2].format(SENSOR_ADVICE[role]))
        recent.pop(CALIBRATING, None)  # one that is under way shows as the signal's state
        if not recent:
            return _fault(role, CALIBRATING)
        if recent[OK] >= GOOD_SHARE * recent.total():
            return Verdict(GOOD, "Good")
        if self._now < BEATS_S:  # a branch may need its first beats to learn the wave
            return Verdict(WAITING, "Waiting for beats…")
        commonest = next(quality for quality, _ in recent.most_common() if quality != OK)
        return _fault(role, commonest if commonest in FAULTS else ARTEFACT)


def _plain_state(role: str, samples: Samples, known: Samples) -> str:
    """What the samples alone show. The graph tells nothing of a lead that it is not using."""
    if len(known) <= len(samples) / 2:
        return ABSENT
    if role not in LIVING:
        return ""
    lowest, highest = known.min(), known.max()
    near = ROUNDING * max(abs(lowest), abs(highest))
    if highest - lowest <= near:
        return FLAT
    at_limits = np.mean((known <= lowest + near) | (known >= highest - near))
    return RAILED if role in LEADS and at_limits > RAILED_SHARE else ""


def _fault(role: str, state: str) -> Verdict:
    level, finding, advice = FAULTS[state]
    return Verdict(level, finding, advice.format(SENSOR_ADVICE.get(role, "Check the sensor and its cable.")))
