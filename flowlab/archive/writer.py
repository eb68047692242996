"""Writes archive.mcap."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

import flowlab
from flowlab.archive.format import FEWEST_FOR_KERNEL, FORMAT_VERSION, MANIFEST_TOPIC, PROFILE, RAW_TOPIC
from flowlab.archive.mcap_file import McapWriter
from flowlab.archive.record_messages import RecordMessages
from flowlab.archive.retrying_file import RetryingFile
from flowlab.core.messages import Block, Event, Packet, Samples
from flowlab.transport.encoding import flatten_events, pack, pack_with_samples, packer, public_record, samples_to_bytes
from flowlab.wiring.plan import Plan


class Gap(NamedTuple):
    """A stretch that could not be kept."""

    start: float  # s
    end: float
    samples: int


class _Unkept(NamedTuple):
    """Where a stretch begins that the archive lacks, or would lack after a restart, and the inputs' notes since."""

    start: float
    samples_before: int
    notes: list[Event]


class ArchiveWriter:
    """Gathers samples between flushes, so that each flush costs one message and not one for every small block."""

    def __init__(self, file: RetryingFile, plan: Plan, about: dict[str, Any], indexed: bool) -> None:
        """A run at full speed is `indexed`. Its samples also get chunks of their own, which a re-run can take over.

        A live session has five chunks a second, whose index would grow in memory for as long as it lasts.
        """
        self._streams, self._file, self._indexed = plan.streams, file, indexed
        topics = [
            MANIFEST_TOPIC,
            RAW_TOPIC,
            *(s.topic for s in plan.streams.values() if not s.topic.startswith("raw/")),
        ]
        self._mcap = McapWriter(file, PROFILE, f"flowlab {flowlab.__version__}", topics, indexed)
        self._record_messages: dict[str, RecordMessages] = {}  # by stream
        self._seq: Counter[str] = Counter()
        self._blocks: list[Block] = []
        self._signals: defaultdict[str, list[Samples]] = defaultdict(list)
        self._signal_counts: Counter[str] = Counter()
        self._until = 0.0
        self.counts = [0] * len(plan.channels)
        self.started: float | None = None  # the Unix time of the first sample
        self.gaps: list[Gap] = []
        self._gap: _Unkept | None = None  # one that is still growing
        self._at_risk: _Unkept | None = None  # from the file's fallback on
        manifest = {
            "format_version": FORMAT_VERSION,
            "flowlab": flowlab.__version__,
            **about,
            "channels": [asdict(channel) for channel in plan.channels],
            "graph": plan.graph,
            "had_remote_alarm": bool(plan.remote_alarm.url),
            "columns": {s.topic: [column[:3] for column in s.columns] for s in plan.streams.values() if s.columns},
            "parameters": [parameter.describe() for parameter in plan.measured_parameters],
        }
        if plan.beat_table:
            manifest["beat_table"] = plan.beat_table._asdict()
        if plan.edits:
            manifest["edits"] = [edit.stored() for edit in plan.edits]
        self._write(MANIFEST_TOPIC, 0.0, pack(manifest))
        self._mcap.flush()

    @property
    def gap_start(self) -> float | None:
        """Since when the samples are being lost, if they are."""
        return self._gap.start if self._gap else None

    @property
    def samples_kept(self) -> int:
        reached = self._gap.samples_before if self._gap else sum(self.counts)
        return reached - sum(gap.samples for gap in self.gaps)

    def add_block(self, block: Block) -> None:
        self.started = self.started or block.started
        self._blocks.append(block)

    def add_packet(self, packet: Packet) -> None:
        stream = self._streams[packet.stream]
        if stream.info is not None:
            self._signals[stream.name].append(packet.data)
            return
        topic, first, events, mcap = stream.topic, self._seq[stream.topic], packet.data, self._mcap
        self._seq[topic] += len(events)
        if self._gap:
            return
        if self._indexed and len(events) >= FEWEST_FOR_KERNEL:
            if stream.name not in self._record_messages:
                self._record_messages[stream.name] = RecordMessages(stream, mcap.channel_of(topic))
            mcap.add_messages(topic, *self._record_messages[stream.name].of(events, first))
        else:
            pack_record = packer()
            for seq, event in enumerate(events, first):
                mcap.add(topic, round(event.known * 1e9), seq, pack_record(public_record(stream, event, seq)))
        if mcap.is_chunk_full:
            mcap.flush()

    def flush(self) -> None:
        self._heed_restart()
        blocks, self._blocks = self._blocks, []
        raw = self._raw_message(blocks) if blocks else None
        for name, pieces in self._signals.items():
            self._write_signal(name, np.concatenate(pieces))
        self._signals.clear()
        if self._indexed or self._mcap.is_chunk_full:
            self._mcap.flush()
        if raw:
            self._write(RAW_TOPIC, self._until, *raw)
        self._mcap.flush(blocks[-1].stored if blocks else None)

    def settle(self) -> None:
        """After the file's flush: note what a restart would lose from here on, and stop writing if memory is full."""
        self._file.settle()
        if self._file.fallback is None:
            self._at_risk = None
        elif self._at_risk is None:
            since = self._gap or _Unkept(self._until, sum(self.counts), [])
            self._at_risk = since._replace(notes=list(since.notes))
        if self._file.is_full and self._gap is None:
            self._gap = _Unkept(self._until, sum(self.counts), [])

    def finish(self) -> None:
        self.flush()
        self._mcap.finish()

    def _heed_restart(self) -> None:
        """If the file was cut back, all since then is one gap. The index would point at chunks that are gone."""
        if self._file.was_cut_back and (risked := self._at_risk):
            self._file.was_cut_back = False
            self.gaps = [gap for gap in self.gaps if gap.start < risked.start]
            self._gap, self._at_risk = risked, None
            self._mcap.give_up_index()

    def _raw_message(self, blocks: Sequence[Block]) -> list[bytes | memoryview]:
        """All channels in one message: wherever the file is cut, they end together."""
        channels = zip(*(block.samples for block in blocks), strict=True)
        joined = [np.concatenate(pieces) if len(pieces) > 1 else pieces[0] for pieces in channels]
        notes = [note for block in blocks for note in block.notes]
        if self._at_risk:
            self._at_risk.notes.extend(notes)
        ended_gap = None
        if self._gap:
            self._gap.notes.extend(notes)
            if not self._file.is_full or blocks[-1].last:
                ended_gap, notes, self._gap = self._gap, self._gap.notes, None
                self.gaps.append(Gap(ended_gap.start, self._until, sum(self.counts) - ended_gap.samples_before))
        self._until = blocks[-1].until
        message = {
            "seq": self._seq[RAW_TOPIC],
            "until": self._until,
            "last": blocks[-1].last,
            "start": self.counts,
            "events": flatten_events(notes),
            # A time in every message would keep a re-run from taking over any chunk.
            "started": None if self._indexed and self._seq[RAW_TOPIC] else self.started,
            "after_gap": ended_gap is not None,
        }
        self.counts = [count + len(samples) for count, samples in zip(self.counts, joined, strict=True)]
        return pack_with_samples(message, joined)

    def _write_signal(self, name: str, samples: Samples) -> None:
        stream = self._streams[name]
        assert stream.info is not None
        message = {"seq": self._seq[stream.topic], "start": self._signal_counts[name], **asdict(stream.info)}
        self._write(stream.topic, self._until, pack(message | {"samples": samples_to_bytes(samples)}))
        self._signal_counts[name] += len(samples)

    def _write(self, topic: str, time: float, *message: bytes | memoryview) -> None:
        if self._gap is None:
            self._mcap.add(topic, round(time * 1e9), self._seq[topic], *message)
        self._seq[topic] += 1
