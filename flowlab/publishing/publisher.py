"""The sink that publishes a session, times each result, and takes commands."""

import logging
import time
from collections import Counter
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from flowlab.core.errors import InputError
from flowlab.core.messages import SOURCE, Event, Packet
from flowlab.core.records import DEADLINE_MISSED, ENGINE_BEHIND, REFUSAL, STOP_SESSION, Alarm, Heartbeat, Note
from flowlab.publishing.latency import LatencyMeter
from flowlab.publishing.lsl_out import LslOut
from flowlab.publishing.operator_state import OperatorState, risk_topics
from flowlab.publishing.remote_alarm import RemoteAlarm
from flowlab.publishing.setting_commands import SettingCommands
from flowlab.transport.control import Commands
from flowlab.transport.encoding import public_record
from flowlab.transport.pubsub import Publisher
from flowlab.wiring.checking import RAW_EVENTS
from flowlab.wiring.plan import Plan, Stream

STATUS_S = 0.5
LAYOUT_S = 2.0  # the longest that a late subscriber waits for it
COMMANDS_S = 0.05
MISS_NOTICE_S = 2.0  # at most one note in this time, however many results are late

log = logging.getLogger(__name__)


class PublishOptions(NamedTuple):
    session: str  # its name
    started: datetime
    speed: float  # 0 is full speed, at which no result is timed
    address: str | None  # None takes any free port on loopback
    posts_alarms: bool  # to the remote alarm's URL
    lsl_out: str | None  # the name of the LSL stream of results
    replayed: float = 0.0  # a resumed session's stored seconds: their results are not timed, posted or sent to LSL


