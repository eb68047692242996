"""Tells the format of a file by its first bytes, or else by its suffix. Each reader is imported when it is needed."""

import re
from importlib import import_module
from pathlib import Path

from flowlab.acquisition.compressed import check_gzipped, is_gzipped
from flowlab.acquisition.source import Source
from flowlab.acquisition.text import first_bytes
from flowlab.acquisition.vendors import nova_files
from flowlab.archive.format import ARCHIVE
from flowlab.core.errors import InputError

HEAD_BYTES = 2048
TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".asc", ".xlsx", ".xlsm")
_SIGNATURES = {
    ".edf": re.compile(rb"(0 {7}|\xffBIOSEMI).{160}\d\d\.\d\d\.", re.DOTALL),
    ".xdf": re.compile(rb"XDF:"),
    ".wav": re.compile(rb"(RIFF|RF64)....WAVE", re.DOTALL),
    ".mat": re.compile(rb"MATLAB \d\.\d MAT-file"),
    ".smr": re.compile(rb"..\(C\) CED 87", re.DOTALL),
    ".vital": re.compile(rb"VITA.\0\0\0", re.DOTALL),
}
_LABCHART = re.compile(
    rb"(^|\xef\xbb\xbf|\xff\xfe|\xfe\xff|[\r\n])[ \"]*Interval *=.*[\r\n][ \"]*ChannelTitle *=", re.DOTALL | re.I
)
_ACQKNOWLEDGE = re.compile(rb"\d\s*\S{1,9}/sample\b.*\d\s+channels?\b", re.DOTALL | re.I)
_BEATSCOPE = re.compile(rb"BeatScope", re.I)
_OPENSIGNALS = re.compile(rb"#\s*OpenSignals Text File Format", re.I)

# Each reader's module within `files`, and its class.
_READERS = {
    ".hea": ("wfdb_file", "WfdbFile"),
    ".edf": ("edf_file", "EdfFile"),
    ".bdf": ("edf_file", "EdfFile"),
    ".acq": ("acq_file", "AcqFile"),
    ".xdf": ("xdf_file", "XdfFile"),
    ".xdfz": ("xdf_file", "XdfFile"),
    ".wav": ("wav_file", "WavFile"),
    ".smr": ("spike2_file", "Spike2File"),
    ".vital": ("vital_file", "VitalFile"),
}
_READ_GZIPPED = (".xdf", ".xdfz", ".vital")
_CLOSED_FORMATS = {
    ".adicht": "LabChart's own format is closed. In LabChart or the free LabChart Reader, choose File > Export, and "
    "save as 'MATLAB (*.mat)', or as 'LabChart Text File (*.txt)' with the block header and comments. Then run that.",
    ".nsc": "this is the Finapres NOVA's own format. In NOVAScope, export the raw data as CSV, and run that folder.",
    ".smrx": "Spike2's 64-bit format is closed. In Spike2, choose File > Export As, and save a 32-bit .smr file.",
    ".xls": "this is an old kind of workbook. Save it as .xlsx or as CSV.",
    ".ods": "this kind of workbook is not read. Save it as .xlsx or as CSV.",
}


def open_file(path: Path, rate: float | None = None) -> Source | None:
    """None if the file is of no known format."""
    head = first_bytes(path, HEAD_BYTES)
    gzipped = is_gzipped(path)
    warnings = check_gzipped(path) if gzipped else []
    named = Path(path.name.lower().removesuffix(".gz")).suffix
    suffix = next((suffix for suffix, start in _SIGNATURES.items() if start.match(head)), named)
    if suffix in _CLOSED_FORMATS:
        raise InputError(f"{path}: {_CLOSED_FORMATS[suffix]}")
    if gzipped and suffix in (*_READERS, ".mat") and suffix not in _READ_GZIPPED:
        raise InputError(f"{path}: only tables and XDF are read from a gzipped file. Unpack it first.")
    source = _open_binary(path, suffix, rate) or _open_text(path, suffix, head, rate)
    if source is not None:
        source.warnings = [*warnings, *source.warnings]
    return source


