"""The storage formats of WFDB data files."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flowlab.acquisition.files.wfdb_header import WfdbSignal
from flowlab.core.errors import InputError
from flowlab.core.messages import Samples

Integers = NDArray[np.integer[Any]]

DIFFERENCES = 8
FLAC_BITS = {508: 8, 516: 16, 524: 24}
# Of each format: the bits of a sample, and the bytes and samples of its smallest whole group.
PACKING = {8: (8, 1, 1), 80: (8, 1, 1), 16: (16, 2, 1), 61: (16, 2, 1), 160: (16, 2, 1), 24: (24, 3, 1), 32: (32, 4, 1)}
PACKING |= {212: (12, 3, 2), 310: (10, 4, 3), 311: (10, 4, 3)}
WHOLE_GROUPS = 6  # so many frames hold whole groups in any format
_PLAIN = {8: ("i1", 0), 80: ("u1", 128), 16: ("<i2", 0), 61: (">i2", 0), 160: ("<u2", 32768), 32: ("<i4", 0)}


def unpack(data: bytes, format: int) -> Integers:
    """The samples of whole groups of bytes."""
    if format in _PLAIN:
        dtype, zero = _PLAIN[format]
        return np.frombuffer(data, dtype).astype(np.int32) - zero
    bits, size, _ = PACKING[format]
    b = np.frombuffer(data, np.uint8).reshape(-1, size).T.astype(np.int32)
    if format == 24:
        group = [b[0] | b[1] << 8 | b[2] << 16]
    elif format == 212:
        group = [b[0] | b[1] << 8, b[2] | b[1] >> 4 << 8]
    elif format == 310:
        group = [b[0] >> 1 | b[1] << 7, b[2] >> 1 | b[3] << 7, b[1] >> 3 | b[3] >> 3 << 5]
    else:
        group = [b[0] | b[1] << 8, b[1] >> 2 | b[2] << 6, b[2] >> 4 | b[3] << 4]
    return np.stack(group, axis=1).ravel() << (32 - bits) >> (32 - bits)  # drops the spare bits, extends the sign


class DataFile:
    """One data file, and the signals that are interleaved in it."""

    def __init__(self, path: Path, signals: Sequence[WfdbSignal]) -> None:
        self.path, self._signals = path, signals
        self._format, self._offset = signals[0].format, signals[0].offset
        self._width = sum(signal.per_frame for signal in signals)
        if self._format not in PACKING | FLAC_BITS:
            raise InputError(f"{path}: its header gives the storage format {self._format}, which WFDB does not have.")

    def count_frames(self) -> int:
        if self._format in FLAC_BITS:
            return max(0, self._count_flac_samples() - self._offset) // self._signals[0].per_frame
        _, size, samples = PACKING[self._format]
        return max(0, self.path.stat().st_size - self._offset) * samples // size // self._width

    def read(self, frames: int, step: int) -> Iterator[list[Samples]]:
        """Each signal in its unit, `step` frames at a time. `step` is a multiple of WHOLE_GROUPS."""
        bits = FLAC_BITS.get(self._format) or PACKING[self._format][0]
        levels = [signal.first for signal in self._signals]
        reader = self._read_flac if self._format in FLAC_BITS else self._read_packed
        for piece in reader(frames, step):
            physical = []
            for index, (signal, digital) in enumerate(zip(self._signals, piece, strict=True)):
                if self._format == DIFFERENCES:
                    values = np.cumsum(digital, dtype=np.float64) + levels[index]
                    levels[index] = int(values[-1])
                else:
                    values = digital.astype(np.float64)
                    values[digital == -(1 << bits - 1)] = np.nan  # the lowest value marks a gap
                values -= signal.baseline
                values /= signal.gain
                physical.append(values)
            yield physical

    def _read_packed(self, frames: int, step: int) -> Iterator[list[Integers]]:
        _, size, samples = PACKING[self._format]
        edges = np.cumsum([signal.per_frame for signal in self._signals])[:-1]
        with self.path.open("rb") as file:
            file.seek(self._offset)
            for start in range(0, frames, step):
                count = min(step, frames - start) * self._width
                wanted = -(-count // samples) * size
                if len(data := file.read(wanted)) <= wanted - size:
                    raise ValueError(f"{self.path.name} has become shorter")
                table = unpack(data.ljust(wanted, b"\0"), self._format)[:count].reshape(-1, self._width)
                yield [columns.ravel() for columns in np.split(table, edges, axis=1)]

    def _read_flac(self, frames: int, step: int) -> Iterator[list[Integers]]:
        import soundfile

        per_frame = self._signals[0].per_frame
        span = {"start": self._offset, "frames": frames * per_frame}
        for block in soundfile.blocks(self.path, step * per_frame, dtype="int32", always_2d=True, **span):
            yield list(block.T >> (32 - FLAC_BITS[self._format]))

    def _count_flac_samples(self) -> int:
        """The stream's own count stays whole when the file is cut, so this seeks the last sample that decodes."""
        import soundfile

        def decodes(count: int) -> bool:
            try:
                return len(soundfile.read(self.path, frames=1, start=count - 1)[0]) == 1
            except soundfile.SoundFileError:
                return False

        good, bad = 0, soundfile.info(self.path).frames
        if decodes(bad):
            return bad
        while bad - good > 1:
            middle = (good + bad) // 2
            good, bad = (middle, bad) if decodes(middle) else (good, middle)
        return good
