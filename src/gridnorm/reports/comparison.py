"""The values on which two configs, or two networks, disagree."""

import math
from collections import Counter
from typing import Any

import attrs

from gridnorm.errors import InvalidValueError
from gridnorm.formats.common.changes import last_config
from gridnorm.model.config import Config, Convention, as_config
from gridnorm.model.element import Element
from gridnorm.model.history.layout import layout_of
from gridnorm.model.history.trail import differs
from gridnorm.model.network import Network, before_rules
from gridnorm.model.support.copying import copy_validated
from gridnorm.model.support.display import count, printable, show_pair
from gridnorm.reports.tabular import aligned


@attrs.frozen
class Difference:
    kind: str
    element_id: str
    field: str
    first: Any
    second: Any
    unit: str


@attrs.frozen(repr=False)
class Comparison:
    """`only_first` and `only_second` hold the elements that the other network lacks."""

    labels: tuple[str, str]
    differences: tuple[Difference, ...]
    only_first: tuple[Element, ...] = ()
    only_second: tuple[Element, ...] = ()

    @property
    def counts(self) -> Counter[str]:
        """The number of elements that differ, by kind."""
        return Counter(kind for kind, _ in dict.fromkeys(map(_owner, self.differences)))

    def describe(self, examples: int | None = 12) -> str:
        """The counts, then the first differences of each kind: all of them with None."""
        lines = [self._headline]
        for kind, elements in self.counts.items():
            found = [difference for difference in self.differences if difference.kind == kind]
            rows = [
                (each.element_id, each.field, *show_pair(each.first, each.second, each.unit))
                for each in found[:examples]
            ]
            lines += ["", f"{count(elements, kind)}, {count(len(found), 'value')}"]
            lines += aligned([("id", "field", *self.labels), *rows], "  ")
            if len(rows) < len(found):
                lines.append(f"  and {len(found) - len(rows):,} more")
        for label, alone in zip(self.labels, (self.only_first, self.only_second), strict=True):
            if alone:
                lines += ["", printable(f"{count(len(alone), 'element')} only in {label}")]
                lines += aligned([(element.kind, element.id) for element in alone[:examples]], "  ")
            if examples is not None and len(alone) > examples:
                lines.append(f"  and {len(alone) - examples:,} more")
        return "\n".join(lines)

    def __str__(self) -> str:
        return self.describe()

    def __repr__(self) -> str:
        return f"<Comparison: {self._headline}>"

    @property
    def _headline(self) -> str:
        parts = [count(number, kind) for kind, number in self.counts.items()]
        if alone := len(self.only_first) + len(self.only_second):
            parts.append(f"{count(alone, 'element')} that only one has")
        outcome = f"differ on {', '.join(parts)}" if parts else "agree on every value"
        return printable(f"{' and '.join(self.labels)} {outcome}")


def compare(
    network: Network,
    first: Config | str | Network | None = None,
    second: Config | str | None = None,
) -> Comparison:
    """What differs between two configs on one network, or between two networks as they are.

    Without `second`, the second config is `first` in the other convention. Each starts from the
    given values and the user's own edits.
    """
    if isinstance(first, Network):
        if second is not None:
            raise InvalidValueError("two networks are compared as they are; normalize each first")
        names = network.name, first.name
        labels = ("first", "second") if len({*names}) == 1 else names
        return _between(network, first, labels)
    first = as_config(first or network.config)
    is_default = first.convention is Convention.DOCUMENTED
    second = as_config(
        second or copy_validated(first, convention="solver" if is_default else "documented")
    )
    labels = "first", "second"
    if first != second and copy_validated(first, convention=second.convention) == second:
        labels = first.convention.value, second.convention.value
    start = before_rules(network)
    return _between(start.normalize(first), start.normalize(second), labels)


def _between(first: Network, second: Network, labels: tuple[str, str]) -> Comparison:
    theirs = {(element.kind, element.id): element for element in second}
    with_results = _was_normalized(first) and _was_normalized(second)
    differences, only_first = list[Difference](), []
    for element in first:
        twin = theirs.pop((element.kind, element.id), None)
        if twin is None:
            only_first.append(element)
        elif twin is not element:
            differences += _differences(element, twin, with_results)
    return Comparison(labels, tuple(differences), tuple(only_first), tuple(theirs.values()))


def _was_normalized(network: Network) -> bool:
    return bool(network.config) or any(last_config(each) for each in network if each.trail)


def _differences(first: Element, second: Element, with_results: bool) -> list[Difference]:
    """A result that only one network has worked out is no difference, unless it was corrected."""
    results = {name for each in (first, second) for name in layout_of(type(each)).results}
    results -= {entry.field for entry in first.corrections + second.corrections}
    ours, theirs = ({"class": type(e).__name__} | e.field_values() for e in (first, second))
    units = second.field_units() | first.field_units()
    return [
        Difference(first.kind, first.id, field, a, b, units.get(field, ""))
        for field in ours | theirs
        if with_results or field not in results
        if not _is_close(a := ours.get(field), b := theirs.get(field))
    ]


def _is_close(first: object, second: object) -> bool:
    """Two ways to one mean can round apart."""
    if isinstance(first, float) and isinstance(second, float):
        return first is second or math.isclose(first, second, abs_tol=1e-12)
    return not differs(first, second)


def _owner(difference: Difference) -> tuple[str, str]:
    return difference.kind, difference.element_id
