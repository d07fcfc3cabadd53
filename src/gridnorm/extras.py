"""Optional dependencies, imported on use."""

import importlib
from types import ModuleType

from gridnorm.errors import GridnormError


def require(module: str, extra: str) -> ModuleType:
    """Import an optional module, or raise an error that names the extra that installs it."""
    try:
        return importlib.import_module(module)
    except (ImportError, OSError) as error:
        package = module.partition(".")[0]
        is_absent = isinstance(error, ModuleNotFoundError) and error.name in (None, package, module)
        if not is_absent:
            fault = f"{package} is installed, but fails to import: {error}"
            raise GridnormError(f"{fault}; mend that, or install it again") from error
        need = f"this needs {package}, from the extra gridnorm[{extra}]"
        advice = f'run pip install ".[{extra}]" in gridnorm\'s folder'
        raise GridnormError(f"{need}: {advice} ({error})") from error
