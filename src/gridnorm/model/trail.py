"""The entries of an element's trail."""

import enum
from typing import Any

import attrs

from gridnorm.errors import InvalidValueError
from gridnorm.model.display import printable, show_pair


class Severity(enum.StrEnum):
    ERROR = "error"
    WARNING = "warning"
    INFO = "info"


_SEVERITIES = {severity.value: severity for severity in Severity}


def _severity(name: str) -> Severity:
    if name not in _SEVERITIES:
        raise InvalidValueError(f"severity must be error, warning or info, not {name!r}")
    return _SEVERITIES[name]


@attrs.frozen
class Correction:
    """One field that a rule changed."""

    kind: str
    element_id: str
    rule: str
    field: str
    before: Any
    after: Any
    reason: str
    unit: str = attrs.field(default="", eq=False)

    @property
    def change(self) -> str:
        before, after = show_pair(self.before, self.after, self.unit)
        return f"{self.field} {before} -> {after}"

    def __str__(self) -> str:
        return printable(f"{self.kind} {self.element_id}: {self.change} ({self.reason})")


@attrs.frozen
class Finding:
    """Something that a rule noticed and left as it is."""

    kind: str
    element_id: str
    rule: str
    severity: Severity = attrs.field(converter=_severity)
    message: str

    def __str__(self) -> str:
        return printable(f"{self.kind} {self.element_id}: {self.message}")


@attrs.frozen
class Derivation:
    """The working behind a result. It explains an element and is no part of the audit."""

    rule: str
    reason: str


Entry = Correction | Finding | Derivation
