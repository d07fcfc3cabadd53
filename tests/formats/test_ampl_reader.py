import re

import pytest

import gridnorm
from gridnorm import Branch, FileError, Transformer
from helpers import DATA, EXAMPLE, SAVED_AS, edit, table, unit

RETYPED = {
    "tabs": lambda text: re.sub(r'("[^"]*")| ', lambda match: match[1] or "\t", text),
    "blank rows": lambda text: "\n" + text.replace("\n", "\n \t\n"),
    "no header": lambda text: re.sub(r"(?m)^#.*\n", "", text),
    "header without #": lambda text: text.replace('#"variant"', '"variant"'),
    "other case": lambda text: re.sub(r"(?m)^#.*|true|false", lambda m: m[0].upper(), text),
    "other units": lambda text: text.replace("(MVar)", "(MW)").replace("curative", "preventive"),
    "indented": lambda text: text.replace("\n", "  \n  "),
}


@pytest.fixture(scope="module")
def corners():
    return list(gridnorm.read(DATA / "corners"))


def problems(folder):
    with pytest.raises(FileError) as caught:
        gridnorm.read(folder)
    return caught.value.problems


@pytest.mark.parametrize("way", [*SAVED_AS, *RETYPED])
def test_tables_as_people_save_them_read_like_clean_ones(tmp_path, corners, way):
    for file in (DATA / "corners").glob("*.txt"):
        text = file.read_text(encoding="utf-8")
        data = SAVED_AS[way](text) if way in SAVED_AS else RETYPED[way](text).encode()
        (tmp_path / file.name).write_bytes(data)
    assert list(gridnorm.read(tmp_path)) == corners


def test_the_folder_the_prefix_and_any_file_name_the_same_tables(tables):
    for file in list(tables.iterdir()):
        file.rename(tables / file.name.replace("ampl_", "foo_"))
    for place in (tables, tables / "foo", tables / "foo_network_buses.txt"):
        assert list(gridnorm.read(place)) == list(gridnorm.read(EXAMPLE))


def test_a_folder_with_two_networks_asks_which(tables):
    (tables / "foo_network_substations.txt").write_bytes(table(tables, "substations").read_bytes())
    assert "several networks (ampl, foo)" in problems(tables)[0].message
    assert len(gridnorm.read(tables / "foo")) == 4


def test_only_the_substations_are_required(tables):
    table(tables, "tct").unlink()
    assert "tct table, and that table is absent" in problems(tables)[0].message
    table(tables, "substations").unlink()
    assert "ampl_network_substations.txt is missing" in problems(tables)[0].message


def test_an_empty_file_is_not_taken_for_a_grid_without_generators(tables):
    table(tables, "generators").write_text("")
    assert "failed export" in problems(tables)[0].message


@pytest.mark.parametrize("id", ['Tranche "A" é #1', "l'Est  2", '"', 'a" b', " "])
def test_quotes_inside_an_id_are_not_escaped(tables, id):
    edit(table(tables, "generators"), '"Steam"', f'"{id}"')
    assert gridnorm.read(tables).generators[id].p_target == 600


def test_older_override_files_quote_the_id_with_apostrophes(tables):
    edit(table(tables, "substations"), '"South"', '"l\'Anse sud"')
    edit(table(tables, "substations_override"), '"South"', "'l'Anse sud'")
    site = gridnorm.read(tables).substations["l'Anse sud"]
    assert (site.v_min_override, site.v_max_override) == (0.97, None)


def test_a_unit_added_in_code_joins_the_bus_that_was_read():
    grid = gridnorm.read(EXAMPLE)
    grid.add(unit(terminal=grid.substations["Lake"]))
    assert grid.normalize().generators["G"].findings == ()


def test_what_makes_a_transformer(tables):
    assert [type(b) for b in gridnorm.read(tables).branches.values()] == [
        Branch,
        Branch,
        Transformer,
    ]
    edit(table(tables, "branches"), "1 1 1 3 -1", "1 1 1 3 7")
    edit(table(tables, "branches"), "0.1 0.1 1.0", "0.1 0.1 0.95")
    assert len(gridnorm.read(tables).transformers) == 3


def test_a_loop_and_a_branch_open_at_both_ends_are_kept(tables):
    edit(table(tables, "branches"), "1 1 1 3 -1 1 3", "1 1 1 1 -1 1 1")
    edit(table(tables, "branches"), "1 2 1 2", "1 2 -1 -1")
    branches = gridnorm.read(tables).normalize().branches
    assert branches["Trunk"].findings[0].rule == "branch.self-loop"
    assert str(branches["Coupler"].side2) == "Harbour, 380 kV, open"


@pytest.mark.parametrize(
    ("name", "old", "new", "line", "column", "message"),
    [
        ("branches", "0.002 0.02", "0.002", 3, "description", "expected 27 cells, found 26"),
        ("generators", "200.0 99999.0", "200.0", 3, "Q", "expected 25 cells, found 24"),
        ("branches", "0.002 0.02", "0.002 0.02 7", 3, "description", "found 28"),
        ("branches", "0.002", "abc", 3, "r", "expected a number, found 'abc'"),
        ("branches", "0.002", "0,002", 3, "r", "decimal point, not a comma"),
        ("branches", "0.002", "1_0", 3, "r", "expected a number"),
        ("branches", "0.002", "NaN", 3, "r", "must be a finite number"),
        ("buses", "1.0 0.0", "1,0 0.0", 3, "v", "decimal point"),
        ("buses", "true", "yes", 3, "slack bus", "true or false"),
        ("branches", '"Coupler"', '"Trunk"', 4, "id", "duplicate id 'Trunk', first on line 3"),
        ("branches", "1 2 1 2", "1 1 1 2", 4, "num", "duplicate number 1"),
        ("branches", "1 2 1 2", "1 2 1 9", 4, "bus2", "number 9 of the buses table"),
        ("branches", "1 2 1 2", "1 2 1.5 2", 4, "bus1", "whole number"),
        ("branches", "1 2 1 2", "2 2 1 2", 4, "variant", "only variant 1"),
        ("branches", '"Trunk" ""', '"Tr" "unk" "x"', 3, "id", "ambiguous"),
        ("generators", "600.0", "-99999.0", 3, "targetP", "the missing value"),
        ("generators", '"Hydro"', '""', 4, "id", "non-empty"),
        ("ptc", "1 1 3", "1 1 4", 3, "tap", "tap 4 is not in table 1"),
        ("tct", "1 1 2", "1 1 1", 4, "tap", "duplicate tap"),
        ("substations", "400.0", "x", 3, "nomV", "expected a number"),
        ("substations_override", "South", "North", 2, "id", "expected 'South'"),
        ("substations_override", "0.97", "-1", 2, "minV", "at least 0"),
        ("substations_override", "NaN", "0.97", 2, "maxV", "above the low"),
    ],
)
def test_a_fault_is_reported_once_with_its_place(tables, name, old, new, line, column, message):
    edit(table(tables, name), old, new)
    [problem] = problems(tables)
    assert (problem.file, problem.line) == (str(table(tables, name)), line)
    assert f'"{column}"' in problem.column
    assert message in problem.message


def test_the_first_twenty_faults_come_together(tables):
    edit(table(tables, "substations"), "400.0", "x")
    edit(table(tables, "generators"), "600.0", "y")
    assert len(problems(tables)) == 2
    with table(tables, "buses").open("a") as file:
        file.write("1 2\n" * 50)
    *faults, last = problems(tables)
    assert (len(faults), last.message) == (20, "more faults follow; these are the first 20")
