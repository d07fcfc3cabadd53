"""A network with its trail as one JSON document, an element a line, and the one loader."""

import json
import reprlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import attrs
from cattrs import ForbiddenExtraKeysError

from gridnorm.errors import GridnormError, InvalidValueError
from gridnorm.formats.common.look_alikes import refuse_other_json
from gridnorm.formats.io.files import atomic_file
from gridnorm.formats.io.problems import file_error
from gridnorm.formats.io.syntax import parse_json, parse_toml, without_duplicates
from gridnorm.formats.io.text import read_text
from gridnorm.formats.native import converter as classes
from gridnorm.formats.native.converter import CLASS, converter, expect
from gridnorm.formats.native.elements import ElementLoader, configs_of, data_of, types_of
from gridnorm.formats.native.faults import Faults, faults
from gridnorm.formats.native.migration import element_from_version_1, with_facts_of_version_3
from gridnorm.formats.native.typed import TypedGrid
from gridnorm.model import Config, Element
from gridnorm.model.history.trail import differs
from gridnorm.model.network import Network, restore_config
from gridnorm.model.support.copying import is_ours

FORMAT, FORMAT_VERSION = "gridnorm-network", 7
IN_MEMORY = "the dict"
KEYS = ["format", "format_version", "network", "normalized_with", "configs", "elements"]

strict_json = json.JSONEncoder(allow_nan=False).encode


def write_json(network: Network, path: Path) -> None:
    with atomic_file(path) as stream:
        stream.writelines(piece.encode() for piece in _pieces(network))


def unstructure_network(network: Network) -> Any:
    return json.loads("".join(_pieces(network)))


def _pieces(network: Network) -> Iterator[str]:
    configs = configs_of(network, network.config)
    try:
        head = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "network": {CLASS: classes.class_name(type(network))} | _own_inputs(network),
            "normalized_with": 0 if network.config else None,
            "configs": converter.unstructure(configs, list[Config]),
        }
        yield "{" + "".join(f'"{key}": {strict_json(value)},\n' for key, value in head.items())
        converter.structure(json.loads(strict_json(head["configs"])), list[Config])
    except Exception as error:
        raise _cannot_store("the network or its config", error, network, *configs) from error
    yield '"elements": ['
    load = ElementLoader(configs)
    for position, element in enumerate(network):
        yield ("," if position else "") + "\n" + stored_element(element, configs, load)
    yield "\n]}\n"


def _own_inputs(network: Network) -> dict[str, Any]:
    """The name, and the fields that a subclass of Network added."""
    types = types_of(type(network))
    inputs = [f for f in attrs.fields(type(network)) if f.init and f.name != "_elements"]
    return {f.alias: converter.unstructure(getattr(network, f.name), types[f.name]) for f in inputs}


def stored_element(element: Element, configs: list[Config], load: ElementLoader) -> str:
    try:
        line = strict_json(data_of(element, configs))
        if not is_ours(type(element)):  # nothing checked its fields against their annotations
            back = load(json.loads(line))
            if repr(back) != repr(element) and differs(back.field_values(), element.field_values()):
                raise InvalidValueError(f"it would read back as {back!r}")
    except Exception as error:
        raise _cannot_store(str(element), error, element) from error
    return line


def _cannot_store(what: str, error: Exception, *holders: object) -> GridnormError:
    causes = [cause for holder in holders for cause in _unfit_fields(holder)]
    causes = causes or (faults(error, "$") if isinstance(error, ExceptionGroup) else [str(error)])
    return GridnormError(f"{what} cannot be stored as JSON: {'; '.join(causes)}")


