"""The values on which two configs, or two networks, disagree."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import attrs

from gridnorm.errors import InvalidValueError
from gridnorm.formats.common.changes import last_config
from gridnorm.model import Config, Convention, Element, as_config
from gridnorm.model.audit import LEVELS
from gridnorm.model.history.layout import layout_of
from gridnorm.model.history.matching import matches
from gridnorm.model.history.trail import Finding, differs
from gridnorm.model.network import Network, before_rules
from gridnorm.model.parts import TapChanger
from gridnorm.model.parts.reactive_diagram import VERTICES
from gridnorm.model.support.copying import copy_validated
from gridnorm.model.support.display import count, html_table, printable, show_pair
from gridnorm.reports.audit import entry_table
from gridnorm.reports.explanation import shown_inputs
from gridnorm.reports.json_document import json_document, plain_value
from gridnorm.reports.tabular import aligned, as_markdown

EXAMPLES = 12  # rows of one table
_Labels = tuple[str, str]


@attrs.frozen
class Difference:
    kind: str
    element_id: str
    field: str
    first: Any
    second: Any
    unit: str


_Table = tuple[str, list[tuple[str, ...]], int]  # a title, a header with rows, and those left out


@attrs.frozen(repr=False)
class Comparison:
    """`only_first` and `only_second` hold the elements that the other network lacks.

    If both are normalized, `new_findings` are the second's alone, and `gone_findings` the first's.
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
        lines = [_headline(self)]
        for title, rows, more in _tables(self, examples):
            lines += ["", printable(title), *aligned(rows, "  ")]
            lines += [f"  and {more:,} more"] if more else []
        return "\n".join(lines)

    def __str__(self) -> str:
        return self.describe()

    def __repr__(self) -> str:
        return f"<Comparison: {_headline(self)}>"

    def _repr_html_(self) -> str:
        tables = [
            html_table(title, rows[0], rows[1:] + [(f"and {more:,} more",)] * bool(more))
            for title, rows, more in _tables(self, EXAMPLES)
        ]
        return html_table(_headline(self), (), []) + "".join(tables)


def _headline(result: Comparison) -> str:
    parts = [count(number, kind) for kind, number in result.counts.items()]
    if alone := len(result.only_first) + len(result.only_second):
        parts.append(f"{count(alone, 'element')} that only one has")
    if findings := len(result.new_findings) + len(result.gone_findings):
        parts.append(count(findings, "finding"))
    outcome = f"differ on {', '.join(parts)}" if parts else "agree on every value"
    return printable(f"{' and '.join(result.labels)} {outcome}")


def _tables(result: Comparison, examples: int | None) -> Iterator[_Table]:
    for kind, elements in result.counts.items():
        found = [each for each in result.differences if each.kind == kind]
        first = found[:examples]
        rows = [(d.element_id, d.field, *show_pair(d.first, d.second, d.unit)) for d in first]
        title = f"{count(elements, kind)}, {count(len(found), 'value')}"
        yield title, [("id", "field", *result.labels), *rows], len(found) - len(rows)
    for label, alone in zip(result.labels, (result.only_first, result.only_second), strict=True):
        shown = alone[:examples]
        cells = [(e.kind, e.id, ", ".join(map(" ".join, shown_inputs(e)))) for e in shown]
        if alone:
            title = f"{count(len(alone), 'element')} only in {label}"
            yield title, [("kind", "id", "values"), *cells], len(alone) - len(cells)
    for word, findings in (("new", result.new_findings), ("gone", result.gone_findings)):
        worst = sorted(findings, key=lambda each: LEVELS.index(each.severity))[:examples]
        if findings:
            title = f"{count(len(findings), 'finding')} {word} in {result.labels[1]}"
            yield title, entry_table(worst), len(findings) - len(worst)


def comparison_report(result: Comparison, format: str, notes: list[str], *, full: bool) -> str:
    examples = None if full else EXAMPLES
    if format == "json":
        lists: dict[str, Any] = attrs.asdict(result, recurse=False)
        head = {"labels": lists.pop("labels"), "agree": result.agree, "notes": notes}
        for name in ("only_first", "only_second"):
            alone = lists[name]
            lists[name] = [{"kind": e.kind, "id": e.id, "values": e.field_values()} for e in alone]
        rows = {name: map(plain_value, items) for name, items in lists.items()}
        return json_document("gridnorm-comparison", head, rows)
    if format == "markdown":
        blocks: list[Any] = []
        for title, table, more in _tables(result, examples):
            blocks += f"{title}:", table, f"And {more:,} more." if more else ""
        return as_markdown(_headline(result), *blocks, *notes)
    return "\n\n".join([result.describe(examples), *map(printable, notes)]) + "\n"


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
    first = as_config(first or network.config)
    other = "solver" if first.convention is Convention.DOCUMENTED else "documented"
    second = as_config(second or copy_validated(first, convention=other))
    labels = "first", "second"
    if copy_validated(first, convention=second.convention) == second:
        labels = _labels(first.convention.value, second.convention.value)
    start = before_rules(network)
    return _between(start.normalize(first), start.normalize(second), labels, ignored)


