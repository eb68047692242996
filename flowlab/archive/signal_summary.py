"""Sums up for `summary.json` how much of each signal could be used, and why not more."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from operator import itemgetter
from typing import Any

from flowlab.core.messages import Packet
from flowlab.core.records import ARTEFACT, EXCLUDED, MISSING, OK, SETUP_PROBLEM, Column, Note, columns_of
from flowlab.nodes.blp.result import MEASURED
from flowlab.nodes.signals.state import ABSENT, CALIBRATING, EMPTY, FLAT, FROZEN, NOISY, RAILED, SignalState
from flowlab.wiring.plan import ROW, Plan

LOW_SHARE = 0.8  # calibrations and the odd artefact leave more than this
FEW_BEATS = 2  # so many may be lost to the start and the end of any recording
TRIGGER_ROLES = ("ecg", "blp", "nir")
STATE_CAUSES = {
    ABSENT: "samples are missing; check the link to the device",
    FLAT: "the line is flat; check the sensor and its cable",
    FROZEN: "the device's output is frozen; restart it",
    RAILED: "the amplifier is saturated; check the electrodes and the gain",
    NOISY: "noise hides the beats; check the sensor, and keep the subject still",
    EMPTY: "the pressure is near zero; check the cuff and the unit, and for an arm cuff give --map cuff=NAME",
    CALIBRATING: "the device keeps calibrating; warm the hand, or turn its calibration off",
    EXCLUDED: "edits exclude it",
}
QUALITY_CAUSES = {
    ARTEFACT: "noise or movement, or the channel is another signal; check the sensor and the roles",
    MISSING: "no wave was found with the beats, or holes cut it up; check the sensor and the roles",
    CALIBRATING: STATE_CAUSES[CALIBRATING],
    EXCLUDED: STATE_CAUSES[EXCLUDED],
}
NO_WAVE = "no heartbeat was found in it; check that the channel is this signal, in the right unit (--map)"
NO_TRIGGER = "No channel has the role ecg, blp or nir. If one should, give it as in --map ecg=NAME."


def _codes(columns: Iterable[Column]) -> list[str]:
    return [column.code for column in columns]


STATE_CODES = _codes(columns_of(SignalState))


class SignalSummary:
    def __init__(self, plan: Plan) -> None:
        own_columns = {c.code for name, stream in plan.streams.items() if name != ROW for c in stream.columns}
        codes = [code for code in _codes(plan.beat_columns) if code in own_columns]
        self._qualities = {code: Counter[str]() for code in codes if "_quality" in code and code != "trigger_quality"}
        self._trigger_roles = [role for role in TRIGGER_ROLES if f"raw.{role}" in plan.streams]
        self._state_streams = {name for name, s in plan.streams.items() if _codes(s.columns) == STATE_CODES}
        self._note_streams = {name for name, stream in plan.streams.items() if stream.topic == Note.topic}
        self._states: dict[str, tuple[str, float]] = {}  # each signal's present one, and since when
        self._seconds: dict[str, dict[str, float]] = defaultdict(dict)
        self._beats = 0
        self._problems: dict[str, None] = {}

    def add(self, packet: Packet) -> None:
        if packet.stream == ROW:
            rows = [event.fields for event in packet.data]
            self._beats += len(rows)
            for code, counts in self._qualities.items():
                counts.update(map(itemgetter(code), rows))
        for event in packet.data if packet.stream in self._state_streams else ():
            self._change(**event.fields)
        for event in packet.data if packet.stream in self._note_streams else ():
            if event.fields["event"] == SETUP_PROBLEM:
                self._problems[event.fields["text"]] = None

    def close(self, end: float) -> dict[str, Any]:
        for signal in list(self._states):
            self._change(signal, OK, end)
        signals = {}
        for code, counts in self._qualities.items() if self._beats else ():
            name = code.replace("_quality", "")
            share = sum(counts[quality] for quality in MEASURED) / self._beats
            is_low = share < LOW_SHARE and (not share or round((1 - share) * self._beats) > FEW_BEATS)
            cause = self._cause(name, counts, (1 - share) * end) if is_low else ""
            signals[name] = {"usable": round(share, 4), "cause": cause}
        return {"signals": signals, "no_beats_because": self._why_no_beats(end), "warnings": list(self._problems)}

    def _change(self, signal: str, state: str, since: float) -> None:
        before, start = self._states.get(signal, (OK, 0.0))
        if before != OK:
            self._seconds[signal][before] = self._seconds[signal].get(before, 0.0) + since - start
        self._states[signal] = state, since

    def _state_cause(self, signal: str, unusable_s: float) -> str:
        """The state that accounts for a good part of the time lost, if one does."""
        seconds, state = max(((time, state) for state, time in self._seconds[signal].items()), default=(0.0, ""))
        return STATE_CAUSES.get(state, "") if seconds > unusable_s / 3 else ""

    def _cause(self, signal: str, counts: Counter[str], unusable_s: float) -> str:
        commonest = next(quality for quality, _ in counts.most_common() if quality not in MEASURED)
        return self._state_cause(signal, unusable_s) or QUALITY_CAUSES.get(commonest, f"many beats are {commonest}")

    def _why_no_beats(self, end: float) -> str:
        if self._beats:
            return ""
        causes = [f"{role}: {self._state_cause(role, end) or NO_WAVE}." for role in self._trigger_roles]
        return " ".join(causes) or NO_TRIGGER
