"""What a house's own rules correct reaches the copy, in each format."""

import shutil
import warnings

import pandapower as pp
import pypowsybl.network as pn
import pytest
import scipy.io
from pypower.api import case9

import gridnorm
from gridnorm import NotWrittenWarning
from helpers import DATA, EXAMPLE, NORTH, REPAIR, WindFarm, unit
from made_up_nets import fresh

BATTERY = DATA / "powsybl/battery_regulating.xiidm"


def net():
    built = fresh()
    pp.create_ext_grid(built, pp.create_bus(built, 20))
    limits = {"min_p_mw": -20, "max_p_mw": 90, "min_q_mvar": -60, "max_q_mvar": 70}
    pp.create_gen(built, 0, 30, scaling=0.5, controllable=True, **limits)
    pp.create_storage(built, 0, 5, 10, controllable=True, **limits)
    return built


def saved(name, folder, case):
    """A source, the name of its copy, and the ids of its units."""
    if name == "m":
        return case(), "copy.m", ["1"]
    if name == "mat":
        scipy.io.savemat(folder / "a.mat", {"mpc": case9()})
        return folder / "a.mat", "copy.mat", ["2"]
    if name == "pandapower":
        pp.to_json(net(), folder / "a.json")
        return folder / "a.json", "copy.json", ["gen:0", "storage:0"]
    if name == "ampl":
        (folder / "a").mkdir()
        pn.load(BATTERY).save(folder / "a/ampl", "AMPL")
        return folder / "a", "copy", ["G1", "BAT"]
    return shutil.copy(BATTERY, folder), "copy.xiidm", ["G1", "BAT"]


def units(network):
    return network.generators | network.batteries


def edited(source, ids, **changes):
    clean = gridnorm.read(source).normalize(REPAIR)
    for id in ids:
        clean.replace(units(clean)[id].correct("house", "why", **changes))
    return clean.normalize(REPAIR)


def assert_reached(network, ids, changes):
    for id in ids:
        found = units(network.normalize(REPAIR))[id]
        assert {name: getattr(found, name) for name in changes} == pytest.approx(changes)


CHANGES = [
    {"q_max": 4},
    {"q_min": -3, "q_max": 400},
    {"p_target": 12},
    {"p_target": 15, "p_max": 16},
]


@pytest.mark.parametrize("changes", CHANGES[::2])
@pytest.mark.parametrize("name", ["m", "mat", "pandapower", "ampl", "xiidm"])
def test_a_bound_and_a_target_reach_a_file(name, changes, tmp_path, case):
    source, copy, ids = saved(name, tmp_path, case)
    assert gridnorm.write(edited(source, ids, **changes), tmp_path / copy, source) == []
    assert_reached(gridnorm.read(tmp_path / copy), ids, changes)


@pytest.mark.parametrize("changes", CHANGES)
@pytest.mark.parametrize(
    ("build", "ids"),
    [(case9, ["2"]), (net, ["gen:0", "storage:0"]), (lambda: pn.load(BATTERY), ["G1", "BAT"])],
)
def test_own_corrections_reach_a_live_network_and_leave_ours_alone(build, ids, changes):
    clean = edited(live := build(), ids, **changes)
    before = clean.copy()
    assert gridnorm.apply(clean, live) == []
    assert_reached(gridnorm.read(live), ids, changes)
    assert (clean, clean.config) == (before, REPAIR)


def test_the_rule_of_a_subclass_reaches_the_copy_and_its_own_field_is_listed(case, tmp_path):
    grid = gridnorm.read(source := case())
    grid.replace(WindFarm.from_element(grid.generators["1"]).correct("house", "why", q_cap=25))
    with pytest.warns(NotWrittenWarning, match="^1 not .* has no place for its q_cap"):
        gridnorm.write(grid.normalize(), tmp_path / "copy.m", source)
    assert gridnorm.read(tmp_path / "copy.m").generators["1"].diagram.at("zero") == (-40, 25)


def test_a_bound_on_another_diagram_is_listed_with_the_way_to_write_it(tmp_path):
    with pytest.warns(NotWrittenWarning, match="no rectangle; correct the vertices q_min_at_p_min"):
        gridnorm.write(edited(EXAMPLE, ["Hydro"], q_min=-1), tmp_path / "copy", EXAMPLE)


def test_the_target_of_an_external_grid_is_listed():
    with pytest.warns(NotWrittenWarning, match="p_target should be 5 MW"):
        gridnorm.apply(edited(live := net(), ["ext_grid:0"], p_target=5), live)


@pytest.mark.parametrize("change", [{"p_target": 60}, {"p_max": 90}, {"q_max_at_p_max": 10}])
def test_a_case_with_the_bounds_of_an_old_domain_asks_for_normalize(change):
    clean = gridnorm.Network("n", [NORTH, unit(), gridnorm.Load("D", NORTH, p=9)]).normalize()
    clean.replace(clean.generators["G"].correct("house", "why", q_min=-5, v_target=1.01))
    with warnings.catch_warnings(action="error"):
        gridnorm.to_case(clean)
        clean.replace(clean.generators["G"].correct("house", "why", **change))
        gridnorm.to_case(clean.normalize())
    with pytest.warns(NotWrittenWarning, match="'G': .* needs normalize again"):
        gridnorm.to_case(clean)
