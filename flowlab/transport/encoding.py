"""msgpack for links, subscribers and the archive. Nothing here is ever pickled."""

import struct
from collections.abc import Callable, Sequence
from typing import Any

import msgpack
import numpy as np

from flowlab.core.messages import SOURCE, Block, Event, Packet, Samples
from flowlab.core.packed import SAMPLE_TYPE, PackedSamples, pack_samples
from flowlab.wiring.plan import Stream

Flat = tuple[str, int, float, Any, bool]  # a Packet in plain types
BYTES_TYPE, BYTES_HEAD = 0xC6, struct.Struct(">BI")  # msgpack's "bin 32", and with that the length


def pack(message: Any) -> bytes:
    return msgpack.packb(message, default=_plain)


def packer() -> Callable[[Any], bytes]:
    """`pack` for one thread's steady use: it keeps its buffer."""
    return msgpack.Packer(default=_plain).pack


def unpack(data: bytes | memoryview) -> Any:
    """Raises ValueError for anything but one well-formed message."""
    try:
        return msgpack.unpackb(data, use_list=False)
    except (msgpack.UnpackException, TypeError) as error:
        raise ValueError(f"not msgpack: {error}") from None


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else str(value)


def samples_to_bytes(samples: Samples) -> bytes:
    return samples.astype(SAMPLE_TYPE, copy=False).tobytes()


def pack_with_samples(message: dict[str, Any], channels: Sequence[Samples]) -> list[bytes | memoryview]:
    """The parts of a message that also has `samples`, the bytes of each channel. The samples are not copied."""
    heads = msgpack.Packer(default=_plain)
    parts = [heads.pack(message | {"samples": ()})[:-1], heads.pack_array_header(len(channels))]
    for samples in channels:
        data = np.ascontiguousarray(samples, SAMPLE_TYPE).view(np.uint8).data
        parts += BYTES_HEAD.pack(BYTES_TYPE, len(data)), data
    return parts


def samples_from_bytes(data: bytes) -> Samples:
    return np.frombuffer(data, SAMPLE_TYPE)


def flatten_events(events: Sequence[Event]) -> list[tuple[float, float, dict[str, Any]]]:
    return [(event.time, event.known, event.fields) for event in events]


def flatten(packet: Packet) -> Flat:
    stream, seq, until, data, last = packet
    if stream == SOURCE:
        data = (pack_samples(data.samples), flatten_events(data.notes) if data.notes else (), data.started)
    elif isinstance(data, np.ndarray):
        data = samples_to_bytes(data)
    elif data:
        data = flatten_events(data)
    return stream, seq, until, data, last


def restore(flat: Sequence[Any]) -> Packet:
    stream, seq, until, data, last = flat
    if stream == SOURCE:
        samples, notes, started = data
        data = Block(until, PackedSamples(*samples), [Event(*n) for n in notes] if notes else (), last, started)
    elif isinstance(data, bytes):
        data = samples_from_bytes(data)
    elif data:
        data = [Event(*event) for event in data]
    return Packet(stream, seq, until, data, last)


def public_record(stream: Stream, event: Event, seq: int) -> dict[str, Any]:
    """An event with the same keys as the tables, and nil for what is unknown."""
    fields = suffixed_fields(event, stream.suffix) if stream.suffix else event.fields
    record = {"seq": seq, "time": event.time, "known": event.known, **stream.as_nil}
    for code, value in fields.items():
        record[code] = value if value == value else None
    return record


def suffixed_fields(event: Event, suffix: str) -> dict[str, Any]:
    return {code + suffix: value for code, value in event.fields.items()}