def _unfit_fields(holder: Any) -> Iterator[str]:
    """Those of a user's class whose values do not come back from JSON, each with advice."""
    if is_ours(type(holder)):
        return
    ours = next(attrs.fields_dict(cls) for cls in type(holder).__mro__ if _is_our_model(cls))
    for field in attrs.fields(type(holder)):
        value = getattr(holder, field.name)
        try:
            declared = types_of(type(holder))[field.name]
        except NameError as error:
            yield f"an annotation names a type that its module lacks ({error})"
            return
        if (field.name in ours and field.inherited) or _comes_back(value, declared):
            continue
        found = f"its field {field.name!r} holds {reprlib.repr(value)}"
        if _comes_back(value, type(value)):
            named = declared.__name__ if isinstance(declared, type) else declared
            yield f"{found}, which does not fit its annotation {named}: change one of the two"
        elif hasattr(value, "tolist"):
            yield f"{found}, which JSON cannot hold: use a tuple in place of an array"
        else:
            yield f"{found}, which JSON cannot hold: use numbers, text, tuples or an attrs class"


def _comes_back(value: Any, declared: Any) -> bool:
    try:
        text = strict_json(converter.unstructure(value, declared))
        return not differs(value, converter.structure(json.loads(text), declared))
    except Exception:  # whatever its type raises
        return False


def _is_our_model(cls: type) -> bool:
    return is_ours(cls) and attrs.has(cls)


def read_document(path: Path) -> Network:
    if path.suffix.lower() == ".toml":
        return structure_network(parse_toml(read_text(path)), path)
    constants: list[str] = []

    def not_finite(name: str) -> float:
        constants.append(name)
        return float(name)

    data = parse_json(path, parse_constant=not_finite, object_pairs_hook=without_duplicates)
    refuse_other_json(data, path)
    for name in constants if "format" in data else ():  # json.dump writes them into a typed grid
        raise file_error(path, f'not valid JSON: a bare {name}; write it as the string "{name}"')
    return structure_network(data, path)


def structure_network(data: Any, origin: Path | str = IN_MEMORY, base: Any = Network) -> Network:
    """From the typed form, or from the stored one, which states its format."""
    found = Faults(origin)
    data = found.attempt("$", expect, data, dict, "an object")
    found.raise_any()
    if not data.keys() & {"format", "format_version"}:
        return TypedGrid(found).network(data, base)
    if data.get("format") != FORMAT:
        raise file_error(origin, f'this is no gridnorm network: it lacks "format": "{FORMAT}"')
    if (version := data.get("format_version")) not in range(1, FORMAT_VERSION + 1):
        message = f"format_version is {version!r}, and this gridnorm reads up to {FORMAT_VERSION}"
        raise file_error(origin, f"{message}; a higher number needs a newer gridnorm")
    for key in (key for key in data if key not in KEYS):
        found.add_unknown("$", key, KEYS)
    configs = found.attempt("$.configs", converter.structure, data.get("configs"), list[Config])
    rows = found.attempt("$.elements", expect, data.get("elements"), list, "a list of elements")
    found.raise_any()
    loader = ElementLoader(configs)

    def load(row: Any) -> Element:
        config = data.get("normalized_with")
        return loader(element_from_version_1(row, config) if version == 1 else row)

    elements = [found.attempt(f"$.elements[{index}]", load, row) for index, row in enumerate(rows)]
    found.raise_any()
    if version in (1, 2, 3):
        elements = with_facts_of_version_3(elements)
    network: Network = found.attempt("$.network", _network, data, base, elements, loader)
    if found.count:  # a Network stops at the first faulty id or end
        in_elements, add = Faults(origin), Network("so far").add
        for index in sorted(range(len(rows)), key=lambda i: elements[i].kind != "substation"):
            in_elements.attempt(f"$.elements[{index}]", add, elements[index])
        in_elements.raise_any()
    found.raise_any()
    return network


def _network(data: Any, base: type, elements: list[Element], loader: ElementLoader) -> Network:
    inputs = dict(expect(data.get("network"), dict, "an object"))
    cls = classes.find_class(inputs.pop(CLASS, None), base)
    types = {field.alias: types_of(cls)[field.name] for field in attrs.fields(cls)}
    if unknown := inputs.keys() - types.keys():
        raise ForbiddenExtraKeysError(None, cls, unknown)
    inputs = {name: converter.structure(value, types[name]) for name, value in inputs.items()}
    network: Network = classes.restored(cls, inputs | {"elements": elements})
    if (index := data.get("normalized_with")) is not None:
        restore_config(network, loader.config(index))
    return network
