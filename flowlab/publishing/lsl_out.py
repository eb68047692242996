"""Results as two LSL streams: NAME has a sample for each beat, and NAME-events a line of JSON for each event."""

import json
import time
from collections.abc import Mapping, Sequence
from typing import Any

from flowlab.acquisition.optional import require
from flowlab.core.errors import InputError
from flowlab.core.messages import Packet
from flowlab.core.records import OK, Alarm, CuffReading, Note
from flowlab.transport.encoding import public_record
from flowlab.wiring.plan import ROW, Stream

EVENT_TOPICS = (Alarm.topic, CuffReading.topic, Note.topic)
LINGER_S = 0.3  # an outlet that closes drops what it has not sent


def check_lsl_out(name: str, speed: float) -> None:
    if not name.strip():
        raise InputError("--lsl-out: give the stream a name.")
    if not speed:
        raise InputError("--lsl-out needs a live or paced run, since LSL goes by the wall clock. Add --speed 1.")
    require("pylsl", "--lsl-out")


class LslOut:
    def __init__(self, name: str, streams: Mapping[str, Stream], speed: float) -> None:
        self._lsl = lsl = require("pylsl", "--lsl-out")
        self._streams, self._speed = streams, speed
        columns = streams[ROW].columns if ROW in streams else ()
        numbers = [column for column in columns if isinstance(column.default, float)]
        qualities = [column for column in columns if "_quality" in column.code]
        self._numbers, self._qualities = [c.code for c in numbers], [c.code for c in qualities]
        described = [("time", "s"), *((c.code, c.unit) for c in numbers), *((c.code, "") for c in qualities)]
        info = lsl.StreamInfo(name, "Beats", len(described), lsl.IRREGULAR_RATE, "double64", f"flowlab {name}")
        channels = info.desc().append_child("channels")
        for code, unit in described:
            channels.append_child("channel").append_child_value("label", code).append_child_value("unit", unit)
        events = lsl.StreamInfo(f"{name}-events", "Markers", 1, lsl.IRREGULAR_RATE, "string", f"flowlab {name}-events")
        self._outlets = [lsl.StreamOutlet(info), lsl.StreamOutlet(events)]
        self._events_sent = 0

    def send(self, packets: Sequence[Packet], origin: float) -> None:
        """Each sample is stamped with the moment that it describes. `origin` is the `perf_counter` of time zero."""
        beats, events = self._outlets
        zero = origin + self._lsl.local_clock() - time.perf_counter()
        for packet in packets:
            if packet.stream == ROW:
                for event in packet.data:
                    row = event.fields
                    numbers = [row.get(code) for code in self._numbers]
                    values = [event.time, *numbers, *(row.get(code) == OK for code in self._qualities)]
                    beats.push_sample([_number(value) for value in values], zero + event.time / self._speed)
            elif len(packet.data) and (stream := self._streams[packet.stream]).topic in EVENT_TOPICS:
                for event in packet.data:
                    record = {"topic": stream.topic} | public_record(stream, event, self._events_sent)
                    events.push_sample([json.dumps(record, default=str)], zero + event.time / self._speed)
                    self._events_sent += 1

    def close(self) -> None:
        if any(outlet.have_consumers() for outlet in self._outlets):
            time.sleep(LINGER_S)
        self._outlets.clear()


def _number(value: Any) -> float:
    """A user's node may put anything into a column."""
    try:
        return float(value)
    except (TypeError, ValueError):
        return float("nan")
