"""Power flows in three solvers, and one made-up grid with short lines in the form of each.

A flow is the voltage of each bus in per unit and the MW into each branch; None if there is none.
"""

import contextlib
import copy
import itertools
import warnings

import numpy as np
import pandapower as pp
import pypowsybl
import pypowsybl.network as pn
from pypower.api import ppoption, runpf

import gridnorm
from gridnorm.formats.matpower.columns import INDEX

MOST_PU, MOST_MW = 1e-4, 0.1
KV = 380.0
OHMS = KV * KV / 100

# The impedances, per unit, of the lines that join the second bus to the load at the third.
REACTANCES = [0j, 1e-7j, 5e-7j, 2e-6j, 3e-5j, 1e-4j, 1e-3j]
SHORT_LINES = [
    *([z] for z in REACTANCES),
    *map(list, itertools.combinations_with_replacement(REACTANCES, 2)),
    *([1e-3 + 0j, *others] for others in ([], [1e-3j], [2e-3 + 0j])),
]
LOADS = [30 + 6j, 1000 + 200j]


def pypower_flow(case):
    with contextlib.suppress(ValueError, IndexError, RuntimeError):
        result, success = runpf(copy.deepcopy(case), ppoption(VERBOSE=0, OUT_ALL=0))
        if success:
            return result["bus"][:, INDEX["VM"]], result["branch"][:, INDEX["PF"]]
    return None


def pandapower_flow(net):
    with contextlib.suppress(pp.LoadflowNotConverged, FloatingPointError):
        pp.runpp(net, numba=False, trafo_model="pi")
        return net.res_bus.vm_pu.to_numpy(copy=True), net.res_line.p_from_mw.to_numpy(copy=True)
    return None


def powsybl_flow(live):
    """With one slack and no reactive limits, as PYPOWER's."""
    options = pypowsybl.loadflow.Parameters(
        use_reactive_limits=False,
        distributed_slack=False,
        write_slack_bus=False,
        provider_parameters={"newtonRaphsonConvEpsPerEq": "1e-7"},
    )
    if pypowsybl.loadflow.run_ac(live, options)[0].status.name != "CONVERGED":
        return None
    buses = live.get_buses()
    kvs = live.get_voltage_levels().nominal_v[buses.voltage_level_id].to_numpy()
    return buses.v_mag.to_numpy() / kvs, live.get_lines().p1.to_numpy()


def as_case(lines, load):
    bus = [[n, 1, 0, 0, 0, 0, 1, 1, 0, KV, 1, 1.1, 0.9] for n in (1, 2, 3)]
    bus[0][1], bus[2][2:4] = 3, (load.real, load.imag)
    branch = [[1, 2, 2e-4, 2e-3], *([2, 3, z.real, z.imag] for z in lines)]
    return {
        "version": "2",
        "baseMVA": 100.0,
        "bus": np.array(bus, float),
        "gen": np.array([[1, load.real, 0, 900, -900, 1, 100, 1, 2000, *[0] * 12]], float),
        "branch": np.array([[*row, *[0] * 6, 1, -360, 360] for row in branch], float),
    }


def as_net(lines, load):
    net = pp.create_empty_network()
    pp.create_buses(net, 3, KV)
    pp.create_ext_grid(net, 0)
    pp.create_load(net, 2, load.real, load.imag)
    for bus, z in [(0, 2e-4 + 2e-3j), *((1, z) for z in lines)]:
        pp.create_line_from_parameters(net, bus, bus + 1, 1, z.real * OHMS, z.imag * OHMS, 0, 9)
    return net


def as_live(lines, load):
    live, ids = pn.create_empty(), ["A", "B", "C"]
    live.create_voltage_levels(id=ids, nominal_v=[KV] * 3, topology_kind=["BUS_BREAKER"] * 3)
    live.create_buses(id=["a", "b", "c"], voltage_level_id=ids)
    held = {"target_p": load.real, "target_v": KV, "voltage_regulator_on": True}
    live.create_generators(id="G", voltage_level_id="A", bus_id="a", min_p=0, max_p=2000, **held)
    live.create_loads(id="D", voltage_level_id="C", bus_id="c", p0=load.real, q0=load.imag)
    live.create_extensions("slackTerminal", voltage_level_id="A", element_id="G")
    for n, (one, other, z) in enumerate(
        [("A", "B", 2e-4 + 2e-3j), *(("B", "C", z) for z in lines)]
    ):
        ends = {"voltage_level1_id": one, "bus1_id": one.lower()}
        ends |= {"voltage_level2_id": other, "bus2_id": other.lower()}
        live.create_lines(id=f"L{n}", r=z.real * OHMS, x=z.imag * OHMS, **ends)
    return live


SOLVERS = {
    "PYPOWER": (as_case, pypower_flow),
    "pandapower": (as_net, pandapower_flow),
    "pypowsybl": (as_live, powsybl_flow),
}


def effect_of_repair(grid, flow):
    """Corrects the grid in place, and says what became of its flow."""
    before = flow(grid)
    clean = gridnorm.read(grid, demand=True).normalize(gridnorm.Config(convention="repair"))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gridnorm.NotWrittenWarning)
        gridnorm.apply(clean, grid)
    after = flow(grid) if clean.audit.corrections else before
    if before is None:
        return "fails" if after is None else "now solves"
    if after is not None:
        pu, mw = (np.nanmax(abs(a - b), initial=0) for a, b in zip(before, after, strict=True))
        if pu <= MOST_PU and mw <= MOST_MW:
            return "kept"
    is_warned = any(f.rule.startswith("impedance.") for f in clean.audit.findings)
    return "moved, with a warning" if is_warned else "moved in silence"


def gap_of_export(grid, voltages):
    """The largest difference from these voltages by bus name, and whether `to_case` warned."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        case = gridnorm.to_case(gridnorm.read(grid, demand=True))
    is_warned = any(each.category is gridnorm.NotWrittenWarning for each in caught)
    if (flow := pypower_flow(case)) is None:
        return np.inf, is_warned
    ours = zip(case["bus_name"], case["bus"][:, INDEX["BUS_TYPE"]], flow[0], strict=True)
    gaps = [abs(v - voltages[name]) for name, kind, v in ours if name in voltages and kind != 4]
    return np.nanmax(gaps), is_warned


def gap_of_case(case):
    """Each of these three is None if the source's own solver fails."""
    if (flow := pypower_flow(case)) is None:
        return None
    return gap_of_export(
        case, {f"{n:.0f}": v for n, v in zip(case["bus"][:, 0], flow[0], strict=True)}
    )


def gap_of_net(net):
    if (flow := pandapower_flow(net)) is None:
        return None
    return gap_of_export(
        net, {f"bus:{n}": v for n, v in zip(net.res_bus.index, flow[0], strict=True)}
    )


def gap_of_live(live):
    """The slack is put at the largest unit that regulates, unless there is one."""
    units = live.get_generators().query("voltage_regulator_on and connected")
    if live.get_extensions("slackTerminal").empty and len(units):
        id = units.target_p.idxmax()
        live.create_extensions(
            "slackTerminal", voltage_level_id=units.voltage_level_id[id], element_id=id
        )
    if (flow := powsybl_flow(live)) is None:
        return None
    levels, voltages = live.get_buses().voltage_level_id, {}
    for (bus, level), v in zip(levels.items(), flow[0], strict=True):
        voltages[f"{level}/{bus}"] = voltages[level] = v
    return gap_of_export(live, voltages)
