"""Gives each beat its pressure pulse, and holds the last values while the device calibrates."""

import math
from collections import deque
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from pydantic import Field

from flowlab.core.beat_node import Beat, BeatIn, BeatNode
from flowlab.core.node import NodeSettings
from flowlab.core.ports import EventIn, EventOut, SignalIn
from flowlab.core.records import ARTEFACT, OK, CuffReading, Heartbeat, Note
from flowlab.dsp.arrival import arrivals
from flowlab.dsp.gaps import has_gap
from flowlab.dsp.plateau import EDGE_MMHG, FLAT_MMHG, HOLD_S
from flowlab.dsp.pressure_pulse import LEAST_PULSE_MMHG
from flowlab.dsp.pulse import PulseDetector
from flowlab.dsp.reductions import span_of
from flowlab.dsp.spans import Spans
from flowlab.nodes.blp.holes import can_be_bridged, clear_of_holes, without_holes
from flowlab.nodes.blp.lateness import Lateness, lateness_note
from flowlab.nodes.blp.moved import with_moved_points
from flowlab.nodes.blp.notch import NotchHabit
from flowlab.nodes.blp.pulse import Pulse, find_pulse
from flowlab.nodes.blp.quality import PulseJudge
from flowlab.nodes.blp.recalibration import CUFF_DELAY_S, Recalibration
from flowlab.nodes.blp.result import CALIBRATING, WEAK, PressureResult
from flowlab.nodes.ecg.result import EcgResult
from flowlab.nodes.signals.holes import PULSE_FINDING_HOLE_S, PULSE_HOLE_S
from flowlab.nodes.signals.pressure import PressureStateIn
from flowlab.nodes.signals.state import NOISY, SignalState

# The earliest that an upstroke is steepest, after each kind of trigger. The light pulse may lead or trail.
EARLIEST_S = {"ecg": 0.08, "blp": -0.05, "nir": -0.2}
REACH_S, REACH_SHARE = 0.18, 0.45  # either side of a known delay; the share of the interval keeps fast beats apart
FOOT_LEAD_S = 0.15  # how far a foot can lie before the search for the steepest point
LONGEST_INTERVAL_S = 1.5  # ejection lengthens no further at slower rates
COMPLETE_SHARE = 0.7  # of the interval before: a last beat that is shorter was cut off by the recording's end
LEVEL_S = 0.15  # a beat that ends level for this long, well above its foot, may be the start of a hold
HOLD_KNOWN_S = HOLD_S + PULSE_FINDING_HOLE_S  # by then the judge of the pressure has told of it
SETTLE_S = 0.1  # the device's loop closes again this long after a hold
ECG_PATIENCE_S = 0.5  # after a pulse is complete; the ECG's result normally comes well before that


class EcgIn(BeatIn[EcgResult]):
    """Never holds a beat back by itself, so that a failed ECG branch cannot stall the pressure alarms."""

    is_late = False  # for the beat that was last asked about

    def has_reached(self, start: float) -> bool:
        self.is_late = not BeatIn.has_reached(self, start)  # which also drops older results
        return True


