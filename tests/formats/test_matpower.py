import math
import warnings

import numpy as np
import pandapower.networks
import pytest
import scipy.io
from pandapower.converter.matpower import to_mpc
from pypower.api import case9, ppoption, runopf

import gridnorm
from gridnorm import Config, FileError, NotWrittenWarning, ReactiveDiagram, Transformer
from helpers import BRANCH, BUS, DATA, GEN, REPAIR, SAVED_AS, TYPED_BY_HAND, edit
from made_up_nets import fresh
from public_cases import MATPOWER_CASES, PGLIB_CASES


def corrected(source, config=None):
    """The copy's text, once it is shown to need no further correction."""
    copy = source.with_name("copy.m")
    assert gridnorm.write(gridnorm.read(source).normalize(config), copy, source) == []
    assert gridnorm.read(copy).normalize(config).audit.corrections == ()
    return copy.read_text()


def test_all_of_matpowers_cases_read():
    cases = list(MATPOWER_CASES.glob("case*.m"))
    assert len(cases) == 78
    assert all(gridnorm.read(path).branches for path in cases)


def test_pglib_cases_read():
    grid = gridnorm.read(PGLIB_CASES / "pglib_opf_case6515_rte.m")
    assert (len(grid.substations), len(grid.branches), len(grid.generators)) == (6515, 9037, 1388)


def test_ohms_are_converted_by_the_statements_after_the_table():
    first = gridnorm.read(MATPOWER_CASES / "case33bw.m").branches["1"]
    assert first.r == pytest.approx(0.0922 * 100 / 12.66**2)


@pytest.mark.parametrize("way", SAVED_AS)
def test_a_case_as_people_save_it_reads_like_a_clean_one_and_is_copied_so(tmp_path, way):
    text = TYPED_BY_HAND.read_text().replace("Spare", "Réserve")
    plain, saved = tmp_path / "plain.m", tmp_path / "saved.m"
    plain.write_bytes(text.encode())
    saved.write_bytes(SAVED_AS[way](text))
    assert list(gridnorm.read(saved)) == list(gridnorm.read(TYPED_BY_HAND))
    for source in (plain, saved):
        gridnorm.write(gridnorm.read(source).normalize(), tmp_path / f"{source.stem}2.m", source)
    expected = SAVED_AS[way]((tmp_path / "plain2.m").read_bytes().decode())
    assert (tmp_path / "saved2.m").read_bytes() == expected


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"bus": BUS + "\n3 1 0;"}, "line 6, column 1: expected 13 cells .* found 3"),
        ({"bus": BUS.replace("90", "9.0.1")}, "line 5, column 8: expected a number"),
        ({"bus": BUS.replace("90", "1c")}, "line 5, column 6: expected a number, found '1c'"),
        ({"bus": BUS.replace("90", "abc")}, "line 5, column 5: 'abc' is no number"),
        ({"bus": BUS.replace("2 1 90", "1 1 90")}, "line 5, column 1 BUS_I: .*duplicate bus"),
        ({"branch": "1 9 0 1 0 0 0 0 0 0 1"}, "line 11, column 2 T_BUS: .*bus 9 is not in"),
        ({"branch": "1 2 0 NaN 0 0 0 0 0 0 1"}, "line 11, column 4 BR_X: .*finite"),
        ({"gen": "1 50 0 60 -40 1 100 NaN 100 10"}, "column 8 GEN_STATUS"),
        ({"gen": "1 50 0"}, "line 8: the gen table needs 10 columns, not 3"),
        ({"base": 0}, "baseMVA must be above 0"),
        ({"base": "(" * 60 + "1" + ")" * 60}, "limit on nesting"),
        ({"after": "x = 1:1e9;"}, "too much arithmetic"),
    ],
)
def test_a_fault_names_its_place(case, tables, message):
    with pytest.raises(FileError, match=message):
        gridnorm.read(case(**tables))


def test_a_script_may_clear_the_workspace_before_it_sets_anything(case):
    path = case()
    edit(path, "function mpc = small", "clear all; close all; clc")
    assert len(gridnorm.read(path)) == 4


def test_version_1_is_read_and_its_results_are_no_capability_curve(case):
    path = case(gen=GEN.replace(";", " 1 2 3 4 5 6;"))
    text = path.read_text().replace("mpc =", "[baseMVA, bus, gen, branch] =").replace("mpc.", "")
    path.write_text(text)
    assert gridnorm.read(path).generators["1"].diagram == ReactiveDiagram.rectangle(-40, 60)


