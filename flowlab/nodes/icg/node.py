"""Measures each ejection in the thoracic impedance, its derivative, or both."""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field

from flowlab.core.beat_node import Beat, BeatIn, BeatNode
from flowlab.core.node import NodeSettings
from flowlab.core.ports import EventOut, SignalIn
from flowlab.core.records import ARTEFACT, SETUP_PROBLEM, Note
from flowlab.dsp.scanning import new_record
from flowlab.dsp.types import Samples
from flowlab.nodes.ecg.result import EcgResult
from flowlab.nodes.icg.channels import set_up_channel
from flowlab.nodes.icg.ensemble import Ensemble
from flowlab.nodes.icg.grid import AFTER_S, BEFORE_S, LENGTH
from flowlab.nodes.icg.holes import Hole, hides_a_mark, hides_an_area, long_holes
from flowlab.nodes.icg.marks import find_marks
from flowlab.nodes.icg.moved import with_moved_points
from flowlab.nodes.icg.polarity import DOWN, UNKNOWN, UP
from flowlab.nodes.icg.result import IcgResult, describe
from flowlab.nodes.icg.template import TEMPLATE
from flowlab.nodes.icg.thorax import FILLED, LOST, THORAX, read_beat, restart_carriers
from flowlab.nodes.rhythm import YES, RhythmResult

# How long after the R peak each kind of trigger usually comes. It only places the search, and enters no value.
AFTER_R_S = {"ecg": 0.0, "blp": 0.2, "nir": 0.25}
SIGNS = {"auto": UNKNOWN, "upright": UP, "inverted": DOWN}
NAMES = {"z": "Z", "dzdt": "dZ/dt"}  # as a user knows the channels
NOT_CONNECTED = np.empty(0)


