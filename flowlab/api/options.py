"""Checks a run's options against each other and its input, and fills in those that were left out."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from flowlab.acquisition.marked import Mark
from flowlab.acquisition.source import Source
from flowlab.core.errors import InputError, suggest
from flowlab.scheduler.ray_cluster.availability import WITHOUT_RAY, has_ray, require_ray

ENGINES = ("local", "ray")
LIVE_BLOCK_MS = 20.0
FILE_BLOCK_MS = 30_000.0
# A long recording of few samples a second runs a quarter faster in longer blocks. With more samples than this in a
# block, the processor's cache no longer holds them.
LONG_BLOCK_MS, LONG_BLOCK_SAMPLES, LONG_RECORDING_S = 120_000.0, 250_000, 3000.0
MOST_BLOCK_MS = 600_000.0
MOST_BLOCK_SAMPLES = 100_000_000  # over all channels; with what is gathered before it, it fits an archive's chunk


class Pace(NamedTuple):
    engine: str
    speed: float  # 0 runs as fast as it can
    block_s: float
    notices: list[str]  # what the user should know of this choice


def check_options(
    engine: str | None, speed: float | None, block_ms: float | None, until: float | None, publish: str | None
) -> None:
    if engine not in (None, *ENGINES):
        raise InputError(f"There is no engine '{engine}'. {suggest(str(engine), ENGINES)}")
    if speed is not None and not 0 <= speed < math.inf:
        raise InputError(f"--speed {speed}: give 1 for real time, more for faster, or 0 for as fast as possible.")
    if block_ms is not None and not 0.1 <= block_ms <= MOST_BLOCK_MS:
        raise InputError(f"--block-ms {block_ms}: give between 0.1 and {MOST_BLOCK_MS:.0f} milliseconds.")
    if until is not None and not 0.001 <= until < 1e9:
        raise InputError(f"--until {until}: give a time in seconds after the first sample.")
    if publish is not None:
        from flowlab.transport.pubsub import Publisher

        Publisher(publish).close()  # a busy port should show now, not once Ray is up


def check_device_options(speed: float | None, marks: Sequence[Mark]) -> None:
    if speed not in (None, 1):
        raise InputError(f"--speed {speed:g}: a device runs in real time. Leave --speed out, or re-run its session.")
    if marks:
        raise InputError("--mark and --phase are for recordings. Mark a device's session while it runs.")


def choose_pace(
    source: Source, engine: str | None, speed: float | None, block_ms: float | None, cluster: str | None
) -> Pace:
    speed = float(source.live) if speed is None else speed
    if engine == "ray" or cluster:
        require_ray("--cluster" if cluster else "--engine ray")
    notices = []
    if engine is None:
        engine = "ray" if cluster or speed else "local"
        if engine == "ray" and not has_ray():
            engine, notices = "local", [WITHOUT_RAY]
    if cluster and engine != "ray":
        raise InputError(f"--cluster runs on Ray, so it does not go with --engine {engine}.")
    block_ms = block_ms or (LIVE_BLOCK_MS if speed else unpaced_block_ms(source, engine))
    if block_ms > (longest_ms := _longest_block_ms(source)):
        raise InputError(f"--block-ms {block_ms:g}: give at most {longest_ms:.0f} for an input with so many samples.")
    return Pace(engine, speed, block_ms / 1000, notices)


def unpaced_block_ms(source: Source, engine: str) -> float:
    """The length of block in which this engine is quickest to work through the input."""
    is_sparse = sum(channel.rate for channel in source.channels) * LONG_BLOCK_MS / 1000 <= LONG_BLOCK_SAMPLES
    is_long = (source.duration or 0.0) >= LONG_RECORDING_S
    block_ms = LONG_BLOCK_MS if engine == "local" and is_long and is_sparse else FILE_BLOCK_MS
    return min(block_ms, math.floor(_longest_block_ms(source)))


def _longest_block_ms(source: Source) -> float:
    return 1000 * MOST_BLOCK_SAMPLES / sum(channel.rate for channel in source.channels)
