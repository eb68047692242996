"""The autonomic measures of a sliding window."""

from collections import deque

import numpy as np
from pydantic import Field

from flowlab.core.node import NodeSettings
from flowlab.core.ports import EventOut
from flowlab.core.summaries import Variability
from flowlab.nodes.autonomic.beats import BeatReader
from flowlab.nodes.autonomic.measures import variability
from flowlab.nodes.autonomic.sums import BeatSums, Powers, Segments, Sums

SETTLE_S = 5.0  # by now a beat's pressure is known, even at 25 beats a minute from a device that is late


class Autonomic(BeatReader):
    """Heart rate and pressure variability and baroreflex sensitivity, over a window that ends at the event's time."""

    result = EventOut(Variability)

    class Settings(NodeSettings):
        window: float = Field(120.0, ge=30.0, le=1800.0)
        """Seconds that each result describes, rounded to whole steps. The spectral measures need 120 or more."""
        step: float = Field(5.0, ge=1.0, le=30.0)
        """Seconds between results."""

    def setup(self) -> None:
        super().setup()
        self._sums, self._segments = BeatSums(), Segments(0.0)
        self._steps = np.zeros((round(self.settings.window / self.settings.step), len(Sums._fields)))
        self._spectra: deque[tuple[float, Powers]] = deque()
        self._powers = Powers()  # the sum of those
        self.at(self.settings.step + SETTLE_S, self._report, 1)

    def _report(self, count: int) -> None:
        step, spectra = self.settings.step, self._spectra
        end, seconds = count * step, min(count, len(self._steps)) * step
        beats = self.beats_before(end)
        self._steps[count % len(self._steps)] = self._sums.add(beats)
        if (added := self._segments.add(beats)) or (spectra and spectra[0][0] < end - seconds):
            spectra.extend(added)
            while spectra and spectra[0][0] < end - seconds:
                spectra.popleft()
            self._powers = Powers().plus(*[powers for _, powers in spectra])
        self.result.emit(variability(Sums(*np.add.reduce(self._steps).tolist()), self._powers, seconds), end)
        self.at(end + step + SETTLE_S, self._report, count + 1)