class Icg(BeatNode):
    """B, C and X of the impedance cardiogram, the systolic time intervals, and the thorax's base impedance."""

    z = SignalIn("Ohm", optional=True)
    dzdt = SignalIn("Ohm/s", optional=True)
    ecg = BeatIn(EcgResult, optional=True)
    rhythm = BeatIn(RhythmResult, optional=True)
    notes = EventOut(Note)
    Result = IcgResult
    beats_ahead = 2  # the second one's knot settles the carrier under this beat

    class Settings(NodeSettings):
        z_delay: float = Field(0.0, ge=-0.5, le=0.5)
        """Seconds by which the device's Z is late, compared with the ECG."""
        dzdt_delay: float = Field(0.0, ge=-0.5, le=0.5)
        """Seconds by which the device's dZ/dt is late, compared with the ECG."""
        z_polarity: Literal["auto", "upright", "inverted"] = "auto"
        """An upright Z falls during ejection. `auto` finds an inverted one, turns it round and says so."""
        dzdt_polarity: Literal["auto", "upright", "inverted"] = "auto"
        """An upright dZ/dt has its C wave up. `auto` finds an inverted one, turns it round and says so."""
        ensemble: int = Field(1, ge=1, le=120)
        """Measure the average of this many beats, up to the present one. 1 is beat by beat."""

    @classmethod
    def can_run(cls, connected: Collection[str]) -> bool:
        return "beats" in connected and ("z" in connected or "dzdt" in connected)

    def setup(self) -> None:
        settings = self.settings
        thorax, self._thorax = new_record(THORAX)
        self._delays = {"z": settings.z_delay, "dzdt": settings.dzdt_delay}
        connected = [port for port in (self.z, self.dzdt) if port.connected]
        for port in connected:
            sign = SIGNS[settings.z_polarity if port is self.z else settings.dzdt_polarity]
            set_up_channel(thorax[port.name], port.rate, self._delays[port.name], port is self.z, sign)
        self._source = connected[-1]  # of the pulse: the device's dZ/dt if there is one
        self._longest_delay = max(self._delays[port.name] for port in connected)
        self._wave = np.zeros(LENGTH)
        self._restart("ecg")

    def needed_until(self, beat: Beat) -> float:
        return _spans(beat)[-1] + self._longest_delay

    def measure(self, beat: Beat) -> IcgResult:
        heartbeat = beat.heartbeat
        if heartbeat.trigger != self._trigger:
            self._restart(heartbeat.trigger)
        premature = self.rhythm.of(beat).premature == YES
        peak, next_peak, peak_after_next, end, until = _spans(beat)
        start = peak - BEFORE_S
        z, dzdt = self._read(self.z, start, until), self._read(self.dzdt, start, until)
        state, base, has_polarity, z_turn, dzdt_turn = read_beat(
            self._thorax, z, dzdt, peak, next_peak, peak_after_next, end, premature, self._wave
        )
        if dzdt_turn:
            self._note_turn(self.dzdt, dzdt_turn, peak)
        if z_turn:
            self._note_turn(self.z, z_turn, peak)
        if self._ensemble and (state == LOST or premature):
            self._ensemble.skip()
        if state == LOST:
            return IcgResult(Zup=base)

        wave: Samples | None = self._wave
        holes = None
        if self._ensemble and not premature:
            wave = self._ensemble.average_with(self._wave.copy())  # the other beats make up for this one's holes
        elif state == FILLED:
            holes = self._long_holes(start, end)
        if wave is None:
            return IcgResult(icg_quality=ARTEFACT, Zup=base)
        interval = beat.end - beat.start if beat.following else math.inf
        b, c, x = marks = find_marks(self._template, wave, heartbeat.RRI / 1000, interval, premature)
        if moved := self.moved_points(beat):
            b, c, x = marks = with_moved_points(marks, moved, peak)
        if math.isnan(b) or not has_polarity:
            return IcgResult(icg_quality=ARTEFACT, Zup=base)
        if holes and hides_a_mark(holes, marks):
            return IcgResult(Zup=base)
        result = describe(wave, start, b, c, x, self.ecg.of(beat).t_q, base)
        # From Z the integral is the fall from B to X, whatever lies between them.
        if holes and self._source is self.dzdt and hides_an_area(holes, b, x):
            return replace(result, PSI=math.nan)
        return result

    def _read(self, port: SignalIn, start: float, end: float) -> Samples:
        if not port.connected:
            return NOT_CONNECTED
        delay = self._delays[port.name]
        return port.between(start + delay, end + delay)

    def _long_holes(self, start: float, end: float) -> list[Hole]:
        delay = self._delays[self._source.name]
        return long_holes(self._source.wave(max(start + delay, 0.0), end + delay), start + delay)

    def _note_turn(self, port: SignalIn, sign: int, time: float) -> None:
        if port is self._source:
            self._forget_waves()
        if sign == DOWN:
            text = (
                f"{NAMES[port.name]} is upside down, and is turned round. Check the sign of the device's output, "
                f"or set {port.name}_polarity of the impedance node to inverted"
            )
        else:
            text = f"{NAMES[port.name]} is upright again, and is no longer turned round"
        self.notes.emit(Note(SETUP_PROBLEM, text), max(time, 0.0))

    def _restart(self, trigger: str) -> None:
        """Beats from different triggers are not aligned alike, so nothing learnt from one serves another."""
        self._trigger = trigger
        self._forget_waves()
        restart_carriers(self._thorax)

    def _forget_waves(self) -> None:
        _, self._template = new_record(TEMPLATE)
        self._ensemble = Ensemble(self.settings.ensemble) if self.settings.ensemble > 1 else None


def _spans(beat: Beat) -> tuple[float, float, float, float, float]:
    """The R peaks of this beat and the next two, NaN if they did not come; the end of its wave; and the last of all."""
    start, _, following, heartbeat = beat
    lead = AFTER_R_S[heartbeat.trigger]
    peak = start - lead
    end = peak + AFTER_S
    if len(following) > 1:
        last = following[1] - lead
        return peak, following[0] - lead, last, end if end < last else last, last
    next_peak = following[0] - lead if following else math.nan
    return peak, next_peak, math.nan, end, next_peak if next_peak > end else end
