"""Live sessions of the default graph on Ray, timed by an outside subscriber.

    live.py [--short] [--only PART]... [--seconds N] [--stations N]

The subject is sim:ergometry: 16 channels at 500 Hz, cuff cycles, and after five minutes a heart rate of 200.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from statistics import median
from typing import NamedTuple

import numpy as np
from figure import Figure, compared, print_table
from release import CHECKOUT, Version, in_turn, released
from station import PER_BEAT, Station, free_port, listen, running

SETTLED_S = 4.0  # of sample time: the first beats have been reported
LAST_S = 2.0  # left for weighing the processes
STATIONS = 8
TO_THE_END_S = 1e6


class Cost(NamedTuple):
    """Of one session."""

    start_s: float
    cores: float
    memory_gb: float
    per_beat_ms: list[float]


def cost_of(version: Version, seconds: float) -> Cost:
    """Also prints each process's share, to the standard error."""
    with ExitStack() as undo:
        station = Station(undo, seconds, version=version)
        listen([station], lambda: station.status["time"] >= SETTLED_S)
        before, since = station.usage(), time.monotonic()
        listen([station], lambda: station.status["time"] >= SETTLED_S + 0.5)
        station.latencies.clear()  # reading the usage has held up the listener
        listen([station], lambda: station.status["time"] >= seconds - LAST_S)
        after, elapsed = station.usage(), time.monotonic() - since
        per_beat, memory = station.milliseconds(PER_BEAT), station.memory_mb()
        listen([station], lambda: station.finished)
    cores = 0.0
    print(f"{version.name}: share of a core, context switches a second, PSS in MB", file=sys.stderr)
    for pid in sorted(before.keys() & after.keys()):
        share, switches = ((after[pid][field] - before[pid][field]) / elapsed for field in (1, 2))
        print(f"{after[pid].name:>34} {share:6.3f} {switches:5.0f} {memory.get(pid, 0):5.0f}", file=sys.stderr)
        cores += share
    return Cost(station.start_s, cores, sum(memory.values()) / 1000, per_beat)


def side_by_side(seconds: float, rounds: int) -> Iterator[Figure]:
    """The median of the sessions, and percentiles of all their results together."""
    for version in (CHECKOUT, released()):  # compiles the kernels and times the nodes, if that is still to do
        with running(version, "run", "sim:ergometry", "--until", "0.1") as warming:
            warming.wait()
    costs: dict[Version, list[Cost]] = defaultdict(list)
    for version in in_turn(rounds):
        costs[version].append(cost_of(version, seconds))
    both = costs[CHECKOUT], costs[released()]
    starts, cores, memory = ([median(cost[field] for cost in own) for own in both] for field in range(3))
    p50, p95 = np.transpose([np.percentile([ms for cost in own for ms in cost.per_beat_ms], [50, 95]) for own in both])
    yield compared("CPU of all of a station's processes", *cores, "{:.3f} core", 0.55)
    yield compared("Memory of all of them (PSS)", *memory, "{:.2f} GB", 0.85)
    yield compared("From the command to the first sample, warm", *starts, "{:.1f} s", 0.6)
    yield compared("Latency of per-beat results, p50", *p50, "{:.1f} ms", 0.65)
    yield compared("… p95", *p95, "{:.1f} ms", 0.7)


def whole_test(seconds: float) -> Iterator[Figure]:
    with ExitStack() as undo:
        station = Station(undo, seconds)
        listen([station], lambda: station.finished)
    latencies, cuff, misses = station.milliseconds(), station.milliseconds(b"cuff"), station.late_or_lost
    measured = f"{misses} of {len(latencies):,} results late or lost; p99 {np.percentile(latencies, 99):.1f} ms"
    yield Figure(f"One station for {seconds:g} s", measured, "none", not misses)
    if cuff:
        yield Figure(
            "… a cuff cycle's readings, after its end", f"{max(cuff):.0f} ms at most", "250 ms", max(cuff) < 250
        )


def many_stations(seconds: float, count: int) -> Figure:
    """On one cluster. Each starts while those before it run, as in a lab, and then all run for `seconds`."""
    with ExitStack() as undo:
        os.environ["FLOWLAB_KEYS"] = undo.enter_context(tempfile.TemporaryDirectory())
        undo.callback(os.environ.pop, "FLOWLAB_KEYS")
        subprocess.run([*CHECKOUT.flowlab, "keys"], check=True, stdout=subprocess.DEVNULL)
        port, stations = str(free_port()), []
        flags = ("--address", "127.0.0.1", "--port", port, "--jobs", "0")
        undo.enter_context(running(CHECKOUT, "machine", "lab", *flags, stdout=subprocess.PIPE)).stdout.readline()
        for _ in range(count):
            stations.append(Station(undo, TO_THE_END_S, "--cluster", f"127.0.0.1:{port}"))
            listen(stations, lambda: stations[-1].status["time"] > 0)
        at_start = sum(station.late_or_lost for station in stations)
        for station in stations:
            station.latencies.clear()
        listen(stations, lambda: stations[-1].status["time"] >= seconds or stations[0].finished)
        together, misses = stations[-1].status["time"], sum(station.late_or_lost for station in stations) - at_start
        latencies = [entry for station in stations for entry in station.latencies]
        for station in stations:
            station.process.terminate()
        listen(stations, lambda: all(station.finished for station in stations))
    print("Late, by topic:", dict(Counter(topic.decode() for topic, ms in latencies if ms > 250)), file=sys.stderr)
    p99 = np.percentile([ms for _, ms in latencies], 99)
    measured = f"{misses} of {len(latencies):,} results late or lost; p99 {p99:.0f} ms. While they started: {at_start}"
    is_met = not misses and together >= seconds
    return Figure(f"{count} stations at once for {together:.0f} s", measured, "none", is_met)


def most_stations(seconds: float, count: int) -> Iterator[Figure]:
    """One fewer each time, until no deadline is missed."""
    for fewer in range(count, 1, -1):
        yield (figure := many_stations(seconds, fewer))
        if figure.met:
            return


def killed_actor(standby: bool) -> Figure:
    with ExitStack() as undo:
        station = Station(undo, 30, "--set", f"engine.standby={json.dumps(standby)}")
        listen([station], lambda: station.status["time"] > 15)
        station.kill("analysis")
        listen([station], lambda: station.finished)
    misses, longest = station.status["deadline_misses"], max(station.milliseconds())
    measured = f"{misses} deadlines missed; the latest result took {longest:.0f} ms"
    return (
        Figure("… with a standby", measured, "none", not misses)
        if standby
        else Figure("The analysis actor is killed", measured)
    )


PARTS = ("cost", "whole", "kill", "many")


def figures(
    short: bool = False, only: Sequence[str] = (), seconds: float | None = None, stations: int = STATIONS
) -> Iterator[Figure]:
    """`seconds` replaces each part's own length."""
    only = only or (PARTS[:1] if short else PARTS)
    if "cost" in only:
        yield from side_by_side(seconds or (30 if short else 40), rounds=1 if short else 4)
    if "whole" in only:
        yield from whole_test(seconds or 420)
    if "kill" in only:
        yield killed_actor(standby=False)
        yield killed_actor(standby=True)
    if "many" in only:
        yield from [many_stations(seconds or 60, stations)] if short else most_stations(seconds or 300, stations)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--short", action="store_true")
    parser.add_argument("--only", action="append", choices=PARTS, default=[])
    parser.add_argument("--seconds", type=float)
    parser.add_argument("--stations", type=int, default=STATIONS)
    sys.exit(print_table(figures(**vars(parser.parse_args()))))
