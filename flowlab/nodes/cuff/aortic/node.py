"""Estimates the aortic wave when a cuff cycle and its brachial readings have come in."""

from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field, field_validator

from flowlab.core.node import Node, NodeSettings
from flowlab.core.ports import EventIn, EventOut, SignalIn
from flowlab.core.records import OK, CuffReading
from flowlab.nodes.cuff.aortic.estimate import estimate
from flowlab.nodes.cuff.aortic.result import AorticResult
from flowlab.nodes.cuff.aortic.tables import Tables, default_tables, read_tables
from flowlab.nodes.cuff.measurement import HISTORY_S, CuffCycle
from flowlab.nodes.cuff.pulse_train import LONGEST_BEAT_S
from flowlab.nodes.cuff.ramp import read_ramp
from flowlab.nodes.cuff.shared_ramp import shared_parts

METHOD = "aortic"


class AorticWave(Node):
    """Central pressure and augmentation index from the cuff's pulses. Not validated against catheters."""

    cycles = EventIn(CuffCycle)
    cuff = SignalIn("mmHg", history=HISTORY_S)
    oscillometric = EventIn(CuffReading, optional=True)
    auscultatory = EventIn(CuffReading, optional=True)
    readings = EventOut(CuffReading)
    result = EventOut(AorticResult)

    class Settings(NodeSettings):
        tables: Tables | None = None
        """A YAML file of your own shape classes and transfer functions. The archive keeps its content."""
        least_pulses: int = Field(5, ge=3, le=100)
        """Fewer clean pulses give no reading."""

        @field_validator("tables", mode="before")
        @classmethod
        def _read_file(cls, value: Any) -> Any:
            """The setting holds the numbers, not the path, so actors and re-runs need no file."""
            return read_tables(Path(value).expanduser()) if isinstance(value, str | Path) else value

    def setup(self) -> None:
        self._tables = self.settings.tables or default_tables()
        self._brachial: dict[str, tuple[float, CuffReading]] = {}  # each port's last usable reading

    def on_cycles(self, time: float, cycle: CuffCycle) -> None:
        self.at(self.now, self._report, time, cycle)  # after the readings of the same instant

    def on_oscillometric(self, time: float, reading: CuffReading) -> None:
        self._keep("oscillometric", time, reading)

    def on_auscultatory(self, time: float, reading: CuffReading) -> None:
        self._keep("auscultatory", time, reading)

    def _keep(self, port: str, time: float, reading: CuffReading) -> None:
        """A stream may carry several methods. The one that the port is named for goes first."""
        usable = reading.quality == OK and reading.SYS > reading.DIA > 0
        if usable and (reading.method == port or port not in self._brachial or self._brachial[port][0] != time):
            self._brachial[port] = time, reading

    def _report(self, start: float, cycle: CuffCycle) -> None:
        result = self._analyse(start, cycle)
        self.result.emit(result, start)
        self.readings.emit(
            CuffReading(METHOD, result.cSYS, result.cDIA, result.MAP, result.HRT, result.quality, result.reason), start
        )

    def _analyse(self, start: float, cycle: CuffCycle) -> AorticResult:
        if cycle.quality != OK:
            return AorticResult(quality=cycle.quality, reason=cycle.reason)
        kept = [self._brachial[port] for port in ("auscultatory", "oscillometric") if port in self._brachial]
        brachial = next((reading for time, reading in kept if time == start), None)
        if brachial is None:
            return AorticResult(reason="no brachial reading to scale the pulses")
        ramp, pulses = shared_parts(cycle, read_ramp(self.cuff, cycle))[:2]
        if len(pulses.samples) < LONGEST_BEAT_S * pulses.rate or not np.isfinite(pulses.samples).all():
            return AorticResult(reason="too little cuff signal")
        return estimate(ramp.samples, pulses.samples, brachial, self._tables, self.settings.least_pulses)
