import io
import math

import msgpack
import numpy as np
import pytest

from flowlab.archive.mcap_file import McapWriter
from flowlab.archive.record_messages import RecordMessages
from flowlab.core.messages import Event
from flowlab.core.records import Column, Heartbeat
from flowlab.transport.encoding import pack, public_record
from flowlab.wiring.plan import Stream

NUMBERS = [0, -5, 200, -200, 70_000, -70_000, 1 << 40, -(1 << 40), True, None, 1.5, math.inf, math.nan, -math.nan]
TEXTS = ["", "é" * 20, "x" * 300, "x" * 70_000, pack(math.nan), b"x" * 300, msgpack.ExtType(1, b"abc"), np.float32(2)]
NESTED = [(), (math.nan, ("a", {"b": math.nan})), tuple(range(20)), dict.fromkeys("abcdefghijklmnopq")]
COLUMNS = tuple(Column(code, "", "", math.nan) for code in "abcde")


@pytest.mark.parametrize(
    ("stream", "values"),
    [
        (Stream("s", "t"), [{}, *({"a": value, "b": math.nan} for value in NUMBERS + TEXTS + NESTED)]),
        (Stream("s", "t"), [{f"key{n}": n for n in range(count)} for count in (12, 13, 16, 300)]),
        (Stream("s", "t", suffix="_2"), [Heartbeat("ecg", 1.0)] * 20),
        (Stream("s", "t", columns=COLUMNS, never_known=frozenset("ace")), [{"b": 1.0, "d": math.nan}] * 2),
    ],
)
def test_many_records_at_once_give_the_bytes_that_each_does_alone(stream, values):
    events = [Event(number / 3, number / 7, value) for number, value in enumerate(values)]
    files = io.BytesIO(), io.BytesIO()
    together, alone = (McapWriter(file, "flowlab", "test", ["other", "t"], indexed=True) for file in files)
    together.add_messages("t", *RecordMessages(stream, together.channel_of("t")).of(events, 120))
    for seq, event in enumerate(events, 120):
        alone.add("t", round(event.known * 1e9), seq, pack(public_record(stream, event, seq)))
    together.finish()
    alone.finish()
    assert files[0].getvalue() == files[1].getvalue()
