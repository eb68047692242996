"""Chooses the ECG lead that gives the beats."""

import math
from collections.abc import Sequence

from flowlab.core.records import OK
from flowlab.nodes.trigger.candidate import Candidate
from flowlab.nodes.trigger.lead import LEARNING_S, Lead

SAME_QRS_S = 0.2  # two leads' marks on one QRS lie nearer than this, and two beats do not
MISSED_BEATS = 2  # that another lead shows; one alone may be an ectopic beat that is small in this lead
BEHIND_S = 2.5  # a lead whose last beat is this much older than another's had stopped showing them


class LeadChoice:
    """Stays with a lead while it is good, since the waves' sizes and times differ from lead to lead."""

    def __init__(self, leads: Sequence[Lead]) -> None:
        self.leads = list(leads)  # in order of preference
        self.in_use = self.leads[0]
        self._passed_until = -math.inf

    def change_if_failed(self, now: float) -> str | None:
        """Change to a better lead, if there is one. Returns what was wrong with the lead that was given up."""
        for lead in self.leads:
            if lead is not self.in_use and (fault := self._fault_mended_by(lead, now)):
                self.in_use = lead
                return fault
        return None

    def admit(self, peak: Candidate) -> bool:
        """Whether a peak is of the lead in use, and is not one that another lead has given already."""
        if peak.lead != self.in_use.role or peak.time <= self._passed_until:
            return False
        self._passed_until = peak.time + (SAME_QRS_S if len(self.leads) > 1 else 0.0)
        return True

    def _fault_mended_by(self, other: Lead, now: float) -> str | None:
        lead = self.in_use
        if other.state != OK:
            return None
        # A lead that has come off can be quiet too, and would pass for an asystole.
        has_kept_up = other.last_good > max(lead.last_good - BEHIND_S, other.last_artefact)
        if lead.state != OK:
            is_starting = now < LEARNING_S and other.last_artefact == -math.inf
            return lead.state if has_kept_up or is_starting else None
        if not (has_kept_up and other.is_steady):
            return None
        if lead.last_artefact > lead.last_good:
            return "disturbed"
        missed = sum(peak.time > lead.last_good + SAME_QRS_S for peak in other.good_run)
        return "without beats" if missed >= MISSED_BEATS and now >= lead.overdue_at else None
