"""Runs flowlab, as it is shipped, on labelled sets such as validation.prepare writes, and scores it.

    python -m validation.score DATA [SET ...] [--each]

Without a SET, all that DATA holds are scored. The shipped weights were fitted on rpeaks, noise, waves and qt, so those
scores flatter them. training.fit_qrs and training.fit_waves give the cross-validated ones.
"""

import argparse
import tempfile
from collections.abc import Iterable
from pathlib import Path

import flowlab
from training.labelled import read_labels
from validation import pulse_scoring, scoring

# For each set: the session's table that is scored, and how.
SETS = {
    "rpeaks": ("beats", scoring.beat_figures),
    "noise": ("beats", scoring.beat_f1),
    "waves": ("beats", scoring.wave_figures),
    "qt": ("beats", scoring.qt_figures),
    "breaths": ("breaths", scoring.breath_figures),
    "icg": ("beats", pulse_scoring.impedance_figures),
    "nir": ("beats", pulse_scoring.light_figures),
    "calibration": ("beats", pulse_scoring.calibration_figures),
    "cuff": ("cuff", pulse_scoring.oscillometry_figures),
    "inflation": ("cuff", pulse_scoring.oscillometry_figures),
}


def analyse(folder: Path, table: str) -> dict[str, scoring.Scored]:
    """Each record of a set, by its name, after a run of the default graph."""
    records = {}
    for name, label in read_labels(folder).items():
        with tempfile.TemporaryDirectory() as out:
            records[name] = scoring.Scored(label, getattr(flowlab.run(folder / f"{name}.hea", out), table))
    return records


def chosen_sets(parser: argparse.ArgumentParser, data: Path, named: list[str], known: Iterable[str]) -> list[str]:
    """The sets that were named on the command line, or else all known ones that `data` holds."""
    present = [name for name in known if (data / name / "labels.json").exists()]
    if not present:
        parser.error(f"{data} holds no set; python -m validation.prepare writes them")
    if absent := [name for name in named if name not in present]:
        parser.error(f"{data} has no set {', '.join(absent)} to score, only {', '.join(present)}")
    return named or present


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("sets", nargs="*", metavar="SET", help=", ".join(SETS))
    parser.add_argument("--each", action="store_true", help="also give each record's own figures")
    args = parser.parse_args()
    for name in chosen_sets(parser, args.data, args.sets, SETS):
        table, figures_of = SETS[name]
        records = analyse(args.data / name, table)
        if args.each:
            for record_name, record in records.items():
                scoring.print_figures(f"{name}, record {record_name}", figures_of([record]))
        scoring.print_figures(f"{name}, {len(records)} records", figures_of(list(records.values())))


if __name__ == "__main__":
    main()
