"""Opens whatever the user names as an input. Each reader is imported when it is needed."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias, cast

from flowlab.acquisition.files.joined import exists, split_joined
from flowlab.acquisition.formats import open_file, open_folder
from flowlab.acquisition.live.live_source import LiveSource
from flowlab.acquisition.live.names import DEVICES
from flowlab.acquisition.source import Source
from flowlab.archive.format import ARCHIVE
from flowlab.core.errors import InputError, suggest
from flowlab.core.limits import check_limits, check_rate
from flowlab.wiring.graph import load_graph
from flowlab.wiring.yaml_file import Document

Devices: TypeAlias = LiveSource | Sequence[str | LiveSource]


def open_source(
    name: str | Path | Devices,
    rate: float | None = None,
    graph: str | Path | Document | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Source:
    """`rate` is the sampling rate in Hz of an input that states none. A device has its settings in the graph."""
    if rate is not None:
        check_rate("--rate", rate)
    source = _devices(name, rate, graph, settings) if is_device(name) else _open(cast(str | Path, name), rate)
    check_limits(name, source.channels, source.duration)
    return source


def is_device(name: object) -> bool:
    if isinstance(name, list | tuple):
        return bool(name) and all(isinstance(part, str | LiveSource) and is_device(part) for part in name)
    return isinstance(name, LiveSource) or (isinstance(name, str) and name.startswith(DEVICES))


def _devices(
    names: Any, rate: float | None, graph: str | Path | Document | None, settings: Mapping[str, Any] | None
) -> Source:
    from flowlab.acquisition.live.opening import open_devices

    if rate is not None:  # of the devices, only a serial port does not state its own
        settings = {**(settings or {}), "devices.serial.rate": rate}
    return open_devices(names if isinstance(names, list | tuple) else [names], load_graph(graph, settings).file.devices)


def _open(name: str | Path, rate: float | None) -> Source:
    if isinstance(name, str) and name.startswith("sim:"):
        return _simulator(name)
    path = Path(name)
    if not exists(str(path)):
        parts = split_joined(str(name))
        if len(parts) > 1 and any(exists(part) for part, _ in parts):
            from flowlab.acquisition.continued import join

            return join([(open_source(Path(part), rate), delay) for part, delay in parts])
        raise InputError(f"{path}: there is no such file or folder.{_did_you_mean(path)}")
    if path.is_dir() and not (path / ARCHIVE).exists():
        return open_folder(path)
    if path.is_dir() or path.name == ARCHIVE:
        from flowlab.acquisition.replay import Replay

        return Replay(path if path.is_dir() else path.parent)
    if not path.stat().st_size:
        raise InputError(f"{path}: the file is empty.")
    if source := open_file(path, rate):
        return source
    raise InputError(
        f"{path}: unknown kind of file. An input is a recording (.hea, .edf, .bdf, .acq, .mat, .xdf, .wav, .smr, "
        ".vital), a table (.csv, .tsv, .txt, .xlsx, or gzipped), a Finapres NOVA's folder, a session folder, "
        "sim:NAME, lsl:NAME, zmq:ADDRESS, can:CHANNEL or serial:PORT." + _did_you_mean(path)
    )


def _did_you_mean(path: Path) -> str:
    others = (path.parent / f"{path.stem}{suffix}" for suffix in (".hea", ".tsv.gz"))
    return next((f" Did you mean {other}?" for other in others if other != path and exists(str(other))), "")


def _simulator(name: str) -> Source:
    from flowlab.acquisition.simulator import SCENARIOS, Simulator

    scenario, _, seed = name.removeprefix("sim:").partition(":")
    if scenario not in SCENARIOS:
        raise InputError(f"{name}: there is no such simulation. {suggest(scenario, SCENARIOS)}")
    if seed and not seed.isdecimal():
        raise InputError(f"{name}: the seed must be a whole number, as in sim:{scenario}:7.")
    return Simulator(scenario, int(seed or 0))
