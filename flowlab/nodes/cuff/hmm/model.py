"""A trained model as it is stored, and the search for its likeliest path."""

from functools import cache
from pathlib import Path
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from flowlab.dsp.compiled import compiled
from flowlab.dsp.types import Samples
from flowlab.nodes.cuff.hmm.features import FEATURES

PHASES = ("pause", "rise", "plateau", "fall", "pause")
STATES_PER_PHASE = 2
STATES = STATES_PER_PHASE * len(PHASES)
FIRST_SOUND, AFTER_SOUND = STATES_PER_PHASE, STATES - STATES_PER_PHASE
COMPONENTS = 11
TAIL_FREEDOM = 6.0  # of Student's t: one knock must not outweigh all the other windows
DEFAULT_FILE = Path(__file__).with_name("default.json")
MOST_BYTES = 1 << 20  # a model has about 20 kB
LARGEST_VALUE = 1e6  # features are logarithms of ratios; anything near this is damage

Row = tuple[float, ...]


class Model(BaseModel):
    """Ten states from left to right over the principal components of the features."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    format: Literal["flowlab-hmm-1"]  # a change of the features needs a new number
    measurements: int  # that it was trained on
    projection: tuple[Row, ...]
    means: tuple[Row, ...]
    variances: tuple[Row, ...]
    stay: Row  # each state's probability of lasting another window

    @model_validator(mode="after")
    def _check(self) -> Self:
        per_state = (STATES, COMPONENTS)
        shapes = {"projection": (COMPONENTS, 3 * FEATURES), "means": per_state, "variances": per_state}
        for name, (rows, columns) in shapes.items():
            table = getattr(self, name)
            if [len(row) for row in table] != [columns] * rows or np.abs(table).max() > LARGEST_VALUE:
                raise ValueError(f"'{name}' must have {rows} rows of {columns} numbers below {LARGEST_VALUE:g}")
        if np.min(self.variances) < 1 / LARGEST_VALUE:
            raise ValueError("'variances' must be positive")
        if len(self.stay) != STATES or not all(0 < share < 1 for share in self.stay):
            raise ValueError(f"'stay' must have {STATES} numbers between 0 and 1")
        return self

    def likelihoods(self, features: Samples) -> Samples:
        """Log likelihood of each window in each state, up to a constant."""
        components = features @ np.array(self.projection).T
        variances = np.array(self.variances)
        distance = ((components[:, None] - np.array(self.means)) ** 2 / variances).sum(axis=2)
        return -0.5 * (np.log(variances).sum(axis=1) + (TAIL_FREEDOM + COMPONENTS) * np.log1p(distance / TAIL_FREEDOM))


def likeliest_path(likelihoods: Samples, stay: Row) -> NDArray[np.intp]:
    """Viterbi. The path may start and end in any state, which is how sounds that were cut off show."""
    return _viterbi(np.ascontiguousarray(likelihoods), np.log(stay), np.log1p(-np.array(stay)))


@compiled("f8[:, ::1], f8[::1], f8[::1]")
def _viterbi(likelihoods: Samples, staying: Samples, leaving: Samples) -> NDArray[np.intp]:
    windows, states = likelihoods.shape
    scores, moved = likelihoods[0].copy(), np.zeros((windows, states), np.intp)
    for window in range(1, windows):
        for state in range(states - 1, -1, -1):
            kept = scores[state] + staying[state]
            entered = scores[state - 1] + leaving[state - 1] if state else -np.inf
            moved[window, state] = entered > kept
            scores[state] = max(kept, entered) + likelihoods[window, state]
    path = np.zeros(windows, np.intp)
    for state in range(states):
        if scores[state] > scores[path[-1]]:
            path[-1] = state
    for window in range(windows - 1, 0, -1):
        path[window - 1] = path[window] - moved[window, path[window]]
    return path


def load_model(path: Path) -> Model:
    """Raises ValueError with the cause."""
    try:
        if not path.is_file():
            raise ValueError(f"There is no file {path.absolute()}")
        if path.stat().st_size > MOST_BYTES:
            raise ValueError("The file is too large to be a model from flowlab train-hmm")
        return Model.model_validate_json(path.read_bytes().removeprefix(b"\xef\xbb\xbf"))
    except OSError as error:
        raise ValueError(f"The file cannot be read: {error.strerror}") from None
    except ValidationError as error:
        first = min(error.errors(), key=lambda problem: problem["loc"] != ("format",))
        place = f"{'.'.join(map(str, first['loc']))}: " if first["loc"] else ""
        cause = first["msg"].removeprefix("Value error, ")
        raise ValueError(f"It is not a model from this version of flowlab train-hmm ({place}{cause})") from None


@cache
def default_model() -> Model:
    return load_model(DEFAULT_FILE)
