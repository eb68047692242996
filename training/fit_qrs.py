"""Fits the weights with which the R-peak detector judges a candidate.

    python -m training.fit_qrs DATA [--out FILE]    rewrites flowlab/dsp/qrs/weights.txt, or writes FILE
    python -m training.fit_qrs DATA --folds 4       scores each MIT-BIH subject with weights fitted on the others

DATA holds the sets rpeaks, noise and waves. The detector runs over those records and over spoiled copies of them,
and every look that it takes becomes an example. What it sees depends on what it decided before, so running and
fitting take turns.
"""

import argparse
import itertools
from pathlib import Path

import numpy as np
import pandas as pd

from flowlab.dsp.qrs.detector import WEIGHTS_FILE, QrsDetector
from flowlab.dsp.qrs.state import FEATURES, LOOK, UNITS
from flowlab.nodes.trigger import Trigger
from flowlab.testing import Signal, feed
from training.labelled import read_first_signal, read_labels
from training.qrs_stress import FS, collage, drawn, spoil
from validation import scoring

ROUNDS = 4
COPIES, COLLAGES, DRAWN = 1100, 500, 150  # spoiled minutes a round: of long records, of short ones, of made waves
HIT, MISS = 0.075, 0.13  # s from a label; a candidate in between teaches nothing
EASY, EASY_SHARE = 6.0, 0.1  # of the examples already right by these log odds, this share is kept
STEPS, BATCH, LEARNING_RATE, DECAY = 12000, 256, 0.01, 4e-5
NOISY_RECORD = "118"  # the set noise is this record with electrode motion added
SAME_PERSON = {"202": "201"}  # the only two MIT-BIH records that come from one subject


def read_set(folder):
    for name, label in read_labels(folder).items():
        yield name, (*read_first_signal(folder / name), np.array(label["r"]), label.get("skip", []))


def electrode_motion(data, clean):
    """The noise that was added to record 118: two minutes in every four, from the fifth on."""
    noise = read_first_signal(data / "noise" / "118e00")[0] - clean
    pieces = [noise[(start + 1) * FS : (start + 119) * FS] for start in range(300, 1680, 240)]
    joined = np.concatenate([piece - np.linspace(piece[0], piece[-1], len(piece)) for piece in pieces])
    return joined / joined.std()


def first_weights():
    """A plain rule to start from: large, not too early, and like the template."""
    weights = np.zeros((FEATURES + 2, UNITS))
    weights[[0, 7, 19, FEATURES], 0] = 4, 1, 1.5, 13
    weights[FEATURES, 1] = 10
    weights[FEATURES + 1, :2] = 1, -1
    return weights


def examples(weights, samples, rate, beats, skip):
    times, features = QrsDetector(rate, weights).traced(samples, LOOK)
    labels = np.concatenate([[-np.inf], beats, [np.inf]])
    after = np.searchsorted(labels, times)
    distance = np.minimum(labels[after] - times, times - labels[after - 1])
    keep = (distance < HIT) | (distance > MISS)
    for start, end in skip:
        keep &= (times < start) | (times > end)
    return np.column_stack([features, np.ones(len(times)), distance < HIT])[keep].astype(np.float32)


def thin(rows, weights, random):
    """Drop most of the easy examples, and append the weight that makes up for it."""
    odds = np.maximum(rows[:, :-1] @ weights[:-1], 0) @ weights[-1]
    share = np.where(odds * (2 * rows[:, -1] - 1) > EASY, EASY_SHARE, 1)
    return np.column_stack([rows, 1 / share])[random.random(len(rows)) < share].astype(np.float32)


def fit(rows, random, steps, decay=DECAY):
    """Minimise the cross-entropy with Adam."""
    weights = random.normal(0, 0.15, (rows.shape[1] - 1, UNITS)).astype(np.float32)
    mean, square = np.zeros_like(weights), np.zeros_like(weights)
    for step in range(steps):
        batch = rows[random.integers(len(rows), size=BATCH)]
        features, truth, worth = batch[:, :-2], batch[:, -2], batch[:, -1]
        units = np.maximum(features @ weights[:-1], 0)
        error = (0.5 + 0.5 * np.tanh(units @ weights[-1] / 2) - truth) * worth / worth.sum()
        gradient = np.vstack([(features.T * error) @ np.sign(units) * weights[-1], error @ units]) + decay * weights
        mean += 0.1 * (gradient - mean)
        square += 0.01 * (gradient**2 - square)
        weights -= LEARNING_RATE * (1 - step / steps) * mean / (np.sqrt(square) + 1e-7)
        weights[np.abs(weights) < 1e-9] = 1e-9  # denormal numbers are slow
    return weights.astype(np.float64)


