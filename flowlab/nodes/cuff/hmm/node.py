"""The node that reads each cuff cycle with the hidden Markov model."""

from pathlib import Path
from typing import Any

from pydantic import field_validator

from flowlab.core.node import Node, NodeSettings
from flowlab.core.ports import EventIn, EventOut, SignalIn
from flowlab.core.records import CuffReading
from flowlab.nodes.cuff.hmm.model import Model, default_model, load_model
from flowlab.nodes.cuff.hmm.reading import METHOD, check_cycle, prepare, read
from flowlab.nodes.cuff.measurement import HISTORY_S, CuffCycle
from flowlab.nodes.cuff.ramp import read_ramp
from flowlab.nodes.cuff.refusal import NoReading


class KorotkoffHmm(Node):
    """Systolic and diastolic pressure from a five-phase hidden Markov model of the Korotkoff sounds."""

    cycles = EventIn(CuffCycle)
    cuff = SignalIn(unit="mmHg", history=HISTORY_S)
    mic = SignalIn(history=HISTORY_S)
    readings = EventOut(CuffReading)
    slow_imports = ("scipy.fft",)

    class Settings(NodeSettings):
        model: Model | None = None
        """A file from `flowlab train-hmm`, instead of the packaged model. The archive keeps a copy."""

        @field_validator("model", mode="before")
        @classmethod
        def _load(cls, value: Any) -> Any:
            # The setting becomes the file's content, so that other machines and re-runs need no file.
            if isinstance(value, str | Path):
                return load_model(Path(value).expanduser())
            if value is None or isinstance(value, dict | Model):
                return value
            raise ValueError("Give the name of a file from flowlab train-hmm")

    def setup(self) -> None:
        self._model = self.settings.model or default_model()

    def on_cycles(self, time: float, cycle: CuffCycle) -> None:
        try:
            check_cycle(cycle)
        except NoReading as refusal:
            self.readings.emit(refusal.reading(METHOD), time)
        else:
            self.at(cycle.t_ramp_off + max(self.cuff.info.lag, self.mic.info.lag), self._read, time, cycle)

    def _read(self, time: float, cycle: CuffCycle) -> None:
        mic = self.mic.wave(cycle.t_ramp_on, cycle.t_ramp_off)
        try:
            reading = read(prepare(cycle, read_ramp(self.cuff, cycle), mic), self._model)
        except NoReading as refusal:
            reading = refusal.reading(METHOD)
        self.readings.emit(reading, time)
