"""The load flows of PYPOWER, pandapower and pypowsybl, each with its default parameters."""

import contextlib
import math
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import attrs

from gridnorm.errors import FileError
from gridnorm.extras import require
from gridnorm.formats.matpower.case import ISOLATED
from gridnorm.formats.matpower.columns import INDEX
from gridnorm.formats.pandapower.tables import id_of
from gridnorm.formats.powsybl.tables import in_physical_units, rows, rows_by_id
from gridnorm.solvers.quiet import no_logs, no_output

# Per unit. Beyond these, a tool has converged to no state of a real grid.
LOWEST_VOLTAGE = 0.5
HIGHEST_VOLTAGE = 1.5


@attrs.frozen
class LoadFlow:
    """The outcome of one load flow.

    `voltages` is per unit, by energized bus. It is empty unless the tool converged.
    """

    solves: bool
    voltages: dict[str, float] = attrs.field(repr=False)
    message: str


class Tool(NamedTuple):
    """A solver: its package, the module to import, our extra for it, and how to run it."""

    name: str
    module: str
    extra: str
    run: Callable[[Any, Any], tuple[dict[str, float], str]]  # the voltages, and its message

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
        try:
            voltages, message = self.run(require(self.module, self.extra), load())
        except FileError:  # we could not read it, so the tool has not been asked
            raise
        except Exception as error:
            return LoadFlow(False, {}, f"{type(error).__name__}: {error}".strip())

        absurd = [bus for bus, v in voltages.items() if not LOWEST_VOLTAGE <= v <= HIGHEST_VOLTAGE]
        if absurd:
            worst = max(absurd, key=lambda bus: abs(voltages[bus] - 1))
            message += f", but with {voltages[worst]:.4g} pu at bus {worst!r}"
        return LoadFlow(bool(voltages) and not absurd, voltages, message)


def _run_pypower(api: Any, case: dict[str, Any]) -> tuple[dict[str, float], str]:
    options = api.ppoption(VERBOSE=0, OUT_ALL=0)
    result, converged = api.runpf(case, options)
    if not converged:
        return {}, f"Newton's method did not converge in {options['PF_MAX_IT']} iterations"

    numbers = case["bus"][:, INDEX["BUS_I"]]
    names = case.get("bus_name", [f"{number:.0f}" for number in numbers])
    voltages = {}
    for name, row in zip(names, result["bus"].tolist(), strict=True):
        if row[INDEX["BUS_TYPE"]] != ISOLATED:
            voltages[name] = row[INDEX["VM"]]
    return voltages, "converged"


def _run_pandapower(pandapower: Any, net: Any) -> tuple[dict[str, float], str]:
    pandapower.runpp(net)
    results = net.res_bus.vm_pu.dropna()
    voltages = {id_of("bus", index): float(voltage) for index, voltage in results.items()}
    return voltages, "converged"


def _run_pypowsybl(loadflow: Any, live: Any) -> tuple[dict[str, float], str]:
    results = loadflow.run_ac(live)
    tried = [each for each in results if each.status.name != "NO_CALCULATION"]
    for each in tried or results:
        if each.status.name != "CONVERGED":
            return {}, f"{each.status.name}: {each.status_text}"
    if not tried:
        return {}, "it found no island to solve"

    # An island that it passes over keeps the voltages of its file, so that is left out.
    islands = {each.synchronous_component_num for each in tried}
    return _voltages_on(islands, live), tried[0].status_text


def _voltages_on(islands: set[int], live: Any) -> dict[str, float]:
    """The voltages on these islands of a pypowsybl network, by the names that `to_case` gives."""
    with in_physical_units(live):
        levels = rows_by_id(live, "voltage_levels", "nominal_v")
        buses = rows(live, "buses", "voltage_level_id v_mag synchronous_component")
    sizes = Counter(bus["voltage_level_id"] for bus in buses)

    voltages = {}
    for bus in buses:
        if bus["synchronous_component"] in islands and not math.isnan(bus["v_mag"]):
            level = bus["voltage_level_id"]
            name = level if sizes[level] == 1 else f"{level}/{bus['id']}"
            voltages[name] = bus["v_mag"] / levels[level]["nominal_v"]
    return voltages


PYPOWER = Tool("PYPOWER", "pypower.api", "solve", _run_pypower)
PANDAPOWER = Tool("pandapower", "pandapower", "pandapower", _run_pandapower)
PYPOWSYBL = Tool("pypowsybl", "pypowsybl.loadflow", "powsybl", _run_pypowsybl)
