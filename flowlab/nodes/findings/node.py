"""Sorts the beats into their phases, and reports on each phase and each challenge once it is over."""

import math
from collections import deque
from collections.abc import Sequence
from typing import Any

from pydantic import Field

from flowlab.core.measures import Measure
from flowlab.core.node import NodeSettings
from flowlab.core.parameters import Parameter, RowNumbers, RowReader, RowsIn
from flowlab.core.ports import EventIn, EventOut, PolledIn
from flowlab.core.summaries import Finding, PhaseSummary
from flowlab.nodes.autonomic.beats import BeatReader, Observed
from flowlab.nodes.autonomic.ratios import OVERSHOOT_S
from flowlab.nodes.findings.challenge import CHALLENGE_OF, CRITERIA, SUCTION, UPRIGHT, Challenge
from flowlab.nodes.findings.collapse import AFTER_S
from flowlab.nodes.findings.orthostatic import HYPERTENSIVE_MMHG
from flowlab.nodes.findings.phase import OBSERVED_PARAMETERS, PhaseTally, observed_row
from flowlab.nodes.findings.trend import Reading
from flowlab.nodes.haemodynamics.result import FlowResult
from flowlab.nodes.icg.result import IcgResult
from flowlab.nodes.pauses.node import Pause
from flowlab.nodes.phase import Phase
from flowlab.nodes.protocol.node import MOVING

STEP_S = 5.0
SETTLE_S = 10.0  # by now every branch has reported a beat; the ICG waits for two more
LOOK_AHEAD_S = max(OVERSHOOT_S, AFTER_S)  # a phase is judged with what followed it; a late start also fits in this
REST_S = 120.0  # before a challenge, as its reference
RESTING = ("rest", "baseline", "recovery")
ABSENT = {UPRIGHT: "The session has no tilt or standing phase", SUCTION: "The session has no LBNP phase"}


def is_move(phase: Phase) -> bool:
    """A slow table or pump on its way between two levels. That is no rest, and does not end a challenge."""
    return phase.kind == "rest" and phase.phase.startswith(tuple(MOVING.values()))


