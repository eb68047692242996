"""Scores the Valsalva manoeuvre's pressures with the strain marked, and the search for a strain that is not marked.

python -m validation.valsalva DATA/valsalva
"""

import math
import sys
import tempfile
from pathlib import Path

import pandas as pd

import flowlab
from training.labelled import read_labels

PRESSURES, NEAR_MMHG = ["SBP_I", "SBP_II_early", "SBP_IV"], 5.0
ENDS, NEAR_S = ["t_start", "t_end"], 2.0


def errors(record: Path, label: dict, names: list[str], marked: bool) -> dict[str, float]:
    """Each measure less its label. NaN unless there is exactly one manoeuvre."""
    marks = [(label[end], "next_phase", "") for end in ENDS] if marked else []
    with tempfile.TemporaryDirectory() as out:
        measures = flowlab.run(record, out, protocol="valsalva", marks=marks).measures.query("test == 'valsalva'")
    values = {name: measures.value[measures.measure == name] for name in names}
    return {name: found.item() - label[name] if len(found) == 1 else math.nan for name, found in values.items()}


def main(folder: Path) -> None:
    labels = read_labels(folder)
    pressures, ends = (
        pd.DataFrame({name: errors(folder / f"{name}.hea", label, names, marked) for name, label in labels.items()}).T
        for names, marked in ((PRESSURES, True), (ENDS, False))
    )
    is_found = (ends.abs() <= NEAR_S).all(axis=1)
    print(f"With marks: {100 * (pressures.abs() <= NEAR_MMHG).mean(axis=None):.1f} % within {NEAR_MMHG:g} mmHg")
    print(f"Without marks: {is_found.sum()} of {len(ends)} found within {NEAR_S:g} s, {100 * is_found.mean():.1f} %")
    print("The errors of the others, in s:", ends[~is_found].round(1), sep="\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
