"""The detector's face, and the kernel that takes a block through all its stages, down to the working rate."""

import functools
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from flowlab.dsp.compiled import compiled
from flowlab.dsp.liveness import ANY_SIGNAL, Dropout, Signs, dropout_of, find_dropouts, set_up_liveness
from flowlab.dsp.pacing import Spike, set_up_spikes, without_spikes
from flowlab.dsp.qrs.candidates import extend
from flowlab.dsp.qrs.decisions import SECOND_LOOK, Outputs, has_candidate, look
from flowlab.dsp.qrs.filtering import PIECE, filter_piece, set_up_filter
from flowlab.dsp.qrs.state import DROPOUT, FEATURES, LOOK, MEASURES, PEAK, RATE, SPIKE, STATE
from flowlab.dsp.scanning import NO_SAMPLES, Bytes, Record, Table, new_record, new_table, rows_of
from flowlab.dsp.types import Samples

WEIGHTS_FILE = Path(__file__).with_name("weights.txt")
QUALITY_WEIGHTS_FILE = Path(__file__).with_name("quality_weights.txt")
LOWEST_RATE = 80.0  # Hz; the low-pass must fit below half of it
MOST_TRACED_PER_S = 25  # rows


@functools.cache
def fitted_weights(file: Path = WEIGHTS_FILE) -> Samples:
    return np.loadtxt(file)


class RPeak(NamedTuple):
    """A `Detection` in an ECG, with what is known of its quality."""

    time: float
    sample: int
    certainty: float
    quality: float  # the log odds that it is a heartbeat in a readable ECG, and not something found in noise
    height: float  # above its surroundings, in the ECG's unit


class LeadDetector:
    """Finds the R peaks, the pacing spikes and the dropouts in one ECG lead of any unit and polarity."""

    def __init__(self, rate: float, signs: Signs = ANY_SIGNAL, removes_spikes: bool = True) -> None:
        """`signs` are those of a dropout."""
        if not LOWEST_RATE <= rate < math.inf:
            raise ValueError(f"finding R peaks needs an ECG of at least {LOWEST_RATE:g} Hz, not {rate:g} Hz")
        s, self._state = new_record(STATE)
        set_up_liveness(s["dropouts"], rate, signs)
        self._kept = set_up_spikes(s["spikes"], rate) if removes_spikes else NO_SAMPLES
        self.trace = np.empty((0, 0))
        set_up_filter(s["filter"], rate)
        s["stride"], s["now"], s["last"] = rate / s["filter"]["group"] / RATE, -1, -math.inf
        s["weights"], s["quality_weights"] = fitted_weights(), fitted_weights(QUALITY_WEIGHTS_FILE)

    def use_weights(self, weights: Samples) -> None:
        """In place of the fitted ones that tell a beat."""
        self._state.view(STATE)["weights"] = weights

    def push(self, samples: Samples, is_last: bool = False) -> list[RPeak | Spike | Dropout]:
        """The dropouts, then the spikes, then the beats that are decided within this block. NaN is a gap."""
        rows = _scan(samples, is_last, self._state, self._kept, self.trace)
        return [] if rows is None else [_finding_of(row) for row in rows.tolist()]

    def flush(self) -> list[RPeak]:
        """The beats still undecided at the end of the recording."""
        return _peaks_among(self.push(NO_SAMPLES, is_last=True))


class QrsDetector:
    """Finds the R peaks alone, in an ECG as it is, block by block."""

    def __init__(self, rate: float, weights: Samples | None = None) -> None:
        self._rate, self._lead = rate, LeadDetector(rate, removes_spikes=False)
        if weights is not None:
            self._lead.use_weights(weights)

    def push(self, samples: Samples) -> list[RPeak]:
        return _peaks_among(self._lead.push(samples))

    def flush(self) -> list[RPeak]:
        return self._lead.flush()

    def traced(self, samples: Samples, kind: int) -> tuple[Samples, Samples]:
        """For fitting: the time and the network's inputs of each `LOOK` at a candidate, or each `RATING` of a beat."""
        rows = 1 + int(MOST_TRACED_PER_S * len(samples) / self._rate)
        trace = self._lead.trace = np.zeros((rows, 2 + max(FEATURES, 2 * MEASURES)))
        self.push(samples)
        trace = trace[1 : int(trace[0, 0]) + 1]
        trace = trace[trace[:, 0] == kind]
        return trace[:, 1], trace[:, 2 : 2 + (FEATURES if kind == LOOK else 2 * MEASURES)]


def _finding_of(row: list[float]) -> RPeak | Spike | Dropout:
    if row[0] == PEAK:
        return RPeak(row[2], int(row[1]), row[3], row[4], row[5])
    return Spike(row[2], int(row[1]), row[3]) if row[0] == SPIKE else dropout_of(row)


def _peaks_among(findings: list[RPeak | Spike | Dropout]) -> list[RPeak]:
    return [found for found in findings if isinstance(found, RPeak)]


@compiled("f8[::1], b1, u1[::1], f8[::1], f8[:, ::1]")
def _scan(samples: Samples, is_last: bool, state: Bytes, kept: Samples, trace: Samples) -> Table | None:
    s: Record = state.view(STATE)[0]
    out = Outputs(new_table(len(samples) / s.dropouts.rate), trace)
    find_dropouts(s.dropouts, samples, out.table, DROPOUT)
    ecg, f = without_spikes(s.spikes, kept, samples, is_last, out.table, SPIKE), s.filter
    for start in range(0, len(ecg), PIECE):
        filter_piece(f, ecg[start : start + PIECE])
        while (s.now + 1) * s.stride <= f.first + f.count - 1:
            place = (s.now + 1) * s.stride  # of the next step, among the filter's values
            k, ahead = max(math.ceil(place) - f.first, 0), math.ceil(place) - place
            extend(s, f.values[k + 1] + ahead * (f.values[k] - f.values[k + 1]), f.is_known[k] != 0)
            fresh = has_candidate(s)
            if fresh or s.now >= s.due:
                s.sample = (f.first + k + 1) * f.group - 1
                look(s, out, fresh, False)
    for left in range(SECOND_LOOK if is_last else 0, 0, -1):
        s.sample = (f.first + f.count) * f.group + f.summed - 1
        extend(s, f.values[f.count], False)
        look(s, out, has_candidate(s), left == 1)
    return rows_of(out.table)
