"""`compare` as the review of a change, Markdown, and what a notebook shows."""

import json

import attrs
import pytest
from markdown_it import MarkdownIt

import gridnorm
from gridnorm import InvalidValueError, Network, Substation, TapChanger, Transformer, compare
from helpers import LAKE, NORTH, WindFarm, after, unit

pytestmark = pytest.mark.covered

HOSTILE = "<b>*a*|`c` [d](e) _f_ &amp; \\ ~~g~~ http://h.i"


def clean(*elements):
    return Network("n", [NORTH, LAKE, *elements]).normalize()


def test_a_finding_that_one_side_has_alone_is_a_difference():
    plain, flagged = clean(unit()), clean(unit(after(gridnorm.Generator, flag)))
    result = compare(plain, flagged, ignore=["class"])
    assert (result.agree, result.differences, result.gone_findings) == (False, (), ())
    assert [each.rule for each in result.new_findings] == ["house"]
    assert compare(flagged, plain).gone_findings == result.new_findings
    assert "differ on 1 finding" in str(result)
    assert compare(flagged, flagged.copy()).agree
    assert compare(plain.given, flagged, ignore="class").agree


def flag(element):
    return element.flag("house", "error", "no")


def test_two_elements_are_compared_whatever_their_ids():
    teacher, student = unit().normalize(), unit(WindFarm, id="S", q_cap=99).normalize()
    assert [each.field for each in compare(teacher, student).differences] == ["class", "q_cap"]
    assert compare(teacher, student, ignore=["class", "q_cap"]).agree
    assert compare(unit(p_target=500), unit(p_target=500).normalize()).agree
    flagged = after(Substation, flag).from_element(NORTH).normalize()
    assert len(compare(NORTH.normalize(), flagged).new_findings) == 1
    with pytest.raises(InvalidValueError, match="two elements or networks"):
        compare(clean(), unit())


def test_a_tap_changer_differs_by_step():
    taps = TapChanger.from_range(-9, 9, 0, 1)
    other = TapChanger([attrs.evolve(taps.steps[0], ratio=1.2), *taps.steps[1:-1]], 3)
    pair = [Transformer("T", NORTH, LAKE, ratio_changer=each) for each in (taps, other)]
    fields = [each.field.removeprefix("ratio_changer.") for each in compare(*pair).differences]
    assert fields == ["position", "steps", "steps[0].ratio"]
    assert compare(*pair, ignore=["ratio_changer"]).agree


def test_an_added_element_shows_its_values():
    assert "p_target 50 MW, p_min 10 MW" in str(compare(clean(), clean(unit())))


def test_two_stored_results_are_compared_as_they_were_stored(cli, tmp_path):
    paths = [tmp_path / f"{cap}.json" for cap in (45, 30)]
    for path in paths:
        rule = unit(WindFarm, q_cap=float(path.stem)).normalize()
        gridnorm.write(clean(rule), path)
    flags = "--prepare", "copy:deepcopy", "--prepare", "helpers:as_wind_farms", "--exit-code"
    status, out, err = cli("compare", *paths, *flags, "--format", "json")
    data = json.loads(out)
    assert (status, data["agree"]) == (1, False)
    assert next((d["field"], d["first"], d["second"]) for d in data["differences"]) == (
        "q_max",
        45,
        30,
    )
    assert "only the last --prepare runs" in err
    assert [cli("compare", *each)[0] for each in (paths, [paths[0], paths[0], *flags])] == [0, 0]


def test_compare_names_its_settings(cli, case):
    for inputs in ([case()], [case(), case()]):
        assert (
            "documented convention, p_null = 0.5 MW"
            in cli("compare", *inputs, "--set", "p_null=.5")[1]
        )


@pytest.mark.parametrize("command", ["compare", "normalize"])
def test_a_users_text_stays_text_in_markdown(cli, tmp_path, command):
    site = Substation(HOSTILE)
    gridnorm.write(Network(HOSTILE, [site]), new := tmp_path / "new.json")
    gridnorm.write(Network("old"), old := tmp_path / "old.json")
    inputs = [old, new] if command == "compare" else [new]
    tokens = (
        MarkdownIt("commonmark")
        .enable(["table", "strikethrough"])
        .parse(cli(command, *inputs, "--format", "markdown")[1])
    )
    inline = [child for token in tokens for child in token.children or ()]
    assert {child.type for child in inline} == {"text"}
    assert "table_open" in [token.type for token in tokens]
    assert any(child.content.endswith(HOSTILE) for child in inline)


def test_a_comparison_is_a_table_in_a_notebook():
    html = compare(clean(), clean(unit(id="<G>")))._repr_html_()
    assert "<td>&lt;G&gt;</td>" in html


def test_a_lone_element_is_explained_normalized_or_not_and_shows_as_lines():
    given = unit(p_max=None)
    text = gridnorm.explain(clean(given), "G")
    assert gridnorm.explain(given) == gridnorm.explain(given.normalize()) == text
    assert "inf MW" in gridnorm.explain(given.normalize("repair"))
    assert gridnorm.explain(given, "repair") == gridnorm.explain(given, config="repair") != text
    assert (isinstance(text, str), repr(text)) == (True, text)
    with pytest.raises(InvalidValueError, match="a network and an element's id"):
        gridnorm.explain(clean())
