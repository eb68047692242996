"""Works out each beat's flow from what the pressure and impedance branches measured."""

import math
from collections.abc import Collection
from statistics import median

from pydantic import Field

from flowlab.core.beat_node import Beat, BeatIn, BeatNode
from flowlab.core.node import NodeSettings
from flowlab.core.parameters import ASSUMED
from flowlab.core.ports import EventOut
from flowlab.core.records import OK, Note
from flowlab.nodes.blp.result import MEASURED, PressureResult
from flowlab.nodes.haemodynamics.result import FlowResult
from flowlab.nodes.icg.result import IcgResult
from flowlab.nodes.rhythm import YES, RhythmResult

ASSUMPTIONS = {"age": (30.0, "years"), "haematocrit": (45.0, "%"), "electrode_distance": (30.0, "cm")}
DYN_PER_WOOD_UNIT = 80.0  # mmHg·min/l in dyn·s/cm⁵


def blood_resistivity(haematocrit: float) -> float:
    """In Ohm·cm."""
    return 53.2 * math.exp(0.022 * haematocrit)


def wesseling_volume(systolic_area: float, mean_pressure: float, heart_rate: float, age: float) -> float:
    correction = (1320 + 10 * heart_rate - age * (0.28 * mean_pressure - 16)) / 2000
    return systolic_area * 1000 / (90 + age) * correction


def assumption_note(name: str, value: str) -> str:
    return f"Stroke volume assumes {value} for subject.{name}, which was not given"


def positive(value: float) -> float:
    """A volume of zero or less says that the method does not hold for this beat."""
    return value if value > 0.0 else math.nan


class Haemodynamics(BeatNode):
    """Stroke volume, cardiac output and peripheral resistance from the ICG and from the pressure pulse."""

    blp = BeatIn(PressureResult, optional=True)
    icg = BeatIn(IcgResult, optional=True)
    rhythm = BeatIn(RhythmResult, optional=True)
    notes = EventOut(Note)
    Result = FlowResult
    beats_ahead = 0

    class Settings(NodeSettings):
        base_impedance: float | None = Field(default=None, gt=1, lt=1000)
        """The thorax's impedance in Ohm, for a device that gives dZ/dt alone."""
        rest_beats: int = Field(default=60, ge=1, le=3000)
        """The first beats of the session, over which SVP is scaled to SVW."""

    @classmethod
    def can_run(cls, connected: Collection[str]) -> bool:
        return "beats" in connected and ("blp" in connected or "icg" in connected)

    def setup(self) -> None:
        self._rest_factors: list[float] = []
        self._factor = math.nan
        given = self.subject.model_dump()
        body = {name: given[name] or usual for name, (usual, _) in ASSUMPTIONS.items()}
        self._age, self._distance = body["age"], body["electrode_distance"]
        self._resistivity = blood_resistivity(body["haematocrit"])
        self._not_given = [name for name in ASSUMPTIONS if given[name] is None]
        self._noted: set[str] = set()
        self._assumed: dict[tuple[bool, bool], str] = {}  # the answers of `_assumptions`

    def measure(self, beat: Beat) -> FlowResult:
        pressure, rate = self.blp.of(beat), beat.heartbeat.HRT
        by_integral, by_kubicek = self._impedance_volumes(self.icg.of(beat))
        mean = by_contour = by_pulse = math.nan
        if pressure.blp_quality in MEASURED:  # held values must not pass for measured ones
            mean = pressure.FPM
            by_contour = positive(wesseling_volume(pressure.PSA, mean, rate, self._age))
            by_pulse = self._pulse_pressure_volume(beat, pressure, by_contour)
        methods = by_integral > 0.0 or by_kubicek > 0.0, by_contour > 0.0 or by_pulse > 0.0
        if methods not in self._assumed:
            self._assumed[methods] = self._assumptions(*methods)
        coi, cok = by_integral * rate / 1000.0, by_kubicek * rate / 1000.0
        cow, cop = by_contour * rate / 1000.0, by_pulse * rate / 1000.0
        load = DYN_PER_WOOD_UNIT * positive(mean)
        return FlowResult(
            by_integral, by_kubicek, by_contour, by_pulse,
            coi, cok, cow, cop,
            load / coi, load / cok, load / cow, load / cop,
            self._assumed[methods],
        )  # fmt: skip

    def _impedance_volumes(self, icg: IcgResult) -> tuple[float, float]:
        if icg.icg_quality != OK:
            return math.nan, math.nan
        base = icg.Zup if icg.Zup > 0 else self.settings.base_impedance or math.nan
        ml_per_ohm = self._resistivity * (self._distance / base) ** 2
        return positive(ml_per_ohm * icg.PSI), positive(ml_per_ohm * icg.DZM * icg.ETI / 1000)

    def _pulse_pressure_volume(self, beat: Beat, pressure: PressureResult, by_contour: float) -> float:
        share = positive(pressure.FPP) / positive(pressure.FPS + pressure.FPD)
        if len(self._rest_factors) < self.settings.rest_beats:
            factor = by_contour / share
            if factor > 0 and self.rhythm.of(beat).premature != YES:
                self._rest_factors.append(factor)
                self._factor = median(self._rest_factors)
        return self._factor * share

    def _assumptions(self, by_impedance: bool, by_pressure: bool) -> str:
        used = [name for name in self._not_given if (by_pressure if name == "age" else by_impedance)]
        for name in used:
            if name not in self._noted:
                self._noted.add(name)
                value, unit = ASSUMPTIONS[name]
                self.notes.emit(Note(ASSUMED, assumption_note(name, f"{value:g} {unit}")))
        return " ".join(used)
