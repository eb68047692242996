"""Finds each inflation and deflation in a continuous cuff signal."""

import math
from dataclasses import replace

import numpy as np

from flowlab.core.node import Node
from flowlab.core.ports import EventOut, SignalIn
from flowlab.core.records import ARTEFACT, OK
from flowlab.dsp.bins import BinMeans
from flowlab.dsp.gaps import bridged
from flowlab.dsp.types import Samples
from flowlab.nodes.cuff.inflation import EMPTIED, GOES_ON, LOST, TOO_LONG, InflationFollower
from flowlab.nodes.cuff.measurement import HISTORY_S, LONGEST_CYCLE_S, LONGEST_HOLE_S, CuffCycle
from flowlab.nodes.cuff.ramp import ramp_parts, read_ramp
from flowlab.nodes.cuff.ramp_limits import BIN_S, find_ramp
from flowlab.nodes.cuff.shared_ramp import share_parts

GAP = "the cuff signal has a gap"
TIMED_OUT = f"the cuff stayed inflated for over {LONGEST_CYCLE_S:g} s"
REASONS = {EMPTIED: "", LOST: GAP, TOO_LONG: TIMED_OUT}


class CuffCycles(Node):
    """Reports each cuff cycle once the cuff has emptied, with the slow ramp on which pressure can be read."""

    cuff = SignalIn(unit="mmHg", history=HISTORY_S, bridge=LONGEST_HOLE_S)
    cycles = EventOut(CuffCycle)

    def setup(self) -> None:
        self._means = BinMeans(round(BIN_S * self.cuff.rate))
        self._bin_s = self._means.width / self.cuff.rate
        self._bins = 0
        self._follower = InflationFollower(self._bin_s)

    def scan(self) -> None:
        means, follower = self._means.push(self.cuff.take()), self._follower
        while len(means):
            taken, ending = follower.follow(means)
            self._bins, means = self._bins + taken, means[taken:]
            if ending != GOES_ON:
                known = self.cuff.known(self._bins * self._means.width - 1)
                self.at(known, self._report, follower.take_curve(), self._bins, follower.zero, True, REASONS[ending])

    def next_finding(self) -> float:
        """A cuff that fills and empties between two steps has measured nothing, so there is no hurry to say so."""
        return self.cuff.known((self._bins + 1) * self._means.width - 1) if self._follower.is_inflated else math.inf

    def finish(self) -> None:
        if self._follower.is_inflated:
            self._report(self._follower.take_curve(), self._bins, self._follower.zero, False, "")

    def _report(self, means: Samples, end: int, zero: float, emptied: bool, reason: str) -> None:
        start = (end - len(means)) * self._bin_s
        curve = bridged(means - zero)
        limits = find_ramp(curve, emptied)
        top = int(curve.argmax())
        cycle = CuffCycle(t_top=start + (top + 0.5) * self._bin_s, top=float(curve[top]), zero=zero)
        if limits.reason and not np.isfinite(means).all():
            reason = reason or GAP
        if not (reason := reason or limits.reason):
            on, off = start + limits.on * self._bin_s, start + limits.off * self._bin_s
            speed = float(abs(curve[limits.off] - curve[limits.on])) / (off - on)
            cycle = replace(cycle, t_ramp_on=on, t_ramp_off=off, direction=limits.direction, speed=speed)
            wave = read_ramp(self.cuff, cycle)
            if np.isfinite(wave.samples).all():
                parts = ramp_parts(wave)
                cycle = replace(cycle, artefact=float(np.sqrt(np.mean(parts.swings**2))), quality=OK)
                share_parts(cycle, wave, parts)
            else:
                reason = GAP
        self.cycles.emit(replace(cycle, quality=ARTEFACT, reason=reason) if reason else cycle, start)
