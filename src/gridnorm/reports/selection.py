"""The entries that a report and an exit status cover: a whole audit, or what is new in it."""

from collections.abc import Sequence
from typing import NamedTuple, Self

from gridnorm.model.audit import Audit, Since
from gridnorm.model.audit.since import whats_new
from gridnorm.model.audit.text import Outline
from gridnorm.model.history.trail import Item
from gridnorm.reports.earlier_audit import as_reported


class Selection(NamedTuple):
    """`audit` has the entries to show. Where known ones are left out, `since` counts those."""

    audit: Audit
    since: Since | None = None
    gone: Sequence[Item] = ()

    @classmethod
    def of_what_is_new(cls, audit: Audit, earlier: Audit, tolerance: float | None) -> Self:
        news = whats_new(list(audit), list(earlier), tolerance, as_reported)
        return cls(Audit.of(news.shown, is_normalized=audit.is_normalized), news.since, news.gone)

    @property
    def outline(self) -> Outline:
        return Outline(self.audit.groups, self.audit.is_normalized, self.since, self.gone)
