"""The one loader of our own forms: a stored network, or a grid that was typed as data."""

from pathlib import Path
from typing import Any

import attrs
from cattrs import ForbiddenExtraKeysError

from gridnorm.formats.common.look_alikes import refuse_other_json
from gridnorm.formats.io.problems import file_error
from gridnorm.formats.io.syntax import parse_json, parse_toml, without_duplicates
from gridnorm.formats.io.text import read_text
from gridnorm.formats.native.classes import CLASS, find_class
from gridnorm.formats.native.converter import converter, restored
from gridnorm.formats.native.elements import ElementLoader, types_of
from gridnorm.formats.native.faults import Faults
from gridnorm.formats.native.migration import (
    element_from_version_1,
    with_facts_of_version_3,
    with_facts_of_version_7,
)
from gridnorm.formats.native.typed import TypedGrid
from gridnorm.formats.native.values import expect
from gridnorm.model import Config, Element, Network
from gridnorm.model.rebuilding import restore_config

FORMAT = "gridnorm-network"
FORMAT_VERSION = 8
IN_MEMORY = "the dict"
KEYS = ["format", "format_version", "network", "normalized_with", "configs", "elements"]


def read_document(path: Path) -> Network:
    if path.suffix.lower() == ".toml":
        return structure_network(parse_toml(read_text(path)), path)
    constants: list[str] = []

    def not_finite(name: str) -> float:
        constants.append(name)
        return float(name)

    data = parse_json(path, parse_constant=not_finite, object_pairs_hook=without_duplicates)
    refuse_other_json(data, path)
    if constants and "format" in data:  # a typed grid may have them, as json.dump writes them
        name = constants[0]
        raise file_error(path, f'not valid JSON: a bare {name}; write it as the string "{name}"')
    return structure_network(data, path)


def structure_network(data: Any, origin: Path | str = IN_MEMORY, base: Any = Network) -> Network:
    """A network from the typed form, or from the stored one, which states its format."""
    found = Faults(origin)
    data = found.attempt("$", expect, data, dict, "an object")
    found.raise_any()
    if "format" not in data and "format_version" not in data:
        return TypedGrid(found).network(data, base)

    _check_format(data, origin)
    for key in data:
        if key not in KEYS:
            found.add_unknown("$", key, KEYS)
    configs = found.attempt("$.configs", converter.structure, data.get("configs"), list[Config])
    rows = found.attempt("$.elements", expect, data.get("elements"), list, "a list of elements")
    found.raise_any()

    loader = ElementLoader(configs)
    elements = _elements(rows, data, loader, found)
    network: Network = found.attempt("$.network", _network, data, base, elements, loader)
    if found.count:  # a Network stops at the first faulty id or end
        _refuse_each_misfit(elements, origin)
    found.raise_any()
    return network


def _check_format(data: dict[str, Any], origin: Path | str) -> None:
    if data.get("format") != FORMAT:
        raise file_error(origin, f'this is no gridnorm network: it lacks "format": "{FORMAT}"')
    version = data.get("format_version")
    if version not in range(1, FORMAT_VERSION + 1):
        message = f"format_version is {version!r}, and this gridnorm reads up to {FORMAT_VERSION}"
        raise file_error(origin, f"{message}; a higher number needs a newer gridnorm")


def _elements(
    rows: list[Any], data: dict[str, Any], loader: ElementLoader, found: Faults
) -> list[Element]:
    """The elements of a stored network, brought up to the current version."""
    version = data["format_version"]

    def load(row: Any) -> Element:
        if version == 1:
            row = element_from_version_1(row, data.get("normalized_with"))
        return loader(row)

    elements = [found.attempt(f"$.elements[{index}]", load, row) for index, row in enumerate(rows)]
    found.raise_any()
    if version <= 3:
        elements = with_facts_of_version_3(elements)
    if version <= 7:
        elements = with_facts_of_version_7(elements)
    return elements


def _refuse_each_misfit(elements: list[Element], origin: Path | str) -> None:
    """Raise with the place of each element that a network would not take."""
    found = Faults(origin)
    so_far = Network("so far")
    substations_first = sorted(enumerate(elements), key=lambda pair: pair[1].kind != "substation")
    for index, element in substations_first:
        found.attempt(f"$.elements[{index}]", so_far.add, element)
    found.raise_any()


def _network(data: Any, base: type, elements: list[Element], loader: ElementLoader) -> Network:
    inputs = dict(expect(data.get("network"), dict, "an object"))
    cls = find_class(inputs.pop(CLASS, None), base)
    types = {field.alias: types_of(cls)[field.name] for field in attrs.fields(cls)}
    unknown = inputs.keys() - types.keys()
    if unknown:
        raise ForbiddenExtraKeysError(None, cls, unknown)

    inputs = {name: converter.structure(value, types[name]) for name, value in inputs.items()}
    network: Network = restored(cls, inputs | {"elements": elements})
    index = data.get("normalized_with")
    if index is not None:
        restore_config(network, loader.config(index))
    return network
