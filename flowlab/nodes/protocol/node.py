"""The node that tells the phases of an experiment, prompts the operator and watches the stop criteria."""

import math
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from typing import ClassVar

from flowlab.core.errors import suggest
from flowlab.core.live_settings import LiveSetting
from flowlab.core.node import Node
from flowlab.core.ports import EventIn, EventOut, SignalIn
from flowlab.core.records import NEXT_PHASE, Alarm, Heartbeat, Note
from flowlab.nodes.alarms.latch import Latch
from flowlab.nodes.blp.result import MEASURED, PressureResult
from flowlab.nodes.phase import AT_EASE, PHASE, PROMPT, REFUSED, Phase
from flowlab.nodes.protocol.by_hand import ANY_MOVE, Precedence, kind_named
from flowlab.nodes.protocol.levels import SCALES, LevelFinder
from flowlab.nodes.protocol.settings import CHANNELS, MOST_PHASES, PlannedPhase, ProtocolSettings, find_fault
from flowlab.nodes.protocol.stopping import ALARM, StopWatch
from flowlab.nodes.protocol.strains import StrainFinder
from flowlab.nodes.signals.holes import LEVEL_HOLE_S

MOVING = {"tilt": "table moving", "lbnp": "suction changing"}
FOLLOWED_BY = {"tilt": "tilt", "lbnp": "lbnp", "strain": "mouth"}  # for a kind of phase, the channel that shows it
UNITS = {"tilt": "deg", "lbnp": "mmHg"}


