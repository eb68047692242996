import io

import pytest
from mcap.reader import make_reader
from mcap.stream_reader import StreamReader
from mcap.writer import CompressionType, IndexType, Writer

from flowlab.archive import mcap_file
from flowlab.archive.mcap_file import McapWriter, read_messages

MESSAGES = [("ab"[number % 3 == 0], 1000 * (number ^ 1) + 5, number, bytes([number]) * number) for number in range(40)]
WANTED = [(topic, data) for topic, _, _, data in MESSAGES if topic == "b"]


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(mcap_file, "CHUNK_BYTES", 300)


def by_flowlab(indexed=True):
    writer = McapWriter(file := io.BytesIO(), "flowlab", "test", ["a", "b", "unused"], indexed)
    for message in MESSAGES:
        writer.add(*message)
        if writer.is_chunk_full:
            writer.flush()
    writer.finish()
    return file.getvalue()


def by_library(**options):
    writer = Writer(file := io.BytesIO(), chunk_size=300, **options)
    writer.start("flowlab", "test")
    channels = {topic: writer.register_channel(topic, "msgpack", 0) for topic in ("a", "b", "unused")}
    for topic, time, number, data in MESSAGES:
        writer.add_message(channels[topic], time, data, time, number)
    writer.finish()
    return file.getvalue()


def read(content):
    return [(topic, bytes(data)) for topic, data, _ in read_messages(io.BytesIO(content), ["b"], 1 << 20)]


def test_the_file_has_the_records_that_the_library_writes(monkeypatch):
    monkeypatch.setattr(mcap_file, "ZSTD_LEVEL", 3)  # the library's, so that all offsets are the same
    files = by_flowlab(), by_library(repeat_schemas=False, index_types=IndexType.CHUNK | IndexType.MESSAGE)
    ours, theirs = (list(StreamReader(io.BytesIO(file), emit_chunks=True).records) for file in files)
    assert ours == theirs and files[0] == files[1]


@pytest.mark.parametrize("indexed", [True, False])
def test_the_library_finds_messages_by_topic(indexed):
    reader = make_reader(io.BytesIO(by_flowlab(indexed)), validate_crcs=True)
    assert reader.get_summary().statistics.message_count == len(MESSAGES)
    assert bool(reader.get_summary().chunk_indexes) == indexed
    assert [message.sequence for _, _, message in reader.iter_messages(["b"])] == list(range(0, 40, 3))


@pytest.mark.parametrize("compression", [CompressionType.ZSTD, CompressionType.NONE])
def test_what_the_library_writes_is_read(compression):
    assert read(by_library(compression=compression)) == WANTED


def test_a_cut_or_damaged_file_gives_only_true_messages():
    content = by_flowlab()
    for place in range(len(content)):
        cut = read(content[:place])
        assert cut == WANTED[: len(cut)]
        assert set(read(content[:place] + bytes([content[place] ^ 0x55]) + content[place + 1 :])) <= set(WANTED)
