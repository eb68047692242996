"""Decides when a candidate is a beat: at once if that is plain, and with hindsight if it is not."""

import math
from typing import NamedTuple

from flowlab.dsp.compiled import compiled
from flowlab.dsp.qrs.candidates import APART, ENERGY_LAG, describe, is_burst, size_of
from flowlab.dsp.qrs.evidence import ODDS_LIMIT, gather, weigh
from flowlab.dsp.qrs.learning import learn, may_be_escape, may_be_p_wave, remember
from flowlab.dsp.qrs.quality import REPEATED_ODDS, is_repeated, measure_quality
from flowlab.dsp.qrs.state import LOOK, PEAK, RATE, RATING, SLOTS, WRAP, steps
from flowlab.dsp.scanning import Record, Table, add_row
from flowlab.dsp.types import Samples

REFRACTORY = steps(0.2)  # no heart beats again sooner
SECOND_LOOK = steps(0.256)  # after the peak; with the delays of filters, bridged holes and spikes still inside 300 ms
LAST_LOOK = steps(1.4)  # by now the next beat has been seen
LEARNING = steps(2.7)  # holds a beat even at 25 a minute, and keeps every report within 3 s
SURE, EVEN, HOPELESS = 3.0, 0.0, -6.0  # log odds: report at the first look, at a later one, never
ESCAPE_ODDS = 1.5  # added for a doubtful escape beat, of which the fitted records hold few
FAINT = math.log(0.03)  # of the level: ignored until a beat is overdue
FAINT_EARLY = math.log(0.12)  # the same in the first part of an interval
EARLY, OVERDUE = 0.7, 1.5  # intervals
BURIED = math.log(2)  # over the background: such a beat is reported as doubtful, however well it fits the rhythm
ODDS_PER_PROMINENCE = 4.0  # so that one eight times the background can be sure
SETTLING = steps(0.056)  # the filters ring this long after a gap
ODDS_SCALE, EVEN_ODDS = 1.4, 2.0  # map log odds to certainty, so that a beat only just accepted gets 0.2


class Outputs(NamedTuple):
    table: Table  # a `PEAK` row has the fields of an `RPeak`
    trace: Samples  # for fitting, else empty: rows of kind, time and a network's inputs; the first row counts them


@compiled()
def has_candidate(s: Record) -> bool:
    centre = s.now - ENERGY_LAG - APART
    return is_burst(s, centre) and not _is_faint(s, centre)


@compiled()
def look(s: Record, out: Outputs, fresh: bool, final: bool) -> None:
    """Do what falls due at this step: the first look at a `fresh` candidate, and later looks at the others."""
    if fresh:
        c = s.candidates[s.count % SLOTS]
        describe(s, c, s.now - ENERGY_LAG - APART)
        c.odds = -ODDS_LIMIT
        if s.known[int(c.time) & WRAP] and s.known[(int(c.time) - SETTLING) & WRAP]:
            s.count += 1
            _try(s, out, s.count - 1, SURE)
    for index in range(s.oldest, s.count):
        c = s.candidates[index % SLOTS]
        if s.now == int(c.time) + SECOND_LOOK and c.odds > HOPELESS:
            _try(s, out, index, EVEN)
    _review(s, out, final)
    s.due = _next_due(s)


@compiled()
def _review(s: Record, out: Outputs, final: bool) -> None:
    """Take the last look at candidates that no sure beat has followed, and learn afresh if none is a beat."""
    while s.reviewed < s.count:
        index = max(s.reviewed, s.oldest)
        if index == s.count or not (final or s.now - s.candidates[index % SLOTS].time >= LAST_LOOK):
            break
        s.reviewed = index + 1
        if s.candidates[index % SLOTS].odds > HOPELESS and _judge(s, out, index, math.inf) > EVEN:
            _report(s, out, index)
    if s.oldest < s.count and (final or s.now - s.candidates[s.oldest % SLOTS].time >= LEARNING):
        first = s.oldest
        if learn(s):
            for index in range(first, s.count):
                _judge(s, out, index, math.inf)
            for index in range(first, s.count):
                _try(s, out, index, EVEN)
            s.reviewed = s.oldest
        s.oldest = max(s.oldest, first + 1)


@compiled()
def _next_due(s: Record) -> int:
    """The next step at which a waiting candidate needs a look."""
    due = s.now + LEARNING
    for index in range(s.oldest, s.count):
        time = int(s.candidates[index % SLOTS].time)
        for step in (time + SECOND_LOOK, time + 1 + LAST_LOOK, time + 1 + LEARNING):
            if step > s.now:
                due = min(due, step)
    return due


@compiled()
def _is_faint(s: Record, centre: int) -> bool:
    phase = (centre - s.last) / s.interval
    if not s.learned or phase > OVERDUE:
        return False
    size = size_of(s.energy[centre & WRAP]) - s.level
    return centre - s.last < REFRACTORY - APART or size < (FAINT_EARLY if phase < EARLY else FAINT)


@compiled()
def _try(s: Record, out: Outputs, index: int, needed: float) -> None:
    """Report a candidate whose odds exceed `needed`, after searching back for beats passed over before it."""
    if _judge(s, out, index, math.inf) > needed:
        time = s.candidates[index % SLOTS].time
        for earlier in range(s.oldest, index):
            c = s.candidates[earlier % SLOTS]
            if c.odds > HOPELESS and time - c.time >= REFRACTORY and _judge(s, out, earlier, time) > EVEN:
                _report(s, out, earlier)
        _report(s, out, index)


@compiled()
def _judge(s: Record, out: Outputs, index: int, next_beat: float) -> float:
    c = s.candidates[index % SLOTS]
    if not s.learned or c.time - s.last < REFRACTORY:
        return -ODDS_LIMIT
    if c.time - s.last > OVERDUE * s.interval and may_be_p_wave(s, c):
        c.odds = -ODDS_LIMIT
        return c.odds
    gather(s, index, next_beat, s.features)
    c.odds = weigh(s.weights, s.features, s.units)
    if c.odds < ESCAPE_ODDS and c.time - s.last > s.interval and may_be_escape(s, c):
        c.odds += ESCAPE_ODDS
    _trace(s, out.trace, LOOK, c, s.features)
    return c.odds


@compiled()
def _report(s: Record, out: Outputs, index: int) -> None:
    c = s.candidates[index % SLOTS]
    odds = min(c.odds, ODDS_PER_PROMINENCE * (c.size - c.floor - BURIED))
    certainty = 1 / (1 + math.exp((EVEN_ODDS - odds) / ODDS_SCALE))
    measure_quality(s, c)
    quality = weigh(s.quality_weights, s.measures, s.units)
    if is_repeated(s.measures):
        quality = max(quality, REPEATED_ODDS)
    time = c.time / RATE - s.filter.delay
    add_row(out.table, PEAK, s.sample + s.spikes.delay, time, certainty, quality, math.exp(c.height))
    _trace(s, out.trace, RATING, c, s.measures)
    s.oldest = index + 1
    remember(s, c)


@compiled()
def _trace(s: Record, trace: Samples, kind: int, c: Record, inputs: Samples) -> None:
    if len(trace) and trace[0, 0] + 1 < len(trace):
        trace[0, 0] += 1
        row = int(trace[0, 0])
        trace[row, 0], trace[row, 1] = kind, c.time / RATE - s.filter.delay
        for k in range(len(inputs)):
            trace[row, 2 + k] = inputs[k]
