"""Follows the circulation from beat to beat, and gives the signs of a faint."""

import math
from typing import NamedTuple

from flowlab.nodes.alarms.even_rate import EvenRate
from flowlab.nodes.alarms.medians import PRESSURE_BEATS, RATE_BEATS
from flowlab.nodes.warning.averages import Course, held, percent_lost
from flowlab.nodes.warning.pressure import LEAST_SWING, RECENT_S, PressureTrend
from flowlab.nodes.warning.steps import ShownPressure

PRESENT_S = 6.0  # for what breathing moves more: longer than a breath
RESTING_S = 900.0  # for pulse and rate, which a finger cuff's drift hardly moves
LEARNING_S = 20.0  # of measured pulses, before there is a usual level to fall from

PEAK_RATE_S = 100.0  # the highest recent rate is forgotten over this time
OVERSHOOT = 0.08  # of the pressure over its usual level
MOST_SLOWING = 0.3  # a rate that halves, as in a block or with missed beats, says no more than this
FULL_FALL = 0.1  # the other signs count in full once the pressure is down by this; alone they mean nothing
SURGE_FROM = 0.08  # breathing and Mayer waves lift the latest rate this far over the recent one
EXERTION = 0.15  # rate and pulse both this far over their resting levels; upright, the pulse narrows instead

EXTRA_S = (PRESENT_S, RECENT_S, 60.0)  # short, so that their large change on tilting is soon forgotten
EXTRA_STALE_S = 10.0  # a branch that has given nothing for this long has no say
WORTH_TELLING = 0.05  # a smaller change stays out of the message


class Extra(NamedTuple):
    words: str
    full: float  # the fall, as a logarithm, at which it counts in full; under zero for a rise


# Set by judgement: no recording of a faint with these signals was at hand.
EXTRAS = {
    "stroke": Extra("stroke volume falling", 0.2),
    "arrival": Extra("pulse arriving later", -0.08),
    "light": Extra("light pulse shrinking", 0.4),
}


class FaintSigns(NamedTuple):
    """What the model weighs. Changes are logarithms, so 0.1 is about 10 %."""

    fall: float  # of the present mean pressure under its usual level, in units of the subject's own swing
    sag: float  # the same for the recent pressure: the fall has lasted
    slowing: float  # of the heart, from its recent peak
    pulseless: float  # the fall itself, while there is no pulse from which to tell the rate
    widening: float  # of the pulse pressure: the heart is filling well, as on lying down
    surge: float  # of the heart rate: the reflex is answering the fall
    support: float  # from 0 to 1: how far the extra signals agree


class Trends:
    """Everything is relative to the subject's own last minutes, and nothing to the time of the test."""

    def __init__(self) -> None:
        self.pressure = PressureTrend()
        self._mean = self.pressure.mean
        self._pulse = Course(PRESSURE_BEATS, PRESENT_S, RECENT_S, RESTING_S)
        self._rate = Course(RATE_BEATS, PRESENT_S, RECENT_S, RESTING_S)
        self.extras = {name: Course(RATE_BEATS, *EXTRA_S) for name in EXTRAS}
        self._even_rate = EvenRate()
        self._peak_rate = -math.inf
        self._learnt = 0.0
        self._level_at = 0.0  # when the pressure was last at its usual level
        self.exercising = False  # as the protocol says

    def add_pulse(self, reading: ShownPressure, systolic: float) -> None:
        at_rest = self._at_rest()
        self._even_rate.add_systolic(reading.time, systolic)
        if self.pressure.add(reading, systolic, at_rest) and self._pulse.add(reading.time, reading.pulse, at_rest):
            self._learnt += self._mean.seconds
            self._note_level(reading.time)

    def add_trace(self, reading: ShownPressure, believed: bool) -> None:
        """The level of a trace that has no pulse."""
        if self.pressure.add(reading, reading.mean, self._at_rest(), believed):
            self._note_level(reading.time)

    def _note_level(self, time: float) -> None:
        if self._mean.fall < LEAST_SWING:
            self._level_at = time

    def add_rate(self, time: float, beats_per_minute: float, is_pulse: bool) -> None:
        rate = self._rate
        for start, even in self._even_rate.add(time, beats_per_minute, is_pulse):
            rate.add(start, even, self._at_rest())
            if self._mean.fall < -OVERSHOOT:
                # The reflex slows the heart, as after a strain. That is no sign of a faint.
                self._peak_rate = min(rate.recent, rate.latest)
                rate.set_levels(rate.present, self._peak_rate, rate.usual)
            self._peak_rate = rate.recent + held(self._peak_rate - rate.recent) * math.exp(-rate.seconds / PEAK_RATE_S)

    def signs(self) -> FaintSigns | None:
        """None until the subject's usual level is known, and while the cuff seems at fault."""
        pressure, rate = self.pressure, self._rate
        if self._learnt < LEARNING_S or pressure.is_in_doubt:
            return None
        fall, sag, swing = pressure.falls()
        slowing = pulseless = widening = support = 0.0
        if fall > 0.0:
            counts = held(fall / FULL_FALL, 1.0)
            slowing, pulseless = counts * self._slowing(), fall * self._pulseless
            widening = counts * held(-self._pulse.fall)
            support = counts * sum(map(self._agreement, EXTRAS)) / len(EXTRAS)
        surge = held(rate.latest - rate.recent - SURGE_FROM)
        return FaintSigns(fall / swing, sag / swing, slowing, pulseless, widening, surge, support)

    def describe(self) -> list[str]:
        """What has changed, in the operator's words."""
        mean = self._mean
        parts = [f"mean pressure down {percent_lost(mean.fall):.0f} % in {mean.time - self._level_at:.0f} s"]
        if self._slowing() > WORTH_TELLING:
            parts.append(f"rate down {percent_lost(self._slowing()):.0f} %")
        if self._pulse.fall > WORTH_TELLING and not self._pulseless:
            parts.append(f"pulse pressure down {percent_lost(self._pulse.fall):.0f} %")
        if self._pulseless:
            parts.append("no measurable pulse")
        return parts + [extra.words for name, extra in EXTRAS.items() if self._agreement(name) > 1 / 2]

    @property
    def _pulseless(self) -> bool:
        return self._mean.time > self._pulse.time

    def _at_rest(self) -> bool:
        """The high pressure of exercise must not become the usual one, or the recovery would look like a faint."""
        exerted = self.exercising or (self._rate.fall < -EXERTION and self._pulse.fall < -EXERTION)
        return not exerted or self._learnt < LEARNING_S

    def _slowing(self) -> float:
        return held(self._peak_rate - self._rate.present, MOST_SLOWING)

    def _agreement(self, name: str) -> float:
        course = self.extras[name]
        if self._mean.time - course.time > EXTRA_STALE_S:
            return 0.0
        return held(course.fall / EXTRAS[name].full, 1.0)
