"""Notices a table that was changed after its session was written."""

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from flowlab.archive.format import TABLE_TOPICS

PIECE_BYTES = 1 << 18  # a long session's table is never in memory whole


def table_checksums(folder: Path) -> dict[str, str]:
    """The SHA-256 of each table that can be read, by its file's name."""
    checksums = {}
    for path in (folder / f"{name}.csv" for name in TABLE_TOPICS):
        with suppress(OSError):
            checksum = hashlib.sha256()
            for piece in _pieces(path):
                checksum.update(piece)
            checksums[path.name] = checksum.hexdigest()
    return checksums


def changed_tables(folder: Path, summary: Mapping[str, Any]) -> list[str]:
    """A warning for each. Release 0.1 stored no checksums, so there only the number of beats can tell."""
    if isinstance(stored := summary.get("tables"), Mapping):
        changed = [name for name, checksum in table_checksums(folder).items() if stored.get(name, checksum) != checksum]
    else:
        rows = None if summary.get("errors") else _count_rows(folder / "beats.csv")
        changed = ["beats.csv"] if rows not in (None, summary.get("beats", rows)) else []
    return [
        f"{folder / name} was changed after the session was written, and the other results have not followed. To "
        "correct a session, run it again with edits: flowlab review SESSION, or flowlab run SESSION --edits FILE. "
        "A plain re-run gives the table as it was."
        for name in changed
    ]


def _count_rows(path: Path) -> int | None:
    try:
        return sum(bool(line.strip()) for piece in _pieces(path) for line in piece.split(b"\n")) - 1
    except OSError:
        return None


def _pieces(path: Path) -> Iterator[bytes]:
    """Whole lines. Version control and file transfers may turn their ends into Windows', which changes no value."""
    if not path.is_file():  # a pipe would never end
        raise FileNotFoundError(path)
    with path.open("rb") as file:
        while piece := file.read(PIECE_BYTES) + file.readline():
            yield piece.replace(b"\r\n", b"\n") if b"\r" in piece else piece
