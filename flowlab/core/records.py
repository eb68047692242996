"""How a record describes its fields, and the records that every graph shares."""

import math
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import partial
from operator import itemgetter
from typing import Any, ClassVar, NamedTuple, TypeVar

OK = "ok"
ARTEFACT = "artefact"
MISSING = "missing"

Record = TypeVar("Record")
EXCLUDED = "excluded"  # by an edit
WEAK = "weak"  # the values are measured, from a small pulse
MEASURED = (OK, WEAK)  # values of any other quality are held or not to be trusted
INTERVAL = "RRI"


class Column(NamedTuple):
    """One field of a record, as tables, displays and the manual present it."""

    code: str
    unit: str
    meaning: str
    default: Any


def parameter(unit: str, meaning: str, *, rests_on: Sequence[str] | None = None, is_rate: bool = False) -> Any:
    """A field for a measured number; NaN, which tables show as an empty cell, while it is unknown.

    In a beat node's `Result`, this description also brings the number into phases.csv, studies, the report and the
    monitor. Their averages count a beat only if the record's fields with "quality" in their names are ok or weak.

    Args:
        unit: Such as "ms".
        meaning: A phrase for tables and legends.
        rests_on: The quality fields to go by instead, of this record or of one that its node reads. Add "RRI" if the
            value scales with the beat's interval.
        is_rate: It counts events per time, as the heart rate does, and is averaged as the events over their time.
    """
    needs = None if rests_on is None else tuple(rests_on)
    return field(default=math.nan, metadata={"unit": unit, "meaning": meaning, "rests_on": needs, "is_rate": is_rate})


def point(meaning: str) -> Any:
    """A field for the time of a detected point, in seconds from the first sample. It is never averaged.

    The review and `Session.plot` draw it on the node's signals, and an edit can move it.

    Args:
        meaning: A phrase for tables and legends.

    Example:
        `t_peak: float = point("Peak of the pulse")`
    """
    return field(default=math.nan, metadata={"unit": "s", "meaning": meaning, "is_point": True})


def label(meaning: str, default: str = "") -> Any:
    """A field for a word or a text.

    In a beat node's `Result`, one with "quality" in its name decides which beats are averaged: those for which it is
    "ok" or "weak".

    Args:
        meaning: A phrase for tables and legends.
        default: Its value in an empty result.

    Example:
        `width_quality: str = label("ok or missing", "missing")`
    """
    return field(default=default, metadata={"unit": "", "meaning": meaning})


def quick_to_make(record: type[Record]) -> type[Record]:
    """Give a frozen dataclass an `__init__` that sets all its fields at once. Its own makes a call for each.

    This is worth having for a record that is made for every beat. Its fields must have plain defaults.
    """
    defaults = {column.code: column.default for column in columns_of(record)}
    parameters = ", ".join(f"{code}=_defaults[{code!r}]" for code in defaults)
    values = ", ".join(f"{code!r}: {code}" for code in defaults)
    names: dict[str, Any] = {"_defaults": defaults, "_set": object.__setattr__}
    exec(f"def __init__(self, {parameters}): _set(self, '__dict__', {{{values}}})", names)  # as dataclasses does
    record.__init__ = names["__init__"]  # type: ignore[method-assign]
    return record


def columns_of(record: type) -> tuple[Column, ...]:
    return tuple(
        Column(item.name, item.metadata.get("unit", ""), item.metadata.get("meaning", ""), item.default)
        for item in fields(record)
    )


def values_getter(codes: Sequence[str]) -> Callable[[Mapping[str, Any]], tuple[Any, ...]]:
    """A function that picks these of a record's fields. Unlike `itemgetter`, it gives a tuple however few they are."""
    interned = [sys.intern(code) for code in codes]  # a dictionary finds a key sooner if given the very same string
    return itemgetter(*interned) if len(codes) > 1 else partial(_values, interned)


def _values(codes: Sequence[str], record: Mapping[str, Any]) -> tuple[Any, ...]:
    return tuple([record[code] for code in codes])


def points_of(record: type) -> tuple[Column, ...]:
    """The columns that were declared with `point`."""
    pairs = zip(columns_of(record), fields(record), strict=True)
    return tuple(column for column, item in pairs if item.metadata.get("is_point"))


