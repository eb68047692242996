"""What is known of the person on the table. Every node can read it."""

from typing import Annotated, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

SEXES = dict.fromkeys(("f", "female", "woman", "w", "weiblich"), "f")
SEXES |= dict.fromkeys(("m", "male", "man", "männlich"), "m")


def _as_letter(sex: object) -> object:
    return SEXES.get(sex.strip().lower(), sex) if isinstance(sex, str) else sex


class Subject(BaseModel):
    """None means not given. A node that needs the value assumes one, and says so."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)

    id: str = ""
    age: float | None = Field(default=None, ge=1, le=120)  # years
    sex: Annotated[Literal["f", "m"] | None, BeforeValidator(_as_letter)] = None
    height: float | None = Field(default=None, ge=40, le=260)  # cm
    weight: float | None = Field(default=None, ge=2, le=400)  # kg
    haematocrit: float | None = Field(default=None, ge=10, le=75)  # %
    electrode_distance: float | None = Field(default=None, ge=5, le=60)  # cm between the inner thoracic electrodes


ANYONE = Subject()
