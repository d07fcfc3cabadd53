"""A Comparison as text, Markdown, JSON, or tables in a notebook."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import attrs

from gridnorm.model import Element
from gridnorm.model.audit.groups import LEVELS
from gridnorm.model.audit.merged_vertices import with_vertices_merged
from gridnorm.model.audit.names import Names, beside, name_in, with_name_shown
from gridnorm.model.history.trail import Item, level_of
from gridnorm.model.support.display import count, html_table, printable, show_pair
from gridnorm.reports.explanation import shown_inputs
from gridnorm.reports.json_document import json_document, plain_value
from gridnorm.reports.tabular import aligned, as_markdown, entry_table

if TYPE_CHECKING:
    from gridnorm.reports.comparison import Comparison, Difference

EXAMPLES = 12  # rows of one table


class _Table(NamedTuple):
    title: str
    rows: list[tuple[str, ...]]  # the first is the header
    left_out: int


def comparison_report(result: "Comparison", format: str, notes: list[str], *, full: bool) -> str:
    """What the compare command prints."""
    examples = None if full else EXAMPLES
    if format == "json":
        return _json(result, notes)
    if format == "markdown":
        return _markdown(result, notes, examples)
    return "\n\n".join([as_text(result, examples), *map(printable, notes)]) + "\n"


def headline(result: "Comparison") -> str:
    """One line that says whether the two agree, and if not on how much they differ."""
    parts = [count(number, kind) for kind, number in result.counts.items()]
    alone = len(result.only_first) + len(result.only_second)
    if alone:
        parts.append(f"{count(alone, 'element')} that only one has")
    findings = len(result.new_findings) + len(result.gone_findings)
    if findings:
        parts.append(count(findings, "finding"))
    if not parts and not result.agree:
        parts.append("their corrections")
    outcome = f"differ on {', '.join(parts)}" if parts else "agree on every value"
    return printable(f"{' and '.join(result.labels)} {outcome}")


def as_text(result: "Comparison", examples: int | None) -> str:
    lines = [headline(result)]
    for table in _tables(result, examples):
        lines += ["", printable(table.title), *aligned(table.rows, "  ")]
        if table.left_out:
            lines.append(f"  and {table.left_out:,} more")
    return "\n".join(lines)


def as_html(result: "Comparison") -> str:
    html = html_table(headline(result), (), [])
    for table in _tables(result, EXAMPLES):
        header, *rows = table.rows
        if table.left_out:
            rows.append((f"and {table.left_out:,} more",))
        html += html_table(table.title, header, rows)
    return html


def _markdown(result: "Comparison", notes: list[str], examples: int | None) -> str:
    blocks: list[Any] = []
    for table in _tables(result, examples):
        blocks += [f"{table.title}:", table.rows]
        if table.left_out:
            blocks.append(f"And {table.left_out:,} more.")
    return as_markdown(headline(result), *blocks, *notes)


def _json(result: "Comparison", notes: list[str]) -> str:
    lists: dict[str, Any] = attrs.asdict(result, recurse=False)
    del lists["_names"]
    head = {"labels": lists.pop("labels"), "agree": result.agree, "notes": notes}
    head["names"] = _names_in_use(result)
    for name in ("only_first", "only_second"):
        lists[name] = [_element_record(element) for element in lists[name]]
    rows = {name: map(plain_value, items) for name, items in lists.items()}
    return json_document("gridnorm-comparison", head, rows)


def _names_in_use(result: "Comparison") -> Names:
    """The names of the elements that differ."""
    entries: tuple[Difference | Item, ...] = (
        *result.given_differences,
        *result.differences,
        *result.new_corrections,
        *result.gone_corrections,
        *result.new_findings,
        *result.gone_findings,
    )
    keys = [(entry.kind, entry.element_id) for entry in entries]
    keys += [(each.kind, each.id) for each in result.only_first + result.only_second]

    in_use: dict[str, dict[str, str]] = {}
    for kind, id in keys:
        name = name_in(result._names or {}, kind, id)
        if name:
            in_use.setdefault(kind, {})[id] = name
    return in_use


def _element_record(element: Element) -> dict[str, Any]:
    return {"kind": element.kind, "id": element.id, "values": element.field_values()}


def _tables(result: "Comparison", examples: int | None) -> Iterator[_Table]:
    """A table for each sort of difference that there is, with at most so many rows."""
    first, second = result.labels
    names = result._names or {}
    given = result.given_differences
    if given:
        as_given = set(map(repr, given))  # as text, since a value need not have a hash
        corrected = [each for each in result.differences if repr(each) not in as_given]
        yield from _values(given, " as given", result.labels, names, examples)
        yield from _values(corrected, " as corrected", result.labels, names, examples)
    else:
        yield from _values(result.differences, "", result.labels, names, examples)

    yield from _lone_elements(result.only_first, first, examples)
    yield from _lone_elements(result.only_second, second, examples)
    groups: list[tuple[Sequence[Item], str, str]] = [
        (result.new_corrections, "correction", "new"),
        (result.gone_corrections, "correction", "gone"),
        (result.new_findings, "finding", "new"),
        (result.gone_findings, "finding", "gone"),
    ]
    for entries, noun, where in groups:
        merged: list[Item] = with_vertices_merged(entries)
        shown = [with_name_shown(entry, names) for entry in merged]
        yield from _entries(shown, noun, f"{where} in {second}", examples)


def _values(
    differences: Sequence["Difference"],
    when: str,
    labels: tuple[str, str],
    names: Names,
    examples: int | None,
) -> Iterator[_Table]:
    """A table for each kind of element."""
    for kind in dict.fromkeys(each.kind for each in differences):
        found = [each for each in differences if each.kind == kind]
        rows: list[tuple[str, ...]] = [("id", "field", *labels)]
        for each in found[:examples]:
            values = show_pair(each.first, each.second, each.unit)
            label = beside(each.element_id, name_in(names, kind, each.element_id))
            rows.append((label, each.field, *values))
        elements = count(len({each.element_id for each in found}), kind)
        yield _table(f"{elements}, {count(len(found), 'value')}{when}", rows, len(found))


def _lone_elements(alone: Sequence[Element], label: str, examples: int | None) -> Iterator[_Table]:
    if not alone:
        return
    rows: list[tuple[str, ...]] = [("kind", "id", "values")]
    for element in alone[:examples]:
        values = ", ".join(f"{name} {text}" for name, text in shown_inputs(element))
        rows.append((element.kind, beside(element.id, element.gridnorm_facts.name), values))
    yield _table(f"{count(len(alone), 'element')} only in {label}", rows, len(alone))


def _entries(
    entries: Sequence[Item], noun: str, where: str, examples: int | None
) -> Iterator[_Table]:
    if not entries:
        return
    worst_first = sorted(entries, key=lambda entry: LEVELS.index(level_of(entry)))
    rows = entry_table(worst_first[:examples])
    yield _table(f"{count(len(entries), noun)} {where}", rows, len(entries))


def _table(title: str, rows: list[tuple[str, ...]], total: int) -> _Table:
    shown = len(rows) - 1  # without the header
    return _Table(title, rows, total - shown)
