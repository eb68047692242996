"""What the readers of recorded files share: gaps, annotations and the wording of damage."""

import struct
from abc import abstractmethod
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from numpy.typing import NDArray

from flowlab.acquisition.annotations import Annotation, as_events
from flowlab.acquisition.piecewise import PiecewiseSource, gap
from flowlab.core.channels import Channel
from flowlab.core.errors import FlowlabError, InputError
from flowlab.core.limits import check_limits
from flowlab.core.messages import Block, on_clock

PIECE_SAMPLES = 1 << 20  # over all channels
# What a library raises when it trips over bytes that it never checked. Their texts speak of its code, not of the file.
_STUMBLES = (LookupError, AttributeError, TypeError, NameError, ArithmeticError, struct.error)


class SampleChunk(NamedTuple):
    """The next samples of some channels, by index. They follow the last ones, or else a gap that ends at `start`."""

    samples: dict[int, NDArray[Any]]
    start: float | None = None


class RecordedFile(PiecewiseSource):
    kind: str  # the format, as an error names it
    duration: float
    warnings: list[str]

    def __init__(self, path: Path) -> None:
        # Messages name the path as it was given. Reading needs the absolute one, as an actor works elsewhere.
        self._given_path, self._path = path, path.absolute()
        self.name, self.warnings = Path(path.name.removesuffix(".gz")).stem, []
        with explaining(path, f"not a valid {self.kind}"):
            self.channels, duration, annotations = self.describe()
            check_limits(path, self.channels, duration)
            self.duration = on_clock(duration)
            if not self.channels or self.duration <= 0:
                raise self.error("the file holds no samples.")
            worded = ((time, " ".join(text.replace("\0", " ").split())) for time, text in annotations)
            self._annotations = as_events(worded, self.duration, self.warn)

    @abstractmethod
    def describe(self) -> tuple[Sequence[Channel], float, Iterable[Annotation]]:
        """The channels, the duration and the annotations. A ValueError says what is wrong with the file."""

    @abstractmethod
    def chunks(self) -> Iterator[SampleChunk]:
        """All samples, in the order of time."""

    def pieces(self) -> Generator[Block, None, None]:
        counts = [0] * len(self.channels)
        nothing = [gap(0)] * len(counts)
        yield Block(0.0, nothing, self._annotations)
        with explaining(self._given_path, "the file is damaged, and its samples cannot be read"):
            for samples, start in self.chunks():
                if start is not None:
                    lacking = [max(0, round(start * c.rate) - n) for c, n in zip(self.channels, counts, strict=True)]
                    counts = [count + more for count, more in zip(counts, lacking, strict=True)]
                    yield self._piece(counts, [gap(more) for more in lacking])
                for index, values in samples.items():
                    counts[index] += len(values)
                yield self._piece(counts, [samples.get(index, empty) for index, empty in enumerate(nothing)])
        yield Block(self.duration, nothing)

    def error(self, text: str) -> InputError:
        return InputError(f"{self._given_path}: {text}")

    def warn(self, text: str) -> None:
        if (text := f"{self._given_path.name}: {text}") not in self.warnings:
            self.warnings.append(text)

    def _piece(self, counts: Sequence[int], samples: Sequence[NDArray[Any]]) -> Block:
        complete = min(count / channel.rate for count, channel in zip(counts, self.channels, strict=True))
        return Block(min(on_clock(complete), self.duration), samples)


@contextmanager
def explaining(path: Path, what: str) -> Iterator[None]:
    """Turns whatever a reader raises into a message that names the file."""
    try:
        yield
    except FlowlabError:
        raise
    except Exception as error:  # the formats' libraries have no error types of their own
        if isinstance(error, OSError) and error.filename:
            raise InputError(f"{error.filename}: cannot be read: {error.strerror}.") from None
        if isinstance(error, _STUMBLES):
            raise InputError(f"{path}: {what}: it is cut short, or its content is not as the format has it.") from error
        raise InputError(f"{path}: {what}: {str(error).rstrip('.') or type(error).__name__}.") from None
