import warnings

import pytest
from pypower.api import case9

import gridnorm
from gridnorm import Config, Network, ReactiveDiagram, Substation
from helpers import EXAMPLE, NORTH, REPAIR, SOUTH, WindFarm, line, unit

TOLD = "narrowed the well-formed limits of 1 unit"
box = ReactiveDiagram.rectangle


@pytest.mark.parametrize(
    ("inputs", "is_narrowed"),
    [
        ({"p_max": 9999}, True),
        ({"p_min": 49.5, "p_max": 50.5}, True),
        ({"diagram": box(-9999, 60)}, True),
        ({"diagram": box(-0.4, 0.4)}, True),
        ({}, False),
        ({"p_max": None, "diagram": box(None, None)}, False),
        ({"diagram": box(60, -40)}, False),
        ({"diagram": box(0.4, -0.4)}, False),
        ({"diagram": box(0.1, 0.1)}, False),
        ({"cls": WindFarm}, False),
    ],
)
@pytest.mark.parametrize("format", ["text", "html"])
def test_narrowing_is_told_and_only_narrowing(inputs, is_narrowed, format):
    grid = Network("n", [NORTH, unit(**inputs)])
    assert (TOLD in gridnorm.report(grid.normalize(), format)) is is_narrowed
    assert "narrowed" not in gridnorm.report(grid.normalize(REPAIR), format)


def test_write_and_apply_warn_of_it_but_not_for_json_or_under_repair(tmp_path):
    grid, case = gridnorm.read(EXAMPLE), case9()
    case["gen"][1, 8] = 9999
    with pytest.warns(gridnorm.NarrowingWarning, match=TOLD):
        gridnorm.write(grid.normalize(), tmp_path / "a", EXAMPLE)
    with pytest.warns(gridnorm.NarrowingWarning, match=TOLD):
        gridnorm.apply(gridnorm.read(case).normalize(), case)
    with warnings.catch_warnings(action="error"):
        gridnorm.write(grid.normalize(), tmp_path / "a.json")
        gridnorm.write(grid.normalize(REPAIR), tmp_path / "b", EXAMPLE)


def test_a_copy_and_a_batch_tell_it_too_and_strict_is_as_it_was(cli, tmp_path):
    assert "--convention repair avoids it" in cli("normalize", EXAMPLE, "-o", tmp_path / "a")[2]
    assert cli("normalize", EXAMPLE, "-o", tmp_path / "b", "--convention", "repair")[2] == ""
    for format in ("text", "html"):
        assert "limits of 2 units" in cli("normalize", EXAMPLE, EXAMPLE, "--format", format)[1]
    rules = ",".join(gridnorm.read(EXAMPLE).normalize().audit.counts)
    assert cli("normalize", EXAMPLE, "--strict", "--allow", rules)[0] == 0


@pytest.mark.parametrize("format", ["text", "html"])
def test_a_report_says_that_it_holds_an_earlier_configs_corrections(format):
    once = Network("n", [NORTH, unit(p_max=None).correct("mine", "why", p_min=0)]).normalize()
    assert "earlier config" not in gridnorm.report(once, format)
    twice = once.normalize(Config(p_null=0.1))
    assert "1 correction of an earlier config" in gridnorm.report(twice, format)


def test_no_page_calls_a_network_fit_for_a_solver():
    grid = gridnorm.read(EXAMPLE)
    assert all("fit for" not in gridnorm.report(each, "html") for each in (grid, grid.normalize()))


def test_outside_the_main_component_gives_its_cause():
    low, behind = Substation("Low", nominal_v=0.4), Substation("Behind", nominal_v=20)
    far, off = Substation("Far"), Substation("Off")
    links = line(), line(side2=low, id="down"), line(low, behind, "up")
    units = unit(id="remote", terminal=far), unit(id="open", terminal=off.terminal(connected=False))
    clean = Network("n", [NORTH, SOUTH, low, behind, far, off, *links, *units]).normalize()
    findings = clean.audit.for_rule("network.outside-main-component")
    assert {finding.element_id: finding.message.split(": ")[1] for finding in findings} == {
        **dict.fromkeys(("Low", "down", "up"), "it is under the voltage cut-off"),
        **dict.fromkeys(("Far", "remote"), "it is on another island"),
        **dict.fromkeys(("Off", "open"), "it is open"),
        "Behind": "it lies behind a bus under the voltage cut-off",
    }
    assert "it is on another island (2); it is open (2)" in gridnorm.report(clean)
