"""The names by which a file refers to a class, and the loaded class that such a name means."""

import sys
from collections.abc import Iterator
from typing import Any, cast

from gridnorm.errors import InvalidValueError, did_you_mean
from gridnorm.formats.native.values import expect
from gridnorm.model.support.copying import is_ours

CLASS = "$class"
_SCRIPTS = ("__main__", "__mp_main__")


def class_name(cls: type) -> str:
    """The name of a class in a file. Ours have no module, so that they can move between them."""
    return cls.__name__ if is_ours(cls) else f"{cls.__module__}:{cls.__qualname__}"


def find_class(name: object, base: type) -> type:
    """The loaded class of that name under `base`. Nothing is ever imported for it."""
    module, _, own_name = expect(name, str, "the name of a class").rpartition(":")

    def could_be(cls: type) -> bool:
        if is_ours(cls) or not module:
            return class_name(cls) == name
        # A script's module has one name when run and another when imported, and a cluster's
        # worker knows a nested class by its last name only.
        same_module = module in (cls.__module__, *_SCRIPTS) or cls.__module__ in _SCRIPTS
        return same_module and own_name in (cls.__qualname__, cls.__name__)

    def likelihood(cls: type) -> tuple[bool, ...]:
        # attrs, cloudpickle and notebooks leave dead or unfinished namesakes behind.
        is_bound = getattr(sys.modules.get(cls.__module__), cls.__qualname__, None) is cls
        return cls.__module__ == module, is_bound, "__attrs_attrs__" in vars(cls)

    candidates = [cls for cls in family(base) if could_be(cls)]
    if not candidates:
        raise _not_loaded(str(name), base)
    return cast(type, max(reversed(candidates), key=likelihood))  # of equals, the latest


def _not_loaded(name: str, base: type) -> InvalidValueError:
    own_name = name.rpartition(":")[2]
    names = dict.fromkeys(map(class_name, family(base)))
    namesakes = [known for known in names if known.rpartition(":")[2] == own_name]
    hint = f"; did you mean {namesakes[0]!r}?" if namesakes else did_you_mean(name, names)
    return InvalidValueError(
        f"the class {name!r} is not loaded, or is no {base.__name__}: import the module that "
        "defines it before reading, as gridnorm imports nothing that a file names "
        f"(the command line imports the module of --prepare){hint}"
    )


def family(cls: type) -> Iterator[Any]:
    """The class and all that descend from it."""
    yield cls
    children: list[type] = cls.__subclasses__()
    for child in children:
        yield from family(child)
