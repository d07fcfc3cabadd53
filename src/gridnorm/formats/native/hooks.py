"""Teaches other cattrs converters our classes, by handing them on to our own."""

import contextlib
import enum
import functools
import json
from collections.abc import Callable
from typing import Any

import attrs
import cattrs

from gridnorm.errors import GridnormError
from gridnorm.formats.native.classes import CLASS, class_name, family, find_class
from gridnorm.formats.native.converter import converter as _ours, or_rectangle
from gridnorm.formats.native.document import IN_MEMORY, structure_network
from gridnorm.formats.native.elements import ElementLoader, configs_of, types_of, with_typed_values
from gridnorm.formats.native.faults import Faults
from gridnorm.formats.native.storing import stored_element, strict_json, unstructure_network
from gridnorm.formats.native.values import expect
from gridnorm.model import Audit, Config, Element, Network
from gridnorm.model.config import VoltageOverride
from gridnorm.model.history.trail import Correction, Finding
from gridnorm.model.parts import ReactiveDiagram, TapChanger, TapStep, Terminal

_Hook = Callable[..., Any]
_CONFIGS = "$configs"
_FIELD_OF = "$field_of"
_PLAIN = float, int, bool, str, type(None)
_VALUES = Config, VoltageOverride, Finding, Terminal, ReactiveDiagram, TapChanger, TapStep


def configure_converter(converter: cattrs.BaseConverter) -> None:
    """Teach a converter gridnorm's classes and their subclasses. No other type is touched.

    They become strict JSON data, with their trails, as in a file that `write` stores.
    """
    _teach_network_and_audit(converter)
    _teach(converter, Element, _unstructure_element, _structure_element)
    _teach(converter, Correction, _unstructure_correction, _structure_correction)
    for cls in _VALUES:
        dump = functools.partial(_ours.unstructure, unstructure_as=cls)
        _teach(converter, cls, dump, _ours.structure)


def _teach_network_and_audit(other: cattrs.BaseConverter) -> None:
    """Teach a converter the two classes that cattrs cannot handle by itself."""
    other.register_unstructure_hook(Network, unstructure_network)
    other.register_structure_hook(Network, lambda data, cls: structure_network(data, base=cls))
    _teach(other, Audit, _unstructure_audit, _structure_audit)


def _teach(other: cattrs.BaseConverter, cls: type, dump: _Hook, load: _Hook) -> None:
    def structure(data: Any, declared: type) -> Any:
        faults = Faults(IN_MEMORY)
        value = faults.attempt("$", load, data, declared)
        faults.raise_any()
        return value

    other.register_unstructure_hook(cls, lambda value: _plain(dump(value)))
    other.register_structure_hook(cls, structure)


def _plain(data: Any) -> Any:
    """The data with a value for each enum member, which JSON could write and YAML cannot."""
    if isinstance(data, dict):
        return {_plain(key): _plain(value) for key, value in data.items()}
    if type(data) in (list, tuple):
        return type(data)(map(_plain, data))
    return data.value if isinstance(data, enum.Enum) else data


def _unstructure_element(element: Element) -> Any:
    """An element with the configs that its trail refers to, which a network would hold for it."""
    configs = configs_of([element])
    data = json.loads(stored_element(element, configs, ElementLoader(configs)))
    if configs:
        data[_CONFIGS] = _ours.unstructure(configs, list[Config])
    return data


def _structure_element(data: Any, declared: type) -> Element:
    data = {CLASS: class_name(declared), **expect(data, dict, "an object")}
    configs = _ours.structure(data.pop(_CONFIGS, []), list[Config])
    return ElementLoader(configs, declared)(data)


def _unstructure_audit(audit: Audit) -> dict[str, Any]:
    corrections = list(map(_unstructure_correction, audit.corrections))
    findings = list(map(_ours.unstructure, audit.findings))
    return {"corrections": corrections, "findings": findings, "is_normalized": audit.is_normalized}


def _structure_audit(data: Any, declared: type[Audit]) -> Audit:
    data = dict(expect(data, dict, "an object"))
    rows = expect(data.pop("corrections", []), list, "a list of corrections")
    corrections = tuple(_structure_correction(row, Correction) for row in rows)
    return attrs.evolve(_ours.structure(data, declared), corrections=corrections)


def _unstructure_correction(entry: Correction) -> Any:
    """A correction as data. If JSON would lose its values' type, it names a class that has it."""
    data = _ours.unstructure(entry)
    values = {"before": entry.before, "after": entry.after}
    if all(type(v) in _PLAIN and type(data[name]) is type(v) for name, v in values.items()):
        return data

    for cls in family(Element):
        with contextlib.suppress(Exception):  # it lacks the field, or declares another type
            declared = types_of(cls)[entry.field]
            typed = {name: _ours.unstructure(value, declared) for name, value in values.items()}
            data = json.loads(strict_json(data | typed | {_FIELD_OF: class_name(cls)}))
            if cls.kind == entry.kind and repr(_structure_correction(data, cls)) == repr(entry):
                return data
    raise GridnormError(f"{entry} cannot be stored as JSON; annotate its field to fit")


def _structure_correction(data: Any, _: type) -> Correction:
    data = dict(expect(data, dict, "an object"))
    holder = data.pop(_FIELD_OF, None)
    entry = _ours.structure(data, Correction)
    if holder is None:
        return entry
    return with_typed_values(entry, find_class(holder, Element))


_teach_network_and_audit(cattrs.global_converter)
cattrs.global_converter.register_structure_hook_factory(
    lambda cls: isinstance(cls, type) and issubclass(cls, ReactiveDiagram),
    lambda cls, other: or_rectangle(other, other.gen_structure_attrs_fromdict(cls)),
)
