"""The terminal's view of a running session. It is an ordinary subscriber."""

import threading
import time
from collections import deque
from contextlib import closing, suppress
from typing import Any, NamedTuple

from rich.console import Group, RenderableType
from rich.live import Live
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from flowlab.cli.terminal import clock, console, plain, say, timing_of
from flowlab.core.parameters import Parameter
from flowlab.transport.pubsub import Subscriber

TOPICS = ("layout", "trigger", "result/", "alarm", "event", "cuff", "status")
REDRAW_S = 0.25
LOOK_S = 0.125  # if each result woke the view, it would take a core from the nodes that work on the next one
SILENT_S = 2.0  # four status messages
STALE_S = 5.0  # of sample time: an older value is no longer shown
TREND_BEATS = 40
CELL_WIDTH = 25  # of a further parameter: three fit a terminal of 80 columns
BARS, ASCII_BARS = "▁▂▃▄▅▆▇█", "_.-~^"
PRIORITY_STYLES = {"high": "bold white on red", "medium": "black on yellow", "low": "cyan"}


class VitalSign(NamedTuple):
    """A value with a line and a trend of its own. All others come from the session's layout."""

    name: str
    codes: tuple[str, ...]
    unit: str
    least_range: float  # of the trend
    decimals: int = 0
    quality: str = ""  # the column that judges it


HEART_RATE = VitalSign("Heart rate", ("HRT",), "1/min", 20.0)
PRESSURE = VitalSign("Pressure", ("FPS", "FPD"), "mmHg", 20.0, quality="blp_quality")
RISK = VitalSign("Risk of a faint", ("risk",), "", 1.0, decimals=2)
VITAL_SIGNS = (HEART_RATE, PRESSURE, RISK)
VITAL_CODES = {code for sign in VITAL_SIGNS for code in sign.codes}


