"""What a reader knows of an element beyond its values, for the checks and for `to_case`.

A remark is a Derivation: `explain` shows it, JSON stores it, and it is no part of the audit.
One that holds for a whole network stands on one of its substations.
"""

from collections.abc import Iterator

from gridnorm.model.history.record import Record
from gridnorm.model.history.trail import Derivation, Entry, Note
from gridnorm.model.rules import RULES

APPROXIMATE = "source.approximate"  # the source's solver does something that the model cannot hold
TIE_LINE = "source.tie-line"  # between two nominal voltages, on the base of side 1, with no ratio
ISOLATED = "source.isolated"  # a bus that takes its branches out of service with it
NO_LOAD = "source.no-load"  # the loads were read, and there are none
NO_REFERENCE = "source.no-reference"  # the format marks references, and no connected unit is one
RATED_CURRENT = "source.rated-current"  # the ratings limit the current, so they hold at 1 pu
UNENFORCED = "source.unenforced"  # the source's solver ignores the rating
FAULT = "source.fault."  # with a rule's name after it: `repair` makes that a finding


def is_remark(entry: Entry) -> bool:
    return isinstance(entry, Derivation) and entry.rule.startswith("source.")


def remarks(element: Record, rule: str) -> list[str]:
    return [e.reason for e in element.trail if isinstance(e, Derivation) and e.rule == rule]


def faults_of_the_source(element: Record) -> Iterator[Note]:
    for entry in element.trail:
        if isinstance(entry, Derivation) and entry.rule.startswith(FAULT):
            rule = entry.rule.removeprefix(FAULT)
            yield rule, RULES[rule].label if rule in RULES else "warning", entry.reason
