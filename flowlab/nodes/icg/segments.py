"""The base impedance of the abdomen, thigh and calf, which falls as blood pools there."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import ClassVar

from flowlab.core.beat_node import Beat, BeatNode
from flowlab.core.ports import SignalIn
from flowlab.core.records import ARTEFACT, MISSING, OK, label, parameter, quick_to_make
from flowlab.dsp.compiled import compiled
from flowlab.dsp.types import Samples
from flowlab.nodes.icg.integrity import BASE_HOLE_S, base_impedance, mean_if_intact

HELD_S = 0.25  # a limb's pulse is small, so a converter may repeat one value for a while, but not for this long


@quick_to_make
@dataclass(frozen=True)
class SegmentResult:
    """Each is the mean over the beat, which takes the pulse out. A segment that fails is empty, and spoils no other."""

    trends: ClassVar = (("Zlo", "Zth", "Zca"),)

    segments_quality: str = label("ok; artefact if a connected segment has no value; missing if none has", MISSING)
    Zlo: float = parameter("Ohm", "Base impedance of the abdomen", rests_on=())
    Zth: float = parameter("Ohm", "Base impedance of the thigh", rests_on=())
    Zca: float = parameter("Ohm", "Base impedance of the calf", rests_on=())


class SegmentImpedances(BeatNode):
    """The base impedance of the abdomen, thigh and calf in each beat."""

    abdomen = SignalIn("Ohm", optional=True)
    thigh = SignalIn("Ohm", optional=True)
    calf = SignalIn("Ohm", optional=True)
    Result = SegmentResult

    @classmethod
    def can_run(cls, connected: Collection[str]) -> bool:
        return "beats" in connected and any(name in connected for name in ("abdomen", "thigh", "calf"))

    def setup(self) -> None:
        self._connected = sum(port.connected for port in (self.abdomen, self.thigh, self.calf))

    def measure(self, beat: Beat) -> SegmentResult:
        start, end, values, measured = beat.start, beat.end, [], 0
        for port in self.abdomen, self.thigh, self.calf:
            value = _base(port.between(start, end), float(port.info.rate)) if port.connected else math.nan
            values.append(value)
            measured += value > 0
        return SegmentResult(OK if measured == self._connected else ARTEFACT if measured else MISSING, *values)


@compiled("f8[::1], f8")
def _base(samples: Samples, rate: float) -> float:
    return base_impedance(mean_if_intact(samples, rate, HELD_S, HELD_S, BASE_HOLE_S))
