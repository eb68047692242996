"""Follows the subject's own pressure through the steps and failures of the finger cuff."""

import math
from collections import deque
from statistics import median
from typing import TypeAlias

from flowlab.nodes.alarms.medians import PRESSURE_BEATS
from flowlab.nodes.warning.averages import VALUE, Course, add_to_average, held, known, new_average
from flowlab.nodes.warning.steps import HISTORY_S, PressureStep, ShownPressure, StepFinder

QUICK_S = 3.0  # the pressure can halve in ten seconds
RECENT_S = 20.0  # two Mayer waves
USUAL_S = 200.0  # outlasts a prodrome, but follows the drift of a finger cuff

SWING_S = 120.0
LEAST_SWING = 0.03  # added to the swing, so that a very steady subject is not warned of for a trifle
MOST_SWING = 0.08  # the most restless subjects reach this; more is a fall, which must not hide itself

MOST_LIFT = 0.1  # making up for a step never lifts the pressure further than this over its usual level
BACK_SHARE = 0.3  # of the offset: a trace that is this near the usual level by itself has come back
PROBATION_S = 45.0  # within this time, a step that kept the pulse may still prove to be the start of a faint
FURTHER_FALL = 0.09  # it does so if the pressure falls on by twice this share, or by this with a narrowing pulse
FURTHER_NARROWING = 0.2  # as a share of the pulse pressure
LASTING_BEATS = 9  # over which that is judged: more than a breath, or an ectopic beat and its wake
SYSTOLIC_TIMES = 1.2  # the mean's fall counts up to this many times the systolic one
SAG_TIMES = 1.2  # and the recent fall up to this many times the present one


# The averages at one reading: its time, the levels of the mean and of the systolic pressure, and the variance.
Memory: TypeAlias = tuple[float, tuple[float, float, float], tuple[float, float, float], float]


class PressureTrend:
    """After a step of the cuff, an offset makes up for it until the trace comes back."""

    def __init__(self) -> None:
        self.mean = Course(PRESSURE_BEATS, QUICK_S, RECENT_S, USUAL_S)
        self._systolic = Course(1, QUICK_S, RECENT_S, USUAL_S)
        self._peaks: deque[float] = deque(maxlen=PRESSURE_BEATS)
        self._squared_strays = new_average(SWING_S)
        self._variance = math.nan  # its value
        self._steps = StepFinder()
        self._past: deque[Memory] = deque()
        self._shown: deque[ShownPressure] = deque(maxlen=LASTING_BEATS)  # the last readings, without the offset
        self._last_step: PressureStep | None = None
        self._offset = 0.0  # mmHg
        self._cuff_failed = False
        # The pressure cannot be judged for some seconds of a sudden drop, and while a failed cuff shows no pulse.
        self.is_in_doubt = False

    def add(self, reading: ShownPressure, systolic: float, learn: bool, believed: bool = True) -> bool:
        """Returns whether the reading was of use. One that is not `believed` can only show that the cuff has failed."""
        time, mean, peak = reading.time, self.mean, self._systolic
        if not (math.isfinite(reading.mean) and time > mean.time):
            return False
        if reading.pulse:
            self._cuff_failed = False
        step = self._steps.add(reading, math.exp(mean.usual) - self._offset)
        is_unsure = step is not None and self._take_step(step, reading)
        self.is_in_doubt = is_unsure or self._cuff_failed
        if self._cuff_failed or not believed:
            return False
        self._shown.append(reading)
        offset = self._offset_for(reading) if self._offset else 0.0
        if not mean.add(time, reading.mean + offset, learn):
            return False
        self._peaks.append(systolic + offset)
        peak.add(time, max(self._peaks), learn)
        if learn:
            self._variance = add_to_average(self._squared_strays, (mean.latest - mean.recent) ** 2, mean.seconds)
        past, levels = self._past, (mean.present, mean.recent, mean.usual)
        past.append((time, levels, (peak.present, peak.recent, peak.usual), self._variance))
        while past[0][0] < time - 2 * HISTORY_S:
            past.popleft()
        return True

    def falls(self) -> tuple[float, float, float]:
        """The fall of the present mean pressure, that of the recent one, and the subject's swing.

        Ectopic beats lower the mean, but the beats between them keep their height. The recent fall counts as far as it
        still lasts. The swing is how far this subject's pressure commonly strays from its recent level.
        """
        mean = self.mean
        fall = min(mean.fall, SYSTOLIC_TIMES * held(self._systolic.fall))
        sag = min(known(mean.usual - mean.recent), SAG_TIMES * held(fall))
        return fall, sag, held(math.sqrt(self._variance), MOST_SWING) + LEAST_SWING

    def _take_step(self, step: PressureStep, reading: ShownPressure) -> bool:
        """Returns whether a drop is under way that may be the cuff's."""
        if not step.pulse_died and self._offset and self._on_probation():
            return False  # one step after another is a fall
        if step.is_sure:
            self._make_up_for(step)
            self._cuff_failed |= step.pulse_died and not reading.pulse
        return not step.is_sure

    def _make_up_for(self, step: PressureStep) -> None:
        self._offset += step.drop
        self._last_step = step
        if before := [memory for memory in self._past if memory[0] <= step.start]:
            _, mean, systolic, self._variance = before[-1]
            self._squared_strays[VALUE] = self._variance
            self.mean.go_back_to(*mean)
            self._systolic.go_back_to(*systolic)

    def _offset_for(self, reading: ShownPressure) -> float:
        usual = math.exp(self.mean.usual)
        has_come_back = (
            usual - min(shown.mean for shown in list(self._shown)[-PRESSURE_BEATS:]) < BACK_SHARE * self._offset
        )
        if has_come_back:
            self._offset = 0.0
        elif (step := self._on_probation()) and self._began_a_faint(step):
            hidden = min(step.drop, self._offset)
            for course in (self.mean, self._systolic):
                course.lower(math.log1p(hidden / math.exp(course.recent)), reading.time - step.start)
            self._offset, self._last_step = self._offset - hidden, None
        return max(min(self._offset, (1 + MOST_LIFT) * usual - reading.mean), 0.0)

    def _on_probation(self) -> PressureStep | None:
        """The last step, while it may yet prove to have been the start of a faint."""
        step = self._last_step
        return step if step and not step.pulse_died and self.mean.time < step.start + PROBATION_S else None

    def _began_a_faint(self, step: PressureStep) -> bool:
        pulse, mean = median(shown.pulse for shown in self._shown), median(shown.mean for shown in self._shown)
        further = 1 - (mean + self._offset) / math.exp(self.mean.usual)
        has_narrowed = 0 < pulse < (1 - FURTHER_NARROWING) * step.pulse
        return further > (FURTHER_FALL if has_narrowed else 2 * FURTHER_FALL)
