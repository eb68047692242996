"""The stream on which an executor tells of its nodes' failures. It is complete only as far as all of them are."""

from collections.abc import Sequence

from flowlab.core.messages import Event, Packet
from flowlab.scheduler.node_runner import NodeRunner


class FailureStream:
    def __init__(self, name: str | None) -> None:
        """Without a name, the failures only go into `errors`."""
        self._name = name
        self.errors: list[str] = []
        self.unsent: list[Event] = []  # failures that some node has not yet got past
        self._sent = 0
        self._progress = (0.0, False)

    def add(self, failure: Event) -> None:
        self.errors.append(failure.value.text)
        self.unsent.append(failure)

    def packets(self, runners: Sequence[NodeRunner]) -> list[Packet]:
        """One if these nodes have come further since the last call, and else none."""
        going = [runner.until for runner in runners if not runner.has_ended]
        until, last = min(going) if going else max(runner.until for runner in runners), not going
        if self._name is None or (until, last) == self._progress:
            return []
        self._progress = until, last
        due = sorted((event for event in self.unsent if last or event.known < until), key=lambda event: event.known)
        self.unsent = [event for event in self.unsent if event not in due]
        self._sent += len(due)
        return [Packet(self._name, self._sent - len(due), until, due, last)]
