"""A network with its trail as one JSON document, an element a line."""

import json
import reprlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import attrs

from gridnorm.errors import GridnormError, InvalidValueError
from gridnorm.formats.io.files import atomic_file
from gridnorm.formats.native.classes import CLASS, class_name
from gridnorm.formats.native.converter import converter
from gridnorm.formats.native.document import FORMAT, FORMAT_VERSION
from gridnorm.formats.native.elements import ElementLoader, configs_of, data_of, types_of
from gridnorm.formats.native.faults import faults
from gridnorm.model import Config, Element, Network
from gridnorm.model.history.trail import differs
from gridnorm.model.support.copying import is_ours

strict_json = json.JSONEncoder(allow_nan=False).encode


def write_json(network: Network, path: Path) -> None:
    with atomic_file(path) as stream:
        stream.writelines(piece.encode() for piece in _pieces(network))


def unstructure_network(network: Network) -> Any:
    return json.loads("".join(_pieces(network)))


def _pieces(network: Network) -> Iterator[str]:
    """The text of the document in pieces, so that a large one is never whole in memory."""
    configs = configs_of(network, network.config)
    try:
        head = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "network": {CLASS: class_name(type(network))} | _own_inputs(network),
            "normalized_with": 0 if network.config else None,
            "configs": converter.unstructure(configs, list[Config]),
        }
        yield "{" + "".join(f'"{key}": {strict_json(value)},\n' for key, value in head.items())
        converter.structure(json.loads(strict_json(head["configs"])), list[Config])  # as a check
    except Exception as error:
        raise _cannot_store("the network or its config", error, network, *configs) from error

    yield '"elements": ['
    load = ElementLoader(configs)
    separator = "\n"
    for element in network:
        yield separator + stored_element(element, configs, load)
        separator = ",\n"
    yield "\n]}\n"


def _own_inputs(network: Network) -> dict[str, Any]:
    """The name, and the fields that a subclass of Network added."""
    types = types_of(type(network))
    inputs = [f for f in attrs.fields(type(network)) if f.init and f.name != "_elements"]
    return {f.alias: converter.unstructure(getattr(network, f.name), types[f.name]) for f in inputs}


def stored_element(element: Element, configs: list[Config], load: ElementLoader) -> str:
    """An element's line. One of a user's class has to read back the same."""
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
    if not causes:
        causes = faults(error, "$") if isinstance(error, ExceptionGroup) else [str(error)]
    return GridnormError(f"{what} cannot be stored as JSON: {'; '.join(causes)}")


def _unfit_fields(holder: Any) -> Iterator[str]:
    """The fields of a user's class whose values do not come back from JSON, each with advice."""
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
