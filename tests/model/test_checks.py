"""Faults that no rule corrects, and at which OpenReac or another solver stops."""

import pytest

from gridnorm import Config, Network, ReactiveDiagram, Substation, Terminal
from helpers import DOCUMENTED, NORTH, REPAIR, SOLVER, found, line, unit

OFF = NORTH.terminal(connected=False)


def errors(element, config):
    return [f.rule for f in element.normalize(config).findings if f.severity == "error"]


@pytest.mark.parametrize(
    ("inputs", "documented", "solver", "repair"),
    [
        ({"p_target": 0, "p_min": 200}, True, True, True),
        ({"p_min": 200}, True, True, True),
        ({"p_min": 200, "terminal": OFF}, False, True, False),
        ({"p_min": 100.5}, False, True, True),
        ({"p_min": 9999}, False, True, True),
        ({"p_target": 0, "p_min": None}, False, False, False),
    ],
)
def test_an_inverted_active_range_is_one_error(inputs, documented, solver, repair):
    for config, expected in ((DOCUMENTED, documented), (SOLVER, solver), (REPAIR, repair)):
        assert errors(unit(**inputs), config) == ["active.inverted"] * expected


def test_inverted_vertices_of_a_connected_unit_that_is_left_as_given_get_a_warning():
    inverted = {"p_target": 0, "diagram": ReactiveDiagram.rectangle(5, -5)}
    assert found(unit(**inverted).normalize(DOCUMENTED))["reactive.inverted"] == "warning"
    assert "reactive.inverted" not in found(unit(terminal=OFF, **inverted).normalize(DOCUMENTED))


@pytest.mark.parametrize(
    ("element", "rule"),
    [
        (line(side2=NORTH), "branch.self-loop"),
        (Substation("S", v_min=1.1, v_max=1, v_min_override=0.9), "voltage.inverted"),
        (Substation("S", nominal_v=10, v_min=9, v_max=11), "voltage.empty"),
    ],
)
def test_what_openreac_alone_stops_on_is_an_error_in_solver_alone(element, rule):
    assert errors(element, Config(convention="solver", ignore_voltage_bounds=10)) == [rule]
    assert errors(element, Config(ignore_voltage_bounds=10)) == []


def test_an_envelope_with_no_room_is_an_error_even_where_the_limits_are_ignored():
    sites = [Substation("A", nominal_v=10, v_min=1.0), Substation("B", nominal_v=10, v_max=0.9)]
    clean = Network("n", sites).normalize(Config(convention="solver", ignore_voltage_bounds=10))
    assert {error.rule for error in clean.audit.errors} == {"voltage.empty"}


def test_the_tie_for_the_reference_goes_to_the_last_row_of_the_bus_table():
    sites = [Substation(name, nominal_v=400) for name in "ABCD"]
    a, b, c, d = (Terminal(s.id, 400, "1", True, 0, 4 - n) for n, s in enumerate(sites))
    clean = Network("n", [*sites, line(a, b, "AB"), line(c, d, "CD")]).normalize()
    assert {finding.element_id for finding in clean.audit.findings} == {"C", "D", "CD"}


@pytest.mark.parametrize(
    ("inputs", "warned"),
    [
        ({"nominal_v": 400, "v_max": 420}, True),
        ({"nominal_v": 400, "v_min": 0.9, "v_max_override": 420}, True),
        ({"nominal_v": 0.4, "v_min": 0.36, "v_max": 0.44}, True),
        ({"v_max": 420}, True),
        ({"v_max": 9999}, False),
        ({"nominal_v": 400, "v_max": 9999}, False),
        ({"nominal_v": 2, "v_min": 0, "v_max": 2}, False),
    ],
)
def test_a_high_limit_in_kv_gets_a_warning(inputs, warned):
    findings = found(Substation("S", **inputs).normalize(DOCUMENTED))
    assert (findings.get("voltage.not-per-unit") == "warning") is warned


def test_a_finding_that_the_user_has_flagged_is_not_told_twice():
    inverted = unit(p_min=80, p_max=20, p_target=80)
    found = inverted.normalize(DOCUMENTED).findings
    flagged = inverted.flag(found[0].rule, found[0].severity, found[0].message)
    assert flagged.normalize(DOCUMENTED).findings == found
