"""`feasibility` has the limits of pandapower's own optimal power flow, which judges each case."""

import copy

import pandapower as pp
import pytest

import gridnorm
from helpers import through_json
from made_up_nets import feeder

pytestmark = pytest.mark.filterwarnings("ignore")

BAND = {"min_vm_pu": 0.85, "max_vm_pu": 1.1}


def runopp_solves(net):
    try:
        pp.runopp(copy.deepcopy(net), numba=False)
    except pp.OPFNotConverged:
        return False
    return True


def current_over_its_limit(is_sound):
    """13 MVA are under the rating of 13.9, but at 0.92 pu their current is not."""
    net = feeder(13, 0, km=0.1, buses=2, **BAND)
    net.line["max_loading_percent"] = 100.0
    net.ext_grid.vm_pu = 1.0 if is_sound else 0.92
    return net


def rating_that_counts_only_if_asked(is_sound):
    net = feeder(20, 0, km=0.1, buses=2, **BAND)
    if not is_sound:
        net.line["max_loading_percent"] = 100.0
    return net


def impedance_that_always_has_a_rating(is_sound):
    net = feeder(3, 0, buses=2, **BAND)
    net.load.bus = pp.create_bus(net, 20, **BAND)
    pp.create_impedance(net, 1, 2, 0.001, 0.01, sn_mva=10 if is_sound else 1)
    return net


def gen_that_holds_its_voltage(is_sound):
    net = feeder(**BAND)
    limits = {"min_p_mw": 0, "max_p_mw": 2, "min_q_mvar": -1, "max_q_mvar": 1}
    pp.create_gen(net, 2, 1, vm_pu=1.06, controllable=is_sound, **limits)
    return net


def sgen_that_holds_its_power(is_sound):
    net = feeder(**BAND)
    net.ext_grid["min_p_mw"] = 0.0
    limits = {"min_p_mw": 0, "max_p_mw": 5, "min_q_mvar": -1, "max_q_mvar": 1}
    pp.create_sgen(net, 1, 5, controllable=is_sound, **limits)
    return net


def load_that_may_move(is_sound):
    net = feeder(**BAND)
    net.ext_grid["max_p_mw"] = 4.0
    limits = {"min_p_mw": 1, "max_p_mw": 6, "min_q_mvar": 0, "max_q_mvar": 1}
    pp.create_load(net, 1, 6, controllable=is_sound, **limits)
    return net


@pytest.mark.parametrize(
    ("build", "fields"),
    [
        (current_over_its_limit, {"mva_rating"}),
        (rating_that_counts_only_if_asked, {"mva_rating"}),
        (impedance_that_always_has_a_rating, {"mva_rating"}),
        (gen_that_holds_its_voltage, {"v_target", "q_max"}),
        (sgen_that_holds_its_power, {"p_target", "p_min"}),
        (load_that_may_move, {"p_max"}),
    ],
)
def test_the_answer_is_that_of_runopp(build, fields, tmp_path):
    for is_sound in (True, False):
        net = build(is_sound)
        grid = gridnorm.read(net, demand=True).normalize("repair")
        answer = gridnorm.feasibility(grid)
        assert (answer.feasible, runopp_solves(net)) == (is_sound, is_sound)
        assert gridnorm.feasibility(through_json(grid, tmp_path)) == answer
    assert answer.obstacles[0].field in fields


def test_runopp_solves_once_the_current_limit_is_widened():
    net = current_over_its_limit(is_sound=False)
    [obstacle] = gridnorm.feasibility(gridnorm.read(net, demand=True).normalize("repair")).obstacles
    net.line.max_i_ka *= obstacle.needed / obstacle.limit
    assert runopp_solves(net)
