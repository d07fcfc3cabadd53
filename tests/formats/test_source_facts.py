"""What a reader knows goes with the elements through edits, other networks and JSON."""

import attrs
import pandapower as pp
import pytest

import gridnorm
from gridnorm import Branch, Network
from helpers import DATA, REPAIR, edit, through_json, warnings_of
from made_up_nets import fresh

TIE = DATA / "powsybl/tie_two_voltages.xiidm"


@attrs.frozen(kw_only=True)
class Cable(Branch):
    source: str = "mine"
    facts: str = "mine"


def taps(network):
    with pytest.warns(gridnorm.NotWrittenWarning, match="no reference"):
        return gridnorm.to_case(network)["branch"][:, 8].tolist()


@pytest.mark.parametrize(
    "change",
    [lambda b: attrs.evolve(b, mva_rating=500), Cable.from_element, lambda b: b.normalize().given],
)
def test_a_tie_line_keeps_its_ratio(change, tmp_path):
    grid = gridnorm.read(TIE, demand=True)
    edited = Network("other", [change(e) if isinstance(e, Branch) else e for e in grid])
    assert taps(edited) == taps(through_json(edited, tmp_path)) == taps(grid)
    assert any(taps(grid))


def test_what_holds_for_a_whole_grid_depends_on_no_one_substation():
    net = fresh()
    pp.create_buses(net, 2, 20)
    pp.create_ext_grid(net, 0)
    pp.create_line_from_parameters(net, 0, 1, 1, 0.1, 0.1, 0, 0.01)
    pp.create_load(net, 1, 5)
    grid = gridnorm.read(net, demand=True)
    edited = Network("other", [attrs.evolve(element) for element in grid][::-1])
    assert edited.normalize(REPAIR).audit.tally == {("info", "branch.overloaded"): 1}


def test_explain_shows_them_apart_from_the_rules():
    grid = gridnorm.read(TIE, demand=True)
    [tie] = [each for each in grid.branches.values() if each.gridnorm_facts.is_tie_line]
    text = gridnorm.explain(grid, tie.id)
    assert ("Known from the input\n  a tie line" in text, "Rules" in text) == (True, False)


def test_version_3_opens_with_its_tie_line():
    stored = gridnorm.read(DATA / "format-3-tie-line.json")
    assert taps(Network("other", map(attrs.evolve, stored))) == taps(
        gridnorm.read(TIE, demand=True)
    )


def test_version_3_opens_with_the_facts_of_the_whole_grid():
    stored = gridnorm.read(DATA / "format-3-pandapower.json")
    edited = Network("other", map(attrs.evolve, stored))
    assert edited.normalize(REPAIR).audit.tally == stored.audit.tally
    assert "no ext_grid" in warnings_of(edited)["island.no-reference"]
    with pytest.warns(gridnorm.NotWrittenWarning, match="'load:0': it depends on the voltage"):
        gridnorm.to_case(edited)


def test_version_4_opens_whole(tmp_path):
    stored = gridnorm.read(DATA / "format-4.json")
    fresh = gridnorm.read(DATA / "unsolvable/bad_type.m", demand=True).normalize(REPAIR)
    assert [e.field_values() for e in stored] == [e.field_values() for e in fresh]
    known = [attrs.evolve(e.gridnorm_facts, not_in_opf=()) for e in stored]
    assert known == [e.gridnorm_facts for e in fresh]


def test_version_5_opens_whole_and_claims_nothing_of_its_generators():
    stored = gridnorm.read(DATA / "format-5.json")
    fresh = gridnorm.read(DATA / "openreac/unit_cut_off.xiidm", demand=True).normalize("solver")
    assert [e.field_values() for e in stored] == [e.field_values() for e in fresh]
    assert all(site.gridnorm_facts.is_voltage_level for site in stored.substations.values())
    assert (len(fresh.audit.errors), stored.given.normalize("solver").audit.errors) == (1, ())


def test_a_faulty_fact_is_refused(tmp_path):
    gridnorm.write(gridnorm.read(TIE), path := tmp_path / "a.json")
    edit(path, '"is_tie_line": true', '"is_tie_line": "no"')
    with pytest.raises(gridnorm.FileError, match="expected true or false"):
        gridnorm.read(path)


def test_the_tool_comes_back_from_json_with_its_ways(tmp_path):
    grid = gridnorm.read(DATA / "powsybl/zero_line_two_set_points.xiidm", demand=True)
    assert warnings_of(through_json(grid, tmp_path)) == warnings_of(grid) != {}
    edit(tmp_path / "grid.json", '"tool": "powsybl"', '"tool": "PowSyBl"')
    with pytest.raises(gridnorm.FileError, match=r"expected one of .*found 'PowSyBl'"):
        gridnorm.read(tmp_path / "grid.json")


def test_version_6_opens_whole_and_its_copy_can_be_written(tmp_path):
    stored, source = (
        gridnorm.read(DATA / "format-6.json"),
        DATA / "powsybl/curve_inverted_middle.xiidm",
    )
    fresh = gridnorm.read(source, demand=True).normalize("solver")
    assert [(e.field_values(), e.trail) for e in stored] == [
        (e.field_values(), e.trail) for e in fresh
    ]
    assert gridnorm.write(stored, tmp_path / "copy.xiidm", source) == []
