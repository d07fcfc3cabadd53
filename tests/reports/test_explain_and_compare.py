import pytest

import gridnorm
from gridnorm import Config, GridnormError, Network, TapChanger, TapStep, Transformer
from helpers import EXAMPLE, LAKE, NORTH, REPAIR, SOUTH, WindFarm, line, shifter, unit
from public_cases import MATPOWER_CASES

pytestmark = pytest.mark.covered


def test_the_rules_come_in_order_with_their_numbers_and_a_subclass_joins_in():
    text = gridnorm.explain(Network("n", [NORTH, unit(WindFarm, p_max=99999)]), "G")
    parts = [
        "WindFarm 'G'",
        "p_max           99999 MW",
        "|99999| >= pq_max 9000, so p_max = max(default_p_max 1000, p_target 50)",
        "row 1 of G5",
        "wind.q-cap",
        "q_max 60 MVAr -> 40 MVAr",
        "Outcome",
    ]
    assert sorted(parts, key=text.index) == parts
    assert "Untouched" not in text


def test_an_untouched_element_is_said_to_be_so_and_an_id_in_two_kinds_shows_both():
    text = gridnorm.explain(Network("n", [NORTH, SOUTH, line(id="North")]), "North")
    assert text.count("Untouched") == 2
    assert "Substation 'North'" in text
    assert "Branch 'North'" in text


def test_a_transformer_shows_t1_and_t4():
    text = gridnorm.explain(Network("n", [NORTH, LAKE, shifter(0.05, ratio=0.5)]), "T")
    assert "step 2 of 2: ratio 1.02, angle 0.1 rad, x 0.05 pu" in text
    assert "the x 0.05 of its phase step is ignored" in text
    assert "effective_ratio = 0.5 * 1.02 = 0.51" in text
    fixed = Network("n", [NORTH, LAKE, Transformer("T", NORTH, LAKE, x=1, ratio=0.5)])
    assert "effective_ratio = 0.5\n" in gridnorm.explain(fixed, "T")
    assert str(TapChanger([TapStep()])) == "step 1 of 1: ratio 1, angle 0 rad"


def test_a_change_too_small_for_six_digits_shows_them_all():
    [entry] = unit().correct("mine", "why", p_max=100.0000001).corrections
    assert entry.change == "p_max 100.0 MW -> 100.0000001 MW"


def test_an_unknown_id_suggests_near_ones():
    with pytest.raises(GridnormError, match="no element 'hydor'; did you mean 'Hydro'"):
        gridnorm.explain(gridnorm.read(EXAMPLE), "hydor")


def test_the_conventions_differ_on_branches_and_generators_of_case3375wp():
    grid = gridnorm.read(MATPOWER_CASES / "case3375wp.m")
    result = gridnorm.compare(grid)
    assert result.labels == ("documented", "solver")
    assert result.counts["branch"] > 0
    assert result.counts["generator"] > 0
    assert gridnorm.compare(grid.normalize()) == result
    assert len(str(result).splitlines()) < 60


def test_any_two_configs_compare():
    grid = gridnorm.read(EXAMPLE)
    result = gridnorm.compare(grid, Config(), Config(z_null=2e-4))
    [difference] = result.differences
    assert (difference.element_id, difference.field) == ("Coupler", "x")
    assert (difference.first, difference.second, result.counts) == (1e-4, 2e-4, {"branch": 1})
    assert (
        str(gridnorm.compare(grid, Config(), Config())) == "first and second agree on every value"
    )


def test_compare_keeps_the_users_edits_and_drops_the_rules_corrections():
    grid = Network("n", [NORTH, unit().correct("mine", "why", p_max=99999)])
    [difference] = gridnorm.compare(grid.normalize(), Config(), REPAIR).differences
    assert (difference.field, difference.first, difference.second) == ("p_max", 1000, 99999)
    assert gridnorm.compare(grid, REPAIR).labels == ("repair", "documented")


def test_two_networks_compare_by_their_values_and_by_what_only_one_has():
    before = Network("before", [NORTH, SOUTH, line(), unit()])
    after = Network("after", [NORTH, SOUTH, LAKE, Transformer.from_element(line(x=0.02))])
    result = gridnorm.compare(before, after)
    assert [(each.field, each.first, each.second) for each in result.differences] == [
        ("class", "Branch", "Transformer"),
        ("x", 0.01, 0.02),
        ("ratio", None, 1),
    ]
    assert (result.only_first, result.only_second) == ((unit(),), (LAKE,))
    assert "1 element only in after\n  kind        id    values\n  substation  Lake" in str(result)
    with pytest.raises(GridnormError, match="compared as they are"):
        gridnorm.compare(before, after, Config())


def test_a_grid_differs_from_its_normalized_self_by_the_corrections_alone():
    grid = gridnorm.read(EXAMPLE)
    clean = grid.normalize()
    assert len(gridnorm.compare(grid, clean).differences) == len(clean.audit.corrections)
    assert "q_max" in {d.field for d in gridnorm.compare(clean, grid.normalize(REPAIR)).differences}


def test_an_element_that_was_edited_after_normalize_is_explained_as_it_stands():
    clean = Network("n", [NORTH, unit(p_max=12000)]).normalize()
    kept = clean.replace(clean.generators["G"].correct("survey", "it is real", p_max=12000))
    for text in (gridnorm.explain(kept), gridnorm.explain(clean, "G")):
        assert text.index("-> 1000 MW") < text.index("p_max 1000 MW -> 12000 MW")
        assert "p_max" not in text.partition("Outcome")[2]
        assert text.endswith("the rules have not run since.")
    again = gridnorm.explain(clean, "G", Config())
    assert "p_max   1000 MW" in again.partition("Outcome")[2]
    assert "have not run since" not in again


def test_an_element_that_was_added_since_gets_the_networks_rules():
    clean = Network("n", [NORTH, unit()]).normalize(REPAIR)
    clean.add(unit(id="New", p_max=None))
    assert "so it is unbounded" in gridnorm.explain(clean, "New")


def test_a_users_rule_has_its_reason_for_a_meaning():
    clean = Network("n", [NORTH, unit(WindFarm)]).normalize()
    row = "| correction | wind.q-cap | 1 | the grid code caps reactive output |"
    assert row in gridnorm.report(clean, "markdown")