class SessionPublisher:
    def __init__(
        self, plan: Plan, options: PublishOptions, notify: Callable[[Note], None], actors: Callable[[], dict[str, Any]]
    ) -> None:
        """`actors` describes their state for the status message."""
        self._streams, self._name, self._notify, self._actors = plan.streams, options.session, notify, actors
        self._socket = Publisher(options.address)
        self._replayed = options.replayed
        self._commands = Commands()
        self.stop_wanted = False
        self._is_timed = bool(options.speed)
        self._watched: set[str] = set()  # the signals that have a subscriber
        self._meter = LatencyMeter()
        self._seq: Counter[str] = Counter()
        self._samples_sent: Counter[str] = Counter()
        self._layout, self._layout_at = _describe_layout(plan.unedited or plan, options), -float("inf")
        self._settings = SettingCommands(plan)
        self._layout["live_settings"] = self._settings.description
        self._operator = OperatorState(risk_topics=risk_topics(self._layout))
        self._remote = RemoteAlarm(plan.remote_alarm, self._name) if options.posts_alarms else None
        self._lsl = LslOut(options.lsl_out, plan.streams, options.speed) if options.lsl_out else None
        self.origin = time.perf_counter()  # of the first sample; the engine sets it
        self._has_engine_alarm = False
        self._until = 0.0
        self._status_at = self._commands_at = self._miss_noted_at = -float("inf")

    @property
    def address(self) -> str:
        return self._socket.address

    def await_subscribers(self) -> None:
        self._socket.await_subscribers()

    def accept(self, packets: Sequence[Packet], handed: float) -> None:
        if not self._seq["layout"]:
            self._send_layout()
        signals, results = [], []
        for packet in packets:
            self._until = max(self._until, packet.until)
            if len(packet.data):
                stream = self._streams[packet.stream]
                if stream.info is None:
                    results += self._send_events(stream, packet.data, handed)
                else:
                    signals.append((stream, packet))
        self._measure_latency(results, handed)
        if self._lsl and results:
            self._lsl.send([packet for packet in packets if packet.until > self._replayed], self.origin)
        if signals:
            self._note_subscriptions()
        for stream, packet in signals:  # after the results, which have a deadline
            self._send_samples(stream, packet)
        if results and self._is_timed:  # more may be on their way, and must not wait for a status message
            self._take_commands()
        else:
            self.tick()

    def tick(self) -> None:
        now = time.perf_counter()
        if now - self._layout_at >= LAYOUT_S:
            self._send_layout()
        if now - self._status_at >= STATUS_S:
            self._send_status("running")
        self._take_commands()

    def watched_signals(self) -> list[str]:
        """The streams of samples that have a subscriber. The raw ones travel together."""
        self._note_subscriptions()
        return sorted({SOURCE if name.startswith("raw.") else name for name in self._watched}) if self._watched else []

    def show_engine_alarm(self, raised: bool, message: str) -> None:
        """Straight to the subscribers, since the node that puts it into the tables may be the one that is down."""
        self._has_engine_alarm = True
        alarm = Alarm(ENGINE_BEHIND, "high", "raised" if raised else "cleared", message)
        event, now = Event(self._until, self._until, alarm), time.perf_counter()
        self._measure_latency(self._send_events(Stream(ENGINE_BEHIND, Alarm.topic), [event], now), now)

    def close(self) -> dict[str, Any]:
        self._send_status("finished")
        if self._lsl:
            self._lsl.close()
        self._commands.close()
        self._socket.close()
        return self._timing() | (self._remote.close() if self._remote else {})

    def _take_commands(self) -> None:
        if (now := time.perf_counter()) - self._commands_at >= COMMANDS_S:
            self._commands_at = now
            for note in self._commands.take():
                self._take_command(note)
            if self._remote and (change := self._remote.take_change()):
                self._notify(change)

    def _take_command(self, note: Note) -> None:
        try:
            note = self._settings.admit(note)
        except InputError as error:
            return self._send(
                REFUSAL, {"seq": self._seq[REFUSAL], "time": self._until, "reason": str(error)} | vars(note)
            )
        self._notify(note)
        self._operator.take_command(note)
        self.stop_wanted |= note.event == STOP_SESSION

    def _note_subscriptions(self) -> None:
        if self._socket.note_subscriptions():
            streams = self._streams.values()
            self._watched = {each.name for each in streams if each.info and self._socket.is_wanted(each.topic)}

    def _timing(self) -> dict[str, Any]:
        if not self._is_timed:
            return {}
        meter = self._meter
        return {"results_timed": meter.results, "deadline_misses": meter.misses, "latency_ms": meter.milliseconds()}

    def _send(self, topic: str, message: dict[str, Any]) -> None:
        self._socket.send(topic, message)
        self._seq[topic] += 1

    def _send_events(self, stream: Stream, events: Sequence[Event], handed: float) -> list[str]:
        """Returns the sending node's name once for each message, or an empty one for a message that is not timed."""
        handed_unix = time.time() - (time.perf_counter() - handed)
        if self._has_engine_alarm and stream.topic == Alarm.topic and stream.name != ENGINE_BEHIND:
            events = [event for event in events if event.fields["alarm"] != ENGINE_BEHIND]
        for event in events:
            record = public_record(stream, event, self._seq[stream.topic])
            self._send(stream.topic, record | {"handed": handed_unix})
            if stream.topic == Heartbeat.topic:
                self._meter.set_interval(event.fields["RRI"])
            elif stream.topic == Alarm.topic and self._remote and event.known >= self._replayed:
                self._remote.offer(record)
            elif stream.name == RAW_EVENTS:
                self._settings.take_input(record)
            self._operator.take_record(stream.topic, record)
        return [stream.name.partition(".")[0] if event.known >= self._replayed else "" for event in events]

    def _send_samples(self, stream: Stream, packet: Packet) -> None:
        assert stream.info is not None
        rate, start = stream.info.rate, self._samples_sent[stream.name]
        if packet.until > self._replayed and stream.name in self._watched:
            message = {"seq": self._seq[stream.topic], "time": start / rate, "rate": rate, "unit": stream.info.unit}
            self._socket.send(stream.topic, message | {"samples": packet.data.tolist()})
        self._seq[stream.topic] += 1
        self._samples_sent[stream.name] += len(packet.data)

    def _send_layout(self) -> None:
        self._layout_at = time.perf_counter()
        self._send("layout", {"seq": self._seq["layout"], "time": self._until} | self._layout)

    def _send_status(self, state: str) -> None:
        self._status_at = time.perf_counter()
        status = {"seq": self._seq["status"], "time": self._until, "state": state, "session": self._name}
        status |= {"beats": self._seq[Heartbeat.topic]} | self._operator.describe(self._until)
        status |= {"control": self._commands.address, "actors": self._actors(), "settings": self._settings.values}
        self._send("status", status | self._timing() | (self._meter.describe_nodes() if self._is_timed else {}))

    def _measure_latency(self, results: Sequence[str], handed: float) -> None:
        if not self._is_timed:
            return
        for node in filter(None, results):
            now = time.perf_counter()
            self._meter.note_node(node, now - handed)
            if self._meter.record(now - handed) and now - self._miss_noted_at >= MISS_NOTICE_S:
                self._miss_noted_at = now
                log.warning("A result of '%s' took %.0f ms and missed its deadline", node, 1000 * (now - handed))
                self._notify(Note(DEADLINE_MISSED, "A result missed its deadline"))


def _describe_layout(plan: Plan, options: PublishOptions) -> dict[str, Any]:
    """What the session is made of, for subscribers that label and draw it."""
    channel_names = {f"raw.{channel.role}": channel.name for channel in plan.channels}
    nodes = [
        {"name": node.name, "type": node.type.__name__, "actor": node.actor, "inputs": dict(node.inputs)}
        | {"settings": plan.graph["nodes"].get(node.name, {}).get("settings", {})}
        for node in plan.nodes
    ]
    return {
        "session": options.session,
        "started": options.started.isoformat(),
        "speed": options.speed,
        "subject": plan.subject.id,
        "nodes": nodes,
        "parameters": [parameter.describe() for parameter in plan.measured_parameters],
        "streams": {
            name: _describe_stream(stream, channel_names.get(name, name)) for name, stream in plan.streams.items()
        },
    }


def _describe_stream(stream: Stream, channel: str) -> dict[str, Any]:
    if stream.info is not None:
        return {"topic": stream.topic, "rate": stream.info.rate, "unit": stream.info.unit, "channel": channel}
    if stream.topic == "row":  # it only repeats the branches' columns
        return {"topic": stream.topic, "columns": {}}
    return {"topic": stream.topic, "columns": {c.code: {"unit": c.unit, "meaning": c.meaning} for c in stream.columns}}
