"""Measures how steady the dicrotic notch is, by the ejection time ETP. No recording has labelled notches.

python -m validation.notch DATA
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd
from scipy.signal import resample_poly

import flowlab
from training.labelled import read_labels, read_signals
from validation.scoring import rows_at

GRAPH = """nodes:
  pressure_state: {type: PressureState, inputs: {pressure: raw.blp}}
  trigger: {type: Trigger, inputs: {ecg: raw.ecg, pressure: raw.blp, pressure_state: pressure_state.state}}
  blp: {type: FingerPressure, inputs: {beats: trigger.beats, pressure: raw.blp, pressure_state: pressure_state.state}}
"""
HOP_MS = 50.0
ALIKE = 0.15  # the share by which two beats' intervals and pulse pressures may differ
STRAY_MS = 70.0
AT_REST_S = 110.0  # every tilt begins after two minutes
LOW_RATE = 20  # Hz, that of the tilt tests


def beats_of(record: Path, rate: int | None = None) -> pd.DataFrame:
    """With the pressure reduced to `rate`, if that is given. ETP is empty where the pressure is not rated ok."""
    signals, own_rate = read_signals(record)
    rates = dict.fromkeys(signals, own_rate)
    if rate:
        signals["blp"], rates["blp"] = resample_poly(signals["blp"], rate, round(own_rate), padtype="mean"), rate
    with tempfile.TemporaryDirectory() as out:
        (graph := Path(out) / "graph.yaml").write_text(GRAPH)
        beats = flowlab.run(signals, out, rate=rates, graph=graph).beats
    return beats.assign(ETP=beats.ETP.where(beats.blp_quality == "ok"))[["time", "RRI", "FPP", "ETP"]]


def hops(beats: pd.DataFrame) -> "pd.Series[bool]":
    """For each pair of successive beats that are alike, whether ETP changes by over HOP_MS."""
    is_alike = ((beats[["RRI", "FPP"]] / beats[["RRI", "FPP"]].shift() - 1).abs() <= ALIKE).all(axis=1)
    return beats.ETP.diff()[is_alike].dropna().abs() > HOP_MS


def strays(beats: pd.DataFrame) -> "pd.Series[bool]":
    """For each beat at rest, whether ETP lies over STRAY_MS from the median."""
    at_rest = beats.ETP[beats.time < AT_REST_S].dropna()
    return (at_rest - at_rest.median()).abs() > STRAY_MS


def main(data: Path) -> None:
    changes = []
    for name in ("valsalva", "calibration", "tilt"):
        records = [data / name / record for record in read_labels(data / name)]
        tables = [beats_of(record) for record in records]
        print(f"{name}, {len(tables)} records: {100 * pd.concat(map(hops, tables)).mean():.1f} % of beats hop")
        if name == "tilt":
            stray = [strays(beats) for beats in tables]
            worst = max(one.mean() for one in stray)
            print(f"  At rest {100 * pd.concat(stray).mean():.1f} % stray, and {100 * worst:.0f} % in the worst record")
        else:
            for record, full in zip(records, tables, strict=True):
                changes.append(rows_at(beats_of(record, LOW_RATE), full.time).ETP - full.ETP)
    change = pd.concat(changes)
    print(f"The first two at {LOW_RATE} Hz: ETP is off by {change.abs().mean():.0f} ms, bias {change.mean():+.0f} ms")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