def test_base_kv_0_throughout_is_unknown_and_keeps_limits_and_shunts(case):
    bus = BUS.replace(" 400 ", " 0 ").replace(" 20 ", " 0 ")
    clean = gridnorm.read(case(bus=bus, branch="1 2 0 0 0.2 0 0 0 0 0 1")).normalize()
    assert [(s.nominal_v, s.v_min) for s in clean.substations.values()] == [(None, 0.9)] * 2
    assert (clean.branches["1"].b1, clean.audit.findings) == (0.1, ())


def test_tap_0_with_a_shift_is_a_transformer_of_ratio_1(case):
    branch = gridnorm.read(case(branch="1 2 0 0.1 0 0 0 0 0 30 1")).normalize().branches["1"]
    assert (type(branch), branch.effective_ratio, branch.x) == (Transformer, 1, 0.1)
    assert branch.phase_shift == pytest.approx(-math.pi / 6)


def test_a_tap_on_the_low_voltage_side_does_not_swap_the_ends(case):
    branch = gridnorm.read(case(branch="2 1 0 0.1 0 0 0 0 1.25 0 1")).branches["1"]
    assert (branch.side1.nominal_v, branch.side2.nominal_v, branch.ratio) == (20, 400, 0.8)


def test_inf_limits_in_ten_columns_take_the_defaults(case):
    source = case(gen="1 50 0 Inf -Inf 1 100 1 Inf -Inf;")
    assert corrected(source) == source.read_text().replace(
        "Inf -Inf 1 100 1 Inf -Inf", "300 -300 1 100 1 1000 0"
    )


def test_a_status_of_0_or_an_isolated_bus_disconnects(case):
    grid = gridnorm.read(
        case(bus=BUS.replace("2 1 90", "2 4 90"), gen=GEN.replace("100 1 ", "100 0 "))
    )
    branch = grid.branches["1"]
    assert [end.connected for end in (*branch.terminals, grid.generators["1"].terminal)] == [
        True,
        False,
        False,
    ]


@pytest.mark.parametrize("convention", ["documented", "solver"])
@pytest.mark.parametrize("base", [3, 7, 10, 49, 1000])
@pytest.mark.parametrize(
    "ohms", ["", "mpc.branch(:, [3 4]) = mpc.branch(:, [3 4]) / (12.66^2 / 7);"]
)
def test_a_reactance_on_another_base_does_not_round_back_under(case, base, ohms, convention):
    source = case(ohms, base=base, branch="1 2 0 0 0 0 0 0 0 0 1")
    before, after = (
        source.read_text().split(),
        corrected(source, Config(convention=convention)).split(),
    )
    assert sum(a != b for a, b in zip(before, after, strict=True)) == 1
    assert 1e-4 <= gridnorm.read(source.with_name("copy.m")).branches["1"].x < 1.0000001e-4


def test_a_value_that_a_statement_overwrites_is_assigned_after_it(case):
    source = case("mpc.bus(:, 12) = 2;\nend")
    added = "\nmpc.bus(1, 12) = 1.5;  % gridnorm\nmpc.bus(2, 12) = 1.5;  % gridnorm\n"
    assert corrected(source) == source.read_text().replace("\nend", f"\n{added}end")


def test_a_cell_that_a_statement_derives_from_a_corrected_one_stays(case):
    source = case("mpc.gen(:, 3) = mpc.gen(:, 9);", gen=GEN.replace("100 10", "9999 10"))
    assert "1000 10;" in corrected(source)
    assert "mpc.gen(1, 3) = 9999;" in corrected(source)


def test_a_corrected_active_limit_leaves_the_capability_curve(case, tmp_path):
    source = case(gen="1 50 0 80 -60 1 100 1 Inf 0 0 1000 -50 70 -30 40;")
    assert corrected(source) == source.read_text().replace("Inf", "1000")


def test_a_diagram_that_no_curve_gives_keeps_its_bounds_and_is_listed(case, tmp_path):
    source = case(gen="1 50 0 80 -60 1 100 1 100 -100 0 100 0 0.5 0 0.2;")
    clean = gridnorm.read(source)
    clean.replace(clean.generators["1"].correct("mine", "why", q_max_at_zero=30))
    with pytest.warns(NotWrittenWarning, match="generator '1': q_min_at_p_min should be"):
        gridnorm.write(clean := clean.normalize(), tmp_path / "copy.m", source)
    unit = gridnorm.read(tmp_path / "copy.m").normalize().generators["1"]
    assert (unit.q_min, unit.q_max) == (0.125, 15.125)


