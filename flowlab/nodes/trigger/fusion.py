"""Merges the beats of several signals, ranked best first, into one series."""

import math
from collections.abc import Callable, Sequence

from flowlab.nodes.trigger.candidate import CERTAIN, Candidate
from flowlab.nodes.trigger.extra_peaks import RecentRhythm
from flowlab.nodes.trigger.sources import SAME_BEAT_S, BeatSource, EcgSource

SILENCE_S = 2.5  # a signal with no beat for this long, while a lesser one has SILENT_BEATS, has failed
SILENT_BEATS = 2
LEARNING_S = 4.0  # the same at the start, when its detector may still be holding beats back
STALE_S = 6.0  # a lesser signal's beat that nothing has called for by now never will be
WORKING_S = 3.0  # a signal is at work if it has a certain beat this near
DELAY_LEARNT_S = 1.6  # how long a beat waits for a pulse's delay to be learnt
LONGEST_DOUBLE_S = 0.3  # a beat from another signal this soon, and within half an interval, is the same beat


class Fusion:
    """A signal's beat is taken only where every better signal is blind."""

    def __init__(self, sources: Sequence[BeatSource], on_beat: Callable[[BeatSource, Candidate, float], None]) -> None:
        """`on_beat` is given each chosen beat, with the seconds since the one before, or NaN."""
        self.sources, self._on_beat = list(sources), on_beat
        self._last, self._last_time = self.sources[0], -math.inf
        self._reported = -math.inf
        self._interval = math.inf
        self._rhythm = RecentRhythm()

    def add(self, source: BeatSource, candidate: Candidate) -> None:
        """Call `settle` next. Each pulse learns its delay from the best signal above it that is at work."""
        source.add(candidate)
        better, until = None, -math.inf
        for other in self.sources:
            if better is not None:
                if other.unlearnt and other.unlearnt[0] < until:
                    other.learn_delay(better, until)
            elif other.seen_count and math.inf not in (other.unusable.end, other.lost.end, other.silent.end):
                better, until = other, other.latest - other.delay

    def settle(self, now: float) -> float:
        """Decide on the beats that can be by now. Returns when to ask again if nothing happens before."""
        while True:
            # The first waiting beat; of two reports of one beat, the better signal's.
            source, earliest = None, math.inf
            for other in self.sources:
                if other.waiting and (heart := other.waiting[0].time - other.delay) < earliest:
                    source, earliest = other, heart - SAME_BEAT_S
            if source is None:
                return math.inf
            candidate = source.waiting[0]
            heart = candidate.time - source.delay
            if self._is_new(source, heart):
                rank = self.sources.index(source)
                if (ready := self._ready_at(rank, heart, candidate.certainty, now)) > now:
                    return ready
                pulses = self._checking_pulses(rank, candidate.time)
                if pulses and (ready := self._extra_known_at(source, pulses)) > now:
                    return ready
                if self._is_wanted(rank, candidate) and not (pulses and self._is_extra(source)):
                    self._take(source, candidate)
            source.waiting.popleft()

    def _is_new(self, source: BeatSource, heart: float) -> bool:
        last_heart = self._last_time - self._last.delay
        if source is self._last:
            return heart > last_heart
        return heart > last_heart + SAME_BEAT_S and heart > last_heart + min(LONGEST_DOUBLE_S, self._interval / 2)

    def _ready_at(self, rank: int, heart: float, certainty: float, now: float) -> float:
        """When the other signals will have had their say on a beat."""
        for better_rank, better in enumerate(self.sources[:rank]):
            if better.is_blind(heart - SAME_BEAT_S, heart + SAME_BEAT_S):
                continue
            if better.waiting:  # it has a later beat, and stays trusted unless that one turns out to be noise
                later = better.waiting[0]
                return self._lesser_heard_at(better_rank, later.time - better.delay, later.certainty)
            silent_at = max(better.latest + SILENCE_S, LEARNING_S)
            if self.sources[rank].beats_between(better.latest - better.delay + SAME_BEAT_S, now) < SILENT_BEATS:
                return heart + STALE_S
            if now < silent_at:
                return silent_at
            if now < heart + STALE_S:
                better.fall_silent()
        return self._lesser_heard_at(rank, heart, certainty)

    def _lesser_heard_at(self, rank: int, heart: float, certainty: float) -> float:
        """A certain beat of a signal that has missed nothing waits for no other."""
        source = self.sources[rank]
        if certainty >= CERTAIN and not source.is_blind(self._last_time - self._last.delay + 2 * SAME_BEAT_S, heart):
            return -math.inf
        waits = [
            lesser.delay + lesser.latency if lesser.delay_known else DELAY_LEARNT_S
            for lesser in self.sources[rank + 1 :]
            if lesser.waiting or not (lesser.lost.touch(heart, math.inf) or heart > max(lesser.latest, 0) + STALE_S)
        ]
        return heart + max(waits, default=-math.inf)

    def _is_wanted(self, rank: int, candidate: Candidate) -> bool:
        """No better signal could see this beat, and it is not noise that a lesser one can replace."""
        heart = candidate.time - self.sources[rank].delay
        for better in self.sources[:rank]:
            if not better.is_blind(heart - SAME_BEAT_S, heart + SAME_BEAT_S):
                return False
        if not self.sources[rank].is_blind(heart, heart):
            return True
        # A confirmed beat keeps the lead but does not win it back, or the source would flicker in noise.
        leads = self._last is self.sources[rank] and not candidate.is_artefact
        beating = [lesser for lesser in self.sources[rank + 1 :] if lesser.is_beating(heart)]
        return not beating or (leads and any(lesser.confirms(heart) for lesser in beating))

    def _checking_pulses(self, rank: int, time: float) -> list[BeatSource]:
        """For an early R peak, the pulse signals that are at work and have not borne it out."""
        source = self.sources[rank]
        if not (
            source is self._last and isinstance(source, EcgSource) and self._rhythm.is_early(time - self._last_time)
        ):
            return []
        pulses = [
            pulse for pulse in self.sources[rank + 1 :] if pulse.delay_known and pulse.is_beating(self._last_time)
        ]
        return [] if any(pulse.confirms(time) for pulse in pulses) else pulses

    def _extra_known_at(self, source: BeatSource, pulses: Sequence[BeatSource]) -> float:
        """When the next R peak and the pulse will have shown whether the first waiting one is an extra peak."""
        time = source.waiting[0].time
        if len(source.waiting) == 1:
            return self._last_time + self._rhythm.known_by(time - self._last_time) + source.latency
        return time + max(pulse.delay + pulse.latency for pulse in pulses) if self._is_extra(source) else -math.inf

    def _is_extra(self, source: BeatSource) -> bool:
        waiting, time = source.waiting, source.waiting[0].time
        return len(waiting) > 1 and self._rhythm.is_extra(time - self._last_time, waiting[1].time - time)

    def _take(self, source: BeatSource, candidate: Candidate) -> None:
        time = candidate.time
        start, end = self._last_time - self._last.delay, time - source.delay
        comparable = source is self._last or (source.delay_known and self._last.delay_known)
        interval = math.nan
        if comparable and start > -math.inf and self._was_watched(start, end):
            interval = self._interval = end - start
            self._rhythm.add(interval)
        self._last, self._last_time = source, time
        if time > self._reported + 1e-3:  # else this R peak overtook the last pulse, whose report stands for it
            self._reported = time
            self._on_beat(source, candidate, interval)

    def _was_watched(self, start: float, end: float) -> bool:
        """Whether some signal would have shown a beat in between. A fallback must have been seen to work."""
        if not self.sources[0].is_blind(start, end):
            return True
        for source in self.sources[1:]:
            if source.beats_between(start - WORKING_S, end + SAME_BEAT_S) and not source.is_blind(start, end):
                return True
        return False
