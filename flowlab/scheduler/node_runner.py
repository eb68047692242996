"""Steps one node. If it fails, its outputs go on, empty, so that nothing waits for it."""

import logging
import math
from collections.abc import Callable, Container
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from flowlab.core.beat_node import BeatNode
from flowlab.core.errors import describe
from flowlab.core.messages import Event, Packet
from flowlab.core.node import Node
from flowlab.core.ports import Output, SignalOut
from flowlab.scheduler.checkpoint import Checkpoint
from flowlab.wiring.checking import CheckedNode
from flowlab.wiring.failures import Failure
from flowlab.wiring.plan import Plan

BEATS_TO_FAIL = 3  # a node that fails on so many beats in a row no longer serves the alarms that need it
MOST_LOGGED_BEATS = 10  # of one node; the rest would only push the first out of the log

log = logging.getLogger(__name__)


class NodeHung(BaseException):
    """Raised into a node from outside. It is no Exception, so that the node's own handlers let it pass."""


@dataclass(slots=True)
class _OutputStream:
    stream: str
    port: Output
    sent: int = 0  # samples or records
    until: float = 0.0  # of its last packet


class NodeRunner:
    def __init__(self, plan: Plan, planned: CheckedNode, index: int, report: Callable[[Event], None]) -> None:
        """`index` is its place in its executor. `report` is given each Failure."""
        self.name, self.inputs, self.index = planned.name, planned.inputs, index
        node = plan.build(planned)
        self._outputs = [_OutputStream(f"{self.name}.{name}", port) for name, port in node.outputs.items()]
        self._adopt(node)
        self.until, self.has_ended = 0.0, False  # of the outputs
        self.failed = False
        self.tells_due = False  # whether `due` is kept up to date
        self.due = 0.0  # it gives no result before its inputs pass this time, unless a record comes
        self._report = report
        self._failed_beats = 0
        self._fails_on_every_beat = False
        self.busy_s = 0.0
        self.cut_off_at = math.inf  # the sample time at which it crashed or hung the actor before a restart
        # Copying every node that scans would slow every run down, so flowlab's own go without.
        is_users = not planned.type.__module__.startswith("flowlab.")
        self.checkpoint = Checkpoint() if is_users and planned.type.scan is not Node.scan else None

    def step(self, on_action: Callable[[float], None] | None) -> list[Packet]:
        """Gives the packets that hold something or end a stream; `progress` has the rest.

        `on_action` is given the sample time of each thing that the node is about to do.
        """
        if self.has_ended:
            return []
        failed_at = math.inf
        if not self.failed:
            if not self._advance(on_action):
                return []
            if self.failed:
                failed_at = self.node.now
        if self.failed:
            self._keep_up()
        self.until, self.has_ended = until, last = self.node.progress
        packets = []
        for output in self._outputs:
            if output.port.pending or last:
                data = output.port.collect()
                if failed_at < math.inf and isinstance(output.port, SignalOut):  # scan ran ahead, to the block's end
                    data[max(0, output.port.info.samples_before(failed_at) - output.sent) :] = np.nan
                packets.append(Packet(output.stream, output.sent, until, data, last))
                output.sent += len(data)
                output.until = until
        return packets

    def progress(self, streams: Container[str] | None = None) -> list[Packet]:
        """An empty packet for each output, or each of these, that has come further since its last packet."""
        packets = []
        for output in self._outputs:
            if output.until < self.until and (streams is None or output.stream in streams):
                output.until = self.until
                packets.append(Packet(output.stream, output.sent, self.until, output.port.collect()))
        return packets

    def _keep_up(self) -> None:
        """Once the node has failed."""
        self.node.skip()
        self.due = self.beats.waiting[0].known if self.beats and self.beats.waiting else math.inf
        for port in self.node.outputs.values():
            if isinstance(port, SignalOut):
                port.write(np.full(port.owed(), np.nan))

    def _adopt(self, node: Node) -> None:
        self.node = node
        self.beats = node.beats if isinstance(node, BeatNode) else None  # still answered after a failure
        for output, port in zip(self._outputs, node.outputs.values(), strict=True):
            output.port = port

    def _advance(self, on_action: Callable[[float], None] | None) -> bool:
        """Returns whether there is anything to pass on."""
        node = self.node
        start = 0.0
        if self.checkpoint:
            start = node.progress[0]
            self.checkpoint.renew_if_due(node)
        try:
            has_moved = node.advance(self.cut_off_at, on_action)
            if self.tells_due:
                self.due = min(node.due, self.cut_off_at)
        except NodeHung as hang:
            self._cut_off("it hung", hang)
        except (Exception, SystemExit) as error:
            cause = self._rewind(start, error) if self.checkpoint and not node.was_acting else error
            self._cut_off(describe(cause), cause)
        else:
            if self.cut_off_at == math.inf or node.progress[0] < self.cut_off_at:
                if node.faults:
                    self._report_failed_beats()
                return has_moved
            self._cut_off("it crashed or hung in compiled code", None)
        return True

    def _rewind(self, start: float, error: BaseException) -> BaseException:
        """Go on with a copy of the node that stands just before the failure, if there is one."""
        with suppress(Exception, NodeHung):
            if self.checkpoint and (found := self.checkpoint.find_failure(self.node, start)):
                self._adopt(found.node)
                return found.error
        return error

    def _cut_off(self, cause: str, error: BaseException | None) -> None:
        self._report_failed_beats()
        self.failed, self.checkpoint = True, None
        text = f"The node '{self.name}' failed and was cut off: {cause}"
        log.error("At %.3f s: %s", self.node.now, text, exc_info=error)
        self._tell(self.node.now, text, is_lasting=True)

    def _report_failed_beats(self) -> None:
        for time, error, in_a_row in self.node.faults:
            self._failed_beats += 1
            if self._failed_beats <= MOST_LOGGED_BEATS:
                log.error("At %.3f s: The node '%s' failed on a beat", time, self.name, exc_info=error)
            if self._failed_beats == 1:
                text = f"The node '{self.name}' failed on a beat and left it empty: {describe(error)}"
                self._tell(time, text, is_lasting=False)
            if in_a_row == BEATS_TO_FAIL and not self._fails_on_every_beat:
                self._fails_on_every_beat = True
                text = f"The node '{self.name}' failed on {in_a_row} beats in a row: {describe(error)}"
                self._tell(time, text, is_lasting=True)
        self.node.faults.clear()

    def _tell(self, time: float, text: str, is_lasting: bool) -> None:
        self._report(Event(time, time, Failure(self.name, text, is_lasting)))
