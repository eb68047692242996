"""What the trigger knows about each signal that can show a heartbeat."""

import math
from collections import deque

import numpy as np

from flowlab.dsp.compiled import compiled
from flowlab.dsp.light_pulse import REJECTED
from flowlab.dsp.spans import Spans
from flowlab.dsp.types import Samples
from flowlab.nodes.trigger.candidate import CERTAIN, Candidate

MEMORY = 32  # beats: more than pass in the few seconds that a decision can take
SAME_BEAT_S = 0.15  # two signals' heart times for one beat differ by less
CONFIRMING_S = 0.05  # and if by less than this, each bears the other out
OVERDUE = 1.3  # intervals; a pulse that has stopped for longer cannot vouch that there was no beat
LONGEST_INTERVAL_S = 2.5  # 25 a minute, and a little

NOISY_BEATS = 2  # uncertain among the last CLEAN_BEATS: one alone is as likely an ectopic beat
CLEAN_BEATS = 4  # certain ones in a row end the noise

RELEASE_S = 0.35  # the finger cuff jolts within this time of a calibration's end
FULL_PULSE = 0.7  # the certainty that a rise needs there

USUAL_DELAY_S = 0.25  # from R to a finger's pulse, assumed until it is learnt
SHORTEST_DELAY_S, LONGEST_DELAY_S = 0.04, 1.5  # an arterial line, and a device that buffers
DELAY_STEP_S = 0.005
DELAYS_S = np.arange(SHORTEST_DELAY_S, LONGEST_DELAY_S, DELAY_STEP_S)
DELAY_SPREAD_S = 0.04  # how much the true delay varies from beat to beat; under half the shortest interval
FORGETTING = 0.95  # per beat, to follow a change of posture
PREFERENCE = 1 - 0.3 * DELAYS_S  # in a regular rhythm a delay plus one interval fits as well: take the shortest


class BeatSource:
    """One signal's beats. A *heart time* is that of the R peak: the signal's own time less its delay."""

    def __init__(self, name: str, latency: float, delay: float = 0.0) -> None:
        self.name = name
        self.latency = latency  # from a beat's own time to its report, as a rule
        self.delay, self.delay_known = delay, True
        self.lost = Spans()  # missing, flat or railed
        self.unusable = Spans()  # present but of no use: calibrating, or drowned in noise
        self.silent = Spans()  # without beats, while a lesser signal had them
        self.refused = Spans()  # rises that were not taken for beats, though they may have been
        self.waiting: deque[Candidate] = deque(maxlen=MEMORY)  # not yet decided on
        self.seen = np.full(MEMORY, -math.inf)  # the times of the certain beats, as a ring
        self.seen_count = 0
        self.unlearnt: deque[float] = deque(maxlen=MEMORY)  # those of them that have yet to teach the delay
        self.latest = -math.inf  # the time of the last beat, certain or not

    def add(self, beat: Candidate) -> None:
        self.waiting.append(beat)
        time = self.latest = beat.time
        if beat.certainty >= CERTAIN:
            self.seen[self.seen_count % MEMORY] = time
            self.seen_count += 1
            self.unlearnt.append(time)
        if self.silent.end == math.inf:
            self.silent.switch(False, time - SAME_BEAT_S)

    def learn_delay(self, better: "BeatSource", until: float) -> None:
        """From a signal that has been seen up to this heart time."""

    def fall_silent(self) -> None:
        """A lesser signal has shown that this one is missing beats."""
        self.silent.switch(True, self.latest + SAME_BEAT_S)

    def is_spurious(self, time: float, certainty: float) -> bool:
        """Whether a detection is better explained by what the device was doing."""
        return False

    def is_blind(self, start: float, end: float) -> bool:
        """Whether a beat between these heart times could have escaped this signal."""
        start += self.delay
        for spans in (self.lost, self.unusable, self.silent, self.refused):
            if spans.end > start and spans.touch(start, end + self.delay):
                return True
        return False

    def beats_between(self, start: float, end: float) -> int:
        return sum([start < time - self.delay < end for time in self.seen.tolist()])

    def confirms(self, heart: float) -> bool:
        return self.delay_known and any(abs(beat.time - self.delay - heart) < CONFIRMING_S for beat in self.waiting)

    def is_beating(self, heart: float) -> bool:
        """Whether this signal was keeping its rhythm at a heart time, and so can stand in for a better one."""
        if self.seen_count < 2 or self.is_blind(heart - SAME_BEAT_S, heart + SAME_BEAT_S):
            return False
        interval = self.seen[(self.seen_count - 1) % MEMORY] - self.seen[(self.seen_count - 2) % MEMORY]
        reach = OVERDUE * min(float(interval), LONGEST_INTERVAL_S)
        return self.beats_between(heart - reach, heart + reach) > 0


