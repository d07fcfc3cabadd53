"""Values in kV, ohms and microsiemens, and numbers that match what a reader sees."""

import csv
import io
import sys

import attrs
import pypowsybl.network as pn
import pytest

import gridnorm
from gridnorm import InvalidValueError, Network, ReactiveDiagram, Substation
from gridnorm.reports.units import physical
from helpers import NORTH, line, shifter, unit

LARGEST = sys.float_info.max


def rows_of(network):
    text = gridnorm.report(network, "csv", units="physical")
    return [row for row in csv.DictReader(io.StringIO(text)) if row["level"] == "correction"]


def shown(element, field):
    return physical(element, field, getattr(element, field), "pu").value


def across_two_voltages(**impedance):
    live = pn.create_four_substations_node_breaker_network()
    live.update_voltage_levels(id="S4VL1", nominal_v=380)
    live.update_lines(id="LINE_S3S4", g1=1e-6, b1=3e-5, g2=0, b2=4e-5, **impedance)
    live.update_2_windings_transformers(id="TWT", g=2e-6)
    return live


def test_the_values_are_those_of_pypowsybls_tables():
    live = across_two_voltages()
    grid = gridnorm.read(live, demand=True)
    micro = {"g1": "g1", "b1": "b1", "g2": "g2", "b2": "b2"}
    for frame, elements, plain, in_micro in (
        (live.get_lines(), grid.branches, {"r": "r", "x": "x"}, micro),
        (live.get_2_windings_transformers(), grid.branches, {"x": "x"}, {"g1": "g", "b1": "b"}),
        (live.get_voltage_levels(), grid.substations, {"v_max": "high_voltage_limit"}, {}),
        (live.get_shunt_compensators(), grid.shunts, {}, {"b": "b"}),
        (live.get_generators().loc[["GH1"]], grid.generators, {"v_target": "target_v"}, {}),
    ):
        for id, row in frame.iterrows():
            expected = {field: row[column] for field, column in plain.items()}
            expected |= {field: row[column] * 1e6 for field, column in in_micro.items()}
            actual = {field: shown(elements[id], field) for field in expected}
            assert actual == pytest.approx(expected, rel=1e-9, abs=0), id


@pytest.mark.filterwarnings("ignore::gridnorm.NotWrittenWarning")  # of a rounding
@pytest.mark.parametrize("convention", ["documented", "repair"])
def test_a_correction_goes_from_the_sources_table_to_that_of_its_copy(convention):
    live = across_two_voltages(r=1e-4, x=1e-3)
    before = live.get_lines().loc["LINE_S3S4"]
    clean = gridnorm.read(live).normalize(convention)
    gridnorm.apply(clean, live)
    after = live.get_lines().loc["LINE_S3S4"]

    rows = [row for row in rows_of(clean) if row["element_id"] == "LINE_S3S4"]
    assert {"x", "b1"} <= {row["field"] for row in rows}
    for row in rows:
        factor = {"ohm": 1, "uS": 1e6}[row["unit"]]
        expected = [before[row["field"]] * factor, after[row["field"]] * factor]
        assert [float(row["before"]), float(row["after"])] == pytest.approx(expected, rel=1e-4)


def test_a_tie_line_has_the_ohms_of_its_two_halves():
    live = pn.create_eurostag_tutorial_example1_with_tie_lines_and_areas()
    tie = live.get_tie_lines().iloc[0]
    ohms = live.get_boundary_lines().x[[tie.boundary_line1_id, tie.boundary_line2_id]].sum()
    assert shown(gridnorm.read(live).branches[tie.name], "x") == pytest.approx(ohms)


def test_an_element_with_no_nominal_voltage_stays_per_unit():
    sites = [Substation("A", v_min=0.9), attrs.evolve(NORTH, v_max=None)]
    rows = rows_of(Network("n", [*sites, line(*sites, x=0)]).normalize())
    assert [(row["after"], row["unit"]) for row in rows] == [
        ("0.0001", "pu"),
        ("1.5", "pu"),
        ("600.0", "kV"),
    ]


def test_each_format_but_json_takes_the_units(cli, tmp_path):
    clean = Network("n", [attrs.evolve(NORTH, v_max=11)]).normalize()
    for format in ("text", "markdown", "html"):
        assert "4400 kV" in gridnorm.report(clean, format, units="physical")
    assert gridnorm.report(clean, "json", units="physical") == gridnorm.report(clean, "json")
    gridnorm.write(clean, tmp_path / "grid.json")
    out = cli("explain", tmp_path / "grid.json", "North", "--units", "physical")[1]
    assert "v_max 4400 kV -> 600 kV" in out
    with pytest.raises(InvalidValueError, match="pu or physical"):
        gridnorm.report(clean, units="kV")


def test_a_finding_on_a_substation_says_what_one_per_unit_is():
    clean = Network("n", [attrs.evolve(NORTH, v_min=1.1)]).normalize()
    assert "(1 pu is 400 kV here)" in gridnorm.report(clean, units="physical")


def test_a_tap_step_has_its_ohms():
    text = gridnorm.explain(shifter(0.05, x=0.04), units="physical")
    assert "angle 0.1 rad, x 25.3125 ohm" in text


@pytest.mark.covered
@pytest.mark.parametrize("convention", ["documented", "solver", "repair"])
@pytest.mark.parametrize("sign", [1, -1])
def test_powsybls_no_limit_is_printed_as_unbounded(convention, sign):
    site = attrs.evolve(NORTH, v_max=LARGEST / 400)
    diagram = ReactiveDiagram.rectangle(-sign * LARGEST, sign * LARGEST)
    clean = Network("n", [site, unit(p_max=LARGEST, diagram=diagram)]).normalize(convention)
    text = clean.audit.describe(None) + gridnorm.explain(clean, "G")
    text += gridnorm.explain(clean, "North", units="physical")
    assert "unbounded" in text
    assert "e+30" not in text


@pytest.mark.covered
def test_the_numbers_of_a_text_count_its_lines():
    swapped = unit(p_max=None, diagram=ReactiveDiagram.rectangle(60, -40))
    clean = Network("n", [NORTH, swapped]).normalize()
    assert clean.audit.counts == {"active.max": 1, "reactive.swap": 6}
    for text in (str(clean.audit), gridnorm.report(clean, "markdown")):
        assert "2 corrections of 7 values" in text
    assert "reactive.swap (1)" in str(clean.audit)
    assert "| reactive.swap | 1 |" in gridnorm.report(clean, "markdown")
    whole = clean.audit.describe(None)
    assert ("7 corrections," in whole, "reactive.swap (6)" in whole) == (True, True)