@pytest.mark.parametrize("convention", ["documented", "solver", "repair"])
@pytest.mark.parametrize("row", ["2 -2 -0.6 0 -0.6 1 100 1 0 -2;", "2 -2 0 0 NaN 1 100 1 0 -2;"])
def test_a_dispatchable_load_keeps_its_cells_and_is_listed(case, tmp_path, row, convention):
    source = case(gen=f"{GEN}\n{row}")
    clean = gridnorm.read(source).normalize(Config(convention=convention))
    with warnings.catch_warnings(action="ignore"):
        notes = gridnorm.write(clean, tmp_path / "copy.m", source)
    assert (tmp_path / "copy.m").read_text() == source.read_text()
    assert ["dispatchable load" in note for note in notes] == [True] * (
        "NaN" in row or convention != "repair"
    )


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"gen": "1 -5 0 60 -40 1 100 1 0 NaN"}, "refuse the corrected dispatchable load"),
        ({"gen": "1 50 0 60 -40 1 100 1 9999 2000"}, "refuse the corrected active range"),
        ({"bus": BUS.replace("1.1 0.9", "420 380", 1)}, "v_max should be 1.5 pu"),
    ],
)
def test_a_copy_takes_no_correction_that_matpower_would_stop_at(case, tmp_path, tables, message):
    source = case(**tables)
    with pytest.warns(NotWrittenWarning, match=message):
        gridnorm.write(gridnorm.read(source).normalize(), tmp_path / "copy.m", source)
    assert (tmp_path / "copy.m").read_text() == source.read_text()


@pytest.mark.filterwarnings("ignore::gridnorm.NotWrittenWarning")
def test_a_collapsed_curve_leaves_no_empty_one_behind(case):
    source = case(gen="1 50 0 0.4 -0.4 1 100 1 100 10 0 100 -0.3 0.3 -0.1 0.2;")
    gridnorm.write(gridnorm.read(source).normalize(), source.with_name("copy.m"), source)
    assert gridnorm.read(source.with_name("copy.m")).audit.findings == ()


def test_pc1_above_pc2_is_no_curve_and_gets_a_warning(case):
    source = case(gen="1 50 0 40 15 1 100 1 Inf 0 7 3 0 0 0 0;")
    unit = gridnorm.read(source).normalize().generators["1"]
    assert (unit.q_min, unit.q_max, unit.findings[0].severity) == (15, 40, "warning")
    assert "PC1 7 > PC2 3" in unit.findings[0].message
    assert corrected(source) == source.read_text().replace("Inf", "1000")


def test_under_repair_a_missing_limit_is_written_as_inf(case):
    source = case(gen="1 0 0 NaN NaN 1 100 1 NaN 0;")
    assert "1 0 0 Inf -Inf 1 100 1 Inf 0;" in corrected(source, REPAIR)


def test_a_row_that_a_statement_made_is_corrected_too(case):
    source = case(
        "mpc.branch = [mpc.branch; mpc.branch; 1 2 zeros(1, 8) 1];", branch="1 2 0 0 0 0 0 0 0 0 1"
    )
    assert corrected(source).count("= 0.0001;  % gridnorm") == 3


def test_the_demand_comes_only_when_asked_for_and_its_corrections_are_written(case, tmp_path):
    dc_line = "mpc.dcline = [1 2 1 10 9 0 0 1 1 0 20];"
    source = case(dc_line, bus=BUS.replace("90 0 0 0", "90 30 2 19"), base=10)
    assert gridnorm.read(source).kinds == ("substation", "branch", "generator")
    grid = gridnorm.read(source, demand=True)
    load, shunt = grid.loads["2"], grid.shunts["2"]
    assert (len(grid.loads), load.p, load.q, shunt.g, shunt.b) == (1, 90, 30, 0.02, 0.19)
    assert [(x.p, x.capacity) for x in grid.of_kind("exchange").values()] == [(-10, 20), (9, 20)]
    grid.replace(load.correct("study", "peak", p=95))
    assert gridnorm.write(grid, tmp_path / "copy.m", source) == []
    assert (tmp_path / "copy.m").read_text() == source.read_text().replace("90 30", "95 30")


