"""A beat as one signal shows it."""

import math
from dataclasses import dataclass

CERTAIN = 0.5  # a candidate below this is uncertain


@dataclass(slots=True)
class Candidate:
    """A pulse, or an R peak as its lead has judged it. Only an R peak has more than a time and a certainty."""

    time: float
    certainty: float
    lead: str = ""
    is_artefact: bool = False
    interval: float = math.nan  # seconds, if this and the peak before are good and the line between them was readable
    follows_noise: bool = False  # which may have hidden a beat since the peak before
