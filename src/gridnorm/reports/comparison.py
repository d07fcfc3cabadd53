"""The values on which two configs, or two networks, disagree."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import attrs

from gridnorm.errors import InvalidValueError
from gridnorm.formats.common.changes import last_config
from gridnorm.model import Config, Convention, Element, Network, as_config
from gridnorm.model.audit.matching import matches
from gridnorm.model.history.layout import layout_of
from gridnorm.model.history.trail import Finding, differs
from gridnorm.model.parts import TapChanger
from gridnorm.model.parts.reactive_diagram import VERTICES
from gridnorm.model.rebuilding import before_rules
from gridnorm.model.support.copying import copy_validated
from gridnorm.reports import comparison_text
from gridnorm.reports.comparison_text import EXAMPLES

_Labels = tuple[str, str]


@attrs.frozen
class Difference:
    """One field of one element, with its value in the first and in the second."""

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
    """

    labels: tuple[str, str]
    differences: tuple[Difference, ...]
    only_first: tuple[Element, ...] = ()
    only_second: tuple[Element, ...] = ()
    new_findings: tuple[Finding, ...] = ()
    gone_findings: tuple[Finding, ...] = ()

    @property
    def agree(self) -> bool:
        """Whether nothing differs: no value, no element and no finding."""
        return self == Comparison(self.labels, ())

    @property
    def counts(self) -> Counter[str]:
        """The number of elements that differ, by kind."""
        owners = dict.fromkeys((each.kind, each.element_id) for each in self.differences)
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
    theirs = {(element.kind, element.id): element for element in second}
    found: list[Difference] = []
    only_first = []
    for element in first:
        twin = theirs.pop((element.kind, element.id), None)
        if twin is None:
            only_first.append(element)
        elif twin is not element:
            found += _differences(element, twin, are_normalized, ignored)

    result = Comparison(labels, tuple(found), tuple(only_first), tuple(theirs.values()))
    if are_normalized:
        return _with_findings(result, first.audit.findings, second.audit.findings)
    return result


def _of_elements(first: Element, second: Element, ignored: set[str]) -> Comparison:
    # One that needs nothing bears no mark of `normalize`, so the other's config has to tell.
    config = last_config(first) or last_config(second)
    are_normalized = config is not None and all(
        last_config(each) or each.normalize(config) is each for each in (first, second)
    )
    found = tuple(_differences(first, second, are_normalized, ignored))
    result = Comparison(_labels(first.id, second.id), found)
    if are_normalized:
        earlier = [attrs.evolve(f, kind=second.kind, element_id=second.id) for f in first.findings]
        return _with_findings(result, earlier, second.findings)
    return result


def was_normalized(network: Network) -> bool:
    """Whether `normalize` has run on it, whatever was edited since."""
    return bool(network.config) or any(last_config(each) for each in network if each.trail)


def _with_findings(
    result: Comparison, earlier: Sequence[Finding], now: Sequence[Finding]
) -> Comparison:
    """The comparison with the findings that have no match on the other side."""
    pairs = matches(now, earlier, None)
    paired_earlier = set(pairs.values())
    new = [each for place, each in enumerate(now) if place not in pairs]
    gone = [each for place, each in enumerate(earlier) if place not in paired_earlier]
    return attrs.evolve(result, new_findings=tuple(new), gone_findings=tuple(gone))


def _differences(
    first: Element, second: Element, with_results: bool, ignored: set[str]
) -> Iterator[Difference]:
    """The values that differ between two elements."""
    left_out = set(ignored)
    if "diagram" in ignored:
        left_out.update(VERTICES)
    if not with_results:  # one that only one of them has worked out is no difference
        results = {*layout_of(type(first)).results, *layout_of(type(second)).results}
        corrected = {entry.field for entry in first.corrections + second.corrections}
        left_out |= results - corrected

    ours = {"class": type(first).__name__} | first.field_values()
    theirs = {"class": type(second).__name__} | second.field_values()
    units = second.field_units() | first.field_units()
    for field in ours | theirs:
        if field in left_out:
            continue
        for part, a, b, unit in _parts(ours.get(field), theirs.get(field), units.get(field, "")):
            if field + part not in ignored and not is_close(a, b):
                yield Difference(first.kind, first.id, field + part, a, b, unit)


def _parts(first: Any, second: Any, unit: str) -> Iterator[tuple[str, Any, Any, str]]:
    """The name, both values and unit of each part. Only a tap changer has several."""
    if not (isinstance(first, TapChanger) and isinstance(second, TapChanger)):
        yield "", first, second, unit
        return
    yield ".position", first.position, second.position, ""
    yield ".steps", len(first.steps), len(second.steps), "steps"
    for number, (one, other) in enumerate(zip(first.steps, second.steps, strict=False)):
        yield f".steps[{number}].ratio", one.ratio, other.ratio, ""
        yield f".steps[{number}].x", one.x, other.x, "pu"
        yield f".steps[{number}].angle", one.angle, other.angle, "rad"


def is_close(first: Any, second: Any) -> bool:
    """Whether two values are equal but for rounding, as two ways to one mean can be."""
    if isinstance(first, float) and isinstance(second, float):
        return not differs(first, second) or math.isclose(first, second, abs_tol=1e-12)
    if isinstance(first, tuple | list) and type(first) is type(second):
        return len(first) == len(second) and all(map(is_close, first, second))
    return not differs(first, second)
