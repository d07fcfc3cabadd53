"""Optional dependencies, imported on use."""

import importlib
from types import ModuleType

from gridnorm.errors import GridnormError


def require(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except (ImportError, OSError) as error:
        package = module.partition(".")[0]
        missing = error.name or module if isinstance(error, ModuleNotFoundError) else None
        if missing not in (package, module):
            fault = f"{package} is installed, but fails to import: {error}"
            raise GridnormError(f"{fault}; mend that, or install it again") from error
        need = f"this needs {package}, from the extra gridnorm[{extra}]"
        advice = f'run pip install ".[{extra}]" in gridnorm\'s folder'
        raise GridnormError(f"{need}: {advice} ({error})") from error
