"""Inputs that a reader or a check could take otherwise than their own solver does."""

import math

import pandapower as pp
import pypowsybl.network as pn
import pytest

import gridnorm
import made_up_nets as nets
from gridnorm import FileError, NotWrittenWarning
from helpers import DATA, edit, has_pypowsybl_1_17, table, through_json, warnings_of

pytestmark = pytest.mark.covered


def warned(source):
    return warnings_of(gridnorm.read(source, demand=True))


@pytest.mark.parametrize(
    ("arguments", "q_max"),
    [
        ({"scaling": 0.5}, 2.5),
        ({"with_characteristic": False}, 5),
        ({"p_mw": (0, 3, 6), "q_mvar": (4, 3.8, 0.5)}, 3.8),
    ],
)
def test_a_pandapower_curve_gives_the_limits_of_runopp(arguments, q_max, tmp_path):
    pp.to_json(net := nets.unit_with_a_curve(**arguments), str(tmp_path / "net.json"))
    for source in (net, tmp_path / "net.json"):
        case = gridnorm.to_case(gridnorm.read(source, demand=True).normalize("repair"))
        assert case["gen"][1, 3:5].tolist() == [q_max, -q_max]
    pp.runopp(net, numba=False, delta=0)
    assert net._ppc["gen"][1, 3] == q_max


def test_a_case_names_a_curve_whose_knee_it_misses(case, tmp_path):
    knee = case(gen="1 50 0 60 -40 1 100 1 100 0 0 100 -40 110 -40 10;")
    for source in (DATA / "powsybl/curve_knee.xiidm", knee):
        with pytest.warns(NotWrittenWarning, match="its curve has .* at the target"):
            gridnorm.to_case(through_json(gridnorm.read(source, demand=True), tmp_path))


def test_a_star_point_has_the_limits_of_its_high_voltage_bus():
    star = gridnorm.read(nets.star_point_too_low()).substations["trafo3w:0"]
    assert (star.v_min, star.v_max) == (0.99, 1.1)


@pytest.mark.parametrize(("side", "legs"), [(None, []), ("mv", ["trafo3w:0:mv"])])
def test_an_empty_loss_side_means_no_iron_losses(side, legs):
    net = nets.three_windings()
    net.trafo3w["pfe_kw"], net.trafo3w["loss_side"] = 30.0, side
    assert [leg.id for leg in gridnorm.read(net).branches.values() if leg.g1] == legs


def test_a_batterys_voltage_target_is_read_in_kv_and_per_unit(tmp_path):
    pn.load(DATA / "powsybl/battery_regulating.xiidm").save(tmp_path / "ampl", "AMPL")
    assert gridnorm.read(tmp_path).batteries["BAT"].v_target == pytest.approx(0.98)
    edit(table(tmp_path, "batteries"), "220.500", "0.98")
    assert gridnorm.read(tmp_path).batteries["BAT"].v_target == 0.98


@pytest.mark.skipif(not has_pypowsybl_1_17(), reason="these columns came with 1.17")
def test_reactive_regulation_is_read_as_the_load_flow_takes_it():
    live = pn.load(DATA / "powsybl/compensator_1_18.xiidm")
    remote = {"regulating": True, "regulation_mode": "REACTIVE_POWER", "regulation_value": 7}
    place = {"voltage_level_id": "B", "bus_id": "b", "regulated_element_id": "SVC"}
    live.create_generators(id="R", min_p=0, max_p=9, target_p=1, **place, **remote)
    grid = gridnorm.read(live, demand=True)
    assert (grid.of_kind("exchange")["SVC"].q, grid.generators["R"].q_target) == (40, 0)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("equipment_only", "missing set point: Generator 'G'"),
        ("low_voltage_main_island", "low main island"),
        ("nonlinear_shunt", "non-linear shunt: 'SH' is at section 2"),
    ],
)
def test_openreacs_stops_are_errors_under_solver_alone(name, words, tmp_path):
    grid = through_json(gridnorm.read(DATA / f"openreac/{name}.xiidm"), tmp_path)
    assert any(words in each.message for each in grid.normalize("solver").audit.errors)
    assert grid.normalize().audit.errors == grid.normalize("repair").audit.errors == ()