def fit_detector(long, short, motion):
    """The weights that these MIT-BIH records, these LUDB records and this electrode motion give."""
    random, weights, pool = np.random.default_rng(0), first_weights(), []
    for turn in range(ROUNDS):
        sources = itertools.chain(
            (long[k % len(long)] for k in range(COPIES)),
            (collage(short, random) for _ in range(COLLAGES)),
            (drawn(random) for _ in range(DRAWN)),
        )
        cases = itertools.chain(long, short, (spoil(*case, motion, random) for case in sources))
        pool.append(thin(np.vstack([examples(weights, *case) for case in cases]), weights, random))
        weights = fit(np.vstack(pool[1:] or pool), random, STEPS * 4 if turn == ROUNDS - 1 else STEPS // 2)
        print(f"round {turn + 1}: {len(pool[-1])} examples", flush=True)
    return weights


def folds_by_subject(names, count):
    """Deal the people out in turn, each with all of their records."""
    people = list(dict.fromkeys(SAME_PERSON.get(name, name) for name in names))
    return [[name for name in names if SAME_PERSON.get(name, name) in people[k::count]] for k in range(count)]


def read_training_data(data):
    """The MIT-BIH records by name, the LUDB records, and the electrode motion."""
    long = dict(read_set(data / "rpeaks"))
    short = [
        (samples, rate, beats, [(0, beats[0] - HIT), (beats[-1] + 0.5, np.inf)])  # the ends are not labelled
        for _, (samples, rate, beats, _) in read_set(data / "waves")
    ]
    return long, short, electrode_motion(data, long[NOISY_RECORD][0])


def run_trigger(weights, samples, rate, beats, skip):
    """A record's labels, and the beats that the whole trigger finds in it with these weights."""

    class Fitted(Trigger):
        def setup(self):
            super().setup()
            for lead in self._leads._leads:
                lead.detector.use_weights(weights)

    found = feed(Fitted, {"ecg": Signal(samples, rate)}, block=60.0)["beats"]
    return scoring.Scored({"r": beats, "skip": skip}, pd.DataFrame({"time": [beat.time for beat in found]}))


def cross_validate(long, short, motion, noisy, count):
    """Each MIT-BIH record by name, and the noisy records, run with weights that never saw their subject.

    Every fit has all of LUDB, whose subjects are other people, and all of the electrode motion.
    """
    scored, scored_noisy = {}, []
    for fold in folds_by_subject(list(long), count):
        print("leaving out", *fold, flush=True)
        weights = fit_detector([case for name, case in long.items() if name not in fold], short, motion)
        scored |= {name: run_trigger(weights, *long[name]) for name in fold}
        if NOISY_RECORD in fold:
            scored_noisy = [run_trigger(weights, *case) for case in noisy]
    return scored, scored_noisy


def report(scored, scored_noisy):
    each = pd.DataFrame({name: scoring.beat_f1([scored[name]]) for name in sorted(scored)})
    print(each.T.round(2).to_string())
    scoring.print_figures("rpeaks, cross-validated", scoring.beat_f1(list(scored.values())))
    scoring.print_figures("noise, with its subject left out", scoring.beat_f1(scored_noisy))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    task = parser.add_mutually_exclusive_group()
    task.add_argument("--folds", type=int, help="cross-validate by subject, and write nothing")
    task.add_argument("--out", type=Path, default=WEIGHTS_FILE)
    args = parser.parse_args()
    if args.folds is not None and args.folds < 2:
        parser.error("--folds needs at least 2")
    if absent := [name for name in ("rpeaks", "noise", "waves") if not (args.data / name / "labels.json").exists()]:
        parser.error(f"{args.data} has no set {', '.join(absent)}; python -m validation.prepare writes them")
    long, short, motion = read_training_data(args.data)
    if args.folds:
        noisy = [case for _, case in read_set(args.data / "noise")]
        report(*cross_validate(long, short, motion, noisy, args.folds))
    else:
        weights = fit_detector(list(long.values()), short, motion)
        np.savetxt(args.out, weights, fmt="%.4f", header="Fitted by training/fit_qrs.py; evidence.py gives the layout.")


if __name__ == "__main__":
    main()
