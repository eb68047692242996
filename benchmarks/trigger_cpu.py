"""The CPU time of finding R peaks, against sleepecg's detector. Exits with 1 if flowlab's detector takes more.

python benchmarks/trigger_cpu.py [WFDB_RECORD]
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import wfdb
from figure import Figure, compared, print_table
from offline_inputs import ECG_HZ, simulated_ecg
from release import CHECKOUT, Version, released

# Prints the least CPU time of each piece of work, which leaves out compiling and most of what other processes cost.
TIMER = """
import json, sys, time
import numpy as np, sleepecg
from flowlab.nodes.trigger import Trigger
from flowlab.testing import Signal, feed

BLOCK_S, REPEATS = 30.0, 15  # blocks as in an offline run
ecg, rate = np.load(sys.argv[1]), float(sys.argv[2])

def detector():
    from flowlab.dsp.qrs import LeadDetector
    from flowlab.nodes.trigger.lead import DROPOUT_SIGNS

    lead, step = LeadDetector(rate, DROPOUT_SIGNS), round(BLOCK_S * rate)
    for first in range(0, len(ecg), step):
        lead.push(ecg[first : first + step])

def node():
    feed(Trigger, {"ecg": Signal(ecg, rate, "mV")}, block=BLOCK_S)

def peer():
    sleepecg.detect_heartbeats(ecg, rate)

least = dict.fromkeys(sys.argv[3:], float("inf"))
for _ in range(REPEATS):
    for name in least:
        start = time.process_time()
        globals()[name]()
        least[name] = min(least[name], time.process_time() - start)
print(json.dumps(least))
"""


def figures(record: Path | None = None) -> list[Figure]:
    if record:
        stored = wfdb.rdrecord(str(record.with_suffix("")), channels=[0])
        ecg, rate = stored.p_signal[:, 0], float(stored.fs)
    else:
        ecg, rate = simulated_ecg(), ECG_HZ
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder, "ecg.npy"), ecg)
        ours = _milliseconds(CHECKOUT, path, rate, "detector", "node", "peer")
        before = _milliseconds(released(), path, rate, "node")
    detector, node, peer = ours.values()
    name = f"The R detector with its quality, on {len(ecg) / rate / 60:.0f} minutes, against sleepecg"
    measured = f"{detector / peer:.2f} times its CPU time ({detector:.1f} ms against {peer:.1f} ms)"
    whole = compared("… the whole trigger node", node, before["node"], "{:.1f} ms")
    return [
        Figure(name, measured, "1", detector <= peer),
        whole._replace(measured=f"{node / peer:.2f} times ({whole.measured})"),
    ]


def _milliseconds(version: Version, ecg: Path, rate: float, *work: str) -> dict[str, float]:
    done = subprocess.run(
        [version.python, "-P", "-c", TIMER, ecg, str(rate), *work], stdout=subprocess.PIPE, check=True
    )
    return {name: 1000 * seconds for name, seconds in json.loads(done.stdout).items()}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("record", nargs="?", type=Path, help="its first signal is used; default: the simulated subject")
    return print_table(figures(parser.parse_args().record))


if __name__ == "__main__":
    sys.exit(main())