class LiveView:
    """A panel in a terminal; one line for each beat and alarm where the output is a file or a pipe."""

    def __init__(self, address: str) -> None:
        self._address = address
        self._subscriber = Subscriber(address, TOPICS)
        self._status: dict[str, Any] = {}
        self._latest: dict[str, tuple[float, Any]] = {}
        self._trends: dict[str, deque[float]] = {sign.codes[0]: deque(maxlen=TREND_BEATS) for sign in VITAL_SIGNS}
        self._parameters: dict[str, Parameter] = {}
        self._measured: set[str] = set()  # the codes that have had a value, and so keep their place on the screen
        self._alarms: dict[str, dict[str, Any]] = {}
        self._next_seq: dict[str, int] = {}
        self._dropped = 0
        self._risk_beats: int | None = None  # the count of beats at the latest risk
        self._heard_at = time.monotonic()
        self._leave = threading.Event()

    def leave(self) -> None:
        """From another thread: end `follow` once nothing more comes."""
        self._leave.set()

    def follow(self) -> None:
        """Until the session finishes, or Ctrl-C."""
        drawn_at = 0.0
        with closing(self._subscriber), Live(console=console, auto_refresh=False) as live, suppress(KeyboardInterrupt):
            while self._status.get("state") != "finished":
                is_leaving = self._leave.is_set()
                if received := self._subscriber.receive(REDRAW_S if is_leaving else 0):
                    with suppress(KeyError, TypeError, ValueError):  # whatever else may publish there
                        self._hear(*received)
                elif is_leaving:
                    break
                else:
                    time.sleep(LOOK_S)
                if console.is_terminal and time.monotonic() - drawn_at >= REDRAW_S:
                    drawn_at = time.monotonic()
                    live.update(self.render(), refresh=True)
            live.update(self.render() if console.is_terminal else "")

    def render(self) -> RenderableType:
        if not self._status:
            return Text(plain(f"Waiting for a session on {self._address}"))
        readings = Table.grid(padding=(0, 2))
        for sign in VITAL_SIGNS:
            if values := self._trends[sign.codes[0]]:
                quality = self._value(sign.quality) or "ok"
                value = Text(self._numbers(sign).rjust(7), "bold green" if quality == "ok" else "yellow")
                trend = _sparkline(values, sign.least_range)
                readings.add_row(sign.name, value, sign.unit, trend, plain(quality) if quality != "ok" else "")
        alarms = [_alarm_line(alarm) for alarm in self._alarms.values()]
        if time.monotonic() - self._heard_at > SILENT_S:
            alarms.insert(0, Text("NO CONNECTION: these values are old", PRIORITY_STYLES["high"]))
        title = Text(plain(f"{self._status['session']}  {clock(self._status['time'])}"))
        alarms = alarms or [Text("No alarms", "dim")]
        # A short terminal cuts off the last lines, so the alarms come before the further parameters.
        engine = Text(self._engine_line(), "dim")
        body = Group(*self._phase_lines(), readings, "", *alarms, engine, self._further_parameters())
        return Panel(body, title=title, title_align="left")

    def _hear(self, topic: str, message: dict[str, Any]) -> None:
        self._heard_at = time.monotonic()
        self._dropped += max(0, message["seq"] - self._next_seq.get(topic, message["seq"]))
        self._next_seq[topic] = message["seq"] + 1
        if topic == "status":
            self._alarms = {alarm["alarm"]: alarm for alarm in message["alarms"]}
            self._status = message
            self._take_risk(message)
        elif topic == "layout":
            described = map(Parameter.described_by, message.get("parameters", ()))
            self._parameters = {parameter.code: parameter for parameter in described}
        elif topic == "alarm":
            self._log(message, f"{message['alarm']} {message['state']} ({message['priority']}): {message['message']}")
        elif topic == "event":
            self._log(message, f"{message['event']}: {message['text']}")
        elif topic == "cuff":
            reading = f"{message['SYS']:.0f}/{message['DIA']:.0f} mmHg" if message["SYS"] else message["reason"]
            self._log(message, f"cuff, {message['method']}: {reading}")
        else:
            message = {code: value for code, value in message.items() if self._is_of_beat(code, topic)}
            self._latest |= {code: (message["time"], value) for code, value in message.items()}
            self._measured |= {code for code, value in message.items() if value is not None}
            for code in self._trends.keys() & message.keys():
                if message[code] is not None:
                    self._trends[code].append(float(message[code]))
            if topic == "trigger" and not console.is_terminal:
                signs = [sign for sign in (HEART_RATE, PRESSURE) if sign.codes[0] in self._latest]
                shown = [f"{self._numbers(sign)} {sign.unit}" for sign in signs]
                if (quality := self._value(PRESSURE.quality)) not in (None, "ok"):
                    shown.append(quality)
                self._log(message, "  ".join(shown))

    def _is_of_beat(self, code: str, topic: str) -> bool:
        """Another record may use a parameter's code, as the aortic wave does that of the heart rate."""
        return code != "risk" and (code not in self._parameters or self._parameters[code].topic == topic)

    def _take_risk(self, status: dict[str, Any]) -> None:
        """The status has the early warning's risk alone, whereas any node's result may have a field of that name."""
        risk, is_new = status.get("risk"), status["beats"] != self._risk_beats
        self._latest["risk"], self._risk_beats = (status["time"], risk), status["beats"]
        if risk is not None and is_new:
            self._trends["risk"].append(float(risk))

    def _log(self, message: dict[str, Any], text: str) -> None:
        say(f"{message['time']:9.2f} s  {text}")

    def _value(self, code: str) -> Any:
        when, value = self._latest.get(code, (0.0, None))
        return value if self._status.get("time", when) - when <= STALE_S else None

    def _numbers(self, sign: VitalSign) -> str:
        values = map(self._value, sign.codes)
        return "/".join("--" if value is None else f"{value:.{sign.decimals}f}" for value in values)

    def _further_parameters(self) -> Text:
        """Each other one that its node gives a trend, in columns. It is yellow while its signal is not ok."""
        text, per_line = Text(), max(1, (console.width - 4) // CELL_WIDTH)
        codes = self._measured - VITAL_CODES
        shown = [parameter for parameter in self._parameters.values() if parameter.panel and parameter.code in codes]
        for index, parameter in enumerate(shown):
            is_ok = all(self._value(code) in (None, "ok") for code in parameter.qualities)
            cell = plain(f"{parameter.code} {_figure(self._value(parameter.code))} {parameter.unit}")
            text.append("\n" if index % per_line == 0 else " ").append(
                cell.ljust(CELL_WIDTH - 1), "" if is_ok else "yellow"
            )
        return text

    def _phase_lines(self) -> list[Text]:
        if not (phase := self._status.get("phase")):
            return []
        planned = f" of {clock(phase['planned'])}" if phase["planned"] else ""
        heading = Text(plain(f"{phase['phase']}  {clock(self._status['time'] - phase['time'])}{planned}"), "bold")
        return [heading, _wrapped(self._status["prompt"], "cyan")]

    def _engine_line(self) -> str:
        parts = [f"{self._status['beats']} beats", *timing_of(self._status)]
        return ", ".join(parts + [f"this view missed {self._dropped} messages"] * bool(self._dropped))


def _figure(value: object) -> str:
    """Three significant digits, or all that come before the point."""
    if not isinstance(value, int | float):
        return "--"
    return f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _alarm_line(alarm: dict[str, Any]) -> Text:
    states = ["acknowledged"] if alarm.get("acknowledged") else []
    states += [f"silenced for {alarm['silenced_s']:.0f} s"] if alarm.get("silenced") else []
    name = alarm["alarm"] + (f" ({', '.join(states)})" if states else "")
    return _wrapped(f"{name}: {alarm['message']}", PRIORITY_STYLES.get(alarm["priority"], ""))


def _wrapped(line: str, style: str) -> Text:
    """The console leaves wrapping to the terminal, so a panel would cut a long line short."""
    return Text(plain(line), style, no_wrap=False, overflow="fold")


def _sparkline(values: deque[float], least_range: float) -> str:
    if not values:
        return ""
    middle, extent = (max(values) + min(values)) / 2, max(max(values) - min(values), least_range)
    bars = ASCII_BARS if console.options.ascii_only else BARS
    return "".join(bars[round(((value - middle) / extent + 0.5) * (len(bars) - 1))] for value in values)