def test_a_battery_with_no_reactive_target_stops_openreac(tmp_path):
    text = (DATA / "powsybl/battery_regulating.xiidm").read_text()
    (path := tmp_path / "a.xiidm").write_text(text)
    assert gridnorm.read(path).normalize("solver").audit.errors == ()
    (tables := tmp_path / "tables").mkdir()
    pn.load(path).save(tables / "ampl", "AMPL")
    edit(table(tables, "batteries"), "5.00000 0.00000", "5.00000 -99999.0")
    [error] = gridnorm.read(tables).normalize("solver").audit.errors
    assert "a missing reactive target" in error.message


def test_a_self_loop_that_the_exporter_drops_is_a_warning_whatever_its_reactance():
    live = pn.load(DATA / "openreac/self_loop.xiidm")
    live.update_lines(id="LOOP", x=0)
    audit = gridnorm.read(live).normalize("solver").audit
    assert (audit.errors, audit.for_rule("branch.self-loop").findings[0].severity) == (
        (),
        "warning",
    )


def test_the_checks_take_a_transformer_at_its_current_step():
    assert "x 3.12" in warned(DATA / "powsybl/step_x_large.xiidm")["island.cannot-carry"]
    assert warned(DATA / "powsybl/step_x_small.xiidm") == {}
    assert "impedance.hard-start" in warned(DATA / "zero_phase_shifter.m")


@pytest.mark.parametrize(
    ("build", "rule", "words"),
    [
        (
            nets.tap_beyond_its_range,
            "transformer.tap",
            "tap_pos 20 is outside its range of -9 to 9",
        ),
        (nets.ideal_tap_without_position, "transformer.tap", "no tap_pos"),
        (
            lambda: nets.station(tap_changer_type="Ideal", tap_neutral=math.nan),
            "transformer.tap",
            "no tap_neutral",
        ),
        (nets.shunt_rated, "shunt.rated-voltage", "shunt:0 has a vn_kv of 0.4 kV on a bus of 20"),
        (nets.switch_across_voltages, "branch.nominal-voltages", "switch:0: it is a closed switch"),
        (nets.unit_above_its_bus, "voltage.disjoint", "v_min 0.99 pu is above the v_max 0.98 pu"),
        (nets.thirty_degrees_in_a_ring, "transformer.shift-mismatch", "add up to 30"),
    ],
)
def test_a_faulty_cell_of_a_net_is_named_and_nothing_else(build, rule, words):
    [(found, message)] = warned(build()).items()
    assert (found, words in message) == (rule, True)


def test_the_sound_forms_get_no_warning():
    sound = nets.station(), nets.with_a_unit(nets.station()), nets.shunt_rated(21)
    assert list(map(warned, (*sound, nets.station(tap_pos=math.nan)))) == [{}] * 4


def test_a_case_warns_of_limits_that_do_not_meet():
    with pytest.warns(NotWrittenWarning, match="VMIN 0.99 pu above VMAX 0.98 pu"):
        gridnorm.to_case(gridnorm.read(nets.unit_above_its_bus(), demand=True))


@pytest.mark.parametrize(
    ("statement", "advice"),
    [
        ("mpc.bus(2, 8:9) = NaN;", "set VM to 1 and VA to 0"),
        ("mpc.bus(1, 8) = NaN;", "set VM to 1"),
        ("mpc.bus(1, 9) = NaN;", "set VA to 0"),
    ],
)
def test_each_starting_value_that_is_nan_is_named_on_any_bus(case, statement, advice):
    assert warned(case(statement))["case.start-voltage"].endswith(advice)


def test_a_readers_error_names_its_element_and_its_cell():
    with pytest.raises(FileError, match="shunt 0: vn_kv must not be 0"):
        gridnorm.read(nets.shunt_rated(0), demand=True)
    with pytest.raises(FileError, match=r"'T-2-3-1 ?': .*rated voltages"):
        gridnorm.read(DATA / "powsybl/base_kv_zero.raw")
