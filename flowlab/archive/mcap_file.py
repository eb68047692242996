"""The MCAP container, as far as an archive uses it: topics without schemas, and messages in zstd chunks.

The mcap library takes longer over a message than most nodes take to make it, and its compression cannot be set.
tests/archive/test_mcap_file.py holds this module to that library, in both directions.
"""

import struct
import zlib
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from enum import IntEnum
from typing import Any, BinaryIO, NamedTuple, Protocol

import numpy as np
import zstandard
from numpy.typing import NDArray

MAGIC = b"\x89MCAP0\r\n"
CHUNK_BYTES = 1 << 20  # unpacked; a chunk that holds more should be closed
ZSTD_LEVEL = 1  # packs samples as tightly as the default, 3, in two thirds of the time

_RECORD = struct.Struct("<BQ")  # its kind, and the length of what follows
_MESSAGE = struct.Struct("<BQHIQQ")  # the same, its channel, its number, and its log time and publish time
_CHUNK = struct.Struct("<QQQII")  # its first and last time, its size and checksum unpacked, its compression's length
RECORD_BYTES, MESSAGE_BYTES = _RECORD.size, _MESSAGE.size  # of their heads


class _Kind(IntEnum):
    HEADER = 0x01
    FOOTER = 0x02
    CHANNEL = 0x04
    MESSAGE = 0x05
    CHUNK = 0x06
    MESSAGE_INDEX = 0x07
    CHUNK_INDEX = 0x08
    STATISTICS = 0x0B
    SUMMARY_OFFSET = 0x0E
    DATA_END = 0x0F


MESSAGE_KIND = _Kind.MESSAGE.value  # an enum is slow to look up


class ChunkPlace(NamedTuple):
    start: int  # of its content in the file
    end: int
    last_nanoseconds: int  # the latest log time of its messages


class Compressed(NamedTuple):
    """A chunk's records, with what it takes to store them."""

    content: bytes
    checksum: int
    packed: bytes | memoryview  # by zstd


class Output(Protocol):
    def write(self, data: bytes | memoryview, /) -> object: ...

    def tell(self) -> int: ...


