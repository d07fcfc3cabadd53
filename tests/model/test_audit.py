import pytest

import gridnorm
from gridnorm import AuditError, GridnormError, Network
from helpers import EXAMPLE, NORTH, unit


def test_a_mistyped_id_is_no_clean_element():
    audit = gridnorm.read(EXAMPLE).normalize().audit
    assert len(audit.for_element("Trunk")) == len(audit.for_rule("x").for_element("Steam")) == 0
    with pytest.raises(GridnormError, match="no element 'Stem'; did you mean 'Steam'"):
        audit.for_rule("active.max").for_element("Stem")
    with pytest.raises(GridnormError, match="no branch 'Steam'"):
        audit.for_element("Steam", "branch")


def test_a_rule_is_found_by_its_name_or_by_the_label_that_explain_prints():
    audit = Network("n", [NORTH, unit(p_min=None, p_max=None, p_target=2000)]).normalize().audit
    assert [entry.rule for entry in audit.for_rule("G1")] == ["active.max", "active.min"]
    assert (len(audit.for_rule("active.max")), len(audit.for_rule("G2"))) == (1, 0)


def test_the_audit_says_when_the_network_is_not_normalized():
    grid = Network("n", [NORTH, unit()])
    for audit in (grid.audit, grid.audit.for_element("G"), grid.audit.for_rule("G1")):
        assert "not normalized" in str(audit)
    clean = Network("n", [NORTH])
    assert "not normalized" in repr(clean.audit)
    clean = clean.normalize()
    assert "not normalized" not in str(clean.audit)
    clean.add(unit())
    assert "not normalized" in str(clean.audit)


def test_a_gate_on_a_network_that_is_not_normalized_warns():
    with pytest.warns(UserWarning, match=r"not normalized.*network\.normalize\(\)"):
        Network("n", [NORTH, unit(p_min=200)]).audit.raise_for_errors()


def test_a_gate_allows_a_rule_by_its_label():
    audit = Network("n", [NORTH, unit(p_max=None)]).normalize().audit
    audit.raise_for_errors(strict=True, allow=["G1"])
    with pytest.raises(AuditError, match=r"active\.max"):
        audit.raise_for_errors(strict=True, allow=["G2"])
