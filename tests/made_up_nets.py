"""Made-up pandapower nets, each with one trap."""

import copy
import functools

import pandapower as pp
import pandapower.networks
import pandas as pd
import pytest
from pandapower.control import Characteristic
from pandapower.control.util import auxiliary

_made = functools.cache(lambda create, **options: create(**options))


def fresh(create=pp.create_empty_network, **options):
    """pandapower takes many times longer to make or load a net than to copy one."""
    return copy.deepcopy(_made(create, **options))


def add_characteristic(net):
    if not hasattr(auxiliary, "create_q_capability_characteristics_object"):
        pytest.skip("pandapower 3.0 has no capability curves")
    auxiliary.create_q_capability_characteristics_object(net)


def feeder(p=2.0, q=0.5, km=5, buses=3, **limits):
    net = fresh()
    pp.create_buses(net, buses, 20, **limits)
    pp.create_poly_cost(net, pp.create_ext_grid(net, 0), "ext_grid", 1)
    for bus in range(buses - 1):
        pp.create_line_from_parameters(net, bus, bus + 1, km, 0.2, 0.3, 10, 0.4)
    pp.create_load(net, buses - 1, p, q)
    return net


def source_above_its_limits():
    net = fresh(pandapower.networks.case33bw)
    net.bus.loc[1:, "min_vm_pu"] = 0.95
    net.ext_grid.vm_pu = 1.05
    return net


def source_held_too_low():
    return feeder(5, 2, km=15, buses=2, min_vm_pu=0.95, max_vm_pu=1.05)


def cut_off_sgen():
    net = feeder()
    net.load.bus = 1
    pp.create_sgen(net, 2, 1.0)
    pp.create_switch(net, 2, 1, "l", closed=False)
    return net


def two_set_points():
    net = feeder()
    pp.create_gens(net, [2, 2], 0.5, [1.0, 1.02])
    return net


def sgen_in_kw():
    net = feeder()
    pp.create_sgen(net, 2, 500)
    net.line["max_loading_percent"] = 100.0
    return net


def wrong_nominal_voltage():
    net = feeder()
    net.bus.loc[1, "vn_kv"] = 0.4
    return net


def nan_out_of_service():
    net = feeder()
    net.load.loc[pp.create_load(net, 1, 1.0, in_service=False), "p_mw"] = float("nan")
    return net


def saved_options():
    net = feeder()
    pp.create_gen(net, 2, 0.5, 1.03, min_q_mvar=-0.2, max_q_mvar=0.2)
    pp.set_user_pf_options(net, enforce_q_lims=True)
    return net


def tap_dependent_impedance():
    """As pandapower 2 stores it, which 3.5 still applies."""
    net = fresh()
    pp.create_buses(net, 2, [110, 20])
    pp.create_ext_grid(net, 0)
    pp.create_load(net, 1, 30, 15)
    taps = {"tap_neutral": 0, "tap_min": -9, "tap_max": 9, "tap_pos": 4, "tap_step_percent": 1.5}
    pp.create_transformer_from_parameters(
        net, 0, 1, 40, 110, 20, 0.3, 12, 20, 0.1, tap_side="hv", tap_changer_type="Ratio", **taps
    )
    net.trafo = net.trafo.drop(
        columns=["tap_dependency_table", "id_characteristic_table"], errors="ignore"
    )
    net.trafo["tap_dependent_impedance"] = True
    net.trafo["vk_percent_characteristic"] = Characteristic(net, [-9, 0, 9], [8, 12, 16]).index
    net.trafo["vk_percent_characteristic"] = net.trafo.vk_percent_characteristic.astype("Int64")
    return net


def switch_not_at_its_line():
    net = feeder()
    net.switch.loc[pp.create_switch(net, 2, 1, "l", closed=False), "bus"] = 0
    return net


def switch_on_a_dropped_line():
    net = feeder()
    spare = pp.create_line_from_parameters(net, 0, 2, 5, 0.2, 0.3, 10, 0.4)
    pp.create_switch(net, 2, spare, "l", closed=False)
    net.line = net.line.drop(spare)
    return net


def empty_flag():
    net = feeder()
    net.line["in_service"] = [True, float("nan")]
    return net


def no_circuits():
    net = feeder()
    net.line.loc[1, "parallel"] = 0
    return net


def two_feeds(shifts=(150, 150), lv_kv=20):
    """Two 110/20 kV transformers, whose low sides a cable joins."""
    net = fresh()
    pp.create_buses(net, 3, [110, lv_kv, lv_kv], min_vm_pu=0.9, max_vm_pu=1.1)
    pp.create_poly_cost(net, pp.create_ext_grid(net, 0), "ext_grid", 1)
    for bus, shift in enumerate(shifts, 1):
        pp.create_transformer_from_parameters(net, 0, bus, 40, 110, 20, 0.3, 12, 20, 0.05, shift)
    pp.create_line_from_parameters(net, 1, 2, 3, 0.2, 0.12, 250, 0.4)
    pp.create_loads(net, [1, 2], [6, 4], [2, 1])
    return net


