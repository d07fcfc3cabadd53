"""`repair` judges a net as pandapower's own solvers do."""

import contextlib
import math

import pandapower as pp
import pytest

import gridnorm
import made_up_nets
from helpers import REPAIR, warnings_of
from made_up_nets import feeder

pytestmark = pytest.mark.filterwarnings("ignore")


def solves(net):
    net.gen["controllable"] = False  # or runopp asks for limits
    with contextlib.suppress(pp.OPFNotConverged, pp.LoadflowNotConverged, UserWarning):
        pp.runpp(net, numba=False)
        pp.runopp(net, numba=False)
        return True
    return False


def cut_off_load():
    net = feeder()
    pp.create_load(net, 1, 1)
    pp.create_gen(net, 2, 0.1, max_p_mw=0.1)
    net.line.loc[1, "in_service"] = False
    return net


def fixed_gen(p_mw, scaling):
    net = feeder(buses=2, km=1)
    net.ext_grid[["min_p_mw", "max_p_mw"]] = -9.0, 0.5
    pp.create_gen(net, 1, p_mw, scaling=scaling, controllable=False)
    return net


def set_points_across_a_switch():
    net = feeder()
    pp.create_switch(net, 0, bus := pp.create_bus(net, 20), "b")
    pp.create_dcline(net, bus, 2, 1, 0, 0, 1.03, 1)
    return net


@pytest.mark.parametrize(
    ("build", "rule", "text"),
    [
        (made_up_nets.source_above_its_limits, None, None),
        (made_up_nets.cut_off_sgen, None, None),
        (cut_off_load, None, None),
        (lambda: fixed_gen(2, 0.1), None, None),
        (lambda: fixed_gen(0.2, 10), "island.short-of-capacity", "capacity of 0.7 MW"),
        (
            made_up_nets.source_held_too_low,
            "voltage.out-of-reach",
            "bus:0 at its highest voltage of 1",
        ),
        (made_up_nets.two_set_points, "voltage.two-set-points", "1.02 pu, and generator 'gen:0'"),
        (set_points_across_a_switch, "voltage.two-set-points", "1.03 pu"),
        (made_up_nets.sgen_in_kw, "branch.overloaded", "send out at least 498 MW"),
        (made_up_nets.wrong_nominal_voltage, "island.cannot-carry", "joins 0.4 kV to 20 kV"),
        (made_up_nets.nan_out_of_service, "element.empty-cell", "load:1 has NaN as p_mw"),
    ],
)
def test_a_net_gets_a_warning_exactly_if_a_solver_fails(build, rule, text):
    found = warnings_of(gridnorm.read(net := build(), demand=True))
    assert (list(found), solves(net)) == ([rule] * bool(rule), not rule)
    assert all(text in message for message in found.values())


def test_a_load_that_pandapower_drops_is_still_told_of():
    audit = gridnorm.read(cut_off_load(), demand=True).normalize(REPAIR).audit
    assert audit.tally == {("info", "element.no-column"): 1, ("info", "island.no-source"): 1}


@pytest.mark.parametrize(
    ("create", "table", "column", "stops"),
    [
        (lambda net: pp.create_sgen(net, 1, 1), "sgen", "scaling", True),
        (lambda net: pp.create_shunt(net, 1, 1), "shunt", "q_mvar", True),
        (lambda net: pp.create_gen(net, 1, 1), "gen", "p_mw", False),
    ],
)
def test_a_nan_out_of_service_is_warned_of_where_it_stops_pandapower(create, table, column, stops):
    net = feeder()
    net[table].loc[create(net), ["in_service", column]] = False, math.nan
    assert (bool(warnings_of(gridnorm.read(net, demand=True))), solves(net)) == (stops, not stops)


def test_an_impedance_that_differs_by_direction_is_flagged():
    net = feeder()
    pp.create_impedance(net, 0, 2, 0.01, 0.05, 10, xtf_pu=0.08)
    assert gridnorm.read(net).audit.counts == {"impedance.asymmetric": 1}


def with_flags_of_0_and_1():
    net = edited("load", 1)()
    for table in ("bus", "line", "load"):
        net[table]["in_service"] = net[table].in_service.astype(int)
    return net


def edited(table, row, switch_is_closed=True, **cells):
    def build():
        net = feeder()
        pp.create_switch(net, 2, 1, "l", closed=switch_is_closed)
        pp.create_gen(net, 1, 0.1, controllable=True)
        pp.create_load(net, 1, 0.1, in_service=False)
        for column, value in cells.items():
            net[table][column] = [value if i == row else v for i, v in net[table][column].items()]
        return net

    return build


@pytest.mark.parametrize(
    ("build", "text"),
    [
        (made_up_nets.switch_not_at_its_line, "switch:0 has bus 0, which is at no end of line:1"),
        (made_up_nets.switch_on_a_dropped_line, "switch:0 has element 2, which is not in the line"),
        (made_up_nets.empty_flag, "line:1 has an empty flag in in_service"),
        (edited("switch", 0, element=7), "switch:0 has element 7"),
        (edited("switch", 0, False, bus=7), "switch:0 has bus 7"),
        (edited("switch", 0, closed=math.nan), "switch:0 has an empty flag in closed"),
        (edited("bus", 2, in_service=math.nan), "bus:2 has an empty flag in in_service"),
        (edited("gen", 0, slack=math.nan), "gen:0 has an empty flag in slack"),
        (edited("load", 0, in_service=None), "load:0 has an empty flag in in_service"),
        (edited("load", 1, bus=7), "load:1 has bus 7, which is not in the bus table"),
    ],
)
def test_an_edit_that_runpp_fails_on_or_misreads_is_named(build, text, tmp_path):
    pp.to_json(net := build(), str(tmp_path / "net.json"))
    for source in (net, tmp_path / "net.json"):
        assert text in " ".join(warnings_of(gridnorm.read(source, demand=True)).values())
    with contextlib.suppress(LookupError, TypeError, ValueError):
        pp.runpp(net, numba=False)
        assert net.res_load.p_mw[0] == 0


@pytest.mark.parametrize(
    "build",
    [
        with_flags_of_0_and_1,
        edited("load", 0, in_service=math.nan),
        edited("gen", 0, controllable=math.nan),
        edited("switch", 0, bus=0),
    ],
)
def test_an_edit_that_runpp_solves_as_meant_is_not(build):
    net = build()
    assert warnings_of(gridnorm.read(net, demand=True)) == {}
    pp.runpp(net, numba=False)
    assert net.res_load.p_mw[0] == 2


def test_a_line_without_circuits_names_its_column():
    with pytest.raises(gridnorm.FileError, match="line 1: parallel must not be 0"):
        gridnorm.read(made_up_nets.no_circuits())
