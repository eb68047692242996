"""Fits the weights with which the R-peak detector rates a beat as clean, or as found in noise.

    python -m training.fit_ecg_quality DATA [--hold-out 0|1 --out FILE]

DATA is the folder of reference recordings. Every detection in a minute of ECG, of noise, of both, or of another kind of
signal becomes an example. `--hold-out` leaves out every second subject of each set, and one half of the electrode
motion. It goes by the records' names, so the few people who are recorded under two names may be in both halves.
"""

import argparse
from pathlib import Path

import numpy as np

from flowlab.dsp.qrs.detector import QUALITY_WEIGHTS_FILE, QrsDetector
from flowlab.dsp.qrs.state import RATING
from training import qrs_stress
from training.ecg_noise import any_noise, in_band, slow_signal, with_tachycardia
from training.fit_qrs import electrode_motion, fit, read_set
from training.labelled import read_first_signal, read_labels, read_signals
from training.qrs_stress import FS, LENGTH, TIME

MINUTES = 8000
STEPS, DECAY = 40000, 1e-4
SAME_BEAT_S = 0.06
LIGHT, HEAVY = 0.07, 0.3  # noise over the ECG's range: beats stay readable, and are lost. In between is no example
HARMLESS = [
    qrs_stress.tall_t,
    qrs_stress.wander,
    qrs_stress.gain_step,
    qrs_stress.uneven_beats,
    qrs_stress.asystole,
    qrs_stress.blocked_beats,
    qrs_stress.heart_block,
    qrs_stress.muscle,
]
UNLABELLED_SETS = ("qt", "breaths", "calibration", "valsalva")  # their beats are the detector's own
OTHER_SIGNALS = {"calibration": "blp", "valsalva": "blp", "breaths": "resp", "cuff": "cuff", "inflation": "cuff"}


def detect(samples, rate):
    """The time of each detection, and its measures of quality."""
    return QrsDetector(rate).traced(np.ascontiguousarray(samples), RATING)


def is_near(times, beats):
    return np.abs(times[:, None] - beats).min(axis=1, initial=np.inf) < SAME_BEAT_S


def at_common_rate(samples, rate):
    return np.interp(np.arange(0, len(samples), rate / FS), np.arange(len(samples)), np.nan_to_num(samples))


def kept(items, hold_out):
    """Without every second subject. The valsalva set has several records of one: v11_1, v11_2."""
    subjects = list(dict.fromkeys(name.split("_")[0] for name, _ in items))
    return [item for name, item in items if subjects.index(name.split("_")[0]) % 2 != hold_out]


def read_role(data, folder, role, hold_out):
    records = [(name, read_signals(data / folder / name)) for name in read_labels(data / folder)]
    return [at_common_rate(signals[role], rate) for signals, rate in kept(records, hold_out)]


class Material:
    """The recordings from which the minutes are made."""

    def __init__(self, data, hold_out):
        motion = electrode_motion(data, read_first_signal(data / "rpeaks" / "118")[0])
        self.motion = motion if hold_out is None else np.array_split(motion, 2)[1 - hold_out]
        self.labelled = kept(list(read_set(data / "rpeaks")), hold_out)
        self.short = kept(list(read_set(data / "waves")), hold_out)
        ecgs = [ecg for folder in UNLABELLED_SETS for ecg in read_role(data, folder, "ecg", hold_out)]
        self.unlabelled = [(ecg, FS, detect(ecg, FS)[0], []) for ecg in ecgs if len(ecg) >= LENGTH]
        self.others = [one for item in OTHER_SIGNALS.items() for one in read_role(data, *item, hold_out)]
        self.others += 8 * read_role(data, "nir", "nir", None)

    def ecg(self, random):
        """A readable minute with a range of about one: samples, rate and beats."""
        kind = random.random()
        if kind < 0.8:
            records = self.labelled if kind < 0.35 else self.unlabelled
            source = records[random.integers(len(records))]
        else:
            source = qrs_stress.collage(self.short, random) if kind < 0.95 else qrs_stress.drawn(random)
        fault = random.choice(HARMLESS) if random.random() < 0.25 else lambda ecg, beats, *_: (ecg, beats)
        ecg, rate, beats, _ = qrs_stress.spoil(*source, self.motion, random, fault)
        return ecg, rate, beats

    def other_signal(self, random):
        if random.random() < 0.4:
            return slow_signal(random)
        signal = self.others[random.integers(len(self.others))]
        start = random.integers(max(len(signal) - LENGTH, 1))
        return random.choice([-1, 1]) * signal[start : start + LENGTH]


def examples(material, random):
    """The measures of one minute's detections, and whether each is clean. One that is neither is left out."""
    kind = random.random()
    if kind < 0.25:
        signal = any_noise(material.motion, random) if kind < 0.14 else material.other_signal(random)
        _, measures = detect(signal, FS * np.exp(random.normal(0, 0.1)))
        return measures, np.zeros(len(measures))
    ecg, rate, beats = material.ecg(random)
    if kind < 0.32:
        _, measures = detect(with_tachycardia(ecg, beats, random), FS)
        return measures, np.ones(len(measures))
    if kind < 0.58:
        times, measures = detect(ecg, rate)
        return measures[is_near(times, beats)], np.ones(is_near(times, beats).sum())
    return noisy_examples(ecg, rate, beats, any_noise(material.motion, random), random)


def noisy_examples(ecg, rate, beats, noise, random):
    """Noise for a part of the minute, on top of the ECG or in its place."""
    start, replaces = random.uniform(-15, 40), random.random() < 0.5
    during = (start < TIME) & (max(start, 0) + np.exp(random.uniform(0.5, 4)) > TIME)
    noise = noise * during * np.exp(random.uniform(-3 if replaces else -4, 0.5))
    times, measures = detect(ecg * ~(during & replaces) + noise, rate)
    at = np.clip(times * rate, 0, LENGTH - 1).astype(int)
    energy = np.cumsum(in_band(noise) ** 2)
    level = np.sqrt((energy[np.minimum(at + FS // 8, LENGTH - 1)] - energy[np.maximum(at - FS // 2, 0)]) / (5 / 8 * FS))
    is_beat = is_near(times, beats) & ~(during[at] & replaces)
    clean, spoilt = is_beat & (level < LIGHT), during[at] & (~is_beat | (level > HEAVY))
    return measures[clean | spoilt], clean[clean | spoilt]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--hold-out", type=int, choices=(0, 1))
    parser.add_argument("--out", type=Path, default=QUALITY_WEIGHTS_FILE)
    args = parser.parse_args()
    random, material = np.random.default_rng(0), Material(args.data, args.hold_out)
    found = [examples(material, random) for _ in range(MINUTES)]
    for samples, rate, *_ in 10 * material.short:  # the first beats of a recording, of many subjects
        times, measures = detect(samples[random.integers(rate) :], rate)
        found.append((measures, np.ones(len(times))))
    measures, clean = (np.concatenate(part) for part in zip(*found, strict=True))
    print(f"{len(clean)} examples, {100 * clean.mean():.0f} % of them clean")
    rows = np.column_stack([measures, np.ones(len(clean)), clean, np.ones(len(clean))]).astype(np.float32)
    header = "Fitted by training/fit_ecg_quality.py; evidence.py gives the layout."
    np.savetxt(args.out, fit(rows, random, STEPS, DECAY), fmt="%.4f", header=header)


if __name__ == "__main__":
    main()
