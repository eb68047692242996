"""What the signals of one stretch of time have in common, worked out once for all of them."""

import math
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from flowlab.acquisition.simulator.beat import TrueBeat
from flowlab.acquisition.simulator.body import BREATH_HZ, Carrier
from flowlab.acquisition.simulator.curves import curve_through
from flowlab.acquisition.simulator.movement import Movement
from flowlab.acquisition.simulator.scenario import Scenario
from flowlab.core.messages import Samples


class Scene:
    """The subject at these times. The first beat's pulses start before them, and the last R peak follows them."""

    def __init__(self, scenario: Scenario, times: Samples, beats: Sequence[TrueBeat]) -> None:
        self.times, self.beats = times, beats
        self.movement = Movement(scenario, times)
        self.sway = self.movement.sway()
        self.breath = np.sin(curve_through([(b.time, b.breath_phase, math.tau * BREATH_HZ) for b in beats], times))
        self._pooled = curve_through([(beat.time, beat.pooled, beat.pooling) for beat in beats], times)
        self._shared: dict[Hashable, Any] = {}

    def carrier(self, carrier: Carrier) -> Samples:
        return carrier.level(self.times, self._pooled, self.breath)

    def shared(self, make: Callable[..., Samples], *arguments: Hashable) -> Samples:
        """`make(scene, *arguments)`, for the first signal that asks. The others get the same array."""
        if (key := (make, arguments)) not in self._shared:
            self._shared[key] = make(self, *arguments)
        return self._shared[key]
