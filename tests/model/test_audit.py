import warnings

import attrs
import pytest

import gridnorm
from gridnorm import Audit, AuditError, GridnormError, Network
from helpers import EXAMPLE, NORTH, WindFarm, unit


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


class TestSince:
    def audit(self, *elements):
        return Network("n", [NORTH, *elements]).normalize().audit

    def test_an_entry_is_known_whatever_its_numbers(self):
        monday = self.audit(unit(p_max=99999, p_target=2), unit(id="Old", p_max=None))
        today = self.audit(unit(p_max=88888, p_target=3), unit(id="New", p_max=None))
        new = today.since(monday)
        assert [(entry.element_id, entry.rule) for entry in new] == [("New", "active.max")]
        assert "1 correction, 0 info findings; 2 known entries left out, 1 gone" in str(new)
        today.since(today).raise_for_errors(strict=True)

    @pytest.mark.parametrize(
        "change", [{"kind": "battery"}, {"element_id": "H"}, {"rule": "other"}, {"field": "p_min"}]
    )
    def test_each_part_of_a_corrections_identity_counts(self, change):
        monday = self.audit(unit(p_max=None))
        today = Audit.of(attrs.evolve(entry, **change) for entry in monday)
        assert len(today.since(monday)) == 1

    def test_a_finding_is_new_with_another_severity_and_an_error_always_stays(self):
        monday = self.audit(unit().flag("a", "info", "").flag("b", "error", ""))
        today = self.audit(unit().flag("a", "warning", "").flag("b", "error", ""))
        assert today.since(monday) == today
        assert "0 known entries left out, 1 gone" in repr(today.since(monday))

    def test_a_network_is_told_from_its_audit(self):
        with pytest.raises(GridnormError, match=r"such as network\.audit"):
            self.audit().since(Network("n"))


@pytest.mark.parametrize(
    ("name", "nearest"), [("active.fix", "active.fixed"), ("g2", "G2"), ("wind.qcap", "wind.q-cap")]
)
def test_a_rule_that_is_nearly_one_gets_a_warning(name, nearest):
    audit = Network("n", [NORTH, unit(WindFarm)]).normalize().audit
    with pytest.warns(UserWarning, match=f"did you mean '{nearest}'"):
        assert not audit.for_rule(name)
    with warnings.catch_warnings(action="error"):
        assert [len(audit.for_rule(each)) for each in ("wind.q-cap", "G2", "house.own")] == [
            1,
            0,
            0,
        ]
