"""The law of a corrected copy, on random sources and edits, as each format's own tool sees it."""

import copy
import random
import re
import warnings

import numpy as np
import pandapower as pp
import pypowsybl.network as pn
import pytest
import scipy.io
from pandapower.auxiliary import _init_runopp_options
from pandapower.pd2ppc import _pd2ppc
from pypower.api import loadcase

import flows
import gridnorm
import made_up_nets as nets
from gridnorm.model.parts.reactive_diagram import VERTICES_OF
from helpers import DATA

POWERS = (0, 10, 25, 40, 50)  # MW at which a unit's reactive limits are looked at
pytestmark = pytest.mark.filterwarnings("ignore::gridnorm.NotWrittenWarning")


def view(p_max, lows, highs, x, v_max):
    """What the tool has for the one unit, branch and bus that the edits concern."""
    limits = {("q_min", p): q for p, q in zip(POWERS, lows, strict=True)}
    limits |= {("q_max", p): q for p, q in zip(POWERS, highs, strict=True)}
    return limits | {("p_max", None): p_max, ("x", None): x, ("v_max", None): v_max}


def matpower_case(rng):
    case = flows.as_case([1e-3j], 30 + 6j)
    case["gen"][0, [1, 3, 4, 8]] = rng.choice([0, 25]), rng.choice([60, 9999]), -40, 50
    case["gen"][0, 10:16] = rng.choice(
        [[0] * 6, [0, 50, -70, 90, -20, 30], [0, 50, -30, 50, -10, 20]]
    )
    return case


def view_of_case(case):
    gen = case["gen"].reshape(-1)
    lows, highs = np.full(5, gen[4]), np.full(5, gen[3])
    if gen[10] < gen[11]:
        share = (np.array(POWERS) - gen[10]) / (gen[11] - gen[10])
        lows = np.maximum(lows, gen[12] + share * (gen[14] - gen[12]))
        highs = np.minimum(highs, gen[13] + share * (gen[15] - gen[13]))
    return view(gen[8], lows, highs, case["branch"][0, 3], case["bus"][1, 11])


def m_file(rng, folder):
    tables = {name: table for name, table in matpower_case(rng).items() if hasattr(table, "shape")}
    rows = {n: ";\n".join(" ".join(map(str, row)) for row in t.tolist()) for n, t in tables.items()}
    text = "".join(f"mpc.{name} = [\n{cells}];\n" for name, cells in rows.items())
    (folder / "a.m").write_text(f"function mpc = a\nmpc.baseMVA = 100;\n{text}")

    def look(path):
        found = re.findall(r"mpc\.(\w+) = \[(.*?)\]", path.read_text(), re.DOTALL)
        return view_of_case(
            {n: np.loadtxt(cells.replace(";", "").splitlines(), ndmin=2) for n, cells in found}
        )

    return folder / "a.m", folder / "b.m", ("1", "1", "2"), look


def mat_file(rng, folder):
    scipy.io.savemat(folder / "a.mat", {"mpc": matpower_case(rng)})
    return (
        folder / "a.mat",
        folder / "b.mat",
        ("1", "1", "2"),
        lambda p: view_of_case(loadcase(str(p))),
    )


def ppc_of(net):
    _init_runopp_options(net, True, True, 2, 0, "flat", False, "hv")
    return _pd2ppc(net)[0]


def pandapower_file(rng, folder):
    curve = rng.choice([{"with_characteristic": False}, {}, {"scaling": 0.5}])
    net = nets.unit_with_a_curve((0, 3, 50), (60, 55, 20), max_p_mw=50, max_q_mvar=60, **curve)
    pp.to_json(net, str(folder / "a.json"))

    def look(path):
        ppc = ppc_of(pp.from_json(str(path)))
        gen, x = ppc["gen"][1].real, ppc["branch"][0, 3].real
        return view(gen[8], [gen[4]] * 5, [gen[3]] * 5, x, ppc["bus"][1, 11])

    return folder / "a.json", folder / "b.json", ("gen:0", "line:0", "bus:1"), look


def live_grid(rng):
    live = flows.as_live([1e-3j], 25 + 6j)
    live.update_generators(id="G", max_p=50, target_p=rng.choice([0, 25]))
    live.update_voltage_levels(id="B", low_voltage_limit=350, high_voltage_limit=420)
    highs = rng.choice([[60] * 4, [60, 20, 20, 60], [60, 90, 70, 60], [70, 65, 50, 20], [9999] * 4])
    lows = [-min(q, 60) for q in highs]
    live.create_curve_reactive_limits(id=["G"] * 4, p=[0, 10, 40, 50], min_q=lows, max_q=highs)
    return live