class McapWriter:
    """Writes whole records only, so the file can be read from the front wherever it was flushed."""

    def __init__(self, file: Output, profile: str, library: str, topics: Iterable[str], indexed: bool) -> None:
        self._file, self._indexed = file, indexed
        self._channels = {topic: number for number, topic in enumerate(dict.fromkeys(topics), 1)}
        self._channel_records = b"".join(
            _record(_Kind.CHANNEL, struct.pack("<HH", number, 0), _text(topic), _text("msgpack"), _sized(b""))
            for topic, number in self._channels.items()
        )
        self._parts: list[bytes | memoryview] = [self._channel_records]  # of the open chunk
        self._size = len(self._channel_records)
        self._places: defaultdict[int, list[int]] = defaultdict(list)  # by channel: each message's time and offset
        self._chunk_index: list[bytes] = []
        self._counts: Counter[int] = Counter()
        self._chunks = 0
        self._times: tuple[int, ...] = ()  # of the first and the last message
        file.write(MAGIC + _record(_Kind.HEADER, _text(profile), _text(library)))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_parts": [b"".join(self._parts)]}  # a view cannot be pickled

    def channel_of(self, topic: str) -> int:
        return self._channels[topic]

    def add(self, topic: str, nanoseconds: int, number: int, *parts: bytes | memoryview) -> None:
        """One message. Its parts must not change before the next flush."""
        channel, size = self._channels[topic], MESSAGE_BYTES + sum(map(len, parts))
        self._places[channel] += nanoseconds, self._size
        head = _MESSAGE.pack(MESSAGE_KIND, size - RECORD_BYTES, channel, number, nanoseconds, nanoseconds)
        self._parts += head, *parts
        self._size += size

    def add_messages(self, topic: str, messages: memoryview, places: NDArray[np.int64]) -> None:
        """Some that have their heads. `places` has a row for each: its time in nanoseconds, and where it starts."""
        places[:, 1] += self._size
        self._places[self._channels[topic]] += places.ravel().tolist()
        self._parts.append(messages)
        self._size += len(messages)

    @property
    def is_chunk_full(self) -> bool:
        return self._size > CHUNK_BYTES

    def flush(self, known: Compressed | None = None) -> None:
        """Close the open chunk, if it holds a message. If it is the `known` to the byte, that is stored instead."""
        if not self._places:
            return
        content, times = b"".join(self._parts), [time for places in self._places.values() for time in places[::2]]
        if known is None or known.content != content:
            known = Compressed(content, zlib.crc32(content), zstandard.compress(content, ZSTD_LEVEL))
        span, start, packed_size = (min(times), max(times)), self._file.tell(), len(known.packed)
        head = _CHUNK.pack(*span, len(content), known.checksum, len(b"zstd")) + b"zstd" + struct.pack("<Q", packed_size)
        self._file.write(_RECORD.pack(_Kind.CHUNK, len(head) + packed_size) + head)
        self._file.write(known.packed)
        if self._indexed:
            self._index_chunk(span, start, packed_size)
        self._counts.update({channel: len(places) // 2 for channel, places in self._places.items()})
        self._chunks += 1
        self._times = min(self._times + span), max(self._times + span)
        self._parts, self._size, self._places = [], 0, defaultdict(list)

    def give_up_index(self) -> None:
        self._indexed, self._chunk_index = False, []

    def finish(self) -> None:
        """Write the summary, with which a reader can find any message without reading the others."""
        self.flush()
        self._file.write(_record(_Kind.DATA_END, bytes(4)))
        counts = _sized(b"".join(struct.pack("<HQ", *pair) for pair in self._counts.items()))
        totals = struct.pack("<QHIIII", self._counts.total(), 0, len(self._channels), 0, 0, self._chunks)
        groups = {
            _Kind.CHANNEL: self._channel_records,
            _Kind.STATISTICS: _record(_Kind.STATISTICS, totals, struct.pack("<QQ", *self._times or (0, 0)), counts),
            _Kind.CHUNK_INDEX: b"".join(self._chunk_index),
        }
        start, summary, offsets = self._file.tell(), b"", b""
        for kind, group in groups.items():
            if group:
                offsets += _record(_Kind.SUMMARY_OFFSET, struct.pack("<BQQ", kind, start + len(summary), len(group)))
                summary += group
        footer = _record(_Kind.FOOTER, struct.pack("<QQI", start, start + len(summary), 0))
        checked = summary + offsets + footer[:-4]  # the footer ends in the checksum of all this
        self._file.write(checked + struct.pack("<I", zlib.crc32(checked)) + MAGIC)

    def _index_chunk(self, span: tuple[int, int], start: int, packed_size: int) -> None:
        end, offsets = self._file.tell(), b""
        for channel, places in self._places.items():
            offsets += struct.pack("<HQ", channel, self._file.tell())
            entries = _sized(struct.pack(f"<{len(places)}Q", *places))
            self._file.write(_record(_Kind.MESSAGE_INDEX, struct.pack("<H", channel), entries))
        place, index_size = struct.pack("<QQQQ", *span, start, end - start), struct.pack("<Q", self._file.tell() - end)
        sizes = struct.pack("<QQ", packed_size, self._size)
        self._chunk_index.append(_record(_Kind.CHUNK_INDEX, place, _sized(offsets), index_size, _text("zstd"), sizes))


def _record(kind: _Kind, *parts: bytes) -> bytes:
    return b"".join([_RECORD.pack(kind, sum(map(len, parts))), *parts])


def _sized(content: bytes) -> bytes:
    return struct.pack("<I", len(content)) + content


def _text(text: str) -> bytes:
    return _sized(text.encode())


def read_messages(
    file: BinaryIO, topics: Collection[str], most_chunk_bytes: int
) -> Iterator[tuple[str, memoryview, Compressed | None]]:
    """These topics' messages from the front of the file, but for those in a damaged chunk or too large a one.

    A message that has a compressed chunk to itself comes with that.
    """
    wanted: dict[int, str] = {}  # by channel
    for chunk in _chunks(file):
        try:
            content, compressed = _unpacked(chunk, most_chunk_bytes)
            messages = _messages_in(content, topics, wanted)
        except (ValueError, struct.error, zstandard.ZstdError):
            continue
        for topic, data in messages:
            yield topic, data, compressed if MESSAGE_BYTES + len(data) == len(content) else None


def read_topics(file: BinaryIO, most_chunk_bytes: int) -> list[str]:
    """All are announced before the first message."""
    announced: dict[int, str] = {}
    for chunk in _chunks(file):
        with suppress(ValueError, struct.error, zstandard.ZstdError):
            if _messages_in(_unpacked(chunk, most_chunk_bytes)[0], None, announced):
                break
    return list(announced.values())


def next_chunk(file: BinaryIO, place: int, size: int) -> ChunkPlace | None:
    """The first chunk from the record at `place` on, by its header alone. None at the end, or at a cut."""
    while file.seek(place) < size and len(head := file.read(RECORD_BYTES + _CHUNK.size)) == RECORD_BYTES + _CHUNK.size:
        kind, length = _RECORD.unpack_from(head)
        start, place = place + RECORD_BYTES, place + RECORD_BYTES + length
        if kind == _Kind.FOOTER or place > size:
            break
        if kind == _Kind.CHUNK:
            return ChunkPlace(start, place, _CHUNK.unpack_from(head, RECORD_BYTES)[1])
    return None


def read_chunk(
    file: BinaryIO, chunk: ChunkPlace, channels: dict[int, str], most_bytes: int
) -> list[tuple[str, memoryview]]:
    """Its messages; none if it is damaged. `channels` holds the topics that earlier chunks announced, and grows."""
    file.seek(chunk.start)
    try:
        content, _ = _unpacked(memoryview(file.read(chunk.end - chunk.start)), most_bytes)
        return _messages_in(content, None, channels)
    except (ValueError, struct.error, zstandard.ZstdError):
        return []


def _chunks(file: BinaryIO) -> Iterator[memoryview]:
    size, place = file.seek(0, 2), len(MAGIC)
    with suppress(OSError):  # a disk that fails ends the file, as other damage does
        while chunk := next_chunk(file, place, size):
            file.seek(chunk.start)
            yield memoryview(file.read(chunk.end - chunk.start))
            place = chunk.end


def _unpacked(chunk: memoryview, most_bytes: int) -> tuple[memoryview, Compressed | None]:
    *_, size, checksum, name_length = _CHUNK.unpack_from(chunk)
    name_end = _CHUNK.size + name_length
    compression, (packed_size,) = chunk[_CHUNK.size : name_end], struct.unpack_from("<Q", chunk, name_end)
    content = chunk[name_end + 8 :][:packed_size]
    compressed = None
    if compression == b"zstd":
        # zstd believes the size in its own frame, whatever the chunk states.
        if max(size, zstandard.frame_content_size(content)) > most_bytes:
            raise ValueError("the chunk is too large")
        compressed = Compressed(zstandard.decompress(content, size), checksum, content)
        content = memoryview(compressed.content)
    elif compression:
        raise ValueError("the chunk's compression is not known")
    if checksum and checksum != zlib.crc32(content):
        raise ValueError("the chunk's checksum is wrong")
    return content, compressed if checksum else None


def _messages_in(
    content: memoryview, topics: Collection[str] | None, wanted: dict[int, str]
) -> list[tuple[str, memoryview]]:
    """Adds the channels that the chunk announces to `wanted`; all of them, if no `topics` are named."""
    messages, end, kind_length_channel = [], 0, struct.Struct("<BQH").unpack_from
    size = len(content)
    while (start := end) < size:
        kind, length, channel = kind_length_channel(content, start)
        end += RECORD_BYTES + length
        if kind == MESSAGE_KIND:
            if channel in wanted:
                messages.append((wanted[channel], content[start + MESSAGE_BYTES : end]))
        elif kind == _Kind.CHANNEL:
            _, _, topic_length = struct.unpack_from("<HHI", content, start + RECORD_BYTES)
            topic = str(content[start + RECORD_BYTES + 8 :][:topic_length], "utf-8")
            if topics is None or topic in topics:
                wanted[channel] = topic
    if end > size:
        raise ValueError("the chunk ends within a record")
    return messages
