"""One ECG lead: finds its R peaks, and judges them and the lead's state."""

import math
from collections import deque

from flowlab.core.ports import SignalIn
from flowlab.core.records import OK
from flowlab.dsp.liveness import Liveness, Signs
from flowlab.dsp.qrs import LeadDetector, RPeak
from flowlab.dsp.spans import Spans
from flowlab.nodes.signals.amplitudes import LARGEST_QRS_MV, SMALLEST_QRS_MV
from flowlab.nodes.signals.state import ABSENT, FLAT, NOISY
from flowlab.nodes.trigger.candidate import Candidate
from flowlab.nodes.trigger.noise import judge_line

SHORTEST_GAP_S = 0.04  # anything shorter cannot hide a QRS complex
FLAT_S = 0.6  # even a coarsely digitised baseline changes sooner
DROPOUT_SIGNS = Signs(flat_s=FLAT_S, bin_s=SHORTEST_GAP_S)
DROPOUTS = {Liveness.ABSENT: ABSENT, Liveness.FLAT: FLAT}

LIKELY_QRS = 0.3  # the detector's certainty that suffices on a clean ECG; a beat that was only just accepted has 0.2
UNCERTAIN = 0.25  # the certainty given to any other R peak, so that it waits for its pulse

# The log odds of quality that a peak needs to be good
GOOD_IN_A_RUN = -1.0  # after good ones, an odd peak is more likely an ectopic beat than noise
GOOD_AT_FIRST = 0.5
GOOD_IN_NOISE = 3.5  # there, the odd artefact looks just like a beat
GOOD_AT_ANY_SIZE = 4.0  # for a size that no QRS has: the scale may be wrong, or the signal no ECG
ROUNDING_MV = 1e-5  # the detector knows no unit, and finds peaks even in the rounding errors of a ramp

NOISE_WITHIN_S = 2.5  # two artefacts this near make a lead noisy; one alone is a twitch
STEADY_BEATS = 3  # good ones in a row end the noise
KEPT_BEATS = 12  # of those in a row: enough for the fastest heart, while another lead is given up

LEARNING_S = 4.0  # until then the detector may be holding its first beats back
OVERDUE_S = 2.0  # after the last good beat, the line itself is judged
LINE_S = 1.5  # over this time
T_END_S, P_START_S = 0.5, 0.25  # after and before an R peak, the line belongs to that beat
LONG_INTERVAL = 1.5  # times the longest of the last three: it may hide a beat
QUIET_AGAIN = 0.6  # of the noise that makes a line noisy, so that its state does not flicker

USUAL_BEATS = 31  # the median of their heights is the lead's usual one
ASSUMED_HEIGHT_MV = 0.5  # until there is a good beat
SHRUNKEN = 0.4  # of the usual height: what is left when the ventricles stop is a P wave


class Lead:
    """`detector` belongs to the trigger's scan; all else changes in the order of time."""

    def __init__(self, port: SignalIn) -> None:
        self.port, self.role = port, port.name
        self.detector = LeadDetector(port.rate, DROPOUT_SIGNS)
        self.state, self.since = OK, 0.0
        self.good_run: deque[Candidate] = deque(maxlen=KEPT_BEATS)  # the latest peaks, back to an artefact or a fault
        self.last_good = self.last_artefact = -math.inf
        self.heights: deque[float] = deque(maxlen=USUAL_BEATS)  # of the good peaks
        self._dropout = self._noise = OK
        self._lost = Spans()
        self._last_unreadable = self._last_quiet = -math.inf
        self._intervals: deque[float] = deque(maxlen=3)

    @property
    def usual_height(self) -> float:
        return sorted(self.heights)[(len(self.heights) - 1) // 2] if self.heights else ASSUMED_HEIGHT_MV

    @property
    def is_steady(self) -> bool:
        """Whether its latest peaks are good QRS complexes of about their usual size."""
        return (
            self.state == OK and len(self.good_run) >= STEADY_BEATS and self.heights[-1] > SHRUNKEN * self.usual_height
        )

    @property
    def overdue_at(self) -> float:
        return max(self.last_good + OVERDUE_S, LEARNING_S)

    def judge_peak(self, found: RPeak) -> Candidate:
        time, _, certainty, quality, height = found
        if quality < self._quality_needed(height):
            if time - self.last_artefact < NOISE_WITHIN_S and self._noise == OK:
                self._set_noise(NOISY, self.last_artefact)
            self.last_artefact = time
            self.good_run.clear()
            return Candidate(time, UNCERTAIN, self.role, True)
        last, interval = self.last_good, math.nan
        follows_noise = self._noise_since(last, time)
        if last > self.last_artefact and not (follows_noise or self._lost.touch(last, time)):
            self._intervals.append(interval := time - last)
        peak = Candidate(time, 1.0 if certainty >= LIKELY_QRS else UNCERTAIN, self.role, False, interval, follows_noise)
        self.last_good = time
        self.heights.append(height)
        self.good_run.append(peak)
        if self._noise != OK and len(self.good_run) >= STEADY_BEATS:
            self._set_noise(OK, self.good_run[0].time)
        return peak

    def judge_dropout(self, verdict: Liveness, since: float) -> None:
        self._dropout = DROPOUTS.get(verdict, OK)
        self._lost.switch(self._dropout != OK, since)
        self.good_run.clear()
        self._update(since)

    def judge_silence(self, now: float) -> None:
        """While good beats are overdue: whether there are none, or noise hides them."""
        if now < self.overdue_at or self._dropout != OK:
            return
        end = now - self.port.info.lag
        height = self.usual_height * (1.0 if self._noise == OK else QUIET_AGAIN)
        state = judge_line(self.port.between(end - LINE_S, end), self.port.rate, height)
        if state != OK:
            self._last_unreadable = end - LINE_S / 2
            self.good_run.clear()
            self._set_noise(state, max(self.last_good, self._last_quiet))
        elif now - self.last_artefact > NOISE_WITHIN_S:
            self._last_quiet = end - LINE_S / 2
            self._set_noise(OK, end - LINE_S)

    def _quality_needed(self, height: float) -> float:
        if height < ROUNDING_MV:
            return math.inf
        if not SMALLEST_QRS_MV <= height <= LARGEST_QRS_MV:
            return GOOD_AT_ANY_SIZE
        if self._noise != OK:
            return GOOD_IN_NOISE
        return GOOD_IN_A_RUN if len(self.good_run) >= STEADY_BEATS else GOOD_AT_FIRST

    def _noise_since(self, last: float, time: float) -> bool:
        """Whether the line between two good peaks was unreadable. A short burst shows only in a long interval."""
        if self._last_unreadable > last:
            return True
        if not self._intervals or time - last <= LONG_INTERVAL * max(self._intervals):
            return False
        line = self.port.between(max(last + T_END_S, time - OVERDUE_S), time - P_START_S)
        return judge_line(line, self.port.rate, self.usual_height) != OK

    def _set_noise(self, state: str, since: float) -> None:
        self._noise = state
        self._update(since)

    def _update(self, since: float) -> None:
        state = self._noise if self._dropout == OK else self._dropout
        if state != self.state:
            self.state, self.since = state, max(since, self.since)