@pytest.mark.filterwarnings("ignore::gridnorm.NotWrittenWarning")
def test_a_redrawn_curve_does_not_cross_by_rounding(case, tmp_path):
    source = case(gen="1 200 0 0.3 -Inf 1 100 1 100 20 0 100 -0.4 -0.4 60 0")
    gridnorm.write(gridnorm.read(source).normalize(), tmp_path / "copy.m", source)
    assert "reactive.swap" not in gridnorm.read(tmp_path / "copy.m").normalize().audit.counts


def test_a_changed_source_is_refused(case, tmp_path):
    source = case()
    clean = gridnorm.read(source).normalize()
    edit(source, "0.01 0.1", "0.01 0.2")
    with pytest.raises(FileError, match="does not match"):
        gridnorm.write(clean, tmp_path / "copy.m", source)


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
def test_pandapowers_dict_and_mat_file_read_alike(tmp_path):
    data = to_mpc(fresh(pandapower.networks.case14), str(tmp_path / "case.mat"), init="flat")
    grid = gridnorm.read(data)
    assert grid == gridnorm.read(tmp_path / "case.mat") == gridnorm.read(data["mpc"])
    assert sum(branch.x for branch in grid.branches.values()) == pytest.approx(4.02683)
    assert grid.normalize().generators["2"].q_max == pytest.approx(50)


def as_dict(**changes):
    tables = {"bus": BUS, "gen": GEN, "branch": BRANCH}
    rows = {
        k: [list(map(float, row.split())) for row in v.split(";")[:-1]] for k, v in tables.items()
    }
    return {"baseMVA": 100, **rows, **changes}


def test_a_mat_file_with_tables_of_one_row_reads_like_the_m_file(case, tmp_path):
    scipy.io.savemat(tmp_path / "small.mat", {"mpc": as_dict()})
    assert gridnorm.read(tmp_path / "small.mat") == gridnorm.read(case())


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"bus": []}, "'baseMVA' is missing"),
        (as_dict(gen=[[1, "50"]]), "column 2: gen row 1: expected a number, found '50'"),
        (as_dict(gen=[[1, 50], [1]]), "gen row 2: expected 2 cells"),
        (as_dict(baseMVA=[1, 2]), "expected one number"),
        ({"a": as_dict(), "b": as_dict()}, "several cases"),
    ],
)
def test_a_faulty_dict_is_refused(data, message):
    with pytest.raises(FileError, match=message):
        gridnorm.read(data)


@pytest.mark.parametrize("nested", [True, False])
def test_a_copy_of_a_mat_file_changes_the_corrected_cells_alone(tmp_path, nested):
    data = as_dict(branch=np.array([[1, 2, 0, 0, 0, 0, 0, 0, 0, 0, 1]]))
    others = {"names": np.array(["a", "bc"], object), "on": np.array([True]), "z": np.array([1j])}
    scipy.io.savemat(
        source := tmp_path / "a.mat", {"mpc": data | others} if nested else data | others
    )
    assert gridnorm.write(gridnorm.read(source).normalize(), tmp_path / "b.mat", source) == []
    before, after = (
        scipy.io.loadmat(tmp_path / n, simplify_cells=True) for n in ("a.mat", "b.mat")
    )
    before, after = (each["mpc"] if nested else each for each in (before, after))
    assert after.pop("branch").tolist() == [1, 2, 0, 1e-4, 0, 0, 0, 0, 0, 0, 1]
    del before["branch"]
    np.testing.assert_equal(after, before)


def test_apply_corrects_a_dict_of_integers_and_leaves_an_array_that_is_shared():
    data = case9()
    shared = data["gen"] = data["gen"].astype(int)
    shared[1, 3:5] = 9999
    assert (
        gridnorm.apply(gridnorm.read(data).normalize(Config(default_qmax_pmax_ratio=0.125)), data)
        == []
    )
    assert (data["gen"][1, 3:5].tolist(), shared[1, 3]) == ([37.5, -37.5], 9999)


def test_apply_corrects_lists_one_level_down():
    data = {"mpc": as_dict(branch=[1, 2, 0, 0, 0, 0, 0, 0, 0, 0, 1])}
    assert gridnorm.apply(gridnorm.read(data).normalize(), data) == []
    assert data["mpc"]["branch"][3] == 1e-4


