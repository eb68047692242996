"""Prints the figures of docs/performance.md, each figure with its ratio to the released commit where that is run too.

    run.py [WFDB_RECORD] [--short] [--only PART]...

It takes about 40 minutes, or under five minutes with --short, and wants a quiet machine. It exits with 1 if a target is
missed.
"""

import argparse
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import chain
import live
import offline
from figure import Figure, print_table
from release import ROOT


def script(name: str, target: str, module: str, *arguments: object) -> Figure:
    """A benchmark that prints its figure last, and says by its exit status whether it met the target."""
    command = [sys.executable, ROOT / "benchmarks" / f"{module}.py", *map(str, arguments)]
    done = subprocess.run(
        command, env=os.environ | {"PYTHONPATH": str(ROOT)}, stdout=subprocess.PIPE, text=True, check=False
    )
    return Figure(name, (done.stdout.splitlines() or ["failed"])[-1], target, not done.returncode)


def live_figures(options: argparse.Namespace) -> Iterator[Figure]:
    return live.figures(options.short)


def chain_figures(options: argparse.Namespace) -> Iterator[Figure]:
    return chain.figures(seconds=6, rounds=1) if options.short else chain.figures()


def offline_figures(options: argparse.Namespace) -> Iterator[Figure]:
    record = options.record and options.record.resolve()
    with offline.work_folder(None) as work:
        parts, rounds = (offline.SHORT_PARTS, 1) if options.short else (offline.PARTS, offline.ROUNDS)
        yield from offline.figures(work, record, parts, rounds)
    if not options.short:
        yield script("A study of 1,000 sessions against 100: peak memory", "within 10 %", "study_memory")


def display_figures(options: argparse.Namespace) -> Iterator[Figure]:
    yield script("Five open monitors and a stalled one", "none", "monitor_load")
    yield script("The report of an hour with 16 channels", "15 s", "report_time")
    yield script("The review of five hours with 16 channels", "3 s, 100 ms, 500 MB", "review_time")


# Each is a section of docs/performance.md.
PARTS: dict[str, Callable[[argparse.Namespace], Iterator[Figure]]] = {
    "live": live_figures,
    "chain": chain_figures,
    "offline": offline_figures,
    "displays": display_figures,
}
SHORT_PARTS = ("live", "chain", "offline")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("record", nargs="?", type=Path, help="30 minutes of ECG, by its .hea; default: simulated")
    parser.add_argument("--short", action="store_true", help="fewer and shorter runs")
    parser.add_argument("--only", action="append", choices=PARTS)
    options, status = parser.parse_args(), 0
    for name in options.only or (SHORT_PARTS if options.short else PARTS):
        print(f"\n## {name.capitalize()}\n")
        status |= print_table(PARTS[name](options))
    return status


if __name__ == "__main__":
    sys.exit(main())
