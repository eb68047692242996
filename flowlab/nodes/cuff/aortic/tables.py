"""The shape classes and their transfer functions, as a YAML file or a graph's settings give them."""

import math
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Self

import yaml
from pydantic import Field, model_validator

from flowlab.core.node import NodeSettings
from flowlab.wiring.validation import validate
from flowlab.wiring.yaml_file import read_yaml

DEFAULT_FILE = Path(__file__).with_name("classes.yaml")
LEAST_BAND_HZ = 8.0  # a shorter table would round off the systolic peak
PEAK_BEFORE = 0.6  # share of the beat, even at high rates
UNIT_GAIN_WITHIN = 0.05  # the mean pressure is the same in aorta and arm

Gain = Annotated[float, Field(ge=0.1, le=10.0)]  # the pulse is divided by it: less would blow up the noise


class ClassExample(NodeSettings):
    heart_rate: float = Field(ge=30.0, le=200.0)
    """Beats a minute."""
    pulse: tuple[float, ...] = Field(min_length=20, max_length=2000)
    """One typical cuff pulse in any unit, evenly sampled from its foot up to the next."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not 0 < self.pulse.index(max(self.pulse)) < PEAK_BEFORE * len(self.pulse):
            raise ValueError("Its pulse must start at the foot and rise to its peak")
        return self


class ShapeClass(NodeSettings):
    """One kind of cuff pulse, and the arm that goes with it."""

    name: str = Field(min_length=1, max_length=60, coerce_numbers_to_str=True)
    examples: tuple[ClassExample, ...] = Field(min_length=1, max_length=20)
    """The one nearest in heart rate stands for the class."""
    frequency: tuple[float, ...] = Field(min_length=2, max_length=500)
    """In Hz, rising from 0."""
    gain: tuple[Gain, ...]
    """ArmMovement over aorta."""
    phase: tuple[float, ...]
    """ArmMovement minus aorta in radians, unwrapped."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not len(self.frequency) == len(self.gain) == len(self.phase):
            raise ValueError(
                f"It has {len(self.frequency)} frequencies, {len(self.gain)} gains and {len(self.phase)} phases. "
                "Give one of each per frequency, with a point as the decimal mark"
            )
        if self.frequency[0] != 0 or self.frequency[-1] < LEAST_BAND_HZ or min(_steps(self.frequency)) <= 0:
            raise ValueError(f"Its frequencies must rise from 0 to at least {LEAST_BAND_HZ:g} Hz")
        if abs(self.gain[0] - 1) > UNIT_GAIN_WITHIN or self.phase[0] != 0:
            raise ValueError("At 0 Hz its gain must be 1 and its phase 0. The gain is a ratio, not in dB")
        if max(map(abs, _steps(self.phase))) > math.pi:
            raise ValueError("Its phase jumps by more than pi. Give it unwrapped and in radians")
        if self.phase[-1] > 0:
            raise ValueError("Its phase leads. Give arm over aorta, which lags, not the inverse")
        return self


class Tables(NodeSettings):
    classes: tuple[ShapeClass, ...] = Field(max_length=100)

    @model_validator(mode="after")
    def _check(self) -> Self:
        names = [shape.name for shape in self.classes]
        if not names:
            raise ValueError("There is no class. List at least one under 'classes'")
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"Two classes are named '{twice[0]}'. Rename one")
        return self


def read_tables(path: Path) -> Tables:
    document = read_yaml(path)
    return validate(Tables, document.data, document, (), "key")


def default_tables() -> Tables:
    """The packaged file needs no line numbers for errors, so libyaml can read it, and pydantic its numbers."""
    loader: Any = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
    return Tables.model_validate(yaml.load(DEFAULT_FILE.read_bytes(), loader))


def _steps(values: tuple[float, ...]) -> list[float]:
    return [after - before for before, after in pairwise(values)]
