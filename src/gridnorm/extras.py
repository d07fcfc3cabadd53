"""Optional dependencies, imported on use."""

import importlib
from types import ModuleType

from gridnorm.errors import GridnormError


def require(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise GridnormError(
            f"this needs {module.partition('.')[0]}, from the extra gridnorm[{extra}]: "
            f'run pip install ".[{extra}]" in gridnorm\'s folder ({error})'
        ) from error
