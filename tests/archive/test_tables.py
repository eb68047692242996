import csv
import io
import math

import numpy as np
import pytest

from flowlab.archive.format import FEWEST_FOR_KERNEL
from flowlab.archive.number_text import NUMBER_FORMAT, TIME_FORMAT, NumberText
from flowlab.archive.retrying_file import RetryingFile
from flowlab.archive.tables import TableWriter, cell_text
from flowlab.core.messages import Event, Packet
from flowlab.core.records import Column

COLUMNS = [Column("first", "mV", "", math.nan), Column("text", "", "", ""), Column("last", "s", "", math.nan)]


@pytest.mark.parametrize(
    ("value", "cells"),
    [
        (1234.56789, ["1234.57", "1234.5679"]),
        (-0.0, ["0", "0.0000"]),
        (-1e-7, ["-1e-07", "-0.0000"]),
        (True, ["1", "1.0000"]),
        (np.float32(0.5), ["0.5", "0.5000"]),
        *((unknown, ["", ""]) for unknown in (math.nan, -math.nan, math.inf, -math.inf, None)),
        ((1, 2), ["(1, 2)", "(1, 2)"]),
        ("=1", ["'=1", "'=1"]),
    ],
)
@pytest.mark.parametrize("count", [1, FEWEST_FOR_KERNEL])
def test_each_kind_of_value_gets_its_cell(value, cells, count, tmp_path):
    text = 'banana, 5 %s "inf"\r'
    written = table_of({"first": value, "text": text, "last": value}, count, tmp_path)
    rows = list(csv.reader(io.StringIO(written, newline="")))
    assert rows == [["time", "first", "text", "last"], *[["2.0000", cells[0], text, cells[1]]] * count]


@pytest.mark.parametrize("count", [1, FEWEST_FOR_KERNEL])
@pytest.mark.parametrize(("text", "cell"), [("ok", "ok"), (5, "5"), (None, ""), ([1], "[1]")])
def test_columns_that_are_never_known_keep_their_places(text, cell, count, tmp_path):
    written = table_of({"text": text, "last": 2.5}, count, tmp_path, never_known={"first"})
    assert written == "time,first,text,last\n" + f"2.0000,,{cell},2.5000\n" * count


def table_of(fields, count, folder, never_known=()):
    table = TableWriter(RetryingFile(folder / "a.csv"), COLUMNS, ["rows"], never_known, at_full_speed=True)
    table.add(Packet("rows", 0, 3.0, [Event(2.0, 2.0, fields)] * count, True))
    table.file.close()
    return (folder / "a.csv").read_bytes().decode()


@pytest.mark.parametrize("spec", [NUMBER_FORMAT, TIME_FORMAT])
def test_many_numbers_at_once_read_as_each_does_alone(spec):
    random, powers = np.random.default_rng(0), 10.0 ** np.arange(-8, 9)
    any_size = random.normal(size=5000) * random.choice(powers, 5000)
    ties = (random.integers(100_000, 1_000_000, 5000) + 0.5) * random.choice(powers / 1e4, 5000)
    edges = np.outer(powers, [0, 1, 0.9999994, 0.9999995, 0.9999996, 1.000005, 1e300, 1e-310]).ravel()
    sizes = np.concatenate([any_size, any_size.round(2), ties, edges, np.nextafter(edges, 0), [np.nan, np.inf]])
    numbers = np.concatenate([sizes, -sizes])
    cells = NumberText([spec], ["%;"]).of(numbers[:, None]).split("%;")[:-1]
    assert cells == [cell_text(number, spec) for number in numbers.tolist()]