def _labels(first: str, second: str) -> tuple[str, str]:
    return ("first", "second") if first == second else (first, second)


def _between(first: Network, second: Network, labels: _Labels, ignored: set[str]) -> Comparison:
    theirs = {(element.kind, element.id): element for element in second}
    are_normalized = was_normalized(first) and was_normalized(second)
    found, only_first = list[Difference](), []
    for element in first:
        twin = theirs.pop((element.kind, element.id), None)
        if twin is None:
            only_first.append(element)
        elif twin is not element:
            found += _differences(element, twin, are_normalized, ignored)
    findings = _unmatched(first.audit.findings, second.audit.findings) if are_normalized else []
    return Comparison(labels, tuple(found), tuple(only_first), tuple(theirs.values()), *findings)


def _of_elements(first: Element, second: Element, ignored: set[str]) -> Comparison:
    """One that needs nothing bears no mark of `normalize`, so the other's config has to tell."""
    config = last_config(first) or last_config(second)
    are_normalized = config is not None and all(
        last_config(each) or each.normalize(config) is each for each in (first, second)
    )
    earlier = [attrs.evolve(f, kind=second.kind, element_id=second.id) for f in first.findings]
    findings = _unmatched(earlier, second.findings) if are_normalized else []
    found = tuple(_differences(first, second, are_normalized, ignored))
    return Comparison(_labels(first.id, second.id), found, (), (), *findings)


def was_normalized(network: Network) -> bool:
    return bool(network.config) or any(last_config(each) for each in network if each.trail)


def _unmatched(earlier: Sequence[Finding], now: Sequence[Finding]) -> list[tuple[Finding, ...]]:
    pairs = matches(now, earlier, None)
    sides = (now, set(pairs)), (earlier, set(pairs.values()))
    return [tuple(f for n, f in enumerate(side) if n not in paired) for side, paired in sides]


def _differences(
    first: Element, second: Element, with_results: bool, ignored: set[str]
) -> Iterator[Difference]:
    """A result that only one of them has worked out is no difference, unless it was corrected."""
    results = {name for each in (first, second) for name in layout_of(type(each)).results}
    results -= {entry.field for entry in first.corrections + second.corrections}
    left_out = ignored | (set() if with_results else results)
    left_out |= {*VERTICES} if "diagram" in ignored else set()
    ours, theirs = ({"class": type(e).__name__} | e.field_values() for e in (first, second))
    units = second.field_units() | first.field_units()
    for field in (field for field in ours | theirs if field not in left_out):
        for part, a, b, unit in _parts(ours.get(field), theirs.get(field), units.get(field, "")):
            if field + part not in ignored and not is_close(a, b):
                yield Difference(first.kind, first.id, field + part, a, b, unit)


def _parts(first: Any, second: Any, unit: str) -> Iterator[tuple[str, Any, Any, str]]:
    """Two tap changers differ by step, and any other values as a whole."""
    if not (isinstance(first, TapChanger) and isinstance(second, TapChanger)):
        yield "", first, second, unit
        return
    yield ".position", first.position, second.position, ""
    yield ".steps", len(first.steps), len(second.steps), "steps"
    for number, (one, other) in enumerate(zip(first.steps, second.steps, strict=False)):
        for name, unit in (("ratio", ""), ("x", "pu"), ("angle", "rad")):
            yield f".steps[{number}].{name}", getattr(one, name), getattr(other, name), unit


def is_close(first: Any, second: Any) -> bool:
    """Two ways to one mean can round apart."""
    if isinstance(first, float) and isinstance(second, float):
        return not differs(first, second) or math.isclose(first, second, abs_tol=1e-12)
    if isinstance(first, tuple | list) and type(first) is type(second):
        return len(first) == len(second) and all(map(is_close, first, second))
    return not differs(first, second)
