"""The statements of a case file. Each expected value is what GNU Octave loads."""

import pytest

import gridnorm
from gridnorm import FileError
from helpers import BRANCH
from public_cases import MATPOWER_CASES


@pytest.mark.parametrize(
    ("statements", "x"),
    [
        ("mpc.branch(:, 4) = -2^2 + 2^-1 * 3 / 2;", -3.25),
        ("mpc.branch(1, 4) = 2^3^2;", 64),
        ("a = [1 -2 - 1, 4]; mpc.branch(:, 2:4) = [2 a(1, 1) a(1, 2)];", -3),
        ("define_constants; mpc.branch(:, BR_X) = mpc.branch(:, BR_B) .* 2;", 0.4),
        ("[~, ~, R, X] = idx_brch; mpc.branch(:, [R X]) = mpc.branch(:, [X, R]);", 0.01),
        ("if 0\n if 1, y = z(end); end\nelseif 1 > 2\n q\nelse\n mpc.branch(:, 4) = 7;\nend", 7),
        ("if true, mpc.branch(:, 4) = 7; else, mpc.branch(:, 4) = 8; end", 7),
        ("a = 0; b = 1; if a | b, mpc.branch(:, 4) = 7; end", 7),
        ("a = 0; b = 1; if b & a, mpc.branch(:, 4) = 7; end", 0.1),
        ("a = 0; if a != 1, mpc.branch(:, 4) = 7; end", 7),
        ("if 0, elseif 0 | 1, mpc.branch(:, 4) = 7; end", 7),
        ("if (1) mpc.branch(end, end - 7) = 7 end", 7),
        ("if [1 0], mpc.branch(:, 4) = 7; end", 0.1),
        ("v = [1 2] '; mpc.branch(1, 4) = 5; w = v ';", 5),
        ("v = {1 'mpc.branch(1, 4) = 5;'}; disp 'a; b'", 0.1),
        ("v = 10:-3:1; mpc.branch(1, 4) = v(2) + size(v, 2) + numel(ones(2));", 15),
        ("total = 0;\nfor k = 1:3\n total = total + k; mpc.bus(k, 3) = 0;\nend", 0.1),
        ("a = 1; clear a; results = runopf(mpc); runpf(mpc);", 0.1),
        ("return\nmpc.branch(:, 4) = 7;", 0.1),
        ("end\nfunction other\nmpc.branch(:, 4) = 7;", 0.1),
        ("%{\n%{\n%}\nmpc.branch(:, 4) = 7;\n%}", 0.1),
        ("mpc.bus(:, 3) = round(mpc.bus(:, 3)); mpc.gencost = zeros(3)'; disp('a; b % c')", 0.1),
    ],
)
def test_statements_take_effect_as_in_matlab(case, statements, x):
    assert gridnorm.read(case(statements)).branches["1"].x == x


@pytest.mark.parametrize(
    "statement",
    [
        "mpc.branch(:, 4) = rand(1);",
        "k = find(1); mpc.branch(k, 4) = 1;",
        "mpc.branch(:, 6) = [];",
        "mpc.branch(:, 4) *= 2;",
        "mpc.branch(:, 4) = sqrt(-1);",
        "mpc.bus(:, 3) = f(1); mpc.bus(:, 13) = mpc.bus(:, 3);",
        "if rand > 0.5, return, end; mpc.branch(1, 4) = 1;",
        "if 1 \\ 2, mpc.branch(1, 4) = 1; end",
        "if NaN, mpc.branch(1, 4) = 1; end",
        "c = 6; for k = 1:2, mpc.branch(1, c) = 0; c = 4; end",
        "for k = 1:2, mpc.branch(k, 6) = []; end",
        "for k = 1:2, another_script; end",
        "a = 1; b = a++; mpc.branch(1, 4) = a;",
        "a = 1; b = (a = 2); mpc.branch(1, 4) = a;",
        's = "a\\"; mpc.branch(1, 4) = 7; %";',
        "x = 1 y",
        "x = 'never closed",
        "x = (1];",
        "function y = sqrt(x), y = x;",
        # GNU Octave disagreed with an earlier reading of these three.
        "m = [true false]; m(1, 2) = 1; mpc.bus(m, 13) = 0;",
        "try, if 2 return; end; end; mpc.branch(1, 4) = 7;",
        "try, mpc.branch(end + 1, 6) = 0; end",
        "mpc.('bus') = 1;",
        "mpc = scale_load(2, mpc);",
        "[mpc, ok] = runpf(mpc);",
        "for i = 1:2, mpc.branch(1, 4) = i; end",
        "if nargin, mpc.baseMVA = 1; end",
        "x = eval('mpc.baseMVA = 1');",
        "another_script",
        "clear mpc",
        "system('true');",
        "if 1",
        "x = {1",
    ],
)
def test_a_statement_that_could_change_a_value_is_refused_by_line(case, statement):
    with pytest.raises(FileError, match=r"small\.m, line 13, column .*savecase"):
        gridnorm.read(case(statement))


@pytest.mark.parametrize(
    ("statements", "reactances"),
    [
        ("mpc.branch(~mpc.branch(:, 9), 4) = 7;", [7, 7]),
        ("mpc.branch(mpc.branch(:, 4) > 0.1, 4) = 7;", [0.1, 7]),
        ("mpc.branch(end + 1, :) = [1 2 0 0.3 0 0 0 0 0 0 1];", [0.1, 0.2, 0.3]),
        ("mpc.branch = [1 2 0 0.3 zeros(1, 6) 1; mpc.branch];", [0.3, 0.1, 0.2]),
        ("mpc.branch = [mpc.branch ones(2, 2)]; mpc.branch(1, :) = [];", [0.2]),
        ("mpc.branch(:, 4) = [3 4]';", [3, 4]),
    ],
)
def test_rows_are_selected_added_and_removed(case, statements, reactances):
    grid = gridnorm.read(case(statements, branch=f"{BRANCH}\n{BRANCH.replace('0.1', '0.2')}"))
    assert [branch.x for branch in grid.branches.values()] == reactances


def test_a_loop_that_spoils_the_loads_is_refused_only_where_they_are_read(case):
    path = case("for k = 1:2, mpc.bus(k, 3) = k; end")
    assert len(gridnorm.read(path)) == 4
    with pytest.raises(FileError, match="line 13"):
        gridnorm.read(path, demand=True)


def test_mosts_case_with_a_loop_over_its_fuels_reads():
    assert len(gridnorm.read(MATPOWER_CASES.parent / "most/lib/t/c118swf.m").substations) == 118


@pytest.mark.parametrize("cell", ["1.2.3", "1e", ".", "1,,2", "0x1", "Inf1"])
@pytest.mark.parametrize("row", [0, 1, 1500])
def test_a_faulty_cell_is_refused_even_in_a_column_that_is_not_used(case, cell, row):
    rows = [BRANCH] * 2000
    rows[row] = BRANCH.replace("0.2 0", f"0.2 {cell}")
    with pytest.raises(FileError, match=f"line {11 + row}, "):
        gridnorm.read(case(branch="\n".join(rows)))
