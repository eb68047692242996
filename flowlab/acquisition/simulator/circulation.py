"""The subject's circulation, beat by beat: a Windkessel filled by the heart and steered by the baroreflex."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from flowlab.acquisition.simulator.beat import TrueBeat
from flowlab.acquisition.simulator.body import BREATH_HZ, THORAX, kubicek_peak
from flowlab.acquisition.simulator.demand import Demand, demand_at
from flowlab.acquisition.simulator.scenario import HEART_RATES, Scenario, follow
from flowlab.acquisition.simulator.timing import ecg_times, pulse_times, systole

# A healthy young adult, lying at rest.
REST_RATE = 64.0  # 1/min
REST_MEAN_MMHG = 88.0
REST_STROKE_ML = 85.0
COMPLIANCE_ML_PER_MMHG = 1.6  # stroke volume over the pulse pressure at the finger
FILLING_S = 0.45  # time constant of the ventricle's filling

BREATH_ON_STROKE = 0.04  # share of the stroke volume
BREATH_ON_INTERVAL = 0.035  # sinus arrhythmia, as a share of the interval
MAYER_HZ = 0.1
MAYER_ON_RESISTANCE = 0.025
JITTER = 0.008  # random share of each interval and each stroke volume

POOLED_UPRIGHT_ML = 650.0  # blood that sinks into the legs and abdomen at 90 degrees
POOLED_ML_PER_MMHG = 13.0  # 50 mmHg of suction pools as much as standing
POOLING_S, RETURN_S = 9.0, 4.0  # veins fill through the arterioles, but empty straight into the heart
STROKE_LOST_PER_ML = 0.00055  # a third of the stroke volume when upright
LEAST_PRELOAD = 0.3  # full veins stretch no further, however tilt and suction add up

SYMPATHETIC_S = 7.0  # the slow limb of the reflex; the vagal limb acts within one beat
TONE_PER_MMHG = 0.05  # arterial baroreceptors
TONE_PER_ML = 0.0015  # volume receptors, which is why the mean pressure holds when upright
TONE_ON_RESISTANCE = 0.2
TONE_ON_RATE = 0.22
VAGAL_PER_MMHG = 0.008  # share of the interval: about 8 ms/mmHg

WARM_UP_S, COOL_DOWN_S = 14.0, 45.0  # the circulation follows a rise of effort faster than a fall

COUPLING = 0.65  # a premature beat comes after this share of the interval,
REFRACTORY_S = 0.36  # but no sooner than this,
LATEST_COUPLING = 0.85  # so that a fast heart has none
ATRIAL_STROKE, VENTRICULAR_STROKE = 0.8, 0.58  # what such a beat ejects, as a share of what its filling allows
RUN_OFF_SHARE = 0.45  # of the pulse pressure, which the arteries would lose over a whole interval of diastole

FIRST_R_S = 0.5


class _Cycle(NamedTuple):
    """How a beat came about."""

    interval: float  # since the beat before
    sinus: float  # the interval that the sinus node was keeping
    premature: bool = False
    ventricular: bool = False


class _Pump(NamedTuple):
    stroke_volume: float
    resistance: float
    breath: float


class Circulation:
    """Gives one beat after another. The first comes before the recording, which thus starts in mid-cycle."""

    def __init__(self, scenario: Scenario, random: np.random.Generator) -> None:
        self._scenario, self._random = scenario, random
        self._rest_interval = 60 / (scenario.heart_rate or REST_RATE)
        self._cycle = _Cycle(self._rest_interval, self._rest_interval)
        # A paced subject has adapted to the rate, so the pressure is normal at any.
        self._rest_resistance = REST_MEAN_MMHG * self._interval / (REST_STROKE_ML * _filling(self._interval))
        self._time = FIRST_R_S - self._interval * math.ceil(1 + FIRST_R_S / self._interval)
        self._mean = REST_MEAN_MMHG
        self._pooled = self._pooling = self._tone = self._effort = 0.0
        self._demand = Demand()
        self._diastolic = self._pulse = math.nan  # of the last beat
        self._step = 0
        self._breath_phase, self._mayer_phase = random.uniform(0, math.tau, 2).tolist()
        self._queues: list[deque[TrueBeat]] = []
        self._latest = -math.inf  # R peak in them

    def new_queue(self) -> deque[TrueBeat]:
        """A queue to which `run` adds each beat from now on. Its reader drops those that it has done with."""
        self._queues.append(deque())
        return self._queues[-1]

    def run(self, until: float) -> None:
        """Fill the queues, up to the first beat at or after this time."""
        while self._latest < until:
            beat = self.next_beat()
            self._latest = beat.time
            for queue in self._queues:
                queue.append(beat)

    @property
    def _interval(self) -> float:
        return self._cycle.interval

    def next_beat(self) -> TrueBeat:
        self._pool()
        self._exert()
        pump = self._pump()
        self._fill_arteries(pump)
        following = self._conduct(self._reflex(pump.breath))
        beat = self._describe(pump, following.interval)
        self._time, self._cycle = self._time + following.interval, following
        return beat

    def _pool(self) -> None:
        angle = math.radians(follow(self._scenario.tilt, self._time))
        suction = -float(follow(self._scenario.lbnp, self._time))
        target = POOLED_UPRIGHT_ML * math.sin(angle) + POOLED_ML_PER_MMHG * suction
        target = min(target, (1 - LEAST_PRELOAD) / STROKE_LOST_PER_ML)
        time_constant = POOLING_S if target > self._pooled else RETURN_S
        self._pooled = self._relax(self._pooled, target, time_constant)
        self._pooling = (target - self._pooled) / time_constant

    def _exert(self) -> None:
        effort = float(follow(self._scenario.effort, self._time))
        self._effort = self._relax(self._effort, effort, WARM_UP_S if effort > self._effort else COOL_DOWN_S)
        self._demand = demand_at(self._scenario, self._time, self._effort, REST_RATE)

    def _pump(self) -> _Pump:
        # Neither rhythm is a metronome: each wanders by a tenth of its pace or more.
        self._breath_phase += math.tau * BREATH_HZ * self._interval * self._random.normal(1, 0.1)
        self._mayer_phase += math.tau * MAYER_HZ * self._interval * self._random.normal(1, 0.3)
        breath = math.sin(self._breath_phase)
        demand = self._demand
        preload = demand.stroke * _filling(self._interval / demand.interval) * (1 - STROKE_LOST_PER_ML * self._pooled)
        stroke = REST_STROKE_ML * preload * (1 - BREATH_ON_STROKE * breath) * self._random.normal(1, JITTER)
        if self._cycle.premature:
            stroke *= VENTRICULAR_STROKE if self._cycle.ventricular else ATRIAL_STROKE
        constriction = TONE_ON_RESISTANCE * self._tone + demand.mayer * MAYER_ON_RESISTANCE * math.sin(
            self._mayer_phase
        )
        resistance = self._rest_resistance * demand.pressure * demand.interval / demand.stroke
        return _Pump(stroke, resistance * math.exp(constriction), breath)

    def _fill_arteries(self, pump: _Pump) -> None:
        steady = pump.resistance * pump.stroke_volume / self._interval
        self._mean = self._relax(self._mean, steady, pump.resistance * COMPLIANCE_ML_PER_MMHG)

    def _reflex(self, breath: float) -> float:
        """Update the sympathetic tone, and return the sinus node's next interval."""
        demand = self._demand
        fall = demand.pressure * REST_MEAN_MMHG - self._mean
        self._tone = self._relax(self._tone, TONE_PER_MMHG * fall + TONE_PER_ML * self._pooled, SYMPATHETIC_S)
        if self._scenario.heart_rate is not None:
            return self._rest_interval
        vagal = -VAGAL_PER_MMHG * fall - BREATH_ON_INTERVAL * breath + self._random.normal(0, JITTER)
        reflex = math.exp(demand.vagus * (vagal / (1 + max(self._tone, 0)) - TONE_ON_RATE * self._tone))
        return max(demand.interval * self._rest_interval * reflex, 60 / HEART_RATES[1])

    def _conduct(self, sinus: float) -> _Cycle:
        """The next beat: the sinus node's, unless the scenario has a premature one forestall it."""
        now = self._cycle
        if now.premature:
            # A ventricular beat leaves the sinus node running, so the pause makes up for it. An atrial one resets it.
            return _Cycle(sinus + (now.sinus - now.interval if now.ventricular else 0), sinus)
        early = max(COUPLING * sinus, REFRACTORY_S)
        if early <= LATEST_COUPLING * sinus:
            for times, ventricular in ((self._scenario.ventricular_beats, True), (self._scenario.atrial_beats, False)):
                if any(self._time < time <= self._time + sinus for time in times):
                    return _Cycle(early, sinus, True, ventricular)
        return _Cycle(sinus, sinus)

    def _relax(self, value: float, target: float, time_constant: float) -> float:
        return target + (value - target) * math.exp(-self._interval / time_constant)

    def _describe(self, pump: _Pump, following: float) -> TrueBeat:
        time, (interval, sinus, premature, ventricular) = self._time, self._cycle
        ecg = ecg_times(time, interval, sinus, following, ventricular)
        usual_stroke = REST_STROKE_ML * _filling(sinus / self._demand.interval)
        pre_ejection, ejection = systole(sinus, pump.stroke_volume / usual_stroke)
        pulses = pulse_times(ecg["t_qrs_on"] + pre_ejection, ejection, following, REST_MEAN_MMHG - self._mean)
        impedance = float(THORAX.level(time, self._pooled, pump.breath))
        pulse = self._demand.stiffness * pump.stroke_volume / COMPLIANCE_ML_PER_MMHG
        form = 0.16 + 0.48 * ejection / following  # where the mean lies in the pulse: higher, the shorter the diastole
        diastolic = self._mean - form * pulse
        if premature:  # it cuts the last pulse's run-off short
            diastolic = self._diastolic + RUN_OFF_SHARE * self._pulse * (1 - interval / sinus)
        self._diastolic, self._pulse = diastolic, pulse
        self._step = self._step + 1 if self._scenario.calibrates(time) else 0
        return TrueBeat(
            time=time,
            interval=interval,
            premature=premature,
            ventricular=ventricular,
            pre_ejection=pre_ejection,
            ejection=ejection,
            impedance=impedance,
            dzdt_max=kubicek_peak(pump.stroke_volume, ejection, impedance),
            systolic=diastolic + pulse,
            diastolic=diastolic,
            mean=self._mean,
            calibration_step=self._step,
            stroke_volume=pump.stroke_volume,
            resistance=pump.resistance,
            tone=self._tone,
            pooled=self._pooled,
            pooling=self._pooling,
            breath=pump.breath,
            breath_phase=self._breath_phase,
            **ecg,
            **pulses,
        )


def _filling(interval: float) -> float:
    """How full the ventricle gets in this interval, relative to rest."""
    return math.expm1(-interval / FILLING_S) / math.expm1(-60 / REST_RATE / FILLING_S)
