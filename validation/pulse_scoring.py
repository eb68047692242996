"""The definitions of the figures on the impedance, the light, the finger device's calibrations and the arm cuff."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from validation.scoring import Figures, Scored, between, boundary_figures, f1, outside

LIGHT_PEAK_S = 0.04
LIGHT_MARGIN_S = 0.2  # peaks count up to this far outside the labelled stretch
PULSE_DELAY_S = 1.0  # a beat this long before a calibration may have its pulse in it
PULSE_RISE_S = 0.6  # a beat this long before a calibration's end may have its pulse after it
CLEAR_BEFORE_S, CLEAR_AFTER_S = 2.0, 1.5  # a beat further from any calibration should be measured


def impedance_figures(records: Sequence[Scored]) -> Figures:
    figures: Figures = {}
    for point in "BCX":
        figures |= boundary_figures(records, point, f"t_icg_{point.lower()}")
    return figures


def light_figures(records: Sequence[Scored]) -> Figures:
    times = []
    for record in records:
        labels = np.array(record.label["t_nir_max"])
        marks = between(record.marks("t_nir_max"), labels[0] - LIGHT_MARGIN_S, labels[-1] + LIGHT_MARGIN_S)
        times.append([labels, marks])
    return {"Peak: F1 within 40 ms, %": f1(times, LIGHT_PEAK_S)}


def calibration_figures(records: Sequence[Scored]) -> Figures:
    """The labels are the stretches in which the pressure is flat."""
    caught, measured_inside, clear = [], 0, []
    for label, beats in records:
        held, measured = (beats.time[beats.blp_quality == quality] for quality in ("calibrating", "ok"))
        for start, end in label["plateaus"]:
            caught.append(len(between(held, start - PULSE_DELAY_S, end)) > 0)
            measured_inside += len(between(measured, start, end - PULSE_RISE_S))
        near = [(start - CLEAR_BEFORE_S, end + CLEAR_AFTER_S) for start, end in label["plateaus"]]
        clear.append(beats.blp_quality[beats.time.isin(outside(beats.time, near))])
    qualities = pd.concat(clear)
    return {
        "Calibrations": len(caught),
        "Calibrations caught": sum(caught),
        "Beats in one that are rated ok": measured_inside,
        "Clear beats: rated ok, %": 100 * (qualities == "ok").mean(),
        "Clear beats: taken for a calibration, %": 100 * (qualities == "calibrating").mean(),
    }


def oscillometry_figures(records: Sequence[Scored]) -> Figures:
    """Each record has one cuff cycle. An error is the reading minus the reference."""
    rows = []
    for label, cuff in records:
        readings = cuff[cuff.method == "oscillometric"].dropna(subset=["SYS", "DIA"])
        if len(readings) == 1:
            rows.append({code: readings[code].item() - label[code.lower()] for code in ("SYS", "DIA")})
    errors = pd.DataFrame(rows, columns=["SYS", "DIA"])
    figures: Figures = {"Readings given": len(errors)}
    for code in errors:
        figures |= {f"{code}: bias, mmHg": errors[code].mean(), f"{code}: SD, mmHg": errors[code].std()}
    return figures
