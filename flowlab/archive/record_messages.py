"""Makes the archive's messages of many records at once.

Each is the msgpack of the record's `public_record`, behind the head of an MCAP message. Python takes longer over one
than many nodes take to make the record. So the library packs all the records as they are, in one call, and a kernel
copies them into messages: it adds the keys and the columns that are never known, and turns NaN into nil.
"""

from collections.abc import Sequence
from itertools import accumulate, count
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from flowlab.archive.mcap_file import MESSAGE_BYTES, MESSAGE_KIND, RECORD_BYTES
from flowlab.core.messages import Event
from flowlab.dsp.compiled import compiled
from flowlab.transport.encoding import pack, suffixed_fields
from flowlab.wiring.plan import Stream

Bytes: TypeAlias = NDArray[np.uint8]
Counts: TypeAlias = NDArray[np.int64]

FIRST_KEYS = ("seq", "time", "known")
_FIRST_COUNT = len(FIRST_KEYS)

# msgpack's types, by the first byte of a value: https://github.com/msgpack/msgpack/blob/master/spec.md
_SHORT_MAP, _SHORT_ARRAY, _SHORT_TEXT, _NIL, _FLOAT, _MAP = 0x80, 0x90, 0xA0, 0xC0, 0xCB, 0xDE
_SHORT_MAP_ENTRIES, _MAP_HEAD_BYTES = 15, 3
_LARGEST_EXPONENT = 0x7FF8  # in a float's first two bytes, with the bit that tells NaN from infinity


def _layouts() -> Counts:
    """For each type: the bytes that state its length, a length that the first byte implies, and the values that each
    unit of length stands for; none if it counts bytes.
    """
    layouts = np.zeros((256, 3), np.int64)
    for first, lengths, values in ((_SHORT_MAP, 16, 2), (_SHORT_ARRAY, 16, 1), (_SHORT_TEXT, 32, 0)):
        layouts[first : first + lengths] = [(0, length, values) for length in range(lengths)]
    layouts[0xC4:0xC7] = layouts[0xD9:0xDC] = [(size, 0, 0) for size in (1, 2, 4)]  # bytes and texts
    layouts[0xC7:0xCA] = [(size, 1, 0) for size in (1, 2, 4)]  # extensions
    layouts[0xCA:0xD9, 1] = 4, 8, 1, 2, 4, 8, 1, 2, 4, 8, 2, 3, 5, 9, 17  # numbers, and extensions of a fixed size
    layouts[0xDC:0xE0] = (2, 0, 1), (4, 0, 1), (2, 0, 2), (4, 0, 2)  # arrays and maps
    return layouts


_LAYOUTS = _layouts()


class RecordMessages:
    """For one stream."""

    def __init__(self, stream: Stream, channel: int) -> None:
        self._suffix, self._channel, self._nil_count = stream.suffix, channel, len(stream.never_known)
        # What goes in before each of the first values, and before each of the record's fields in turn.
        inserts = [*map(pack, FIRST_KEYS), b""]
        for code in stream.as_nil:
            if code in stream.never_known:
                inserts[-1] += pack(code) + pack(None)
            else:
                inserts.append(b"")
        self._inserts = np.array(list(b"".join(inserts)), np.uint8)
        self._bounds = np.array(list(accumulate(map(len, inserts), initial=0)))

    def of(self, events: Sequence[Event], first_seq: int) -> tuple[memoryview, Counts]:
        """The messages end to end, and a row for each: its time in nanoseconds, and where it starts."""
        times, knowns, values = zip(*events, strict=True)
        if self._suffix:
            fields = [suffixed_fields(event, self._suffix) for event in events]
        else:  # `Event.fields`, without a call for each
            fields = [value if isinstance(value, dict) else vars(value) for value in values]
        packed = np.frombuffer(bytearray(pack(list(zip(count(first_seq), times, knowns, fields)))), np.uint8)
        known = np.array(knowns, np.float64)
        added_bytes = MESSAGE_BYTES + _MAP_HEAD_BYTES + len(self._inserts)
        messages = np.empty(len(packed) + len(events) * added_bytes, np.uint8)
        places = np.empty((len(events), 2), np.int64)
        length = _write_messages(
            packed, known, self._channel, first_seq, self._inserts, self._bounds, self._nil_count, messages, places
        )
        return messages[:length].data, places


