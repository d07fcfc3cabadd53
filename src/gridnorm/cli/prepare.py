"""--prepare MODULE:FUNCTION, the one way in which the command line runs a user's code."""

import importlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import attrs

from gridnorm.errors import GridnormError, described, did_you_mean
from gridnorm.model import Network


@attrs.frozen
class Preparation:
    """A user's function by its name, so that each worker process can import it for itself."""

    module: str
    function: str
    folder: Path

    @classmethod
    def named(cls, text: str) -> "Preparation":
        module, _, function = text.rpartition(":")
        if not all(name.isidentifier() for name in (*module.split("."), function)):
            expected = "expected MODULE:FUNCTION, as in rules:prepare"
            raise GridnormError(f"--prepare: {expected}; found {text!r}")
        return _loaded(module.removesuffix(".py"), function, Path.cwd())

    def load(self) -> Callable[[Network], Any]:
        """Import the function. That also defines the subclasses that a stored network may name."""
        if str(self.folder) not in sys.path:
            sys.path.insert(0, str(self.folder))
        try:
            module = importlib.import_module(self.module)
        except Exception as error:  # a user's module can raise anything
            message = f"--prepare: cannot import {self.module}: {described(error)}"
            raise GridnormError(message) from error
        function: Callable[[Network], Any] | None = getattr(module, self.function, None)
        if not callable(function):
            hint = did_you_mean(self.function, dir(module))
            raise GridnormError(f"--prepare: {self.module} has no function {self.function!r}{hint}")
        return function

    def __call__(self, network: Network) -> Any:
        return self.load()(network)

    def __reduce__(self) -> tuple[Any, ...]:
        """Have a worker import the module as its job arrives, before it reads a stored subclass."""
        return _loaded, (self.module, self.function, self.folder)


def _loaded(module: str, function: str, folder: Path) -> Preparation:
    preparation = Preparation(module, function, folder)
    preparation.load()
    return preparation