class Protocol(Node):
    """Tells the phases of an experiment, prompts the operator and watches the stop criteria. It moves nothing."""

    events = EventIn(Note, optional=True)
    tilt = SignalIn("deg", optional=True, history=0.0, bridge=LEVEL_HOLE_S)
    lbnp = SignalIn("mmHg", optional=True, history=0.0, bridge=LEVEL_HOLE_S)
    mouth = SignalIn("mmHg", optional=True, history=0.0, bridge=LEVEL_HOLE_S)
    beats = EventIn(Heartbeat, optional=True)
    blp = EventIn(PressureResult, optional=True)
    phases = EventOut(Phase)
    notes = EventOut(Note)
    alarms = EventOut(Alarm)
    alarm_needs: ClassVar = {ALARM: ("beats", "blp")}
    live_settings: ClassVar = {
        "stop.systolic_below": LiveSetting(
            "Systolic pressure below", "mmHg", needs="blp", at_most="stop.systolic_above"
        ),
        "stop.systolic_above": LiveSetting("Systolic pressure above", "mmHg", needs="blp"),
        "stop.systolic_fall": LiveSetting("Systolic fall from baseline", "mmHg", needs="blp"),
        "stop.rate_below": LiveSetting("Heart rate below", "1/min", needs="beats", at_most="stop.rate_above"),
        "stop.rate_above": LiveSetting("Heart rate above", "1/min", needs="beats"),
        "stop.rate_fall": LiveSetting("Rate's fall within a minute", "1/min", needs="beats"),
    }

    Settings = ProtocolSettings
    settings: ProtocolSettings

    @classmethod
    def idle_inputs(cls, settings: ProtocolSettings) -> Collection[str]:
        followed = {_channel_of(phase) for phase in settings.phases} or set(CHANNELS)
        return set(CHANNELS) - followed  # a reclined ergometer is no tilt test

    def setup(self) -> None:
        self._plan = self.settings.phases
        if fault := find_fault(self._plan):
            raise ValueError(fault[1])
        ports = [port for port in (self.tilt, self.lbnp) if port.connected]
        self._finders: list[tuple[SignalIn, LevelFinder | StrainFinder]] = [
            (port, LevelFinder(port.rate, SCALES[port.name])) for port in ports
        ]
        if self.mouth.connected:
            self._finders.append((self.mouth, StrainFinder(self.mouth.rate)))
        self._levels = dict.fromkeys(CHANNELS, 0.0)
        self._stop = StopWatch(self.settings.stop, Latch(ALARM, self.settings.stop, self, self.alarms))
        self._index = 0  # of the latest planned phase
        self._awaited = ""  # the channel that has yet to follow a phase which the operator began
        self._begun = 0  # counts the phases, so that a timer can tell that its own has ended
        self._start = 0.0
        self._names: Counter[str] = Counter()
        self._kind = ""  # of the present phase
        self._by_hand = Precedence()
        self._has_followed = False  # a channel has moved, unheeded, ahead of the next phase that is given by hand
        self.at(0.0, self._begin_first)

    def _begin_first(self) -> None:
        if self._begun:  # by hand, at 0 s
            return
        if self._plan:
            self._begin_planned(0, 0.0)
        else:
            self._begin(Phase("baseline", "baseline"), 0.0)

    def settings_changed(self, name: str) -> None:
        self._stop.change(self.settings.stop)

    def scan(self) -> None:
        for port, finder in self._finders:
            for step in finder.push(port.take()):
                self.at(port.known(step.sample), self._on_step, port.name, step.start, step.level)

    def next_finding(self) -> float:
        return min([port.known(finder.next_sample) for port, finder in self._finders], default=math.inf)

    def on_beats(self, time: float, beat: Heartbeat) -> None:
        if math.isfinite(beat.HRT):
            self._stop.add_rate(time, beat.HRT, is_pulse=beat.trigger != "ecg")

    def on_blp(self, time: float, pulse: PressureResult) -> None:
        if pulse.blp_quality in MEASURED and math.isfinite(pulse.FPS):
            self._stop.add_systolic(time, pulse.FPS)

    def on_events(self, time: float, note: Note) -> None:
        self._by_hand.hear(time, note)
        if note.event == NEXT_PHASE:
            begun, has_followed = self._begun, self._has_followed
            self._begin_by_hand(note.text.strip())
            if self._begun != begun:
                self._by_hand.overrule(ANY_MOVE, self.now)
                self._awaited = "" if has_followed else self._awaited

    def _begin_by_hand(self, name: str) -> None:
        names = [phase.name.casefold() for phase in self._plan]
        if not self._plan:
            kind = kind_named(name)
            self._begin(Phase(name or "phase", kind), self.now)
            raised = next((channel for channel, level in self._levels.items() if level), "")
            self._awaited = FOLLOWED_BY.get(kind, raised if kind == "recovery" else "")
        elif name and name.casefold() not in names:
            self.notes.emit(Note(REFUSED, f"There is no phase '{name}'. {suggest(name, names)}"))
        elif (index := names.index(name.casefold()) if name else self._index + 1) == len(names):
            self.notes.emit(Note(REFUSED, f"'{self._plan[-1].name}' is the last phase."))
        else:
            self._begin_planned(index, self.now)

    def _on_step(self, channel: str, start: float, level: float) -> None:
        if self._by_hand.is_overruled(start, level):
            return self._overrule(channel, level)
        if math.isnan(level):
            if channel != self._awaited:
                self._begin(Phase(MOVING[channel]), start)
                self._stop.begin(channel, self._start)  # a rest to the statistics, but not to the subject
            return
        self._levels[channel] = level
        index = self._fitting(channel, level)
        if not self._plan and channel == self._awaited and self._unplanned().kind == self._kind:
            self._awaited = ""
        elif index is None:
            self._begin(self._unplanned(), start)
        elif (index, channel) == (self._index, self._awaited):
            self._awaited = ""
        else:
            self._begin_planned(index, start, level)

    def _overrule(self, channel: str, level: float) -> None:
        """The move belongs to a phase that is given by hand: the present one if it waits for that, else the next."""
        if math.isnan(level):
            return
        self._levels[channel] = level
        self._has_followed = channel != self._awaited
        self._awaited = self._awaited if self._has_followed else ""
        if self._kind in AT_EASE:  # whatever the phase is called, the stop criteria hold while the subject is stressed
            self._stop.begin(channel if level else "rest", self.now)

    def _fitting(self, channel: str, level: float) -> int | None:
        """The coming phase whose level is nearest, so a test that is broken off goes straight to its recovery."""
        distances = {
            index: abs(planned - level)
            for index, phase in enumerate(self._plan)
            if index > self._index - (channel == self._awaited)
            and _channel_of(phase) == channel
            and _sign(planned := _level_of(phase)) == _sign(level)
        }
        return min(distances, key=distances.__getitem__, default=None)

    def _unplanned(self) -> Phase:
        angle, suction = self._levels["tilt"], self._levels["lbnp"]
        if strain := self._levels["mouth"]:
            return Phase("strain", "strain", strain)
        if suction:
            return Phase(f"lbnp {suction:g}", "lbnp", suction)
        if angle:
            return Phase("tilt", "tilt", angle) if angle > 0 else Phase("head down", "rest", angle)
        return Phase("recovery", "recovery", 0.0)

    def _begin_planned(self, index: int, start: float, measured: float | None = None) -> None:
        planned = self._plan[index]
        level = _level_of(planned) if measured is None else measured
        coming = self._plan[index + 1].kind if index + 1 < len(self._plan) else ""
        self._begin(
            Phase(planned.name, planned.kind, level, planned.prompt, planned.duration or math.nan, coming), start
        )
        self._index, self._awaited = index, _channel_of(planned) if measured is None else ""
        for reminder in planned.reminders:
            self.at(self._start + reminder.at, self._remind, self._begun, reminder.text)
        if planned.duration:
            self.at(self._start + planned.duration, self._on_time_up, self._begun)

    def _begin(self, phase: Phase, start: float) -> None:
        if len(self._names) > 2 * MOST_PHASES:  # memory stays bounded, whatever names are sent
            self._names.clear()
        self._names[phase.phase] += 1
        if (count := self._names[phase.phase]) > 1:
            phase = replace(phase, phase=f"{phase.phase} ({count})")
        self._begun, self._start, self._awaited = self._begun + 1, max(start, self._start), ""
        self._kind, self._has_followed = phase.kind, False
        self._stop.begin(phase.kind, self._start)
        self.phases.emit(phase, self._start)
        level = f", at {phase.level:g} {UNITS[phase.kind]}" if phase.kind in UNITS and phase.level > 0 else ""
        self.notes.emit(Note(PHASE, phase.phase + level), self._start)
        self._remind(self._begun, phase.prompt)

    def _remind(self, begun: int, text: str) -> None:
        if begun == self._begun and text:
            self.notes.emit(Note(PROMPT, text))

    def _on_time_up(self, begun: int) -> None:
        if begun != self._begun:
            return
        if self._index + 1 == len(self._plan):
            return self._remind(begun, "The protocol is complete. End the session.")
        coming = self._plan[self._index + 1]
        if coming.start == "clock":
            return self._begin_planned(self._index + 1, self.now)
        cue = coming.cue or f"'{coming.name}' is due."
        self._remind(begun, cue if coming.start in self.inputs else f"{cue} Mark the next phase as it starts.")


def _channel_of(phase: PlannedPhase) -> str:
    """A phase that the clock or a mark begins may be followed by the table or the chamber all the same."""
    return next((name for name in (phase.start, phase.kind) if name in CHANNELS and phase.level is not None), "")


def _level_of(phase: PlannedPhase) -> float:
    if phase.level is None:
        return math.nan
    return abs(phase.level) if _channel_of(phase) == "lbnp" else phase.level


def _sign(level: float) -> int:
    return (level > 0) - (level < 0)
