"""The fitted networks, which give each candidate its odds against the point being absent.

Each is a small convolutional network along the candidates. A layer adds to a candidate's units what it makes of them
and of two neighbours', which lie twice as far off as in the layer before, so the last layer sees the whole wave.
"""

import math
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from flowlab.dsp.compiled import compiled
from flowlab.dsp.compiled.lanes import LANES, Lanes, load, plus, rectified, repeated, store, times, zeros
from flowlab.dsp.types import Samples
from flowlab.nodes.ecg.features import FEATURES, MOST_CANDIDATES

Weights = NDArray[np.float32]
Four = tuple[Lanes, Lanes, Lanes, Lanes]

WEIGHTS_FILE = Path(__file__).with_name("weights.txt")
ONSET_NETWORK, P_NETWORK, T_NETWORK = range(3)
UNITS = 24  # a multiple of 8, and FEATURES is one of 4
DILATIONS = (1, 2, 4, 8, 16)  # steps to the neighbours that each layer reads
OUTPUTS = 2
PEAK, BOUNDARY = range(OUTPUTS)  # a boundary is the QRS onset or the end of T
MARGIN = max(*DILATIONS, LANES)  # zeros stand for the neighbours beyond the first and the last candidate
WIDTH = MOST_CANDIDATES + 2 * MARGIN  # of a layer's units, which have a row each
LAYER_ROWS = 3 * UNITS + 1
ROWS = FEATURES + 1 + len(DILATIONS) * LAYER_ROWS + OUTPUTS


@cache
def fitted_weights() -> Weights:
    """For each network, a column per unit. The rows are the features' and a bias, each layer's, and the outputs'."""
    return np.loadtxt(WEIGHTS_FILE, np.float32).reshape(-1, ROWS, UNITS)


@compiled()
def _add_inputs(total: Lanes, weights: Weights, place: int, inputs: Four) -> Lanes:
    """Add four inputs to a unit's sum. Its weight for the first lies `place` numbers from the start of `weights`."""
    a = times(repeated(weights, 0, place), inputs[0])
    b = times(repeated(weights, 0, place + UNITS), inputs[1])
    c = times(repeated(weights, 0, place + 2 * UNITS), inputs[2])
    d = times(repeated(weights, 0, place + 3 * UNITS), inputs[3])
    return plus(total, plus(plus(a, b), plus(c, d)))


@compiled()
def _add_layer(weights: Weights, inputs: Weights, reach: int, count: int, before: Weights, after: Weights) -> None:
    """Fill `after` with the units `before` plus their rectified sums of the inputs.

    A candidate's sums are of its own inputs, and of those of the two that lie `reach` away, if any. `weights` has a
    row for each of these, and then the bias. Eight units of sixteen candidates are summed at once, in registers.
    """
    taps, rows, margin = (3, UNITS, MARGIN) if reach else (1, FEATURES, 0)
    for first in range(0, count, LANES):
        for unit in range(0, UNITS, 8):
            bias = taps * rows * UNITS + unit
            a, b = repeated(weights, 0, bias), repeated(weights, 0, bias + 1)
            c, d = repeated(weights, 0, bias + 2), repeated(weights, 0, bias + 3)
            e, f = repeated(weights, 0, bias + 4), repeated(weights, 0, bias + 5)
            g, h = repeated(weights, 0, bias + 6), repeated(weights, 0, bias + 7)
            for tap in range(taps):
                at = margin + first + (tap - 1) * reach
                if not -LANES < at - margin < count:
                    continue  # these are all zero
                for group in range(rows // 4):
                    k, place = 4 * group, (tap * rows + 4 * group) * UNITS + unit
                    x = load(inputs, k, at), load(inputs, k + 1, at), load(inputs, k + 2, at), load(inputs, k + 3, at)
                    a, b = _add_inputs(a, weights, place, x), _add_inputs(b, weights, place + 1, x)
                    c, d = _add_inputs(c, weights, place + 2, x), _add_inputs(d, weights, place + 3, x)
                    e, f = _add_inputs(e, weights, place + 4, x), _add_inputs(f, weights, place + 5, x)
                    g, h = _add_inputs(g, weights, place + 6, x), _add_inputs(h, weights, place + 7, x)
            sums = a, b, c, d, e, f, g, h
            for k in range(8):
                store(after, unit + k, MARGIN + first, plus(load(before, unit + k, MARGIN + first), rectified(sums[k])))
    for unit in range(UNITS):
        store(after, unit, MARGIN + count, zeros())  # the lanes beyond the last candidate


@compiled()
def last_layer(weights: Weights, features: Weights, count: int) -> Weights:
    """A network's last units for the first `count` candidates: a row for each unit, with a margin to either side."""
    room = np.zeros(2 * UNITS * WIDTH + LANES, np.float32)
    skipped = LANES - int(room.ctypes.data // 4 % LANES)  # lanes that straddle two cache lines take twice as long
    both = room[skipped : skipped + 2 * UNITS * WIDTH].reshape(2, UNITS, WIDTH)
    _add_layer(weights, features, 0, count, both[0], both[0])
    for layer in range(len(DILATIONS)):
        before, after = both[layer % 2], both[1 - layer % 2]
        _add_layer(weights[FEATURES + 1 + layer * LAYER_ROWS :], before, DILATIONS[layer], count, before, after)
    return both[len(DILATIONS) % 2]


@compiled()
def odds_of(weights: Weights, units: Weights, count: int, output: int) -> Samples:
    """One output for each candidate, from the units of the last layer."""
    odds = np.zeros(MOST_CANDIDATES)
    for k in range(UNITS):
        weight = weights[ROWS - OUTPUTS + output, k]
        for i in range(MOST_CANDIDATES):
            odds[i] += weight * units[k, MARGIN + i]
    for i in range(count):
        odds[i] = math.exp(min(odds[i], 30.0))
    return odds[:count]
