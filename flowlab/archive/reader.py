"""Reads archive.mcap from the front, so that a file which was cut off or damaged gives all that is whole in it."""

from collections.abc import Collection, Iterator
from dataclasses import fields
from operator import index
from pathlib import Path
from typing import Any

import numpy as np

from flowlab.archive.format import ARCHIVE, FORMAT_VERSION, MANIFEST_TOPIC, MOST_CHUNK_BYTES, RAW_TOPIC, start_text
from flowlab.archive.mcap_file import MAGIC, Compressed, read_messages, read_topics
from flowlab.archive.schema import Manifest, fault_in
from flowlab.core.channels import Channel
from flowlab.core.errors import InputError
from flowlab.core.limits import MOST_DURATION_S, check_limits
from flowlab.core.messages import Block, Event
from flowlab.core.records import Note
from flowlab.transport.encoding import SAMPLE_TYPE, samples_from_bytes, unpack

MOST_LOST_SAMPLES = MOST_CHUNK_BYTES // SAMPLE_TYPE.itemsize  # in all; hours of a lab's signals
LATEST_START = 3e10  # Unix time; every system can still make a date of it
SLACK_S = 1.0  # far more than any rounding of a time
DAMAGED = "the file is damaged"


class ArchiveReader:
    def __init__(self, folder: Path) -> None:
        self.path = folder / ARCHIVE
        self.warnings: list[str] = []
        try:
            with self.path.open("rb") as file:
                head = file.read(len(MAGIC))
                size = file.seek(0, 2)
                file.seek(max(0, size - len(MAGIC)))
                closed = size > len(MAGIC) and file.read() == MAGIC
        except FileNotFoundError:
            raise InputError(f"{folder}: not a session folder: it has no {ARCHIVE}.") from None
        except OSError as error:
            raise InputError(f"{self.path}: cannot be read: {error.strerror}.") from None
        if head != MAGIC:
            raise InputError(f"{self.path}: {'not an MCAP file' if size else 'the file is empty'}.")
        self.manifest = self._read_manifest()
        self.started = self._read_start()  # the Unix time of the first sample, if the archive tells it
        if self.started is not None:
            self.manifest["started"] = start_text(self.started, Manifest.model_validate(self.manifest).started.tzinfo)
        self.channels = [Channel(*(entry[key.name] for key in fields(Channel))) for entry in self.manifest["channels"]]
        check_limits(self.path, self.channels)
        self.complete = closed
        if not closed:
            self.warnings.append(
                f"{self.path}: the session was cut off before it could close. "
                f"All of its first {self.measure_duration():.2f} s are there."
            )

    def messages(self, topics: Collection[str]) -> Iterator[tuple[str, dict[str, Any]]]:
        return ((topic, message) for topic, message, _ in self._messages_and_chunks(topics))

    def topics(self) -> list[str]:
        with self.path.open("rb") as file:
            return read_topics(file, MOST_CHUNK_BYTES)

    def measure_duration(self) -> float:
        return max((block.until for *_, block in self._whole_blocks()), default=0.0)

    def blocks(self) -> Iterator[Block]:
        """The raw streams as they were recorded, with a gap in place of each damaged stretch."""
        until, ended = 0.0, False
        for lost, was_unkept, block in self._whole_blocks():
            if any(lost):
                cause = "the disk could not be written" if was_unkept else DAMAGED
                self._warn(cause, until, f"to {until + lost[0] / self.channels[0].rate:.2f} s read as a gap")
                pairs = zip(lost, block.samples, strict=True)
                block = block._replace(samples=[np.concatenate([np.full(n, np.nan), part]) for n, part in pairs])
            until, ended = block.until, block.last
            yield block
        if self.complete and not ended:
            self._warn(DAMAGED, until, "on cannot be read")

    def _messages_and_chunks(self, topics: Collection[str]) -> Iterator[tuple[str, dict[str, Any], Compressed | None]]:
        with self.path.open("rb") as file:
            for topic, data, chunk in read_messages(file, topics, MOST_CHUNK_BYTES):
                try:
                    message = unpack(data)
                except ValueError:
                    continue
                if isinstance(message, dict):
                    yield topic, message, chunk

    def _whole_blocks(self) -> Iterator[tuple[list[int], bool, Block]]:
        """Each block that makes sense after those before it, and how many samples of each channel lack between.

        With these comes whether the writer knew that it could not keep them.
        """
        counts, until, all_lost = [0] * len(self.channels), 0.0, 0
        for _, message, chunk in self._messages_and_chunks([RAW_TOPIC]):
            try:
                starts, block = _block_of(message, self.channels)
            except (KeyError, TypeError, ValueError):
                continue
            lost = [start - count for start, count in zip(starts, counts, strict=True)]
            if block.until >= until and min(lost) >= 0 and all_lost + sum(lost) <= MOST_LOST_SAMPLES:
                counts = [start + len(part) for start, part in zip(starts, block.samples, strict=True)]
                until, all_lost = block.until, all_lost + sum(lost)
                yield lost, message.get("after_gap") is True, block._replace(stored=chunk)

    def _warn(self, cause: str, start: float, outcome: str) -> None:
        warning = f"{self.path}: {cause}; the samples from {start:.2f} s {outcome}."
        if warning not in self.warnings:
            self.warnings.append(warning)

    def _read_manifest(self) -> dict[str, Any]:
        try:
            _, manifest = next(self.messages([MANIFEST_TOPIC]))
            version = int(manifest["format_version"])
        except (StopIteration, ValueError, KeyError, TypeError, OverflowError):
            raise InputError(f"{self.path}: not a flowlab archive, or cut off or damaged at its very start.") from None
        if version > FORMAT_VERSION:
            raise InputError(
                f"{self.path}: archive format {version} is newer than this flowlab's ({FORMAT_VERSION}). "
                "Upgrade flowlab."
            )
        if fault := fault_in(manifest, Manifest):
            raise InputError(f"{self.path}: its description of the session is damaged: {fault}.")
        return manifest

    def _read_start(self) -> float | None:
        """The manifest is written before the engine is up, so its own time is that of the command."""
        started = next((message.get("started") for _, message in self.messages([RAW_TOPIC])), None)
        return started if isinstance(started, float) and 0 < started < LATEST_START else None


def _block_of(message: dict[str, Any], channels: list[Channel]) -> tuple[list[int], Block]:
    """The index of each channel's first sample, and the block. Raises if the message is not what a writer makes."""
    starts, until = [index(start) for start in message["start"]], float(message["until"])
    samples = [samples_from_bytes(data) for data in message["samples"]]
    for channel, start, part in zip(channels, starts, samples, strict=True):
        if not 0 <= until <= min((start + len(part) + 1) / channel.rate + SLACK_S, MOST_DURATION_S):
            raise ValueError("the block ends long after its samples")
    notes = [Event(time, known, Note(**note)) for time, known, note in message["events"] if _is_note(time, known, note)]
    return starts, Block(until, samples, notes, bool(message["last"]))


def _is_note(time: Any, known: Any, note: Any) -> bool:
    is_timed = all(isinstance(at, int | float) and 0 <= at <= MOST_DURATION_S for at in (time, known))
    is_worded = isinstance(note, dict) and all(isinstance(text, str) for text in note.values())
    return is_timed and is_worded and note.keys() == {key.name for key in fields(Note)}