def xiidm_file(rng, folder):
    live_grid(rng).save(folder / "a.xiidm", "XIIDM")

    def look(path):
        live = pn.load(path)
        points = live.get_reactive_capability_curve_points().loc["G"]
        lows, highs = (np.interp(POWERS, points.p, points[name]) for name in ("min_q", "max_q"))
        x, v_max = live.get_lines().x["L0"], live.get_voltage_levels().high_voltage_limit["B"]
        return view(live.get_generators().max_p["G"], lows, highs, x / flows.OHMS, v_max / flows.KV)

    return folder / "a.xiidm", folder / "b.xiidm", ("G", "L0", "B"), look


def ampl_tables(rng, folder):
    (folder / "a").mkdir()
    live_grid(rng).save(folder / "a/ampl", "AMPL")

    def look(path):
        def row(table, number):
            text = (path / f"ampl_network_{table}.txt").read_text()
            return text.splitlines()[2 + number].split()

        unit = list(map(float, row("generators", 0)[:13]))
        lows, highs = (np.interp(POWERS, (0, 50), (unit[n + 2], unit[n])) for n in (7, 10))
        return view(
            unit[6], lows, highs, float(row("branches", 0)[8]), float(row("substations", 1)[6])
        )

    return folder / "a", folder / "b", ("G", "L0", "B"), look


def tighten(rng, unit):
    name = rng.choice(["q_min", "q_max"])
    sign, cap = (1 if name == "q_max" else -1), rng.choice([4, 15, 45])
    fields = rng.choice([[name], VERTICES_OF[name], VERTICES_OF[name][2:], VERTICES_OF[name][:2]])
    now = unit.field_values()
    limit = min(sign * now[vertex] for vertex in VERTICES_OF[name])
    return {f: sign * cap for f in fields if cap < (limit if now[f] is None else sign * now[f])}


RUNS = {m_file: 60, mat_file: 3, pandapower_file: 6, xiidm_file: 24, ampl_tables: 12}


@pytest.mark.parametrize(
    ("draw", "seed"), [(d, n) for d, runs in RUNS.items() for n in range(runs)]
)
def test_the_tool_sees_the_audit_and_nothing_else(draw, seed, tmp_path):
    rng, convention = random.Random(seed), list(gridnorm.Convention)[seed % 3]
    source, path, (unit, branch, site), look = draw(rng, tmp_path)
    clean = gridnorm.read(source).normalize(convention)
    is_untouched = not clean.generators[unit].corrections
    for _ in range(rng.randint(1, 3)):
        clean.replace(
            clean.generators[unit].correct("mine", "", **tighten(rng, clean.generators[unit]))
        )
        clean = clean.normalize(convention) if rng.random() < 0.7 else clean
    if rng.random() < 0.3:
        clean.replace(clean.branches[branch].correct("mine", "", x=0.07))
        clean.replace(clean.substations[site].correct("mine", "", v_max=1.04))
    notes = "\n".join(gridnorm.write(clean, path, source))
    before, after = look(source), look(path)
    owners = dict.fromkeys(("q_min", "q_max", "p_max"), clean.generators[unit])
    owners |= {"x": clean.branches[branch], "v_max": clean.substations[site]}
    for (name, p), value in after.items():
        owner = owners[name]
        final = {
            each.field: each.after for each in owner.corrections if each.field.startswith(name)
        }
        is_listed = re.search(rf"{owner}: .*({name}|reactive)", notes)
        assert value == pytest.approx(before[name, p], abs=1e-8) or final or is_listed
        sign = -1 if name == "q_min" else 1
        if p is not None and is_untouched:
            assert sign * value <= sign * before[name, p] + 1e-8
        for field, wanted in () if is_listed else final.items():
            if p is None or (field[6:], p) in (("at_p_min", 0), ("at_p_max", 50)):
                assert value == pytest.approx(wanted)
            elif field == name:
                assert sign * value <= sign * wanted + 1e-8


def edited(source, id, convention="documented", **changes):
    grid = gridnorm.read(source).normalize(convention)
    grid.replace((grid.generators.get(id) or grid.branches[id]).correct("mine", "", **changes))
    return grid.normalize(convention)


def points_of(network, source, folder):
    notes = gridnorm.write(network, folder / "copy.xiidm", source)
    points = pn.load(folder / "copy.xiidm").get_reactive_capability_curve_points()
    return notes, points[["min_q", "max_q"]].to_numpy().tolist()


