"""Scores other programs on the sets that validation.prepare wrote, by the definitions that score flowlab.

    python -m validation.peers DATA [SET ...]

It needs neurokit2. Each peer is given a record whole, with its default settings unless they are named here.
"""

import argparse
import warnings
from functools import partial
from pathlib import Path

import neurokit2 as nk
import numpy as np
import pandas as pd
from wfdb.processing import xqrs_detect

from training.labelled import read_labels, read_signals
from validation import scoring
from validation.score import chosen_sets

WAVE_POINTS = {"t_p": "ECG_P_Peaks", "t_qrs_on": "ECG_R_Onsets", "t_t": "ECG_T_Peaks", "t_t_end": "ECG_T_Offsets"}


def xqrs(signals: dict[str, np.ndarray], rate: float) -> pd.DataFrame:
    return pd.DataFrame({"time": xqrs_detect(signals["ecg"], rate, verbose=False) / rate})


def neurokit_beats(signals: dict[str, np.ndarray], rate: float, method: str) -> pd.DataFrame:
    _, found = nk.ecg_peaks(nk.ecg_clean(signals["ecg"], rate, method), rate, method)
    return pd.DataFrame({"time": found["ECG_R_Peaks"] / rate})


def neurokit_waves(signals: dict[str, np.ndarray], rate: float) -> pd.DataFrame:
    """A record on which it fails has no beats."""
    ecg = nk.ecg_clean(signals["ecg"], rate)
    peaks = nk.ecg_peaks(ecg, rate)[1]["ECG_R_Peaks"]
    try:
        _, found = nk.ecg_delineate(ecg, peaks, rate, method="dwt")
        samples = pd.DataFrame({"time": peaks} | {column: found[key] for column, key in WAVE_POINTS.items()})
    except (ValueError, IndexError):
        samples = pd.DataFrame(columns=["time", *WAVE_POINTS])
    beats = samples.astype(float) / rate
    return beats.assign(QT=1000 * (beats.t_t_end - beats.t_qrs_on), ecg_quality="ok")


def neurokit_breaths(signals: dict[str, np.ndarray], rate: float) -> pd.DataFrame:
    _, found = nk.rsp_peaks(nk.rsp_clean(signals["resp"], rate, "biosppy"), rate, "biosppy")
    return pd.DataFrame({"time": found["RSP_Peaks"] / rate})


# For each set: the peer's name, the peer, and how it is scored.
PEERS = {
    "rpeaks": ("WFDB's XQRS", xqrs, scoring.beat_f1),
    "noise": ("NeuroKit2, pantompkins1985", partial(neurokit_beats, method="pantompkins1985"), scoring.beat_f1),
    "waves": ("NeuroKit2, dwt", neurokit_waves, scoring.wave_figures),
    "qt": ("NeuroKit2, dwt", neurokit_waves, scoring.qt_figures),
    "breaths": ("NeuroKit2, biosppy", neurokit_breaths, scoring.breath_figures),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("sets", nargs="*", metavar="SET", help=", ".join(PEERS))
    args = parser.parse_args()
    warnings.simplefilter("ignore")  # NeuroKit2 has some for nearly every record
    for name in chosen_sets(parser, args.data, args.sets, PEERS):
        title, peer, figures_of = PEERS[name]
        labels = read_labels(args.data / name)
        records = [scoring.Scored(label, peer(*read_signals(args.data / name / key))) for key, label in labels.items()]
        scoring.print_figures(f"{name}, {len(records)} records: {title}", figures_of(records))


if __name__ == "__main__":
    main()
