"""Reads records and their annotations from five databases, in the layouts in which PhysioNet distributes them.

Each reader takes the database's folder and a record's name. It returns the leads and the stretch that the manual's
figures use, with labels in seconds from the start of that stretch.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import wfdb

BEAT_SYMBOLS = frozenset("NLRBAaJSVrFejnE/fQ?")  # the others mark rhythms, noise, flutter waves and wave boundaries
QT_START_S = 570  # the cardiologists marked beats from 600 s on, so flowlab has half a minute to settle
QT_TAIL_S = 5  # kept after the last mark
BIDMC_SECONDS = 240
DECIMALS = 4  # of a label's time


class DatabaseError(Exception):
    """A record is missing, or is not laid out as PhysioNet has it."""


class Lead(NamedTuple):
    """A signal, with the converter's scale, so that it can be stored again without loss."""

    samples: np.ndarray
    gain: float
    baseline: int


class Excerpt(NamedTuple):
    """The part of a record that is scored."""

    leads: dict[str, Lead]  # by role
    rate: float
    label: dict[str, list]


class Mark(NamedTuple):
    """One annotation."""

    time: float
    symbol: str
    note: str


class WaveMarks(NamedTuple):
    """A wave's peak, with its boundaries where they are marked."""

    symbol: str
    onset: float | None
    peak: float
    end: float | None


def read_mit_bih(folder: Path, name: str) -> Excerpt:
    """The first lead of the Arrhythmia or the Noise Stress Test Database, with its beats.

    `skip` holds the episodes of ventricular flutter, which have no beats to find.
    """
    record = _read_record(folder / name)
    marks = _read_marks(folder / name, "atr", record.fs)
    ends = [mark.time for mark in marks if mark.symbol == "]"] + [record.sig_len / record.fs]
    flutter = [[mark.time, next(end for end in ends if end > mark.time)] for mark in marks if mark.symbol == "["]
    beats = [mark.time for mark in marks if mark.symbol in BEAT_SYMBOLS]
    return Excerpt({"ecg": _lead(record, 0)}, record.fs, {"r": beats, "skip": flutter})


def read_ludb(folder: Path, name: str) -> Excerpt:
    """Lead II, with the marks that were made on that lead. Each lead has an annotation file of its own."""
    path = (folder / "data" if (folder / "data").is_dir() else folder) / name
    record = _read_record(path)
    extension = "atr_ii" if path.with_suffix(".atr_ii").exists() else "ii"  # versions 1.0.0 and 1.0.1
    waves = _waves(_read_marks(path, extension, record.fs))
    p_waves, complexes, t_waves = ([wave for wave in waves if wave.symbol == symbol] for symbol in "pNt")
    label = {
        "r": [wave.peak for wave in complexes],
        "t_p": [wave.peak for wave in p_waves],
        "t_qrs_on": [wave.onset for wave in complexes if wave.onset is not None],
        "t_t": [wave.peak for wave in t_waves],
        "t_t_end": [wave.end for wave in t_waves if wave.end is not None],
    }
    return Excerpt({"ecg": _lead(record, _channel(record, "ii"))}, record.fs, label)


def read_qt(folder: Path, name: str) -> Excerpt:
    """The first lead, with each beat to which the first cardiologist gave a QRS onset and a T end (`q1c`)."""
    record = _read_record(folder / name)
    marks = _read_marks(folder / name, "q1c", record.fs, QT_START_S)
    beats, qrs = [], None
    for wave in _waves(marks):
        if wave.symbol in BEAT_SYMBOLS:
            qrs = wave
        elif wave.symbol == "t" and wave.end is not None and qrs and qrs.onset is not None:
            beats.append([qrs.peak, qrs.onset, wave.end])
            qrs = None
    stretch = slice(round(QT_START_S * record.fs), round((QT_START_S + marks[-1].time + QT_TAIL_S) * record.fs))
    return Excerpt({"ecg": _lead(record, 0, stretch)}, record.fs, {"r_on_end": beats})


def read_bidmc(folder: Path, name: str) -> Excerpt:
    """The first four minutes of lead II and of impedance respiration, with the first annotator's breaths.

    Both annotators share one file, in which each mark's note names its author.
    """
    record = _read_record(folder / name)
    stretch = slice(round(BIDMC_SECONDS * record.fs))
    leads = {
        role: _lead(record, _channel(record, signal), stretch) for role, signal in (("ecg", "ii"), ("resp", "resp"))
    }
    marks = _read_marks(folder / name, "breath", record.fs)
    breaths = sorted(mark.time for mark in marks if mark.note == "ann1" and mark.time < BIDMC_SECONDS)
    return Excerpt(leads, record.fs, {"breaths": breaths})


def _read_record(path: Path) -> wfdb.Record:
    try:
        return wfdb.rdrecord(str(path))
    except FileNotFoundError as error:
        raise DatabaseError(f"{Path(error.filename)} is missing.") from error
    except (ValueError, IndexError) as error:
        raise DatabaseError(f"The record {path} is damaged or cut short: {error}") from error


def _read_marks(path: Path, extension: str, rate: float, start: float = 0.0) -> list[Mark]:
    try:
        found = wfdb.rdann(str(path), extension)
    except FileNotFoundError as error:
        raise DatabaseError(f"{path}.{extension} is missing.") from error
    except (ValueError, IndexError) as error:
        raise DatabaseError(f"{path}.{extension} is damaged or cut short: {error}") from error
    if not len(found.sample):
        raise DatabaseError(f"{path}.{extension} holds no annotations.")
    times = np.round(found.sample / rate - start, DECIMALS).tolist()
    notes = [note.rstrip("\0 ") for note in found.aux_note]
    return [Mark(*mark) for mark in zip(times, found.symbol, notes, strict=True)]


def _waves(marks: list[Mark]) -> list[WaveMarks]:
    """A wave is written as "(", its own symbol and ")". Either bracket may be left out."""
    nothing = Mark(np.nan, "", "")
    return [
        WaveMarks(
            mark.symbol,
            before.time if before.symbol == "(" else None,
            mark.time,
            after.time if after.symbol == ")" else None,
        )
        for before, mark, after in zip([nothing, *marks[:-1]], marks, [*marks[1:], nothing], strict=True)
        if mark.symbol not in ("(", ")")
    ]


def _channel(record: wfdb.Record, signal: str) -> int:
    names = [name.rstrip(", ").lower() for name in record.sig_name]  # BIDMC's names end with a comma
    if signal not in names:
        raise DatabaseError(f"The record {record.record_name} has no signal {signal}, only {', '.join(names)}.")
    return names.index(signal)


def _lead(record: wfdb.Record, channel: int, stretch: slice = slice(None)) -> Lead:
    return Lead(record.p_signal[stretch, channel], record.adc_gain[channel], record.baseline[channel])