def test_a_cap_leaves_a_dip_alone(tmp_path):
    clean = edited(source := DATA / "powsybl/curve_with_a_dip.xiidm", "G", q_max=150)
    assert points_of(clean, source, tmp_path) == ([], [[-200, 150], [-50, 50], [-200, 150]])


def test_a_placeholder_is_mended_before_pypowsybl_can_swap_it(tmp_path):
    clean = gridnorm.read(source := DATA / "powsybl/curve_inverted_placeholder.xiidm").normalize()
    assert points_of(clean, source, tmp_path) == ([], [[-150, 100], [-130, 80], [-50, 50]])


@pytest.mark.parametrize(
    ("vertices", "held", "listed"), [(10, 10, "q_max of 45"), (50, 45, "of 50")]
)
@pytest.mark.parametrize("has_source", [True, False])
def test_of_two_corrections_of_a_cell_the_tighter_is_written(
    case, tmp_path, vertices, held, listed, has_source
):
    grid = gridnorm.read(source := case(), demand=True).normalize()
    unit = grid.generators["1"].correct("a", "", **dict.fromkeys(VERTICES_OF["q_max"], vertices))
    grid.replace(unit.correct("b", "", q_max=45))
    [note] = gridnorm.write(grid.normalize(), tmp_path / "b.m", source if has_source else None)
    assert listed in note
    assert gridnorm.read(tmp_path / "b.m").generators["1"].diagram.q_max_at_zero == held


def test_a_cap_on_an_idle_unit_reaches_a_case(case):
    grid = gridnorm.read(case(gen="1 0 0 40 -40 1 100 1 100 0;"), demand=True)
    grid.replace(grid.generators["1"].correct("mine", "", q_max=15))
    assert gridnorm.to_case(grid.normalize())["gen"][0, 3:5].tolist() == [15, -40]


def legs_of(net):
    pp.runpp(net := copy.deepcopy(net), numba=False)
    return (net._ppc["branch"][:, 3].real * 100 / net.sn_mva).tolist()


def test_legs_are_read_as_pandapower_does_and_one_that_it_cannot_hold_is_listed():
    given = legs_of(net := nets.negative_vk())
    assert [leg.x for leg in gridnorm.read(net).branches.values()] == pytest.approx(given)
    [note] = gridnorm.apply(edited(net, "trafo3w:0:mv", "repair", x=-0.5), net)
    assert (note.startswith("branch 'trafo3w:0:mv': x should be"), legs_of(net)) == (True, given)


def test_a_switch_with_next_to_no_impedance_is_written_and_its_r_is_listed():
    net = nets.switch_of_no_impedance()
    [note] = gridnorm.apply(gridnorm.read(net).normalize("repair"), net)
    assert "r should be" in note
    assert legs_of(net)[-1] == pytest.approx(1e-4)


def test_a_target_is_written_though_another_set_point_is_missing(tmp_path):
    clean = edited(source := DATA / "openreac/equipment_only.xiidm", "G", p_target=90)
    assert gridnorm.write(clean, tmp_path / "copy.xiidm", source) == []
    live = pn.load(tmp_path / "copy.xiidm")
    assert live.get_generators().target_p["G"] == 90
    assert list(live.get_identifiables().index) == list(pn.load(source).get_identifiables().index)


@pytest.mark.parametrize("number", [1, 2])
def test_a_pipeline_can_refuse_a_copy_that_lacks_a_correction(cli, tmp_path, number):
    command = "normalize", *[DATA / "small_flexible_load.m"] * number, "-o", tmp_path
    assert cli(*command)[0] == cli(*command, "--complete-copy", "--convention", "repair")[0] == 0
    status, _, errors = cli(*command, "--complete-copy")
    assert (status, "--complete-copy refuses" in errors) == (1, True)


def test_what_a_format_has_no_place_for_leaves_a_copy_complete(cli, tmp_path):
    star = DATA / "powsybl/leg_phase_shifter.xiidm"
    status, _, errors = cli("normalize", star, "-o", tmp_path, "--complete-copy")
    assert (status, "star point" in errors) == (0, True)
    assert cli("normalize", star, "--complete-copy")[0] == 2


def test_a_copy_that_a_solver_may_not_start_on_is_told_of(cli, tmp_path):
    source = DATA / "powsybl/zero_transformer_off_nominal.xiidm"
    for inputs in ([source], [source, source]):
        assert "branch T2: with a ratio of" in cli("normalize", *inputs, "-o", tmp_path)[2]
    with warnings.catch_warnings(record=True, action="always") as caught:
        gridnorm.write(gridnorm.read(source).normalize(), tmp_path / "copy.xiidm", source)
    assert any("flat start" in str(each.message) for each in caught)