def vector_groups_in_a_ring():
    return two_feeds(shifts=(150, 0))


def winding_for_another_voltage():
    return two_feeds(lv_kv=10)


def high_and_low_side_swapped():
    net = two_feeds()
    net.trafo.loc[0, ["hv_bus", "lv_bus"]] = 1, 0
    return net


def length_in_metres():
    net = two_feeds()
    net.line.length_km = 3000.0
    return net


def two_reference_angles():
    net = feeder()
    pp.create_ext_grid(net, 0, va_degree=10)
    return net


def three_windings(vk=(10, 6, 14)):
    """The short-circuit voltages are high to middle, middle to low, and high to low."""
    net = fresh()
    pp.create_buses(net, 3, [110, 20, 10])
    pp.create_ext_grid(net, 0)
    pp.create_transformer3w_from_parameters(
        net, 0, 1, 2, 110, 20, 10, 40, 40, 40, *vk, 0, 0, 0, 0, 0
    )
    pp.create_loads(net, [1, 2], [15, 8], [4, 2])
    return net


def leg_of_zero():
    return three_windings(vk=(10, 6, 16))


def spare_with_an_empty_cell():
    net = three_windings()
    pp.create_transformer3w(net, 0, 1, 2, "63/25/38 MVA 110/20/10 kV", in_service=False)
    net.trafo3w.loc[1, "vk_hv_percent"] = float("nan")
    return net


def station(**trafo):
    """One 110/20 kV transformer with a tap changer, and a cable to a load. It is sound as it is."""
    net = fresh(sn_mva=100)
    pp.create_buses(net, 3, [110, 20, 20], min_vm_pu=0.9, max_vm_pu=1.1)
    pp.create_poly_cost(net, pp.create_ext_grid(net, 0), "ext_grid", 1)
    taps = {"tap_neutral": 0, "tap_min": -9, "tap_max": 9, "tap_pos": 0, "tap_step_percent": 1.5}
    pp.create_transformer_from_parameters(
        net, 0, 1, 40, 110, 20, 0.3, 12, 20, 0.05, tap_side="hv", tap_changer_type="Ratio", **taps
    )
    for column, value in trafo.items():
        net.trafo[column] = value
    pp.create_line_from_parameters(net, 1, 2, 3, 0.12, 0.11, 250, 0.6)
    pp.create_load(net, 2, 12, 3)
    return net


def with_a_unit(net, **cells):
    limits = {"min_p_mw": 0, "max_p_mw": 6, "min_q_mvar": -5, "max_q_mvar": 5, "controllable": True}
    pp.create_gen(net, 2, 3, **limits | cells)
    return net


def unit_above_its_bus():
    net = station()
    net.bus.loc[2, "max_vm_pu"] = 0.98
    return with_a_unit(net, min_vm_pu=0.99, max_vm_pu=1.05)


def ideal_tap_without_position():
    return station(tap_changer_type="Ideal", tap_pos=float("nan"))


def tap_beyond_its_range():
    return station(tap_pos=20.0)


def shunt_rated(kv=0.4):
    net = station()
    pp.create_shunt(net, 2, -1, vn_kv=kv)
    return net


def switch_of_no_impedance():
    net = station()
    end = pp.create_bus(net, 20, min_vm_pu=0.9, max_vm_pu=1.1)
    pp.create_switch(net, 2, end, "b", z_ohm=1e-9)
    pp.create_load(net, end, 1, 0.2)
    return net


def thirty_degrees_in_a_ring():
    return two_feeds(shifts=(150, 180))


def negative_vk():
    return three_windings(vk=(10, -11, 12))


def switch_across_voltages():
    net = station()
    low = pp.create_bus(net, 0.4)
    pp.create_switch(net, 2, low, "b")
    pp.create_load(net, low, 0.05)
    return net


def unit_with_a_curve(p_mw=(0, 6), q_mvar=(4, 1), with_characteristic=True, **cells):
    """The unit's own reactive limits are 5 MVAr either way."""
    curve = {"id_q_capability_characteristic": 0, "curve_style": "straightLineYValues"}
    net = with_a_unit(station(), reactive_capability_curve=True, **curve, **cells)
    points = {"p_mw": p_mw, "q_min_mvar": [-q for q in q_mvar], "q_max_mvar": q_mvar}
    net["q_capability_curve_table"] = pd.DataFrame({"id_q_capability_curve": 0, **points})
    if with_characteristic:
        add_characteristic(net)
    return net


def star_point_too_low():
    net = three_windings(vk=(20, 6, 24))
    net.bus["min_vm_pu"], net.bus["max_vm_pu"] = [0.99, 0.8, 0.8], 1.1
    pp.create_poly_cost(net, 0, "ext_grid", 1)
    return net