class FingerPressure(BeatNode):
    """Systolic, mean and diastolic pressure, ejection time and systolic area of each pulse."""

    pressure = SignalIn("mmHg", bridge=PULSE_HOLE_S)
    pressure_state = PressureStateIn()
    ecg = EcgIn(EcgResult, optional=True)
    auscultatory = EventIn(CuffReading, optional=True, delay=CUFF_DELAY_S)
    oscillometric = EventIn(CuffReading, optional=True, delay=CUFF_DELAY_S)
    notes = EventOut(Note)
    Result = PressureResult

    class Settings(NodeSettings):
        device_delay: float = Field(0.0, ge=0.0, le=2.0)
        """Seconds by which the device's output is late. It moves the search, and is taken out of MTP and PTP."""
        weak_below: float = Field(15.0, ge=0.0, le=50.0)
        """A pulse pressure under this many mmHg is marked weak."""
        hold_for: float = Field(15.0, ge=0.0, le=60.0)
        """Seconds after the last valid beat for which its values are held during a calibration."""
        recalibrate: bool = False
        """Whether each good cuff reading sets the pressure's level. The cuff must be on the other arm."""
        largest_offset: float = Field(30.0, gt=0.0, le=60.0)
        """A recalibration that would move the measured pressure by more mmHg than this is refused."""

    @classmethod
    def idle_inputs(cls, settings: Any) -> Collection[str]:
        return () if settings.recalibrate else ("auscultatory", "oscillometric")

    def setup(self) -> None:
        self._recalibration = Recalibration(self.settings.largest_offset)
        self._readings: dict[float, CuffReading] = {}  # of this instant, by the start of their cycle
        self._judge = PulseJudge(self.pressure.rate)
        self._arrivals = arrivals(EARLIEST_S, "blp", self.settings.device_delay)
        self._lateness = Lateness(self.settings.device_delay)
        self._feet = PulseDetector(self.pressure.rate, LEAST_PULSE_MMHG)  # of all pulses, whichever beat they are of
        self._holds, self._noise = Spans(), Spans()  # the times that a calibration, or noise, disturbed
        self._habit = NotchHabit()
        self._triggers: deque[str] = deque()  # of the beats not yet measured
        self._valid, self._valid_at = PressureResult(), -math.inf

    def scan(self) -> None:
        samples = self.pressure.take()
        self.pressure_state.judge_unless_connected(self, samples)
        # Once that is settled, feet are of no further use, so it changes no result how soon `scan` sees it.
        for foot in () if self._lateness.is_settled else self._feet.push(samples):
            self.at(self.pressure.known(foot.sample), self._lateness.add_foot, foot.time)

    def next_finding(self) -> float:
        return math.inf  # what it finds counts only at the next beat or timer

    def on_pressure_state(self, time: float, change: SignalState) -> None:
        holds = change.state == CALIBRATING
        self._holds.switch(holds, change.since if holds else change.since + SETTLE_S)
        self._noise.switch(change.state == NOISY, change.since)

    def on_beats(self, time: float, heartbeat: Heartbeat) -> None:
        self._triggers.append(heartbeat.trigger)
        is_learning = not self._lateness.is_settled and heartbeat.trigger == "ecg"
        if is_learning and (device_delay := self._lateness.add_r_peak(time)) is not None:
            self._arrivals = arrivals(EARLIEST_S, "blp", device_delay)
            self.notes.emit(lateness_note(device_delay))
        super().on_beats(time, heartbeat)

    def on_auscultatory(self, time: float, reading: CuffReading) -> None:
        if self.settings.recalibrate and reading.quality == OK and reading.SYS > reading.DIA:
            if time not in self._readings:
                self.at(self.now, self._recalibrate, time)  # once every method's reading has come
            if time not in self._readings or reading.method == "auscultatory":
                self._readings[time] = reading

    on_oscillometric = on_auscultatory

    def needed_until(self, beat: Beat) -> float:
        """The next pulse's upstroke; longer only for a late Q, or for a hold that is too young to be recognised."""
        end = self._pulse_end(beat)
        if self.ecg.is_late and beat.trigger == "ecg":
            return end + max(ECG_PATIENCE_S, HOLD_KNOWN_S)
        is_complete = self.now >= end + self.pressure.info.lag
        if is_complete and not self._holds.touch(beat.start, end) and self._ends_level(beat, end):
            return end + HOLD_KNOWN_S
        return end

    def measure(self, beat: Beat) -> PressureResult:
        result = self._measure(beat)
        if not self.settings.recalibrate:
            return result
        self._recalibration.remember(beat.start, result)
        return self._recalibration.corrected(result)

    def _recalibrate(self, start: float) -> None:
        self.notes.emit(self._recalibration.consider(self._readings.pop(start), start, self.now - CUFF_DELAY_S))

    def _measure(self, beat: Beat) -> PressureResult:
        start, end, trigger, rr = beat.start, self._pulse_end(beat), self._triggers.popleft(), beat.rr
        interval, arrival = beat.end - start, self._arrivals[trigger]
        reach = min(REACH_S, REACH_SHARE * interval)
        shortest, longest = (
            (arrival.usual - reach, arrival.usual + reach) if arrival.known else arrival.search(interval)
        )
        if self._holds.touch(start + (arrival.usual if arrival.known else shortest) - SETTLE_S, end - SETTLE_S):
            return self._held_values(beat)
        if self._noise.touch(start + shortest, end):
            return PressureResult(blp_quality=ARTEFACT)

        wave = self.pressure.wave(max(0.0, start + shortest - FOOT_LEAD_S), end)
        cut_off = not beat.following and interval < COMPLETE_SHARE * min(rr, LONGEST_INTERVAL_S)
        is_whole = not has_gap(wave.samples)
        if cut_off or len(wave.samples) < 4 or not (is_whole or can_be_bridged(wave)):
            return PressureResult()
        cycle = min((rr + interval) / 2 if rr > 0 else interval, LONGEST_INTERVAL_S)
        filled = wave if is_whole else without_holes(wave)
        pulse = find_pulse(filled, start + shortest, start + longest, cycle, self._habit)
        if pulse is not None and not is_whole and (pulse := clear_of_holes(pulse, wave)) is None:
            return PressureResult()
        if pulse is None or not self._judge.is_heartbeat(pulse):
            arrival.note(math.nan)
            return PressureResult()
        if not self._judge.accept(pulse, has_r_peak=trigger == "ecg"):
            arrival.note(math.nan)
            return PressureResult(blp_quality=ARTEFACT)
        arrival.note(pulse.steepest - start)
        self._habit.believes_last = is_whole
        if moved := self.moved_points(beat):
            pulse = with_moved_points(pulse, moved, filled)
            if not pulse.height > 0:  # it has lost its foot or its peak
                return PressureResult()
        self._valid, self._valid_at = self._describe(pulse, self.ecg.of(beat).t_q), start
        return self._valid

    def _held_values(self, beat: Beat) -> PressureResult:
        if beat.start - self._valid_at > self.settings.hold_for:
            return PressureResult(blp_quality=CALIBRATING)
        return replace(self._valid, t_blp_on=math.nan, t_blp_max=math.nan, t_blp_off=math.nan, blp_quality=CALIBRATING)

    def _pulse_end(self, beat: Beat) -> float:
        """Where the next pulse should be steepest. Its beat may come from another trigger."""
        if not beat.following:
            return beat.end
        arrival = self._arrivals[self._triggers[1]]
        return beat.end + (arrival.usual if arrival.known else arrival.search(beat.end - beat.start)[1])

    def _ends_level(self, beat: Beat, end: float) -> bool:
        tail = self.pressure.between(end - LEVEL_S, end)
        if not len(tail) or not span_of(tail) <= 2 * FLAT_MMHG:
            return False
        return bool(tail[-1] > self.pressure.between(beat.start, end).min(initial=math.inf) + EDGE_MMHG)

    def _describe(self, pulse: Pulse, q: float) -> PressureResult:
        q += self.settings.device_delay  # as the device would show it
        ejection = pulse.notch - pulse.foot
        return PressureResult(
            t_blp_on=pulse.foot,
            t_blp_max=pulse.peak,
            t_blp_off=pulse.notch,
            blp_quality=WEAK if pulse.height < self.settings.weak_below else OK,
            FPS=pulse.systolic,
            FPM=pulse.mean,
            FPD=pulse.diastolic,
            FPP=pulse.height,
            ETP=1000 * ejection,
            MTP=1000 * (pulse.peak - q),
            PTP=1000 * (pulse.foot - q),
            SPM=pulse.area,
            PSA=pulse.area - pulse.diastolic * ejection,
            blp_offset=0.0,
        )
