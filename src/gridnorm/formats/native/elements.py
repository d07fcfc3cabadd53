"""An element with its results and its trail, as JSON data."""

import functools
from collections.abc import Iterable
from typing import Any

import attrs

from gridnorm.errors import InvalidValueError
from gridnorm.formats.native.classes import CLASS, class_name, find_class
from gridnorm.formats.native.converter import converter, dumper_of, loader_of
from gridnorm.formats.native.values import expect
from gridnorm.model import Config, Element
from gridnorm.model.history.layout import layout_of
from gridnorm.model.history.trail import Correction, Derivation, Entry, Finding, Origin, Stage
from gridnorm.model.parts.reactive_diagram import VERTICES
from gridnorm.model.parts.source_facts import NO_FACTS, SourceFacts
from gridnorm.model.support.copying import copy_unchecked, per_class

SOURCE = "$source"
TRAIL = "$trail"
NORMALIZED_WITH = "$normalized_with"
BY = "by"


@per_class
def types_of(cls: type) -> dict[str, Any]:
    """The annotation of each field of a class, and of each vertex."""
    declared = {field.name: field.type or Any for field in attrs.fields(attrs.resolve_types(cls))}
    return dict.fromkeys(VERTICES, float | None) | declared


def data_of(element: Element, configs: list[Config]) -> dict[str, Any]:
    """An element as data. It refers to a config by its place in `configs`."""
    cls = type(element)
    types = types_of(cls)
    data = {CLASS: class_name(cls), **dumper_of(cls)(element)}
    for name in layout_of(cls).results:
        data[name] = converter.unstructure(getattr(element, name), types[name])
    if element.gridnorm_facts is not NO_FACTS:
        data[SOURCE] = converter.unstructure(element.gridnorm_facts)
    if element.trail:
        data[TRAIL] = [_unstructure_entry(e, types) | _by(e, configs) for e in element.trail]
    if element.normalized_with:
        data[NORMALIZED_WITH] = configs.index(element.normalized_with)
    return data


def configs_of(elements: Iterable[Element], first: Config | None = None) -> list[Config]:
    """Each config that the elements refer to, once. It is a list, as one may have no hash."""
    configs = [first] if first else []
    for element in elements:
        if not element.trail and not element.normalized_with:
            continue
        origins = [entry.origin.config for entry in element.trail if entry.origin]
        for config in (element.normalized_with, *origins):
            if config and config not in configs:
                configs.append(config)
    return configs


class ElementLoader:
    """Structures the elements of one file."""

    def __init__(self, configs: list[Config], base: type = Element) -> None:
        self._configs = configs
        self._facts: dict[SourceFacts, SourceFacts] = {}  # most elements can share theirs
        self._find_class = functools.cache(lambda name: find_class(name, base))

    def __call__(self, data: Any) -> Element:
        data = dict(expect(data, dict, "an object"))
        cls = self._find_class(expect(data.pop(CLASS, None), str, f"a class name in {CLASS}"))
        types = types_of(cls)
        trail = expect(data.pop(TRAIL, []), list, "a trail")
        last = data.pop(NORMALIZED_WITH, None)

        # What the constructor does not take is put into the element afterwards.
        results = [name for name in layout_of(cls).results if name in data]
        extras = {name: converter.structure(data.pop(name), types[name]) for name in results}
        if SOURCE in data:
            facts = converter.structure(data.pop(SOURCE), SourceFacts)
            extras["gridnorm_facts"] = self._facts.setdefault(facts, facts)
        element: Element = loader_of(cls)(data, cls)
        if trail:
            extras["trail"] = tuple(self._entry(entry, element) for entry in trail)
        if last is not None:
            extras["normalized_with"] = self.config(last)
        return copy_unchecked(element, **extras) if extras else element

    def config(self, index: Any) -> Config:
        if not 0 <= expect(index, int, "an index into configs") < len(self._configs):
            raise InvalidValueError(f"the index {index} points outside the configs")
        return self._configs[int(index)]

    def _entry(self, data: Any, element: Element) -> Entry:
        data = dict(expect(data, dict, "a trail entry"))
        by = data.pop(BY, None)
        if by is None:
            return _structure_entry(data, element)
        index, stage = converter.structure(by, tuple[Any, str])
        if stage not in list(Stage):
            raise InvalidValueError(f"expected the stage {' or '.join(Stage)}, found {stage!r}")
        config = None if index is None else self.config(index)
        origin = Origin(config, Stage(stage))
        return attrs.evolve(_structure_entry(data, element), origin=origin)


def _by(entry: Entry, configs: list[Config]) -> dict[str, Any]:
    """The member that holds an entry's origin, or none for the user's own."""
    if entry.origin is None:
        return {}
    config, stage = entry.origin
    index = None if config is None else configs.index(config)
    return {BY: [index, stage.value]}


def _unstructure_entry(entry: Entry, types: dict[str, Any]) -> dict[str, Any]:
    """An entry without what its element says already: the kind, the id and the unit."""
    if isinstance(entry, Finding):
        return {"rule": entry.rule, "severity": entry.severity.value, "message": entry.message}
    if isinstance(entry, Derivation):
        return {"rule": entry.rule, "reason": entry.reason}
    return {
        "rule": entry.rule,
        "field": entry.field,
        "before": converter.unstructure(entry.before, types[entry.field]),
        "after": converter.unstructure(entry.after, types[entry.field]),
        "reason": entry.reason,
    }


def _structure_entry(data: dict[str, Any], element: Element) -> Entry:
    owner = {"kind": element.kind, "element_id": element.id}
    if "severity" in data:
        return converter.structure(data | owner, Finding)
    if "field" not in data:
        return converter.structure(data, Derivation)
    return with_typed_values(converter.structure(data | owner, Correction), type(element))


def with_typed_values(raw: Correction, cls: type) -> Correction:
    """The correction with the type and the unit that an element of `cls` has for its field."""
    units = layout_of(cls).units
    if raw.field not in units:
        owner = f"{raw.kind} {raw.element_id!r}"
        raise InvalidValueError(f"{owner} has no field {raw.field!r}, which its trail names")
    declared = types_of(cls)[raw.field]
    before = converter.structure(raw.before, declared)
    after = converter.structure(raw.after, declared)
    return attrs.evolve(raw, before=before, after=after, unit=units[raw.field])
