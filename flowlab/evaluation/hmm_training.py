"""Trains the Korotkoff model on a lab's measurements, and scores it on people it has not seen."""

import json
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import NamedTuple

from flowlab import api
from flowlab.archive.session import RawSignal, Session
from flowlab.core.errors import InputError
from flowlab.core.ports import Wave
from flowlab.evaluation.agreement import Pair
from flowlab.evaluation.reference import WITHIN_S, Reference, pair_up
from flowlab.nodes.cuff.hmm.model import Model
from flowlab.nodes.cuff.hmm.reading import Deflation, check_cycle, prepare, read
from flowlab.nodes.cuff.hmm.training import Example, make_example, train
from flowlab.nodes.cuff.measurement import CuffCycle
from flowlab.nodes.cuff.refusal import NoReading

CYCLES_ONLY = {"nodes": {"cycle": {"type": "CuffCycles", "inputs": {"cuff": "raw.cuff"}}}}
LEAST_EXAMPLES = 5  # fewer leave some state with hardly a window
MOST_FOLDS = 10


class Measurement(NamedTuple):
    """One row of the table. `problem` says why it has no example to train on."""

    reference: Reference
    deflation: Deflation | None = None
    example: Example | None = None
    problem: str = ""


def load_measurements(
    path: Path, references: Sequence[Reference], roles: Mapping[str, str] | None = None, within: float = WITHIN_S
) -> list[Measurement]:
    """Finds the cycles of a recording or a session as a run does."""
    with tempfile.TemporaryDirectory() as scratch:
        graph = Path(scratch) / "cycles.yaml"
        graph.write_text(json.dumps(CYCLES_ONLY), encoding="utf-8")
        session = api.run(path, Path(scratch) / "sessions", graph=graph, roles=roles)
        if not any(channel.role == "mic" for channel in session.channels):
            raise InputError(f"{path}: no channel is the microphone. Say which, as in --map mic=CHANNEL.")
        cuff, mic = session.signal("cuff"), session.signal("mic")
        starts, cycles = _cycles(session)
    return [
        Measurement(reference, problem="there is no cuff cycle at that time")
        if index is None
        else _measurement(reference, cycles[index], cuff, mic)
        for reference, index in zip(references, pair_up(references, starts, within), strict=True)
    ]


def train_on(measurements: Sequence[Measurement]) -> Model:
    examples = _examples(measurements)
    if len(examples) < LEAST_EXAMPLES:
        raise InputError(f"Training needs at least {LEAST_EXAMPLES} usable measurements, and has {len(examples)}.")
    return train(examples)


def cross_validate(measurements: Sequence[Measurement]) -> list[Pair]:
    """Each measurement as read by a model trained without its subject. Empty if too little would be left to train."""
    subjects = sorted({item.reference.subject for item in measurements})
    pairs = []
    for fold in range(min(len(subjects), MOST_FOLDS)):
        unseen = subjects[fold::MOST_FOLDS]
        examples = _examples([item for item in measurements if item.reference.subject not in unseen])
        if len(examples) < LEAST_EXAMPLES:
            return []
        model = train(examples)
        pairs += [_read(item, model) for item in measurements if item.reference.subject in unseen]
    return pairs


def _examples(measurements: Sequence[Measurement]) -> list[Example]:
    return [item.example for item in measurements if item.example is not None]


def _cycles(session: Session) -> tuple[list[float], list[CuffCycle]]:
    rows = session.results("result/cycle").to_dict("records")
    names = [item.name for item in fields(CuffCycle)]
    return [row["time"] for row in rows], [CuffCycle(**{name: row[name] for name in names}) for row in rows]


def _measurement(reference: Reference, cycle: CuffCycle, cuff: RawSignal, mic: RawSignal) -> Measurement:
    deflation = None
    try:
        check_cycle(cycle)
        pressure = _stretch(cuff, cycle)
        deflation = prepare(cycle, pressure._replace(samples=pressure.samples - cycle.zero), _stretch(mic, cycle))
        return Measurement(reference, deflation, make_example(deflation, reference.SYS, reference.DIA))
    except (NoReading, ValueError) as problem:
        return Measurement(reference, deflation, problem=str(problem))


def _stretch(signal: RawSignal, cycle: CuffCycle) -> Wave:
    first, stop = (round(time * signal.rate) for time in (cycle.t_ramp_on, cycle.t_ramp_off))
    return Wave(signal.samples[first:stop], first / signal.rate, signal.rate)


def _read(measurement: Measurement, model: Model) -> Pair:
    if measurement.deflation is None:
        return Pair(measurement.reference)
    try:
        reading = read(measurement.deflation, model)
    except NoReading:
        return Pair(measurement.reference)
    return Pair(measurement.reference, reading.SYS, reading.DIA)