@compiled("u1[::1], f8[::1], i8, i8, u1[::1], i8[::1], i8, u1[::1], i8[:, ::1]")
def _write_messages(
    packed: Bytes,
    known: NDArray[np.float64],
    channel: int,
    first_seq: int,
    inserts: Bytes,
    bounds: Counts,
    nil_count: int,
    messages: Bytes,
    places: Counts,
) -> int:
    """`packed` is an array that has for each record an array of its first values and a map of its fields."""
    read, at, last = _head(packed, 0)[0], 0, len(bounds) - 1
    for record in range(len(known)):
        start, read = at, read + 1
        fields_start = read
        for _ in range(_FIRST_COUNT):
            fields_start = _value_end(packed, fields_start)
        first_key, field_count = _head(packed, fields_start)
        at = _write_map_head(messages, start + MESSAGE_BYTES, _FIRST_COUNT + field_count + nil_count)
        for entry in range(_FIRST_COUNT + field_count):
            if entry < last:
                at = _copy(inserts, bounds[entry], bounds[entry + 1], messages, at)
            value = read if entry < _FIRST_COUNT else _value_end(packed, read)
            end = _value_end(packed, value)
            if _is_nan(packed, value):
                at = _copy(packed, read, value, messages, at) + 1
                messages[at - 1] = _NIL
            else:
                at = _copy(packed, read, end, messages, at)
            read = first_key if end == fields_start else end
        at = _copy(inserts, bounds[min(_FIRST_COUNT + field_count, last)], bounds[last], messages, at)
        nanoseconds = round(known[record] * 1e9)
        _write_message_head(messages, start, at, channel, first_seq + record, nanoseconds)
        places[record, 0], places[record, 1] = nanoseconds, start
    return at


@compiled()
def _head(packed: Bytes, start: int) -> tuple[int, int]:
    """Where the head of this value ends, and the length that it gives."""
    end, length = start + 1 + _LAYOUTS[packed[start], 0], 0
    for index in range(start + 1, end):
        length = length << 8 | int(np.int64(packed[index]))
    return end, length + _LAYOUTS[packed[start], 1]


@compiled()
def _value_end(packed: Bytes, at: int) -> int:
    """With all that is nested in it."""
    values = 1
    while values:
        values_per_unit = _LAYOUTS[packed[at], 2]
        at, length = _head(packed, at)
        values += length * values_per_unit - 1
        if not values_per_unit:
            at += length
    return at


@compiled()
def _is_nan(packed: Bytes, at: int) -> bool:
    if packed[at] != _FLOAT:
        return False
    return bool((np.int64(packed[at + 1]) << 8 | np.int64(packed[at + 2])) & _LARGEST_EXPONENT == _LARGEST_EXPONENT)


@compiled()
def _copy(source: Bytes, start: int, end: int, target: Bytes, at: int) -> int:
    for index in range(end - start):
        target[np.uint64(at + index)] = source[np.uint64(start + index)]  # an index without a sign needs no check
    return at + end - start


@compiled()
def _write_map_head(target: Bytes, at: int, entries: int) -> int:
    if entries <= _SHORT_MAP_ENTRIES:
        target[at] = _SHORT_MAP + entries
        return at + 1
    target[at], target[at + 1], target[at + 2] = _MAP, entries >> 8, entries & 0xFF
    return at + _MAP_HEAD_BYTES


@compiled()
def _write_message_head(target: Bytes, start: int, end: int, channel: int, seq: int, nanoseconds: int) -> None:
    """As `mcap_file` lays it out."""
    target[start], at = MESSAGE_KIND, start + 1
    for number, size in ((end - start - RECORD_BYTES, 8), (channel, 2), (seq, 4), (nanoseconds, 8), (nanoseconds, 8)):
        for index in range(size):
            target[at + index] = number >> 8 * index & 0xFF
        at += size
