"""The plainest judgement of a signal: whether it is there, and moves."""

from flowlab.core.records import OK
from flowlab.dsp.liveness import ANY_SIGNAL, Liveness, LivenessDetector, Signs
from flowlab.dsp.types import Samples
from flowlab.nodes.signals.state import ABSENT, EMPTY, FLAT, RAILED, SignalState

STATES = {
    Liveness.LIVE: OK,
    Liveness.ABSENT: ABSENT,
    Liveness.FLAT: FLAT,
    Liveness.RAILED: RAILED,
    Liveness.EMPTY: EMPTY,
}
# Electrodes on a body always pick up some noise, even in asystole, so only a perfectly still line is dead.
ECG = Signs(flat_s=1.0, railed_s=1.0)


class LivenessJudge:
    def __init__(self, role: str, rate: float, signs: Signs = ANY_SIGNAL) -> None:
        self._role, self._detector = role, LivenessDetector(rate, signs)

    def push(self, samples: Samples) -> list[tuple[int, SignalState]]:
        """Each change of state, with the number of the sample that decided it."""
        return [
            (sample, SignalState(self._role, STATES[verdict], since))
            for sample, verdict, since in self._detector.push(samples)
        ]


def plain_ecg_judge(rate: float) -> LivenessJudge:
    """Stands in for the trigger, which also knows noise when it sees it."""
    return LivenessJudge("ecg", rate, ECG)
