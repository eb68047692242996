"""The process that plans a live run steps no node, so it should load nothing that only nodes need."""

import subprocess
import sys

PLANNING = """
import sys
from flowlab.acquisition.simulator import Simulator
from flowlab.api.planning import plan_for
plan_for(Simulator("ergometry"))
print(sorted({"numba", "scipy"} & sys.modules.keys()))
"""


def test_planning_the_default_graph_imports_neither_numba_nor_scipy():
    done = subprocess.run([sys.executable, "-c", PLANNING], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "[]"
