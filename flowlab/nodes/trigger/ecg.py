"""The trigger's side of the ECG: runs every lead, and passes on the peaks and the state of the one in use."""

from collections.abc import Callable, Sequence

from flowlab.core.node import Node
from flowlab.core.ports import SignalIn
from flowlab.core.records import OK, Note
from flowlab.dsp.liveness import Dropout
from flowlab.dsp.pacing import Spike
from flowlab.dsp.qrs import RPeak
from flowlab.nodes.trigger.candidate import Candidate
from flowlab.nodes.trigger.lead import LEARNING_S, Lead
from flowlab.nodes.trigger.lead_choice import LeadChoice
from flowlab.nodes.trigger.lead_notes import LEAD_IN_USE, LeadNotes

CHECK_EVERY_S = 0.5  # while a lead's beats are overdue
NEWS_EVERY_S = 5.0


class EcgLeads:
    """Works on the clock of its `node`. `on_state` is given each new state, and since when it has held."""

    def __init__(
        self,
        node: Node,
        ports: Sequence[SignalIn],
        on_peak: Callable[[Candidate], None],
        on_state: Callable[[str, float], None],
        on_note: Callable[[Note], None],
    ) -> None:
        self._node, self._on_peak, self._on_state, self._on_note = node, on_peak, on_state, on_note
        self._leads = [Lead(port) for port in ports]
        self._notes = {lead.role: LeadNotes(lead) for lead in self._leads}
        self._choice = LeadChoice(self._leads)
        self._state = OK
        self._news_at = 0.0
        self._is_named = len(ports) == 1  # the lead in use, to the operator
        self._handlers: dict[type, Callable[..., None]]
        self._handlers = {RPeak: self._on_found, Spike: self._on_spike, Dropout: self._on_dropout}
        node.at(LEARNING_S, self._check)

    def scan(self) -> None:
        for lead in self._leads:
            for found in lead.detector.push(lead.port.take()):
                info = lead.port.info
                self._node.at(found.sample / info.rate + info.lag, self._handlers[type(found)], lead, found)

    def finish(self) -> None:
        for lead in self._leads:
            for found in lead.detector.flush():
                self._on_found(lead, found)
        self._tell_news()

    def _on_found(self, lead: Lead, found: RPeak) -> None:
        peak = lead.judge_peak(found)
        if len(self._leads) > 1 or lead.state != self._state:
            self._review()
        self._pass_on(peak)

    def _on_spike(self, lead: Lead, spike: Spike) -> None:
        self._notes[lead.role].add_spike(spike.time, spike.height)

    def _on_dropout(self, lead: Lead, dropout: Dropout) -> None:
        lead.judge_dropout(dropout.verdict, dropout.since)
        self._review()

    def _check(self) -> None:
        now = self._node.now
        overdue_at = min([lead.overdue_at for lead in self._leads])
        if now >= overdue_at:
            for lead in self._leads:
                lead.judge_silence(now)
            self._review()
        if now >= self._news_at:
            self._news_at = now + NEWS_EVERY_S
            self._tell_news()
        self._node.at(max(overdue_at, now + CHECK_EVERY_S), self._check)

    def _review(self) -> None:
        """Change the lead if it has failed, and say so if the state of the lead in use is new."""
        given_up = self._choice.in_use
        fault = self._choice.change_if_failed(self._node.now)
        lead = self._choice.in_use
        if lead.state != self._state:
            self._state = lead.state
            self._on_state(lead.state, max(lead.since, given_up.since))
        if fault:
            self._name_lead(f"The beats now come from the lead {lead.role}, since {given_up.role} is {fault}.")
            for peak in lead.good_run:  # those that the other lead has missed
                self._pass_on(peak)

    def _pass_on(self, peak: Candidate) -> None:
        if self._choice.admit(peak):
            if not (self._is_named or peak.is_artefact):
                self._name_lead(f"The beats come from the lead {peak.lead}.")
            self._on_peak(peak)

    def _name_lead(self, text: str) -> None:
        self._is_named = True
        self._on_note(Note(LEAD_IN_USE, text))

    def _tell_news(self) -> None:
        for note in self._notes[self._choice.in_use.role].news(self._node.now):
            self._on_note(note)
