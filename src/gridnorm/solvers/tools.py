"""The load flows of PYPOWER, pandapower and pypowsybl, each with its default parameters."""

import contextlib
import logging
import math
import os
import threading
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any, NamedTuple

import attrs

from gridnorm.errors import FileError
from gridnorm.extras import require
from gridnorm.formats.matpower.case import ISOLATED
from gridnorm.formats.matpower.columns import INDEX
from gridnorm.formats.pandapower.tables import id_of
from gridnorm.formats.powsybl.tables import in_physical_units, rows, rows_by_id

_ONE_AT_A_TIME = threading.Lock()  # as a process has one set of streams
_LOWEST, _HIGHEST = 0.5, 1.5  # pu: beyond these, a tool has converged to no state of a real grid


@attrs.frozen
class LoadFlow:
    """`voltages` is per unit, by energized bus. It is empty unless the tool converged."""

    solves: bool
    voltages: dict[str, float] = attrs.field(repr=False)
    message: str


class Tool(NamedTuple):
    name: str
    module: str
    extra: str
    run: Callable[[Any, Any], tuple[dict[str, float], str]]  # the voltages, and its message

    @contextlib.contextmanager
    def quietly(self) -> Iterator[str]:
        """Gives its name and release. Meanwhile no log, warning or output reaches the user."""
        from importlib.metadata import version  # which takes long to import

        with _ONE_AT_A_TIME, warnings.catch_warnings(action="ignore"), ExitStack() as undo:
            undo.callback(logging.disable, logging.root.manager.disable)
            logging.disable()
            require(self.module, self.extra)  # first, as PYPOWER keeps the streams that it finds
            sink = undo.enter_context(Path(os.devnull).open("w"))
            for number, redirect in ((1, redirect_stdout), (2, redirect_stderr)):
                undo.enter_context(redirect(sink))
                with contextlib.suppress(OSError):  # Java writes past Python's streams
                    undo.callback(os.close, original := os.dup(number))
                    undo.callback(os.dup2, original, number)
                    os.dup2(sink.fileno(), number)
            yield f"{self.name} {'.'.join(version(self.name).split('.')[:2])}"

    def flow(self, grid: Callable[[], Any]) -> LoadFlow:
        """`grid` gives a grid of the tool's own kind, which it may change."""
        try:
            voltages, message = self.run(require(self.module, self.extra), grid())
        except FileError:  # we could not read it, so the tool has not been asked
            raise
        except Exception as error:
            return LoadFlow(False, {}, f"{type(error).__name__}: {error}".strip())
        if absurd := {bus: v for bus, v in voltages.items() if not _LOWEST <= v <= _HIGHEST}:
            bus = max(absurd, key=lambda bus: abs(absurd[bus] - 1))
            message += f", but with {absurd[bus]:.4g} pu at bus {bus!r}"
        return LoadFlow(bool(voltages) and not absurd, voltages, message)


def _run_pypower(api: Any, case: dict[str, Any]) -> tuple[dict[str, float], str]:
    options = api.ppoption(VERBOSE=0, OUT_ALL=0)
    result, converged = api.runpf(case, options)
    if not converged:
        return {}, f"Newton's method did not converge in {options['PF_MAX_IT']} iterations"
    names = case.get("bus_name", [f"{number:.0f}" for number in case["bus"][:, 0]])
    buses = zip(names, result["bus"].tolist(), strict=True)
    energized = [(name, row) for name, row in buses if row[INDEX["BUS_TYPE"]] != ISOLATED]
    return {name: row[INDEX["VM"]] for name, row in energized}, "converged"


def _run_pandapower(pandapower: Any, net: Any) -> tuple[dict[str, float], str]:
    pandapower.runpp(net)
    results = net.res_bus.vm_pu.dropna().items()
    return {id_of("bus", index): float(v) for index, v in results}, "converged"


def _run_pypowsybl(loadflow: Any, live: Any) -> tuple[dict[str, float], str]:
    """An island that it passes over keeps the voltages of its file, so it is left out."""
    results = loadflow.run_ac(live)
    tried = [each for each in results if each.status.name != "NO_CALCULATION"]
    for each in tried or results:
        if each.status.name != "CONVERGED":
            return {}, f"{each.status.name}: {each.status_text}"
    islands = {each.synchronous_component_num for each in tried}
    with in_physical_units(live):
        levels = rows_by_id(live, "voltage_levels", "nominal_v")
        buses = rows(live, "buses", "voltage_level_id v_mag synchronous_component")
    sizes, voltages = Counter(bus["voltage_level_id"] for bus in buses), {}
    for bus in buses:
        if bus["synchronous_component"] in islands and not math.isnan(bus["v_mag"]):
            level = bus["voltage_level_id"]
            name = level if sizes[level] == 1 else f"{level}/{bus['id']}"  # as in `to_case`
            voltages[name] = bus["v_mag"] / levels[level]["nominal_v"]
    return voltages, tried[0].status_text if tried else "it found no island to solve"


PYPOWER = Tool("PYPOWER", "pypower.api", "solve", _run_pypower)
PANDAPOWER = Tool("pandapower", "pandapower", "pandapower", _run_pandapower)
PYPOWSYBL = Tool("pypowsybl", "pypowsybl.loadflow", "powsybl", _run_pypowsybl)
