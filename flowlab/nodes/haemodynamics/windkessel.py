"""The three-element model of the arteries (Wesseling 1993), with Langewouters' law of the aorta's area."""

import math
from typing import NamedTuple

from flowlab.dsp.compiled import compiled
from flowlab.dsp.interpolation import value_at
from flowlab.dsp.types import Samples

AORTA_CM = 80.0  # its effective length
BLOOD_DENSITY = 1.05  # g/cm³
DYN_PER_MMHG = 1333.0  # on a cm²
LONGEST_STEP_S = 0.005  # a fraction of the model's shortest time constant, about 30 ms in an old aorta
BY_SEX = {"m": (5.62, 76.0), "f": (4.12, 72.0), None: (4.87, 74.0)}  # largest area, and P0 at birth; None is halfway


class Aorta(NamedTuple):
    largest_area: float  # cm²
    softest_at: float  # P0: the pressure of the highest compliance, in mmHg
    width: float  # P1: this far from there, the compliance has halved

    @classmethod
    def of(cls, age: float, sex: str | None) -> "Aorta":
        area, softest_at = BY_SEX[sex]
        return cls(area, softest_at - 0.89 * age, 57 - 0.44 * age)


def body_surface(height: float, weight: float) -> float:
    """In m², from cm and kg, after Du Bois."""
    return 0.007184 * math.pow(weight, 0.425) * math.pow(height, 0.725)


@compiled("f8[::1], f8, f8, f8, f8, f8, f8, b1, f8[::1]")
def run_beat(
    pressure: Samples,
    rate: float,
    start: float,
    foot: float,
    notch: float,
    windkessel: float,
    resistance: float,
    conserves_volume: bool,
    aorta: Samples,
) -> tuple[float, float]:
    """Run the model from `start` to the foot, and on to the notch. Returns what `_run` does for that systole."""
    _, at_foot = _run(pressure, rate, start, foot, windkessel, resistance, conserves_volume, aorta)
    return _run(pressure, rate, foot, notch, at_foot, resistance, conserves_volume, aorta)


@compiled()
def _run(
    pressure: Samples,
    rate: float,
    start: float,
    end: float,
    windkessel: float,
    resistance: float,
    conserves_volume: bool,
    aorta: Samples,
) -> tuple[float, float]:
    """The volume in ml that flows in from `start` to `end`, and the windkessel's pressure then.

    Both times are seconds from the first sample. `windkessel` is its pressure at the start, and the `resistance` is in
    mmHg·s/ml. `aorta` has the fields of `Aorta`. Each step is by the implicit midpoint rule, which is stable however
    stiff the aorta.

    If it `conserves_volume`, the windkessel's compliance is that at its own pressure. At the arterial pressure it would
    fill while stiff and drain while soft, and so give out more in each beat than it took in.
    """
    if end <= start:
        return 0.0, windkessel
    steps = math.ceil((end - start) / LONGEST_STEP_S)
    step, volume = (end - start) / steps, 0.0
    largest_area, softest_at, per_width = aorta[0], aorta[1], 1 / aorta[2]
    most_compliance = largest_area * per_width / math.pi  # per cm; elsewhere it is this over the `stiffness`
    storage = 2 * AORTA_CM * most_compliance / step
    for i in range(steps):
        arterial = value_at(pressure, (start + (i + 0.5) * step) * rate)
        strain = (arterial - softest_at) * per_width
        area, stiffness = largest_area * (0.5 + math.atan(strain) / math.pi), 1 + strain**2
        admittance = math.sqrt(DYN_PER_MMHG / BLOOD_DENSITY * most_compliance * area / stiffness)  # 1 / Z
        inflow, conductance, midway = admittance * arterial, admittance + 1 / resistance, windkessel
        for _ in range(2):  # the second time with the compliance in the middle of the step
            if conserves_volume:
                stiffness = 1 + ((midway - softest_at) * per_width) ** 2
            midway = (storage * windkessel + inflow * stiffness) / (storage + conductance * stiffness)
        volume += admittance * (arterial - midway) * step
        windkessel = 2 * midway - windkessel
    return volume, windkessel