@quick_to_make
@dataclass(frozen=True)
class Heartbeat:
    """The trigger's record of one heartbeat. The event's time is the R peak, or the pulse's onset.

    A node gets these from `trigger.beats`, through an `EventIn(Heartbeat)` or as `Beat.heartbeat`. The fields are the
    first columns of beats.csv. `RRI` and `HRT` are NaN for the first beat and after a gap.
    """

    topic: ClassVar[str] = "trigger"
    trends: ClassVar = (("HRT",),)

    trigger: str = label("The signal that gave the beat: ecg, blp or nir; or table, for a table of beats")
    t_known: float = point("The last sample needed to report the beat")
    RRI: float = parameter("ms", "Interval since the beat before; empty after a gap", rests_on=[INTERVAL])
    HRT: float = parameter("1/min", "Heart rate, 60000 / RRI", rests_on=[INTERVAL], is_rate=True)
    trigger_quality: str = label("ok, or artefact for a detection in noise, which may be no heartbeat", OK)
    lead: str = label("The ECG lead that gave the R peak, by its role; empty for a pulse")
    edited: str = label("What edits did to the beat: added, moved, excluded, interval, or a point's column")


@dataclass(frozen=True)
class Alarm:
    """A change of an alarm's state. The event's time is the last sample needed to decide it.

    Emit one when the alarm is raised and one when it clears, and it reaches alarms.csv and the monitor.

    Example:
        `self.alarms.emit(Alarm("pause", "medium", "raised", "An interval of 2400 ms"))`
    """

    topic: ClassVar[str] = "alarm"

    alarm: str = label("Its name")
    priority: str = label("high, medium or low")
    state: str = label("raised or cleared")
    message: str = label("What happened, for the operator")


@dataclass(frozen=True)
class Note:
    """Something that happened. Those of `raw.events` are archived inputs, so a re-run sees them too.

    One that a node emits becomes a row of events.csv.

    Example:
        `self.notes.emit(Note("cough", "A spike of 40 mmHg"))`
    """

    topic: ClassVar[str] = "event"

    event: str = label("Its kind")
    text: str = label("What it says")


# The kinds of Note by which the engine tells the graph of its own trouble.
DEADLINE_MISSED = "deadline_missed"
ARCHIVE_FAILED = "archive_failed"
ARCHIVE_RESUMED = "archive_resumed"
NODE_FAILED = "node_failed"  # unlike the others a result, and no input
ENGINE_BEHIND = "engine_behind"
ENGINE_CAUGHT_UP = "engine_caught_up"
REMOTE_ALARM_FAILED = "remote_alarm_failed"
REMOTE_ALARM_RESUMED = "remote_alarm_resumed"

# A Note by which a node names a mistake in the set-up, with the remedy. It is also among the session's warnings.
SETUP_PROBLEM = "setup_problem"

# The kinds of Note that an operator gives.
MARK = "mark"  # its text is free
NEXT_PHASE = "next_phase"  # its text may name the phase
ACKNOWLEDGE = "acknowledge"  # its text names the alarm
SILENCE = "silence"  # its text gives the seconds
SETTING = "setting"  # its text is NODE.SETTING=VALUE
STOP_SESSION = "stop"
OPERATOR_EVENTS = (MARK, NEXT_PHASE, ACKNOWLEDGE, SILENCE, SETTING, STOP_SESSION)
REFUSAL = "refusal"  # the topic that says why a command was not taken; it is published, and never archived


@dataclass(frozen=True)
class CuffReading:
    """One method's reading of one cuff measurement."""

    topic: ClassVar[str] = "cuff"

    method: str = label("oscillometric, oscillometric_mic, auscultatory, hmm, aortic, or manual for an edit")
    SYS: float = parameter("mmHg", "Systolic pressure")
    DIA: float = parameter("mmHg", "Diastolic pressure")
    MAP: float = parameter("mmHg", "Mean arterial pressure")
    HRT: float = parameter("1/min", "Heart rate during the measurement")
    quality: str = label("ok, artefact or missing", MISSING)
    reason: str = label("Why there is no reading")
