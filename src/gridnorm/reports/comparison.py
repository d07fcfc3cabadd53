"""The values on which two configs, or two networks, disagree."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

import attrs

from gridnorm.errors import InvalidValueError
from gridnorm.formats.common.changes import last_config, was_normalized
from gridnorm.model import Config, Convention, Element, Network, as_config, compat
from gridnorm.model.audit.matching import matches
from gridnorm.model.audit.names import Names, names_of
from gridnorm.model.history.trail import Correction, Finding
from gridnorm.model.rebuilding import before_rules
from gridnorm.model.support.copying import copy_unchecked, copy_validated
from gridnorm.reports import comparison_text
from gridnorm.reports.comparison_text import EXAMPLES
from gridnorm.reports.differences import unlike_values
from gridnorm.reports.pairing import Key, Pairing, key_of, paired

T = TypeVar("T", Correction, Finding)

_Labels = tuple[str, str]


@attrs.frozen
class Difference:
    """One field of one element, with its value in the first and in the second.

    Where a row of a MATPOWER case has moved, `element_id` is its id in the second.
    """

    kind: str
    element_id: str
    field: str
    first: Any
    second: Any
    unit: str


@attrs.frozen(repr=False)
class Comparison:
    """What differs between two networks.

    `only_first` and `only_second` hold the elements that the other network lacks. If both
    are normalized, `new_findings` are the second's alone, and `gone_findings` the first's.
    The command fills `given_differences` and the corrections, if it normalizes two files.
    """

    labels: tuple[str, str]
    differences: tuple[Difference, ...]
    only_first: tuple[Element, ...] = ()
    only_second: tuple[Element, ...] = ()
    new_findings: tuple[Finding, ...] = ()
    gone_findings: tuple[Finding, ...] = ()
    given_differences: tuple[Difference, ...] = ()
    new_corrections: tuple[Correction, ...] = ()
    gone_corrections: tuple[Correction, ...] = ()
    _names: Names | None = attrs.field(default=None, eq=False, kw_only=True)

    __getstate__ = compat.pickled_fields
    __setstate__ = compat.restore_fields

    @property
    def agree(self) -> bool:
        """Whether nothing differs: no value, no element and no entry of the audit."""
        return self == Comparison(self.labels, ())

    @property
    def counts(self) -> Counter[str]:
        """The number of elements that differ, by kind."""
        differences = self.given_differences + self.differences
        owners = dict.fromkeys((each.kind, each.element_id) for each in differences)
        return Counter(kind for kind, _ in owners)

    def describe(self, examples: int | None = EXAMPLES) -> str:
        """The counts, then the first differences of each kind: all of them with None."""
        return comparison_text.as_text(self, examples)

    def __str__(self) -> str:
        return self.describe()

    def __repr__(self) -> str:
        return f"<Comparison: {comparison_text.headline(self)}>"

    def _repr_html_(self) -> str:
        return comparison_text.as_html(self)


def compare(
    network: Network | Element,
    first: Config | str | Network | Element | None = None,
    second: Config | str | None = None,
    *,
    ignore: Iterable[str] = (),
) -> Comparison:
    """What differs between two configs on one network, or two networks or elements as they are.

    Without `first`, it is the network's own config. Without `second`, it is `first` under
    `documented`, or under `solver` if it is that already. Each starts from the given values and the
    user's own edits. `ignore` names fields to leave out, such as "class".
    """
    ignored = {ignore} if isinstance(ignore, str) else set(ignore)
    if isinstance(network, Element) and isinstance(first, Element) and second is None:
        return _of_elements(network, first, ignored)
    if not isinstance(network, Network) or isinstance(first, Element):
        raise InvalidValueError("compare takes two elements or networks, or a network and configs")
    if isinstance(first, Network):
        if second is not None:
            raise InvalidValueError("two networks are compared as they are; normalize each first")
        return _between(network, first, _labels(network.name, first.name), ignored)
    return _of_configs(network, as_config(first or network.config), second, ignored)


def _of_configs(
    network: Network, first: Config, second: Config | str | None, ignored: set[str]
) -> Comparison:
    other = "solver" if first.convention is Convention.DOCUMENTED else "documented"
    second = as_config(second or copy_validated(first, convention=other))

    labels = ("first", "second")
    differ_in_convention_alone = copy_validated(first, convention=second.convention) == second
    if differ_in_convention_alone:
        labels = _labels(first.convention.value, second.convention.value)

    start = before_rules(network)
    return _between(start.normalize(first), start.normalize(second), labels, ignored)


def _labels(first: str, second: str) -> tuple[str, str]:
    return ("first", "second") if first == second else (first, second)


def _between(first: Network, second: Network, labels: _Labels, ignored: set[str]) -> Comparison:
    are_normalized = was_normalized(first) and was_normalized(second)
    pairing = paired(first, second)
    found: list[Difference] = []
    for ours, theirs in pairing.pairs:
        if ours is not theirs:
            found += _differences(ours, theirs, theirs.id, are_normalized, ignored)

    alone = pairing.only_first, pairing.only_second
    names = names_of([*first, *second])
    result = Comparison(labels, tuple(found), *alone, names=names)
    if not are_normalized:
        return result
    new, gone = _unmatched(first.audit.findings, second.audit.findings, _later_keys(pairing))
    return attrs.evolve(result, new_findings=new, gone_findings=gone)


def with_what_the_rules_hide(result: Comparison, first: Network, second: Network) -> Comparison:
    """The comparison of two normalized networks, with their given values and their corrections."""
    pairing = paired(first, second)
    found: list[Difference] = []
    for ours, theirs in pairing.pairs:
        found += _differences(ours.given, theirs.given, theirs.id, False, set())

    new, gone = _unmatched(first.audit.corrections, second.audit.corrections, _later_keys(pairing))
    return attrs.evolve(
        result, given_differences=tuple(found), new_corrections=new, gone_corrections=gone
    )


def _of_elements(first: Element, second: Element, ignored: set[str]) -> Comparison:
    # One that needs nothing bears no mark of `normalize`, so the other's config has to tell.
    config = last_config(first) or last_config(second)
    are_normalized = config is not None and all(
        last_config(each) or each.normalize(config) is each for each in (first, second)
    )
    found = tuple(_differences(first, second, first.id, are_normalized, ignored))
    result = Comparison(_labels(first.id, second.id), found, names=names_of([first, second]))
    if not are_normalized:
        return result
    earlier = [attrs.evolve(f, kind=second.kind, element_id=second.id) for f in first.findings]
    new, gone = _unmatched(earlier, second.findings, {key_of(second): key_of(second)})
    return attrs.evolve(result, new_findings=new, gone_findings=gone)


def _differences(
    first: Element, second: Element, id: str, with_results: bool, ignored: set[str]
) -> Iterator[Difference]:
    for values in unlike_values(first, second, with_results, ignored):
        yield Difference(first.kind, id, *values)


def _later_keys(pairing: Pairing) -> dict[Key, Key]:
    """For each element of the first network that the second has too, its key there."""
    return {key_of(ours): key_of(theirs) for ours, theirs in pairing.pairs}


def _unmatched(
    earlier: Sequence[T], now: Sequence[T], later_keys: Mapping[Key, Key]
) -> tuple[tuple[T, ...], tuple[T, ...]]:
    """The entries that are new, and those that are gone."""
    moved = []
    for entry in earlier:
        # An element that is gone gets no id, as another row may have its number now.
        _, id = later_keys.get((entry.kind, entry.element_id), (entry.kind, ""))
        moved.append(copy_unchecked(entry, element_id=id))

    pairs = matches(now, moved, None)
    paired_earlier = set(pairs.values())
    new = [each for place, each in enumerate(now) if place not in pairs]
    gone = [each for place, each in enumerate(earlier) if place not in paired_earlier]
    return tuple(new), tuple(gone)
