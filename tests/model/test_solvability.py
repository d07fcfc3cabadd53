import re

import attrs
import pytest

import gridnorm
from gridnorm import (
    Exchange,
    Load,
    Network,
    ReactiveDiagram,
    Shunt,
    Substation,
    Switch,
    TapChanger,
    TapStep,
    Transformer,
)
from helpers import DATA, LAKE, MATPOWER_CASES, NORTH, PGLIB_CASES, REPAIR, SOUTH, line, unit

# MATPOWER's optimal power flow has no solution for these; see docs/solvers.md.
UNSOLVABLE = {"10ba", "118zh", "1197", "136ma", "16am", "16ci", "17me", "28da", "4gs"}
PINNED = attrs.evolve(SOUTH, v_min=1, v_max=1)


def warnings_of(network):
    findings = network.normalize(REPAIR).audit.findings
    return {finding.rule: str(finding) for finding in findings if finding.severity != "info"}


def warned(*elements, south=SOUTH):
    return list(warnings_of(Network("n", [NORTH, south, LAKE, unit(), *elements])))


@pytest.mark.parametrize(
    ("case", "rule", "message"),
    [
        ("stranded_load", "island.no-source", "15 MW and 5 MVAr .* substation '4'"),
        ("short_of_capacity", "island.short-of-capacity", "50 MW .* 40 MW .* '1', '2'"),
        ("pinned_voltages", "voltage.pinned", "substation 3: v_min = v_max = 0.95 pu"),
        ("ohms_as_pu", "impedance.not-per-unit", "branch 2: r 1.2 pu and x 8.5 pu .* 40 MW"),
    ],
)
def test_each_cause_is_named_with_its_elements_and_numbers(case, rule, message):
    grid = gridnorm.read(DATA / f"unsolvable/{case}.m", demand=True)
    assert list(found := warnings_of(grid)) == [rule]
    assert re.search(message, found[rule])
    assert rule not in grid.normalize().audit.counts


@pytest.mark.parametrize(
    ("mw", "rules"),
    [
        (9.5, ["island.under-minimum"]),
        (9.6, []),
        (100, []),
        (100.1, ["island.short-of-capacity"]),
    ],
)
def test_the_load_lies_between_the_minimum_less_losses_and_the_capacity(mw, rules):
    assert warned(line(), Load("D", SOUTH, p=mw)) == rules


def test_a_resistive_shunt_takes_up_a_minimum():
    assert warned(Load("D", NORTH, p=1), Shunt("S", NORTH, g=0.1)) == []


def test_without_any_load_no_balance_is_judged_and_an_open_one_needs_nothing():
    assert warned(line()) == []
    assert warned(Load("D", NORTH, p=50), Load("E", LAKE.terminal(connected=False), p=9)) == []


@pytest.mark.parametrize(
    ("capacity", "rules"), [(None, []), (30, []), (29, ["island.short-of-capacity"])]
)
def test_an_exchange_supplies_an_island_up_to_its_capacity(capacity, rules):
    island = Load("E", LAKE, p=30), Exchange("DC", LAKE, capacity=capacity)
    assert warned(Load("D", NORTH, p=50), *island) == rules


def test_a_switch_joins_two_buses_while_it_is_closed():
    load, off = Load("D", SOUTH, p=50), SOUTH.terminal(connected=False)
    assert warned(Switch("S", NORTH, SOUTH), load, south=PINNED) == []
    assert "island.no-source" in warned(Switch("S", NORTH, off), line(side2=off), load)


@pytest.mark.parametrize(
    ("control", "rules"),
    [
        (unit(id="H", terminal=SOUTH), []),
        (Exchange("SVC", SOUTH, capacity=0), []),
        (Transformer("T", NORTH, SOUTH, x=1, ratio_changer=TapChanger([TapStep()])), []),
        (unit(id="H", terminal=SOUTH, diagram=ReactiveDiagram.rectangle(0, 0)), ["voltage.pinned"]),
    ],
)
def test_a_pinned_voltage_needs_something_to_hold_it(control, rules):
    assert warned(line(), control, south=PINNED) == rules


def test_one_branch_in_ohms_is_found_unless_another_way_leads_around_it():
    far = Substation("Far", v_min=0.9, v_max=1.1)
    grid = [far, line(), line(side2=LAKE, id="ohms", x=20), line(LAKE, far, "M")]
    grid += [Load("D", SOUTH, p=50), Load("E", far, p=10)]
    assert warned(*grid) == ["impedance.not-per-unit"]
    assert warned(*grid, line(SOUTH, far, "N")) == []


@pytest.mark.parametrize("case", ["case33bw", "case69", "case85", "case141"])
def test_a_feeder_whose_ohms_were_not_converted_is_found(tmp_path, case):
    text = (MATPOWER_CASES / f"{case}.m").read_text()
    (tmp_path / "a.m").write_text(re.sub(r"(?m)^mpc.branch\(:, \[BR_R.*", "", text))
    assert "impedance.not-per-unit" in warnings_of(gridnorm.read(tmp_path / "a.m", demand=True))


def test_no_small_public_case_that_solves_gets_a_warning():
    cases = [*MATPOWER_CASES.glob("case*.m"), *PGLIB_CASES.rglob("*.m")]
    small = [case for case in cases if case.stat().st_size < 200_000]
    flagged = {case.stem for case in small if warnings_of(gridnorm.read(case, demand=True))}
    assert (len(small) > 100, flagged) == (True, {f"case{name}" for name in UNSOLVABLE})
