"""What reading a MATPOWER case tells of the parts that the model does not hold."""

import pytest

import gridnorm
from helpers import BUS, DATA, GEN, REPAIR

COST = "2 0 0 2 1 0"


def findings(path):
    return list(map(str, gridnorm.read(path, demand=True).normalize(REPAIR).audit.findings))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (COST, None),
        (f"{COST}; {COST}", None),
        ("1 0 0 2 0 0 9 9", None),
        ("unknown(3)", None),
        (f"{COST}; {COST}; {COST}", "3 rows for 1 unit"),
        ("", "no gencost"),
        ("3 0 0 2 1 0", "MODEL is 3"),
        ("2 0 0", "it has 3 columns"),
        ("2 0 0 1.5 1 0", "NCOST is 1.5"),
        ("1 0 0 1 0 0", "at least 2"),
        ("1 0 0 2 0 0", "needs 4 numbers"),
        ("2 0 0 2 NaN 0", "not a finite number"),
    ],
)
def test_a_malformed_cost_is_named(case, rows, message):
    found = findings(case(f"mpc.gencost = [{rows}];"))
    assert [message in each for each in found] == [True] * bool(message)


def test_a_dispatchable_load_has_to_start_at_its_power_factor(case):
    costs, gen = f"mpc.gencost = [{COST}; {COST}];", GEN + "\n2 -10 {} 0 -8 1 100 1 0 -20;"
    assert findings(case(costs, gen=gen.format(-4))) == []
    assert "set QG to -4" in findings(case(costs, gen=gen.format(0)))[0]


def test_a_bus_that_a_unit_holds_needs_no_starting_voltage(case):
    assert (
        findings(case(f"mpc.gencost = [{COST}];", bus=BUS.replace("1 1 0 400", "1 0 0 400"))) == []
    )


def test_a_reference_with_no_unit_passes_to_the_first_bus_that_holds_its_voltage(case):
    bus = BUS.replace("1 3 0", "1 2 0").replace("2 1 90", "2 3 90")
    path = case(f"mpc.gencost = [{COST}];", bus=bus)
    assert (gridnorm.read(path).generators["1"].is_reference, findings(path)) == (True, [])


def test_set_points_from_unsupported_code_refuse_nothing_and_to_case_says_so(case):
    grid = gridnorm.read(case("mpc.gen(:, 6) = unknown(3);"), demand=True)
    with pytest.warns(gridnorm.NotWrittenWarning, match="sets the column VG"):
        gridnorm.to_case(grid)


def test_a_corrected_set_point_and_rating_reach_the_copy(case, tmp_path):
    grid = gridnorm.read(source := case())
    grid.replace(grid.generators["1"].correct("mine", "why", v_target=1.03))
    grid.replace(grid.branches["1"].correct("mine", "why", mva_rating=95))
    assert gridnorm.write(grid, tmp_path / "copy.m", source) == []
    copy = gridnorm.read(tmp_path / "copy.m")
    assert (copy.generators["1"].v_target, copy.branches["1"].mva_rating) == (1.03, 95)


def test_octaves_text_format_gets_advice():
    with pytest.raises(gridnorm.FileError, match=r"Octave's own format.*save -v7"):
        gridnorm.read(DATA / "octave_text.mat")


@pytest.mark.parametrize(
    ("limits", "rules"),
    [
        ("40 -40 -9 9 -9 9", ["active.inverted"]),
        ("0 40 -9 9 9 -9", ["reactive.inverted"]),
        ("0 40", []),
    ],
)
def test_inverted_limits_of_a_dc_line_are_errors(case, limits, rules):
    grid = gridnorm.read(case(f"mpc.dcline = [1 2 1 0 0 0 0 1 1 {limits}];"), demand=True)
    assert [error.rule for error in grid.normalize(REPAIR).audit.errors] == rules
