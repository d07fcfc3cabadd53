import json

import attrs
import pytest

import gridnorm
from gridnorm.catalogue import RULES
from helpers import DATA, ROOT, TYPED_BY_HAND


def assert_matches(network, expected_file):
    for kind, rows in json.loads(expected_file.read_text()).items():
        elements = getattr(network, kind)
        assert elements.keys() == rows.keys()
        for id, expected in rows.items():
            element = elements[id]
            for name, value in expected.items():
                got = getattr(element.diagram if "_at_" in name else element, name)
                if isinstance(value, float):
                    value = pytest.approx(value, rel=1e-9, abs=1e-12)
                assert got == value, f"{kind} {id} {name}"


@pytest.mark.parametrize("convention", ["documented", "solver"])
@pytest.mark.parametrize("case", ["corners", "corners-tuned"])
def test_the_corner_cases_give_their_expected_values(case, convention):
    config = attrs.evolve(gridnorm.read_config(DATA / case), convention=convention)
    clean = gridnorm.read(DATA / case).normalize(config)
    assert_matches(clean, DATA / case / f"expected.{convention}.json")
    entries = [entry for element in clean for entry in element.trail]
    assert {entry.rule for entry in entries} <= RULES.keys()


def test_the_case_typed_by_hand_gives_its_expected_values():
    clean = gridnorm.read(TYPED_BY_HAND).normalize()
    assert_matches(clean, TYPED_BY_HAND.with_suffix(".expected.json"))


def test_the_manual_names_every_rule():
    manual = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md"))
    assert [rule for rule in RULES if f"`{rule}`" not in manual] == []
