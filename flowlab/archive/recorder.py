"""The sink that fills a session folder."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, cast

from flowlab.archive.format import ARCHIVE, TABLE_TOPICS, start_text
from flowlab.archive.phased_table import PhasedTableWriter
from flowlab.archive.retrying_file import RetryingFile
from flowlab.archive.signal_summary import SignalSummary
from flowlab.archive.syncing import sync_folder
from flowlab.archive.tables import TableWriter
from flowlab.archive.writer import ArchiveWriter, Gap
from flowlab.core.breaths import Breath
from flowlab.core.errors import InputError
from flowlab.core.measures import Measure
from flowlab.core.messages import SOURCE, Packet
from flowlab.core.records import ARCHIVE_FAILED, ARCHIVE_RESUMED, Alarm, CuffReading, Note, columns_of
from flowlab.core.summaries import Finding, PhaseSummary
from flowlab.nodes.phase import Phase
from flowlab.wiring.changes import UnmadeChanges
from flowlab.wiring.checking import RAW_EVENTS
from flowlab.wiring.plan import ROW, Plan

FLUSH_S = 0.15  # shorter than a live session's batch, so each is written as it comes and a killed process loses little
SYNC_S = 0.5  # with the flush before it, bounds what a power cut loses to under a second
MOST_GATHERED_S = 20.0  # of sample time: bounds memory when a file runs at full speed


class Recorder:
    def __init__(
        self, plan: Plan, folder: Path, about: dict[str, Any], notify: Callable[[Note], None], indexed: bool
    ) -> None:
        self._notify = notify
        kinds = (CuffReading, Alarm, Note, Finding, Measure, Breath)
        columns = {"row": plan.beat_columns} | {kind.topic: columns_of(kind) for kind in kinds}
        columns[PhaseSummary.topic] = PhaseSummary.columns_with(plan.parameters)
        self._tables: dict[str, TableWriter] = {}
        try:
            self._file = RetryingFile(folder / ARCHIVE)
            for name, topic in TABLE_TOPICS.items():
                streams = [stream.name for stream in plan.streams.values() if stream.topic == topic]
                writer = PhasedTableWriter if topic == "row" else TableWriter
                never_known = plan.streams[ROW].never_known if ROW in streams else ()
                file = RetryingFile(folder / f"{name}.csv")
                self._tables[topic] = writer(file, columns[topic], streams, never_known, at_full_speed=indexed)
        except OSError as error:
            raise InputError(f"Cannot write {error.filename}: {error.strerror}.") from None
        self._beats = cast(PhasedTableWriter, self._tables["row"])
        self._phase_stream = next((s.name for s in plan.streams.values() if s.topic == Phase.topic), None)
        self._files = [self._file, *(table.file for table in self._tables.values())]
        self._archive = ArchiveWriter(self._file, plan, about, indexed)
        self._table_of = {name: self._tables.get(stream.topic) for name, stream in plan.streams.items()}
        self._signals = SignalSummary(plan)
        self._changes = UnmadeChanges(plan)
        self._flushed_at = self._synced_at = time.monotonic()
        self._until = self._flushed_until = 0.0
        self._samples_stored = 0
        self._ended = False
        self._told = ""  # the trouble that the operator knows of
        self._gaps_told = 0
        self._flush(sync=True)
        sync_folder(folder)

    @staticmethod
    def streams(plan: Plan) -> list[str]:
        """The raw signals come in the source's own blocks, unconverted and with every channel."""
        return [SOURCE, *(name for name in plan.streams if name == RAW_EVENTS or not name.startswith("raw."))]

    def accept(self, packets: Sequence[Packet], handed: float) -> None:
        for packet in packets:
            if packet.stream == SOURCE:
                self._archive.add_block(packet.data)
                self._changes.follow(packet.data.notes)
                self._until, self._ended = packet.until, packet.last
                continue
            if len(packet.data):
                self._archive.add_packet(packet)
                self._signals.add(packet)
                if packet.stream == self._phase_stream:
                    self._beats.add_phases(packet.data)
            if table := self._table_of[packet.stream]:
                table.add(packet)
        self.tick()

    def tick(self) -> None:
        now = time.monotonic()
        if now - self._flushed_at >= FLUSH_S or self._until - self._flushed_until >= MOST_GATHERED_S:
            self._flush(sync=now - self._synced_at >= SYNC_S)

    def close(self) -> dict[str, Any]:
        for table in self._tables.values():
            table.finish()
        self._flush(sync=False)
        if self._ended:  # without its closing records, the archive tells every reader that it was cut off
            self._archive.finish()
        for file in self._files:
            file.close()
        errors = [f"{file.path} is incomplete: {file.error}." for file in self._files if file.error]
        errors += [f"The disk could not be written for too long: {loss}." for loss in self._losses(self._archive.gaps)]
        errors += filter(None, [self._beats.mend()])
        if self._file.error is None:
            self._samples_stored = self._archive.samples_kept
        stored = {"beats": self._beats.rows, "samples_stored": self._samples_stored, "errors": errors}
        if self._archive.started is not None:
            stored["started"] = start_text(self._archive.started)
        signals = self._signals.close(self._until)
        return stored | signals | {"warnings": [*signals["warnings"], *self._changes.warnings]}

    def _flush(self, sync: bool) -> None:
        self._archive.flush()
        for file in self._files:
            file.flush(sync)
        self._archive.settle()
        for table in self._tables.values():
            table.file.settle()
        self._flushed_at, self._flushed_until = time.monotonic(), self._until
        if sync:
            self._synced_at = self._flushed_at
        if self._file.error is None:
            self._samples_stored = self._archive.samples_kept
        self._tell_trouble()

    def _tell_trouble(self) -> None:
        """A note when writing fails, when samples begin to be lost, and when it works again."""
        failed, gap_start = next((file for file in self._files if file.error), None), self._archive.gap_start
        if failed and self._told != (trouble := "waiting" if gap_start is None else "losing"):
            self._told = trouble
            outcome = "the data waits in memory" if gap_start is None else f"samples are lost from {gap_start:.2f} s on"
            text = f"Cannot write {failed.path.name}: {failed.error}. Free some space; {outcome}."
            self._notify(Note(ARCHIVE_FAILED, text))
        elif self._told and not failed and gap_start is None:
            losses = self._losses(self._archive.gaps[self._gaps_told :])
            outcome = f"but {'; '.join(losses)}" if losses else "and nothing was lost"
            self._notify(Note(ARCHIVE_RESUMED, f"The archive is being written again, {outcome}."))
            self._told, self._gaps_told = "", len(self._archive.gaps)

    def _losses(self, gaps: Sequence[Gap]) -> list[str]:
        tables = [f"{table.file.path.name} lacks rows" for table in self._tables.values() if table.lacks_rows]
        return [f"the samples from {gap.start:.2f} s to {gap.end:.2f} s could not be kept" for gap in gaps] + tables
