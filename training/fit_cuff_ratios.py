"""Fit the oscillometric ratios to labelled recordings, and score them with each subject left out in turn.

    python -m training.fit_cuff_ratios FOLDER [--per-subject N]

FOLDER holds WFDB records of one cycle each, with a signal `cuff`, and a labels.json such as
{"name07": {"sys": 120, "dia": 80}}. The number that ends a name, divided by N, tells the subject.
"""

import argparse
import json
from pathlib import Path

import numpy as np
import wfdb

from flowlab.core.ports import Wave
from flowlab.dsp.types import Samples
from flowlab.nodes.cuff.cycle import CuffCycles
from flowlab.nodes.cuff.oscillometry.envelope import Ratios, read_envelope
from flowlab.nodes.cuff.oscillometry.pulses import contractions, measure_envelope
from flowlab.nodes.cuff.ramp import ramp_parts
from flowlab.nodes.cuff.refusal import NoReading
from flowlab.testing import Signal, feed

RATIOS = np.arange(0.2, 0.9, 0.02)
OTHER_FLANK = 0.6  # each flank is fitted alone
REFUSAL_MMHG = 30.0  # what a refusal costs the fit


def readings(record: Path) -> Samples:
    """SYS and DIA (rows) at each ratio (columns); NaN where there is no reading."""
    found = np.full((2, len(RATIOS)), np.nan)
    data = wfdb.rdrecord(str(record), channel_names=["cuff"])
    cuff, rate = data.p_signal[:, 0], data.fs
    cycles = [event.value for event in feed(CuffCycles, {"cuff": Signal(cuff, rate)})["cycles"]]
    if len(cycles) != 1 or (cycle := cycles[0]).reason:
        return found
    stretch = cuff[round(cycle.t_ramp_on * rate) : round(cycle.t_ramp_off * rate)] - cycle.zero
    wave = Wave(stretch, cycle.t_ramp_on, rate)
    ramp, pulses, swings, _ = ramp_parts(wave)
    try:
        envelope, _ = measure_envelope(ramp.samples, pulses.samples, contractions(swings))
    except NoReading:
        return found
    for flank, column in np.ndindex(found.shape):
        ratios = [OTHER_FLANK, OTHER_FLANK]
        ratios[flank] = RATIOS[column]
        try:
            found[flank, column] = read_envelope(envelope, Ratios(*ratios))[flank]
        except NoReading:
            continue
    return found


def best(errors: Samples) -> int:
    return int(np.mean(np.nan_to_num(errors, nan=REFUSAL_MMHG) ** 2, axis=0).argmin())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--per-subject", type=int, default=1, metavar="N")
    arguments = parser.parse_args()
    labels = json.loads((arguments.folder / "labels.json").read_text(encoding="utf-8"))
    subjects = np.array([int(name[len(name.rstrip("0123456789")) :]) // arguments.per_subject for name in labels])
    found = np.array([readings(arguments.folder / name) for name in labels])
    for flank, key in enumerate(("sys", "dia")):
        errors = found[:, flank] - np.array([[label[key]] for label in labels.values()])
        unseen = np.array([row[best(errors[subjects != own])] for row, own in zip(errors, subjects, strict=True)])
        print(
            f"{key}: ratio {RATIOS[best(errors)]:.2f}; subject left out: {np.nanmean(unseen):+.1f} "
            f"± {np.nanstd(unseen, ddof=1):.1f} mmHg, {np.isfinite(unseen).sum()} of {len(unseen)} read"
        )


if __name__ == "__main__":
    main()