class EcgSource(BeatSource):
    """The R peaks. A run of uncertain ones means noise."""

    def __init__(self, name: str, latency: float) -> None:
        super().__init__(name, latency)
        self._count = 0
        self._uncertain: deque[tuple[int, float]] = deque()  # among the latest: its number, and the time before it

    def add(self, beat: Candidate) -> None:
        uncertain = self._uncertain
        self._count += 1
        if beat.certainty < CERTAIN:
            uncertain.append((self._count, self.latest))
        if uncertain and uncertain[0][0] <= self._count - CLEAN_BEATS:
            uncertain.popleft()
        BeatSource.add(self, beat)
        if self.lost.end > beat.time:
            return  # reported late, from before a dropout: no sign that the ECG is back
        was_noisy = self.unusable.end == math.inf
        if len(uncertain) >= (1 if was_noisy or beat.is_artefact else NOISY_BEATS):
            self.unusable.switch(True, uncertain[0][1] + SAME_BEAT_S)
        elif was_noisy:  # the beat that ends a span is still inside it, so that the pulse gets to check it
            self.unusable.switch(False, beat.time + CONFIRMING_S)

    def fall_silent(self) -> None:
        self.unusable.switch(True, self.latest + SAME_BEAT_S)  # as after noise, it takes a clean beat to return


class PulseSource(BeatSource):
    """A pulse, which learns how long after the R peak it arrives."""

    def __init__(self, name: str, latency: float) -> None:
        super().__init__(name, latency, USUAL_DELAY_S)
        self.delay_known = False
        self._votes = np.zeros(len(DELAYS_S))

    def is_spurious(self, time: float, certainty: float) -> bool:
        is_release = certainty < FULL_PULSE and self.unusable.touch(time - RELEASE_S, time)
        return is_release or self.lost.touch(time, time)

    def learn_delay(self, better: BeatSource, until: float) -> None:
        """Each new foot votes for its distance from every R before it; only the true one recurs as the rate varies."""
        while self.unlearnt and self.unlearnt[0] < until:
            if (delay := _vote(self._votes, self.unlearnt.popleft(), better.seen, better.delay)) > 0:
                self.delay, self.delay_known = delay, True


@compiled("f8[::1], f8, f8[::1], f8")
def _vote(votes: Samples, foot: float, beats: Samples, beats_delay: float) -> float:
    """Add a foot's votes to those for `DELAYS_S`. Returns the best delay, or NaN if no beat is near enough."""
    has_voted, reach = False, math.ceil(DELAY_SPREAD_S / DELAY_STEP_S)
    for time in beats:
        delay = foot - time + beats_delay
        if SHORTEST_DELAY_S <= delay <= LONGEST_DELAY_S:
            for i in range(0 if has_voted else len(votes)):
                votes[i] *= FORGETTING
            has_voted, nearest = True, round((delay - SHORTEST_DELAY_S) / DELAY_STEP_S)
            for i in range(max(nearest - reach, 0), min(nearest + reach + 1, len(votes))):
                votes[i] += max(0.0, 1 - ((delay - DELAYS_S[i]) / DELAY_SPREAD_S) ** 2)
    best, most = math.nan, -1.0
    for i in range(len(votes) if has_voted else 0):
        if votes[i] * PREFERENCE[i] > most:
            best, most = DELAYS_S[i], votes[i] * PREFERENCE[i]
    return best


class LightSource(PulseSource):
    """A pulse of light. It is of no use from a rise that was no pulse until the next that is one."""

    def is_spurious(self, time: float, certainty: float) -> bool:
        rejected = certainty == REJECTED
        self.unusable.switch(rejected, time - SAME_BEAT_S)
        return rejected
