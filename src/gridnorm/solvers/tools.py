"""The load flows of PYPOWER, pandapower and pypowsybl, each with its default parameters."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import attrs

from gridnorm.errors import FileError
from gridnorm.extras import require
from gridnorm.model import compat
from gridnorm.solvers.quiet import no_logs, no_output
from gridnorm.solvers.runs import Result, run_pandapower, run_pypower, run_pypowsybl

# Per unit. Beyond these, a tool has converged to no state of a real grid.
LOWEST_VOLTAGE = 0.5
HIGHEST_VOLTAGE = 1.5


@attrs.frozen
class LoadFlow:
    """The outcome of one load flow.

    `voltages` is per unit, by energized bus. It is empty unless the tool converged.
    `unsupplied_mw` is the load that the tool left without a voltage.
    `was_tried` is false if the tool could not load the grid, or ran out of memory.
    """

    solves: bool
    voltages: dict[str, float] = attrs.field(repr=False)
    message: str
    unsupplied_mw: float = attrs.field(default=0.0, repr=False)
    was_tried: bool = attrs.field(default=True, repr=False)

    __getstate__ = compat.pickled_fields
    __setstate__ = compat.restore_fields


class Tool(NamedTuple):
    """A solver: its package, the module to import, our extra for it, and how to run it."""

    name: str
    module: str
    extra: str
    run: Callable[[Any, Any], Result]  # from the module and a grid

    @contextlib.contextmanager
    def quietly(self) -> Iterator[str]:
        """Keep the tool's logs and output from the user, and give its name and release."""
        from importlib.metadata import version  # which takes long to import

        with no_logs():
            require(self.module, self.extra)  # first, as PYPOWER keeps the streams that it finds
            major, minor, *_ = version(self.name).split(".")
            with no_output():
                yield f"{self.name} {major}.{minor}"

    def flow(self, load: Callable[[], Any]) -> LoadFlow:
        """Run a load flow on the grid that `load` gives. The tool may change that grid."""
        module = require(self.module, self.extra)
        try:
            grid = load()
        except FileError:  # we could not read it, and have said why
            raise
        except Exception as error:
            return _stopped_by(error, was_tried=False)

        try:
            voltages, message, unsupplied_mw = self.run(module, grid)
        except Exception as error:
            is_out_of_memory = isinstance(error, MemoryError) or "OutOfMemory" in str(error)
            return _stopped_by(error, was_tried=not is_out_of_memory)

        absurd = [bus for bus, v in voltages.items() if not LOWEST_VOLTAGE <= v <= HIGHEST_VOLTAGE]
        if absurd:
            worst = max(absurd, key=lambda bus: abs(voltages[bus] - 1))
            message += f", but with {voltages[worst]:.4g} pu at bus {worst!r}"
        return LoadFlow(bool(voltages) and not absurd, voltages, message, unsupplied_mw)


def _stopped_by(error: Exception, *, was_tried: bool) -> LoadFlow:
    message = f"{type(error).__name__}: {error}".strip().removesuffix(":")
    return LoadFlow(False, {}, message, was_tried=was_tried)


PYPOWER = Tool("PYPOWER", "pypower.api", "solve", run_pypower)
PANDAPOWER = Tool("pandapower", "pandapower", "pandapower", run_pandapower)
PYPOWSYBL = Tool("pypowsybl", "pypowsybl.loadflow", "powsybl", run_pypowsybl)
