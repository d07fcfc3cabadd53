"""Made-up pandapower nets, each with one trap."""

import pandapower as pp
import pandapower.networks
from pandapower.control import Characteristic


def feeder(p=2.0, q=0.5, km=5, buses=3, **limits):
    net = pp.create_empty_network()
    pp.create_buses(net, buses, 20, **limits)
    pp.create_poly_cost(net, pp.create_ext_grid(net, 0), "ext_grid", 1)
    for bus in range(buses - 1):
        pp.create_line_from_parameters(net, bus, bus + 1, km, 0.2, 0.3, 10, 0.4)
    pp.create_load(net, buses - 1, p, q)
    return net


def source_above_its_limits():
    net = pandapower.networks.case33bw()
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
    net = pp.create_empty_network()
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
