"""The trails of a whole network, gathered."""

import functools
import itertools
import warnings
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping

import attrs

from gridnorm.catalogue import RULES, label_of
from gridnorm.errors import AuditError, InvalidValueError, did_you_mean
from gridnorm.model import compat
from gridnorm.model.audit import text
from gridnorm.model.audit.groups import Group, grouped, is_refused, tally_of
from gridnorm.model.audit.names import Names, with_name_shown
from gridnorm.model.audit.since import Since, check_since, doubt_about, whats_new
from gridnorm.model.history.trail import Correction, Entry, Finding, Item, Severity, level_of
from gridnorm.model.support.copying import copy_unchecked
from gridnorm.model.support.fields import Id, as_id

_Ids = Mapping[str, Collection[str]]  # of a network by kind, to tell a clean element from a typo


@attrs.frozen(repr=False)
class Audit:
    """Every correction and finding, in the order of the elements and then of the rules."""

    corrections: tuple[Correction, ...] = ()
    findings: tuple[Finding, ...] = ()
    _ids: _Ids | None = attrs.field(default=None, eq=False, kw_only=True)
    is_normalized: bool = attrs.field(default=True, eq=False, kw_only=True)
    _names: Names | None = attrs.field(default=None, eq=False, kw_only=True)
    # What an audit that `since` gave has to print beside its entries: see News.
    _since: Since | None = attrs.field(default=None, eq=False, init=False)
    _shown: tuple[Item, ...] = attrs.field(default=(), eq=False, init=False)
    _gone: tuple[Item, ...] = attrs.field(default=(), eq=False, init=False)

    __getstate__ = compat.pickled_fields
    __setstate__ = compat.restore_fields

    @staticmethod
    def of(
        entries: Iterable[Entry],
        ids: _Ids | None = None,
        is_normalized: bool = True,
        names: Names | None = None,
    ) -> "Audit":
        """The audit of the corrections and findings among these entries."""
        entries = list(entries)
        corrections = [entry for entry in entries if isinstance(entry, Correction)]
        findings = [entry for entry in entries if isinstance(entry, Finding)]
        return Audit(
            tuple(corrections), tuple(findings), ids=ids, is_normalized=is_normalized, names=names
        )

    def __iter__(self) -> Iterator[Item]:
        return itertools.chain(self.corrections, self.findings)

    def __len__(self) -> int:
        return len(self.corrections) + len(self.findings)

    @functools.cached_property
    def errors(self) -> tuple[Finding, ...]:
        return tuple(finding for finding in self.findings if finding.severity is Severity.ERROR)

    @property
    def counts(self) -> Counter[str]:
        """The number of entries of each rule."""
        return Counter(entry.rule for entry in self)

    @property
    def tally(self) -> dict[tuple[str, str], int]:
        """The number of entries by level and rule."""
        return tally_of(self.groups)

    @functools.cached_property
    def groups(self) -> list[Group]:
        """The entries by level and rule, errors first."""
        return grouped(self._shown or self)

    def for_element(self, element_id: Id, kind: str | None = None) -> "Audit":
        """The entries of one element; without `kind`, of each element with that id."""
        name = as_id(element_id)
        entries = [entry for entry in self._by_id.get(name, ()) if kind in (None, entry.kind)]
        if not entries and self._ids is not None:
            known = [ids for each, ids in self._ids.items() if kind in (None, each)]
            if not any(name in ids for ids in known):
                hint = did_you_mean(str(name), itertools.chain(*known))
                raise InvalidValueError(f"the network has no {kind or 'element'} {name!r}{hint}")
        return Audit.of(entries, None, self.is_normalized, self._names)

    def for_rule(self, rule: str) -> "Audit":
        """The entries of a rule, by its name or by the label that `explain` prints, such as G2.

        A name that looks like a typo gets a UserWarning, as an empty audit would pass any gate.
        """
        known = set(RULES)
        known.update(each.label for each in RULES.values())
        known.update(group.rule for group in self.groups)
        if rule not in known:
            hint = did_you_mean(rule, sorted(known), likeness=0.75)
            if hint:
                warnings.warn(f"there is no rule {rule!r} here{hint}", stacklevel=2)

        def belongs(entry: Item) -> bool:
            return rule in (entry.rule, label_of(entry.rule, level_of(entry)))

        entries = [entry for entry in self if belongs(entry)]
        return Audit.of(entries, self._ids, self.is_normalized, self._names)

    def since(self, earlier: "Audit", tolerance: float | None = None) -> "Audit":
        """The entries that the earlier audit lacks, and every error.

        An entry is known by its kind, element id and rule, and by its field or its severity. With
        a `tolerance`, each of its numbers also has to be within that share of the earlier one.
        """
        check_since(Audit, earlier, tolerance)
        if doubt_about(tolerance):
            warnings.warn(doubt_about(tolerance), stacklevel=2)

        news = whats_new(list(self), list(earlier), tolerance)
        new = Audit.of(news.entries, self._ids, self.is_normalized, self._names)
        return copy_unchecked(new, _since=news.since, _shown=news.shown, _gone=news.gone)

    def raise_for_errors(self, *, strict: bool = False, allow: Iterable[str] = ()) -> None:
        """Raise AuditError on an error finding.

        With `strict`, raise on a correction or warning too, unless `allow` names its rule, as
        `for_rule` does. If the network is not normalized, there is a UserWarning.
        """
        if not self.is_normalized:
            message = "the network as it stands is not normalized, so errors may go unseen"
            warnings.warn(f"{message}; use network.normalize().audit", stacklevel=2)

        allowed = {allow} if isinstance(allow, str) else set(allow)
        refused = []
        for group in self.groups:
            if is_refused(group.level, group.rule, strict, allowed):
                refused += group.entries
        if refused:
            raise AuditError(str(Audit.of(refused, names=self._names)))

    def describe(self, examples: int | None = 3) -> str:
        """The totals, then each rule with its count and some examples: all entries with None."""
        return self._outline.describe(examples)

    def abridged(self, way_to_see_all: str) -> str:
        """The audit in a screen or two, however large the grid."""
        return self._outline.abridged(way_to_see_all)

    def __str__(self) -> str:
        return self.abridged("describe(None)")

    def __repr__(self) -> str:
        return f"<Audit: {self._outline.headline()}>"

    def _repr_html_(self) -> str:
        return self._outline.as_html()

    @property
    def _outline(self) -> text.Outline:
        groups = self.groups
        if self._names:
            groups = grouped(with_name_shown(entry, self._names) for entry in self._shown or self)
        return text.Outline(groups, self.is_normalized, self._since, self._gone)

    @functools.cached_property
    def _by_id(self) -> Mapping[str, list[Item]]:
        by_id: dict[str, list[Item]] = {}
        for entry in self:
            by_id.setdefault(entry.element_id, []).append(entry)
        return by_id
