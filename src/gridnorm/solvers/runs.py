"""How each tool is asked for a load flow, and how its result is read."""

import math
from collections import Counter
from typing import Any, NamedTuple

from gridnorm.formats.matpower.case import ISOLATED
from gridnorm.formats.matpower.columns import INDEX
from gridnorm.formats.pandapower.tables import id_of
from gridnorm.formats.powsybl.tables import in_physical_units, rows, rows_by_id

_BUS_COLUMNS = (("bus", "BUS_I"), ("gen", "GEN_BUS"), ("branch", "F_BUS"), ("branch", "T_BUS"))


class Result(NamedTuple):
    """What a tool gave. It has no voltages unless the tool converged."""

    voltages: dict[str, float]  # per unit, by energized bus
    message: str
    unsupplied_mw: float = 0.0


def run_pypower(api: Any, case: dict[str, Any]) -> Result:
    numbers = case["bus"][:, INDEX["BUS_I"]].tolist()
    names = case.get("bus_name", [f"{number:.0f}" for number in numbers])

    # PYPOWER makes an array as long as the highest bus number.
    places = {number: place for place, number in enumerate(numbers, 1)}
    for table, column in _BUS_COLUMNS:
        cells = case[table][:, INDEX[column]]
        cells[:] = [places[number] for number in cells.tolist()]

    options = api.ppoption(VERBOSE=0, OUT_ALL=0)
    result, converged = api.runpf(case, options)
    if not converged:
        return Result({}, f"Newton's method did not converge in {options['PF_MAX_IT']} iterations")

    voltages = {}
    unsupplied = 0.0
    for name, row in zip(names, result["bus"].tolist(), strict=True):
        if row[INDEX["BUS_TYPE"]] == ISOLATED:
            unsupplied += max(row[INDEX["PD"]], 0)
        else:
            voltages[name] = row[INDEX["VM"]]
    return Result(voltages, "converged", unsupplied)


def run_pandapower(pandapower: Any, net: Any) -> Result:
    pandapower.runpp(net)
    results = net.res_bus.vm_pu.dropna()
    voltages = {id_of("bus", index): float(voltage) for index, voltage in results.items()}

    unsupplied = 0.0
    for table, mw in _loads_of(net):
        is_dark = table.in_service.astype(bool) & ~table.bus.isin(results.index)
        unsupplied += float(mw[is_dark].clip(lower=0).sum())
    return Result(voltages, "converged", unsupplied)


def _loads_of(net: Any) -> list[tuple[Any, Any]]:
    """Each table of a pandapower net that draws power, with the MW of its rows."""
    load, motor, phases = net.load, net.motor, net.asymmetric_load
    shaft_mw = motor.pn_mech_mw * motor.loading_percent * motor.scaling
    return [
        (load, load.p_mw * load.scaling),
        (motor, shaft_mw / motor.efficiency_percent),
        (phases, (phases.p_a_mw + phases.p_b_mw + phases.p_c_mw) * phases.scaling),
        (net.ward, net.ward.ps_mw + net.ward.pz_mw),
    ]


def run_pypowsybl(loadflow: Any, live: Any) -> Result:
    # By default it tries only the main component.
    parameters = loadflow.Parameters(component_mode=loadflow.ComponentMode.ALL_CONNECTED)
    results = loadflow.run_ac(live, parameters)
    tried = [each for each in results if each.status.name != "NO_CALCULATION"]
    for each in tried or results:
        if each.status.name != "CONVERGED":
            return Result({}, f"{each.status.name}: {each.status_text}")
    if not tried:
        return Result({}, "it found no island to solve")

    # An island that it passes over keeps the voltages of its file, so that is left out.
    islands = {each.synchronous_component_num for each in tried}
    with in_physical_units(live):
        buses = rows(live, "buses", "voltage_level_id v_mag synchronous_component")
        lit = [bus for bus in buses if bus["synchronous_component"] in islands]
        lit = [bus for bus in lit if not math.isnan(bus["v_mag"])]
        return Result(_voltages(lit, buses, live), tried[0].status_text, _mw_off(lit, live))


def _voltages(lit: list[Any], buses: list[Any], live: Any) -> dict[str, float]:
    """The voltages of these buses of a pypowsybl network, by the names that `to_case` gives."""
    levels = rows_by_id(live, "voltage_levels", "nominal_v")
    sizes = Counter(bus["voltage_level_id"] for bus in buses)

    voltages = {}
    for bus in lit:
        level = bus["voltage_level_id"]
        name = level if sizes[level] == 1 else f"{level}/{bus['id']}"
        voltages[name] = bus["v_mag"] / levels[level]["nominal_v"]
    return voltages


def _mw_off(lit: list[Any], live: Any) -> float:
    """The MW of the connected loads that are on none of these buses."""
    ids = {bus["id"] for bus in lit}
    loads = [load for load in rows(live, "loads", "bus_id p0") if load["bus_id"]]
    return float(sum(max(load["p0"], 0) for load in loads if load["bus_id"] not in ids))