def open_folder(path: Path) -> Source:
    """A folder without an archive. Raises InputError unless it is a device's export."""
    if nova_files.signal_files(path):
        return _open_nova(path)
    files = sorted(file for file in path.iterdir() if not file.name.startswith("."))
    if not files:
        raise InputError(f"{path}: the folder is empty.")
    example = next((file for file in files if file.suffix.lower() in (*_READERS, ".mat", *TABLE_SUFFIXES)), None)
    advice = f" To analyse the recordings in it, name the files, such as {example}." if example else ""
    raise InputError(f"{path}: not a session folder, since it has no {ARCHIVE}, and no Finapres NOVA export.{advice}")


def _open_binary(path: Path, suffix: str, rate: float | None) -> Source | None:
    if suffix == ".info" and path.with_suffix(".mat").is_file():
        path, suffix = path.with_suffix(".mat"), ".mat"
    if suffix == ".mat" and (header := _header_of(path)):
        path, suffix = header, ".hea"
    if suffix == ".mat":
        from flowlab.acquisition.files.mat_file import open_matlab

        return open_matlab(path, rate)
    if suffix not in _READERS:
        return None
    module, name = _READERS[suffix]
    source: Source = getattr(import_module(f"flowlab.acquisition.files.{module}"), name)(path)
    return source


def _open_text(path: Path, suffix: str, head: bytes, rate: float | None) -> Source | None:
    head = head.replace(b"\0", b"")  # without the zeros, UTF-16 reads like the others
    if _LABCHART.search(head):
        from flowlab.acquisition.files.labchart_text import LabChartText

        return LabChartText(path)
    if suffix in (".xlsx", ".xlsm"):  # a vendor's text may have been saved as a workbook
        from flowlab.acquisition.tables.layout import first_lines

        head = "\n".join(first_lines(path)).encode()[:HEAD_BYTES]
    if nova_files.SIGNATURE.search(head):
        return _open_nova(path)
    if _OPENSIGNALS.search(head):
        from flowlab.acquisition.vendors.opensignals import open_opensignals

        return open_opensignals(path, rate)
    if _ACQKNOWLEDGE.search(head):
        from flowlab.acquisition.vendors.acqknowledge_text import open_acqknowledge_text

        return open_acqknowledge_text(path, rate)
    if suffix not in TABLE_SUFFIXES:
        return None
    from flowlab.acquisition.beats.reading import open_beat_table
    from flowlab.acquisition.tables.layout import find_layout
    from flowlab.acquisition.tables.table_file import TableFile
    from flowlab.acquisition.vendors.bids import descriptions_of, open_bids

    if descriptions_of(path):
        return open_bids(path, rate)
    if path.name.endswith("_physio.tsv.gz") and not rate:
        raise InputError(
            f"{path}: its description {path.name.removesuffix('.tsv.gz')}.json is missing. Put it beside the table, "
            "or give the sampling rate as in --rate 250 and the roles as in --map ecg=1."
        )
    source = open_beat_table(path, find_layout(path), rate) or TableFile(path, rate)
    if _BEATSCOPE.search(head):
        from flowlab.acquisition.vendors.beatscope import add_subject

        add_subject(source, path)
    return source


def _open_nova(path: Path) -> Source:
    from flowlab.acquisition.vendors.nova import NovaExport
    from flowlab.acquisition.vendors.nova_beats import open_nova_beats

    return open_nova_beats(path) or NovaExport(path)


def _header_of(path: Path) -> Path | None:
    """PhysioNet's .mat files are WFDB data files, whose rate and calibration are in the header beside them."""
    header = path.with_suffix(".hea")
    return header if header.is_file() and path.name.encode() in header.read_bytes().split() else None
