"""If a solver would see two inputs differently in anything that we read, they do not agree."""

import json
import math
import shutil

import attrs
import pandapower as pp
import pytest
from hypothesis import given, settings, strategies as st

import gridnorm
from gridnorm import compare
from gridnorm.formats.matpower.columns import INDEX
from helpers import DATA, ROOT, edit
from made_up_nets import feeder
from public_cases import MATPOWER_CASES, load

TOWN = ROOT / "docs/cases/town.m"
CONFIGS = [[], *(["--convention", name] for name in ("documented", "solver", "repair"))]
SEEN_BY_A_SOLVER = {
    "bus": "PD QD GS BS BASE_KV VMAX VMIN",
    "gen": "PG QMAX QMIN VG PMAX PMIN",
    "branch": "BR_R BR_X BR_B RATE_A TAP SHIFT ANGMIN ANGMAX",
}
cells = st.sampled_from([(t, c) for t, names in SEEN_BY_A_SOLVER.items() for c in names.split()])
# Many of these are mended, and several into one and the same value.
values = st.sampled_from([1e-9, 2e-9, 0.3, 0.4, 1.06, 94, 116.6, 300, 9999, 99999])


def town_with(path, table, column, row, value):
    path.write_text(f"{TOWN.read_text()}mpc.{table}({row}, {INDEX[column] + 1}) = {value};\n")
    return path


@settings(max_examples=80)
@given(cells, st.integers(1, 2), st.sets(values, min_size=2, max_size=2), st.sampled_from(CONFIGS))
def test_two_cases_that_differ_in_one_cell_never_agree(cli, tmp_path, cell, row, pair, flags):
    if cell[1].startswith("ANG"):  # of which a full turn or more is no limit
        pair = [math.copysign(limit, -1 if cell[1] == "ANGMIN" else 1) for limit in (30, 60)]
    paths = [town_with(tmp_path / f"c{n}.m", *cell, row, value) for n, value in enumerate(pair)]
    assert cli("compare", *paths, *flags, "--exit-code")[0] == 1
    assert cli("compare", paths[0], paths[0], *flags, "--exit-code")[0] == 0


def test_a_fault_that_is_mended_shows_as_given_and_as_a_correction(cli, tmp_path):
    new = shutil.copy(TOWN, tmp_path / "new.m")
    edit(new, "50  -30", "-30  50")
    flags = "--convention", "repair"
    text = cli("compare", TOWN, new, *flags)[1]
    assert "1 generator, 6 values as given" in text
    assert f"1 correction new in {new}" in text
    assert f"1 correction gone in {TOWN}" in cli("compare", new, TOWN, *flags)[1]
    data = json.loads(cli("compare", TOWN, new, *flags, "--format", "json")[1])
    assert (data["agree"], data["differences"], len(data["new_corrections"])) == (False, [], 6)


def test_a_load_that_cannot_be_read_is_named_and_hides_no_other(cli, tmp_path):
    new = town_with(tmp_path / "new.m", "bus", "PD", 4, 9000)
    edit(new, "2  1  30", "2  1  NaN")
    status, out, err = cli("compare", TOWN, new)
    assert (status, out) == (2, "")
    assert "line 9, column 3 PD" in err


def test_a_curve_differs_between_its_vertices(tmp_path):
    path = DATA / "powsybl/curve_knee.xiidm"
    new = shutil.copy(path, tmp_path / "new.xiidm")
    edit(new, 'maxQ="280', 'maxQ="28')
    pair = gridnorm.read(path), gridnorm.read(new)
    [difference] = compare(*pair).differences
    assert (difference.field, difference.first) == ("curve.points[1].q_max", 280)
    assert compare(*pair, ignore=["curve"]).agree


@pytest.mark.parametrize(
    ("table", "column", "value", "field"),
    [
        ("load", "max_p_mw", 9.0, "p_max"),
        ("gen", "controllable", False, "holds_voltage"),
        ("line", "max_loading_percent", math.nan, "is_rating_ignored"),
    ],
)
def test_what_only_pandapowers_optimal_power_flow_sees_differs(table, column, value, field):
    net = feeder()
    net.line["max_loading_percent"] = 100.0
    pp.create_gen(net, 1, 1, controllable=True, min_p_mw=1, max_p_mw=1)
    pp.create_load(net, 1, 5, controllable=True, min_p_mw=0, max_p_mw=8)
    before = gridnorm.read(net, demand=True)
    net[table].loc[net[table].index[-1], column] = value
    result = compare(before, gridnorm.read(net, demand=True))
    assert field in [each.field for each in result.differences]


def test_the_limits_of_a_dc_line_differ(tmp_path):
    path = DATA / "unsolvable/dc_line_within.m"
    new = tmp_path / "new.m"
    new.write_text(f"{path.read_text()}\nmpc.dcline(1, 10) = -1;\n")
    result = compare(*(gridnorm.read(each, demand=True) for each in (path, new)))
    assert [(each.element_id, each.field) for each in result.differences] == [("dcline1F", "p_min")]


class TestRowsOfMatpowerCases:
    def read(self, case):
        return gridnorm.read(case, demand=True).normalize("repair")

    def inserted(self, table, **cells):
        """case30, and a copy that has another row at the top of one table."""
        old = load(MATPOWER_CASES / "case30.m")
        new = old | {table: old[table][[0, *range(len(old[table]))]]}
        del old["gencost"], new["gencost"]
        for column, value in cells.items():
            new[table][0, INDEX[column]] = value
        return old, new

    @pytest.mark.parametrize(
        ("table", "cells"),
        [("branch", {"T_BUS": 9}), ("branch", {"BR_X": 0.5}), ("gen", {"GEN_BUS": 2, "PG": 1})],
        ids=["a new way", "a parallel circuit", "a second unit"],
    )
    def test_an_inserted_row_is_one_new_element(self, table, cells):
        old, new = map(self.read, self.inserted(table, **cells))
        result = compare(old, new)
        assert (result.differences, result.only_first) == ((), ())
        assert [each.id for each in result.only_second] == ["1"]
        assert compare(new, old).only_first == result.only_second

    def test_a_change_and_a_finding_follow_their_row(self):
        old, new = self.inserted("branch", T_BUS=9)
        for case, row in ((old, 4), (new, 5)):
            case["branch"][row, INDEX["ANGMIN"]] = 400
        new["branch"][7, INDEX["BR_X"]] = 0.3
        result = compare(self.read(old), self.read(new))
        assert [(each.element_id, each.field) for each in result.differences] == [("8", "x")]
        assert (result.new_findings, result.gone_findings) == ((), ())

    def test_a_row_that_keeps_its_number_and_gets_another_end_is_one_element(self):
        grid = gridnorm.read(TOWN)
        moved = grid.copy()
        moved.replace(attrs.evolve(grid.branches["2"], side1=grid.substations["1"]))
        assert [each.field for each in compare(grid, moved).differences] == ["side1"]
