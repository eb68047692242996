"""Gives each beat its ECG waves, intervals and amplitudes."""

import math
from collections import deque

import numpy as np

from flowlab.core.beat_node import Beat, BeatNode
from flowlab.core.ports import SignalIn, Wave
from flowlab.core.records import ARTEFACT, MISSING, OK, Heartbeat
from flowlab.dsp.types import Samples
from flowlab.nodes.ecg.amplitudes import with_plausible_amplitudes
from flowlab.nodes.ecg.delineate import DISTURBED, LOOK_BACK_S, READABLE, Waves, clean, delineate
from flowlab.nodes.ecg.intervals import QRS_LEAD_S, RecentIntervals
from flowlab.nodes.ecg.moved import with_moved_points
from flowlab.nodes.ecg.network import fitted_weights
from flowlab.nodes.ecg.patching import patched, without_patched_peaks
from flowlab.nodes.ecg.result import EcgResult
from flowlab.nodes.ecg.shapes import blank_memory
from flowlab.nodes.signals.holes import ECG_HOLE_S

PULSE_LAG_S = 0.4  # the QRS of a pulse lies within this before it
# A larger expected error leaves the value empty. QT is compared with norms, so it must be surer than a mark.
DOUBTFUL_QT_S, DOUBTFUL_T_END_S = 0.044, 0.055


class EcgWaves(BeatNode):
    """P, QRS onset, Q, S, T and the end of T in the lead that gave the beat, with their intervals and amplitudes."""

    ecg = SignalIn("mV", bridge=ECG_HOLE_S)
    ecg_2 = SignalIn("mV", optional=True, bridge=ECG_HOLE_S)
    ecg_3 = SignalIn("mV", optional=True, bridge=ECG_HOLE_S)
    Result = EcgResult

    def setup(self) -> None:
        self._weights = fitted_weights().copy()
        self._intervals = RecentIntervals()
        self._timings: deque[tuple[float, ...]] = deque()  # the `Timing` of each beat not yet measured
        self._memory = blank_memory()
        self._last_readable: tuple[Samples, float, float] | None = None  # the fields of its `Wave`
        self._last_t, self._last_trigger = -math.inf, "ecg"
        self._lead = self.ecg

    def on_beats(self, time: float, heartbeat: Heartbeat) -> None:
        self._timings.append(self._intervals.timing(heartbeat.RRI / 1000))
        super().on_beats(time, heartbeat)

    def longest_wait(self, heartbeat: Heartbeat) -> float:
        """Other branches wait for Q, so wait for T only, not for the next beat."""
        return self._timings[0][-1] if heartbeat.trigger == "ecg" else 0.0

    def measure(self, beat: Beat) -> EcgResult:
        r, end, following, heartbeat = beat
        rr_or_usual, usual, irregularity, qt_scale, limit = self._timings.popleft()
        # An interval from a pulse to an R peak is short by the pulse's travel time.
        rr = heartbeat.RRI / 1000 if self._last_trigger == "ecg" else math.nan
        self._last_trigger = heartbeat.trigger
        if heartbeat.trigger != "ecg":
            return self._without_r_peak(beat)
        if heartbeat.trigger_quality == ARTEFACT:
            return EcgResult(ecg_quality=ARTEFACT)
        if heartbeat.lead != self._lead.name and not self._follow_lead(heartbeat.lead):
            return EcgResult()
        if following:
            limit = min(limit, following[0] - r - QRS_LEAD_S)
        wave = self._lead.wave(r - LOOK_BACK_S, end)
        samples, start, rate = wave.samples, wave.start - r, float(wave.rate)
        if not (is_whole := clean(samples, rate)):
            samples = patched(Wave(samples, start, rate), self._last_readable and Wave(*self._last_readable))
        last_t, memory, weights = self._last_t - r, self._memory, self._weights
        waves = delineate(
            samples, start, rate, last_t, rr_or_usual, usual, irregularity, qt_scale, limit, memory, weights
        )
        if waves[0] != READABLE:
            return EcgResult(ecg_quality=ARTEFACT if waves[0] == DISTURBED else MISSING)
        self._last_readable = samples, start, rate
        if not is_whole:
            waves = without_patched_peaks(Waves(*waves), Wave(wave.samples, start, rate))
        result = describe(waves, r, rr)
        self._last_t = result.t_t
        if moved := self.moved_points(beat):
            result = with_moved_points(result, moved, wave, rr)
        return with_plausible_amplitudes(result)

    def _follow_lead(self, name: str) -> bool:
        """Turn to the lead that the trigger uses, if it is connected. Another kind of trigger may name none."""
        lead = self.inputs.get(name or "ecg")
        if not isinstance(lead, SignalIn):
            return False
        if lead is not self._lead:
            self._lead, self._memory, self._last_readable = lead, blank_memory(), None
        return True

    def _without_r_peak(self, beat: Beat) -> EcgResult:
        """The pulse gave this beat, so the ECG was either absent or unreadable."""
        samples = self._lead.between(beat.start - PULSE_LAG_S, beat.start)
        present = np.isfinite(samples).all() and samples.min() < samples.max()
        return EcgResult(ecg_quality=ARTEFACT) if present else EcgResult()


def describe(waves: tuple[float, ...], r: float, rr: float) -> EcgResult:
    """The result for the `Waves` of an R peak at `r`, which came `rr` seconds after the one before."""
    _, p, onset, q, peak, s, t, t_end, p_height, q_height, r_height, s_height, t_height, onset_error, end_error = waves
    q = q if math.isfinite(q) else onset
    t_end = t_end if end_error <= DOUBTFUL_T_END_S else math.nan
    qt = 1000 * (t_end - onset) if onset_error + end_error <= DOUBTFUL_QT_S else math.nan
    return EcgResult(  # by position, which takes half as long
        r + p,
        r + onset,
        r + q,
        r + s,
        r + t,
        r + t_end,
        OK,
        1000 * (t - q),  # QTTime
        1000 * (q - p),  # PQTime
        1000 * (s - q),  # QSTime
        1000 * (peak - q),  # QRTime
        qt,
        qt / rr ** (1 / 3) if rr > 0 else math.nan,  # QTc
        p_height,
        q_height,
        r_height,
        s_height,
        t_height,
    )