class TestASavedWorkspace:
    def test_mpc_is_read_and_mended_and_the_loose_variables_stay(self, tmp_path):
        source, copy = DATA / "loose_variables.mat", tmp_path / "copy.mat"
        clean = gridnorm.read(source).normalize(REPAIR)
        assert clean.audit.counts == {"impedance.threshold": 1}
        assert gridnorm.write(clean, copy, source) == []
        before, after = (scipy.io.loadmat(path, simplify_cells=True) for path in (source, copy))
        assert (before["mpc"]["branch"][:, 3].min(), after["mpc"]["branch"][:, 3].min()) == (
            0,
            1e-4,
        )
        np.testing.assert_equal(after["branch"], before["branch"])
        assert gridnorm.read(before).normalize(REPAIR).audit == clean.audit

    @pytest.mark.parametrize(
        "others", [{"bus": 7}, {"baseMVA": "text"}, {"results": as_dict(baseMVA=1)}]
    )
    def test_no_other_variable_gets_it_refused(self, case, tmp_path, others):
        scipy.io.savemat(tmp_path / "small.mat", others | {"mpc": as_dict()})
        assert gridnorm.read(tmp_path / "small.mat") == gridnorm.read(case())

    @pytest.mark.parametrize("mpc", [7, {"gen": 1}])
    def test_loose_variables_do_not_stand_in_for_an_mpc_that_is_no_case(self, tmp_path, mpc):
        scipy.io.savemat(tmp_path / "a.mat", as_dict() | {"mpc": mpc})
        with pytest.raises(FileError, match="expected a MATPOWER case"):
            gridnorm.read(tmp_path / "a.mat")

    def test_the_header_of_a_copy_still_points_at_matlabs_objects(self, tmp_path):
        source, copy = tmp_path / "a.mat", tmp_path / "b.mat"
        scipy.io.savemat(source, {"objects": np.arange(9, dtype="uint8")})
        objects = source.read_bytes()[128:]
        scipy.io.savemat(source, {"mpc": as_dict(branch=[1, 2, 0, 0, 0, 0, 0, 0, 0, 0, 1])})
        data = source.read_bytes()
        source.write_bytes(data[:116] + len(data).to_bytes(8, "little") + data[124:] + objects)
        gridnorm.write(gridnorm.read(source).normalize(), copy, source)
        data = copy.read_bytes()
        assert data[int.from_bytes(data[116:124], "little") :] == objects


class TestABusTableWithoutLimits:
    def limits(self, source):
        return [(site.v_min, site.v_max) for site in gridnorm.read(source).substations.values()]

    def test_they_are_missing_and_a_copy_adds_the_columns(self, tmp_path):
        source = tmp_path / "case.m"
        source.write_text((DATA / "eleven_columns.m").read_text())
        assert self.limits(source) == [(None, None)] * 3
        assert corrected(source, REPAIR).removeprefix(source.read_text()).strip().splitlines() == [
            "mpc.bus(:, 12) = 1.5;  % gridnorm",
            "mpc.bus(:, 13) = 0.5;  % gridnorm",
        ]

    @pytest.mark.parametrize("width", [10, 11, 12])
    @pytest.mark.parametrize("form", ["m", "mat", "array", "lists"])
    def test_a_limit_that_was_not_corrected_stays_as_it_was(self, case, tmp_path, form, width):
        data = as_dict(bus=[row[:width] for row in as_dict()["bus"]])
        source = {"array": data | {"bus": np.array(data["bus"])}, "lists": data}.get(form)
        if form == "m":
            source = case(bus=";".join(" ".join(map(str, row)) for row in data["bus"]))
        elif form == "mat":
            scipy.io.savemat(source := tmp_path / "a.mat", {"mpc": data})
        grid = gridnorm.read(source)
        grid.replace(grid.substations["2"].correct("mine", "why", v_min=0.95))
        if isinstance(copy := source, dict):
            assert gridnorm.apply(grid, source) == []
        else:
            assert gridnorm.write(grid, copy := source.with_stem("copy"), source) == []
        high = 1.1 if width == 12 else None
        assert self.limits(copy) == [(None, high), (0.95, high)]

    def test_an_optimal_power_flow_takes_the_corrected_case(self):
        data = case9()
        data["bus"] = data["bus"][:, :11]
        gridnorm.apply(gridnorm.read(data).normalize(REPAIR), data)
        assert runopf(data, ppoption(VERBOSE=0, OUT_ALL=0))["success"]
