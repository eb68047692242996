"""What the impedance cardiogram's branch reports for a beat."""

import math
from dataclasses import dataclass
from typing import ClassVar

from flowlab.core.records import MISSING, OK, label, parameter, point, quick_to_make
from flowlab.dsp.compiled import compiled
from flowlab.dsp.interpolation import value_at
from flowlab.dsp.types import Samples
from flowlab.nodes.icg.grid import RATE, integral


@quick_to_make
@dataclass(frozen=True)
class IcgResult:
    """One ejection, as the thoracic impedance shows it."""

    trends: ClassVar = (("Zup",), ("PEP",))

    t_icg_b: float = point("B, the opening of the aortic valve")
    t_icg_c: float = point("C, the peak of dZ/dt")
    t_icg_x: float = point("X, the closing of the aortic valve")
    icg_quality: str = label("ok, artefact or missing", MISSING)
    Zup: float = parameter("Ohm", "Base impedance of the thorax")
    DZO: float = parameter("Ohm/s", "dZ/dt at B")
    DZM: float = parameter("Ohm/s", "dZ/dt at C")
    DZE: float = parameter("Ohm/s", "dZ/dt at X")
    PEP: float = parameter("ms", "Pre-ejection period, from Q to B")
    ETI: float = parameter("ms", "Ejection time, from B to X")
    QZT: float = parameter("ms", "From Q to C")
    PSI: float = parameter("Ohm", "Integral of dZ/dt from B to X")
    HTI: float = parameter("Ohm/s²", "Heather index, DZM / QZT")


@compiled("f8[::1], f8, f8, f8")
def _read_off(dzdt: Samples, b: float, c: float, x: float) -> tuple[float, float, float, float]:
    return value_at(dzdt, b), value_at(dzdt, c), value_at(dzdt, x), integral(dzdt, b, x)


def describe(dzdt: Samples, start: float, b: float, c: float, x: float, q: float, base: float) -> IcgResult:
    """The parameters of a wave on a grid from `start` on, with B, C and X at these indices. `q` is a time, or NaN."""
    t_b, t_c, t_x = start + b / RATE, start + c / RATE, start + x / RATE
    if not q < t_b:
        q = math.nan  # no ejection begins before its Q
    at_b, at_c, at_x, area = _read_off(dzdt, b, c, x)
    pep, eti, qzt, heather = 1000 * (t_b - q), 1000 * (t_x - t_b), 1000 * (t_c - q), at_c / (t_c - q)
    return IcgResult(t_b, t_c, t_x, OK, base, at_b, at_c, at_x, pep, eti, qzt, area, heather)
