import csv
import json
import math
import re

import pytest

import gridnorm
from gridnorm import (
    Config,
    GridnormError,
    Network,
    ReactiveDiagram,
    Substation,
    VoltageOverride,
)
from gridnorm.reports import html
from helpers import (
    DATA,
    EXAMPLE,
    NORTH,
    REPAIR,
    hexagon,
    unit,
)
from public_cases import MATPOWER_CASES

pytestmark = pytest.mark.covered

NASTY = [
    "<b>",
    "=1+1",
    "+1",
    "-1",
    "@SUM(1)",
    " =1",
    "\t=1",
    "a\x1b[2J\n\u202eb",
    "</script>",
    "$\\x$",
]


@pytest.fixture(scope="module")
def corners():
    return gridnorm.read(DATA / "corners").normalize()


@pytest.fixture(scope="module")
def nasty():
    units = [unit(id=id, p_min=-math.inf) for id in NASTY]
    return Network("<i>\x07", [NORTH, *units]).normalize()


def test_the_text_fits_two_screens_with_errors_first_unless_all_is_asked_for(corners):
    lines = gridnorm.report(corners).splitlines()
    assert len(lines) < 80
    assert lines[4] == "error active.inverted (27): the corrected p_min is above p_max"
    assert len(str(corners.audit).splitlines()) < 80
    assert gridnorm.report(corners, full=True).count("\n  ") == len(corners.audit)


def test_control_characters_are_escaped_for_the_terminal(nasty):
    texts = gridnorm.report(nasty), str(nasty.audit), gridnorm.explain(nasty, NASTY[7])
    assert all(text.replace("\n", "").isprintable() for text in texts)
    assert all(r"a\x1b[2J\n\u202eb" in text for text in texts)


def test_no_cell_of_the_csv_starts_a_formula_and_numbers_stay_numbers(nasty, corners):
    rows = list(csv.DictReader(gridnorm.report(nasty, "csv").splitlines()))
    assert [row["element_id"] for row in rows[:3]] == ["<b>", "'=1+1", "'+1"]
    assert not any(cell.lstrip().startswith(tuple("=+-@")) for row in rows for cell in row.values())
    rows = list(csv.DictReader(gridnorm.report(corners, "csv").splitlines()))
    assert len(rows) == len(corners.audit)
    assert "-9000.0" in {row["before"] for row in rows}


def test_the_json_is_strict_and_keeps_ids_exactly(nasty):
    data = json.loads(gridnorm.report(nasty, "json"), parse_constant=pytest.fail)
    assert [entry["element_id"] for entry in data["corrections"]] == NASTY
    assert (data["corrections"][0]["before"], data["counts"]) == ("-Infinity", {"active.min": 10})
    assert (data["format_version"], data["config"]["z_null"]) == (1, 1e-4)


def test_the_page_escapes_ids_and_refers_to_nothing_outside(nasty):
    page = gridnorm.report(nasty, "html")
    assert "<b>" not in page
    assert "<i>" not in page
    assert (page.count("</script>"), page.count("<svg"), page.count("&lt;b&gt;")) == (1, 6, 2)
    assert not re.search(r"https?:|src=|@import|href=\"(?!#|data:)", page)


def test_a_long_page_keeps_rare_rules_whole_and_says_what_it_left_out(monkeypatch):
    monkeypatch.setattr(html, "MOST_ROWS", 20)
    sites = [Substation(str(number), v_min=0.9) for number in range(50)]
    clean = Network("n", [*sites, Substation("last", v_min=1.1, v_max=0.9)]).normalize()
    page = gridnorm.report(clean, "html")
    rows = page.partition('id="rows"')[2].split("<tr>")[1:]
    assert (len(rows), "voltage.inverted" in rows[0]) == (20, True)
    assert "32 entries are left out" in page
    assert "left out," not in gridnorm.report(clean, "html", full=True)


def test_both_reports_state_the_configuration():
    config = Config(z_null=0.001, voltage_overrides=[VoltageOverride("North", "v_max", 5, True)])
    clean = gridnorm.read(EXAMPLE).normalize(config)
    assert "documented convention, z_null = 0.001 pu, 1 voltage override" in gridnorm.report(clean)
    assert "North: v_max += 5 kV" in gridnorm.report(clean, "html")


def test_an_unknown_format_is_refused():
    with pytest.raises(GridnormError, match="text, markdown, json, csv or html"):
        gridnorm.report(gridnorm.read(EXAMPLE), "pdf")


def test_an_info_rule_is_one_line_unless_all_is_asked_for():
    clean = gridnorm.read(MATPOWER_CASES / "case118.m").normalize()
    assert "info generator.excluded (35)" in gridnorm.report(clean)
    for format in ("text", "html"):
        assert "left as given: " not in gridnorm.report(clean, format)
        assert gridnorm.report(clean, format, full=True).count("left as given: ") == 35


@pytest.mark.parametrize(
    ("limits", "line"),
    [
        ((60, -40), "reactive limits [60, -40] MVAr -> [-40, 60] MVAr"),
        ((-40, None), "upper reactive limit missing -> 30 MVAr"),
        ((0, 0.5), "reactive limits [0, 0.5] MVAr -> [0.25, 0.25] MVAr"),
    ],
)
def test_equal_vertex_corrections_show_as_one_and_are_all_kept_in_data(limits, line):
    clean = Network("n", [NORTH, unit(diagram=ReactiveDiagram.rectangle(*limits))]).normalize()
    for text in (gridnorm.report(clean), gridnorm.explain(clean, "G")):
        assert (text.count(line), "_at_" in text) == (1, False)
    assert gridnorm.report(clean, "csv").count("_at_") == len(clean.audit.corrections) >= 3


def test_unequal_vertex_corrections_show_one_by_one():
    clean = Network("n", [NORTH, unit(diagram=hexagon((2, 1), (3, 1), (2, 1)))]).normalize()
    assert gridnorm.report(clean).count("_at_") == 6


def test_a_rule_with_many_entries_shows_a_few():
    grid = Network("n", [Substation(n, v_min=0.9) for n in range(11)]).normalize()
    assert gridnorm.report(grid).count("\n  substation") == 3


def test_unbounded_results_survive_json_explain_plots_and_a_copy(tmp_path):
    clean = gridnorm.read(EXAMPLE).normalize(REPAIR)
    gridnorm.write(clean, tmp_path / "clean.json")
    assert gridnorm.read(tmp_path / "clean.json").generators["Steam"].q_max == math.inf
    assert "q_max = inf MVAr: unbounded" in gridnorm.explain(clean, "Steam")
    assert "Unbounded limits are drawn in the margin" in gridnorm.report(clean, "html")
    assert gridnorm.write(clean, tmp_path / "copy", EXAMPLE) == []
    assert gridnorm.read(tmp_path / "copy").normalize(REPAIR).audit.corrections == ()