class Findings(BeatReader):
    """The rows of phases.csv and findings.csv, and the measures of each tilt, standing and suction."""

    icg = PolledIn(IcgResult, optional=True)
    flow = PolledIn(FlowResult, optional=True)
    pauses = EventIn(Pause, optional=True)
    phases = EventIn(Phase, optional=True)
    rows = RowsIn()
    summaries = EventOut(PhaseSummary)
    findings = EventOut(Finding)
    measures = EventOut(Measure)

    class Settings(NodeSettings):
        collapse_fall: float = Field(30.0, ge=10.0, le=90.0)
        """A fall by this many % of the systolic pressure in the minutes before is a collapse."""
        lbnp_systolic: float = Field(80.0, ge=30.0, le=120.0)
        """A systolic pressure under this many mmHg marks the limit of LBNP tolerance, as a collapse does."""
        hypertensive_from: float = Field(HYPERTENSIVE_MMHG, ge=100.0, le=300.0)
        """From this systolic pressure at rest, in mmHg, orthostatic hypotension needs a fall of 30 instead of 20."""
        stroke_volume: str = "SVM"
        """The column of beats.csv by which a collapse's fall is shared out."""

    def setup(self) -> None:
        super().setup()
        self._ahead: deque[Observed] = deque()
        self._pauses: deque[tuple[float, Pause]] = deque()  # each with its start
        self._starts: deque[tuple[float, Phase]] = deque()
        self._resting: deque[Reading] = deque()
        self._rising: deque[Reading] = deque()
        self._rows: deque[tuple[float, RowNumbers]] = deque()
        self._row_reader: RowReader | None = None
        self._tally: PhaseTally | None = None
        self._challenge: Challenge | None = None
        self._baseline: PhaseSummary | None = None
        self._judged: set[str] = set()  # criteria
        self._sorted_until = 0.0
        if not self.phases.connected:
            self._starts.append((0.0, Phase("baseline", "baseline")))
        self.at(STEP_S, self._on_step)

    def gather(self) -> None:
        super().gather()
        by_time, code = self._by_time, self.settings.stroke_volume
        for time, _, row in self.rows.take():
            self._rows.append((time, self._numbers_of(row)))
            if isinstance(volume := row.get(code), float) and (beat := by_time.get(time)):
                beat.volume = volume
        icg, flow = self.icg.take(), self.flow.take()
        if self.rows.connected:  # which hold these results too
            return
        for time, _, result in icg:
            if beat := by_time.get(time):
                beat.icg = result
        for time, _, result in flow:
            if beat := by_time.get(time):
                beat.flow = result

    def on_pauses(self, time: float, pause: Pause) -> None:
        self._pauses.append((time, pause))

    def on_phases(self, time: float, phase: Phase) -> None:
        self._starts.append((max(time, self._starts[-1][0] if self._starts else self._sorted_until), phase))

    def finish(self) -> None:
        self._ahead.extend(self.beats_before(math.inf))
        self._sort(math.inf)
        self._end_phase(self.now)
        self._end_challenge()
        for kind, criteria in CRITERIA.items():
            for criterion in criteria:
                if criterion not in self._judged:
                    self.findings.emit(Finding(criterion, figures=ABSENT[kind]))

    @property
    def _averaged(self) -> Sequence[Parameter]:
        return self.parameters if self.rows.connected else OBSERVED_PARAMETERS

    def _numbers_of(self, row: dict[str, Any]) -> RowNumbers:
        if self._row_reader is None:
            self._row_reader = RowReader(self._averaged, row)
        return self._row_reader.read(row)

    def _on_step(self) -> None:
        self._ahead.extend(self.beats_before(self.now - SETTLE_S))
        self._sort(self.now - SETTLE_S - LOOK_AHEAD_S)
        self.at(self.now + STEP_S, self._on_step)

    def _sort(self, until: float) -> None:
        while self._starts and self._starts[0][0] < until:
            start, phase = self._starts.popleft()
            self._add_beats(start)
            self._begin(start, phase)
        self._add_beats(until)
        self._sorted_until = max(0.0, until)

    def _add_beats(self, until: float) -> None:
        ahead, rows, tally, beats = self._ahead, self._rows, self._tally, []
        while rows and rows[0][0] < until:
            time, row = rows.popleft()
            if tally and time >= tally.start:
                tally.averages.add(row)
        while ahead and ahead[0].time < until:
            beats.append(ahead.popleft())
        if not beats:
            return
        if self._challenge:
            for beat in beats:
                self._add_pauses(beat.time)
                self._challenge.add(Reading.of(beat))
        else:
            self._add_pauses(beats[-1].time)
            if tally and tally.phase.kind in RESTING:
                kept = self._rising if is_move(tally.phase) else self._resting
                kept += map(Reading.of, beats)
                while kept[0].time < beats[-1].time - REST_S:
                    kept.popleft()
        if tally:
            tally.add(beats)
            for beat in () if self.rows.connected else beats:
                tally.averages.add(self._numbers_of(observed_row(beat)))

    def _add_pauses(self, until: float) -> None:
        while self._pauses and self._pauses[0][0] < until:
            start, pause = self._pauses.popleft()
            if self._challenge:
                self._challenge.add_pause(start, pause)

    def _begin(self, start: float, phase: Phase) -> None:
        self._end_phase(start)
        self._tally = PhaseTally(start, phase, self._averaged)
        if is_move(phase):
            return
        if self._challenge and not self._challenge.goes_on_in(phase):
            self._end_challenge()
        if self._challenge:
            self._challenge.begin_phase(start, phase)
        elif phase.kind in CHALLENGE_OF:
            self._challenge = Challenge(start, phase, self._resting, self._rising, self.pauses.connected)
        self._rising.clear()
        if phase.kind not in RESTING:
            self._resting.clear()

    def _end_phase(self, end: float) -> None:
        tally, challenge = self._tally, self._challenge
        if tally is None or end <= tally.start:
            return
        summary = tally.summary(end, self._ahead, self._baseline, bool(challenge and challenge.start == tally.start))
        self.summaries.emit(summary, tally.start)
        if summary.kind == "baseline":
            self._baseline = summary
        if challenge and not is_move(tally.phase):
            challenge.end_phase(tally.start, end, tally.phase)

    def _end_challenge(self) -> None:
        if challenge := self._challenge:
            after = map(Reading.of, self._ahead)
            findings, measures = challenge.judge(self.now, after, self._pauses, self.settings, self.subject.age)
            for finding in findings:
                self.findings.emit(finding, challenge.start)
            for measure in measures:
                self.measures.emit(measure, challenge.start)
            self._judged.update(finding.criterion for finding in findings)
        self._challenge = None
