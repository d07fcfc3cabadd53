import attrs
import pytest

from gridnorm import (
    AuditError,
    Battery,
    Config,
    Element,
    Generator,
    GridnormError,
    Network,
    Substation,
    Terminal,
    Transformer,
)
from helpers import (
    DOCUMENTED,
    LAKE,
    NORTH,
    SOUTH,
    BankConfig,
    ShuntBank,
    WindFarm,
    line,
    shifter,
    unit,
)

OUTSIDE = "network.outside-main-component"


@pytest.fixture
def grid():
    units = unit(p_max=None), unit(Battery, p_min=200)
    return Network("grid", [line(x=0), shifter(0.04, x=0.04), *units, NORTH, SOUTH, LAKE])


def outsiders(*elements, config=DOCUMENTED):
    audit = Network("n", elements).normalize(config).audit
    return {finding.element_id for finding in audit.for_rule(OUTSIDE)}


def sites(**voltages):
    return [Substation(name, nominal_v=kv) for name, kv in voltages.items()]


def test_the_mappings_are_by_kind_and_read_only(grid):
    views = grid.branches, grid.transformers, grid.generators, grid.batteries, grid.transformers
    assert [list(view) for view in views] == [["L", "T"], ["T"], ["G"], ["G"], ["T"]]
    with pytest.raises(TypeError):
        grid.substations["X"] = NORTH


@pytest.mark.parametrize(
    ("element", "message"),
    [
        (line(id="T"), "branch 'T' is in the network already"),
        (line(id="M", side2=Terminal("Soth")), "substation 'Soth'.*did you mean 'South'"),
        (line(id="M", side2=Terminal("South", 380)), "terminal is 380 kV, that of .* 400 kV"),
        ("North", "holds Elements, not 'North'"),
    ],
)
def test_a_refused_element_leaves_the_network_as_it_was(grid, element, message):
    before = list(grid)
    with pytest.raises(GridnormError, match=message):
        grid.add(element)
    assert grid == Network("grid", before)
    with pytest.raises(GridnormError, match=message):
        Network("grid", [*before, element])


def test_untouched_elements_are_shared_and_the_two_networks_grow_apart(grid):
    clean = grid.normalize()
    assert clean.substations["North"] is NORTH
    assert (grid.config, clean.config, len(grid.audit)) == (None, Config(), 0)
    clean.add(line(id="M").correct("mine", "why", x=0.2))
    assert (len(grid), len(clean), clean.config, clean.audit.counts["mine"]) == (7, 8, None, 1)


def test_a_new_kind_is_checked_normalized_and_audited_like_ours(grid):
    grid.add(ShuntBank("G", terminal=LAKE, b=5))
    [entry] = grid.normalize(BankConfig(b_max=3)).audit.for_element("G", "shunt_bank")
    assert str(entry) == "shunt_bank G: b 5 pu -> 3 pu (too large)"
    with pytest.raises(GridnormError, match="not in the network"):
        grid.add(ShuntBank("H", terminal=Terminal("Nowhere"), b=1))
    meter = attrs.make_class("Meter", ["site"], (Element,), frozen=True)
    with pytest.raises(GridnormError, match="not in the network"):
        grid.add(meter("M", Substation("Nowhere")))


def test_the_audit_has_views_and_counts(grid):
    audit = grid.normalize().audit
    assert audit.counts == dict.fromkeys(
        ["impedance.threshold", "active.max", "active.inverted", "active.target-outside"], 1
    )
    assert [(error.kind, error.rule) for error in audit.errors] == [("battery", "active.inverted")]
    assert (len(audit.for_element("G")), len(audit.for_element("G", "generator"))) == (3, 1)
    assert audit.for_rule("active.max").corrections[0].after == 1000
    assert repr(audit) == "<Audit: 1 error, 1 warning, 2 corrections, 0 info findings>"
    assert repr(grid) == "<Network 'grid': 2 branches, 1 generator, 1 battery, 3 substations>"


def test_raising_for_errors_and_strictly(grid):
    with pytest.raises(AuditError, match="battery G: p_min 200 MW > p_max 100 MW"):
        grid.normalize().audit.raise_for_errors(allow=["active.inverted"])
    audit = Network("n", [NORTH, unit(p_max=None), unit(id="idle", p_target=0)]).normalize().audit
    audit.raise_for_errors()
    audit.raise_for_errors(strict=True, allow="active.max")
    with pytest.raises(AuditError, match="p_max missing -> 1000 MW"):
        audit.raise_for_errors(strict=True, allow=["active.min"])


def test_a_notebook_gets_tables_in_which_ids_stay_text():
    clean = Network("<i>", [Substation("<b>")]).normalize()
    assert "<caption>&lt;i&gt;</caption>" in clean._repr_html_()
    assert "<td>substation</td><td>1</td><td>1</td><td>0</td>" in clean._repr_html_()
    assert "substation &lt;b&gt;: v_min missing" in clean.audit._repr_html_()


class TestTheMainComponent:
    def test_unnumbered_it_is_the_island_with_the_most_buses(self):
        a, b, c, d, e, f = sites(A=400, B=400, C=20, D=20, E=None, F=20)
        links = line(a, b, "AB"), line(c, d, "CD"), line(e, d, "ED")
        assert outsiders(a, b, c, d, e, f, *links, unit(terminal=a)) == {"A", "B", "F", "AB", "G"}

    def test_an_open_branch_joins_nothing_and_belongs_to_its_connected_end(self):
        off = LAKE.terminal(connected=False)
        links = line(), line(NORTH, off, "half"), line(off, off, "dead")
        assert outsiders(NORTH, SOUTH, LAKE, *links, unit(terminal=off)) == {"Lake", "dead", "G"}

    @pytest.mark.parametrize(
        ("kv", "left_out"), [(0.9, {"B", "C", "AB", "BC"}), (1, set()), (2, set())]
    )
    def test_a_bus_below_epsilon_is_left_out_with_what_lies_behind_it(self, kv, left_out):
        a, b, c = sites(A=400, B=kv, C=20)
        assert outsiders(a, b, c, line(a, b, "AB"), line(b, c, "BC")) == left_out

    def test_with_no_eligible_bus_all_is_outside(self):
        assert outsiders(*sites(A=0.4)) == {"A"}
        assert outsiders(*sites(A=400)) == outsiders() == set()

    def islands(self, second_kv, first_links, second_links, second_component=0):
        """Two AC islands, such as a DC link puts into one numbered component."""
        places = sites(A=400, B=400, C=second_kv, D=second_kv)
        numbers = 0, 0, second_component, second_component
        a, b, c, d = (
            Terminal(s.id, s.nominal_v, "1", True, n) for s, n in zip(places, numbers, strict=True)
        )
        links = [line(a, b, f"AB{n}") for n in range(first_links)]
        links += [line(c, d, f"CD{n}") for n in range(second_links)]
        return outsiders(*places, *links) & {"A", "C"}

    def test_the_reference_has_the_most_closed_branches_and_a_tie_goes_to_the_last(self):
        assert (self.islands(400, 2, 1), self.islands(400, 1, 1)) == ({"C"}, {"A"})

    @pytest.mark.parametrize(("kv", "left_out"), [(269, "C"), (270, "A"), (271, "A"), (None, "A")])
    def test_the_reference_has_a_high_voltage(self, kv, left_out):
        assert self.islands(kv, 1, 2) == {left_out}

    def test_the_inputs_numbers_count(self):
        assert self.islands(400, 1, 5, second_component=1) == {"C"}

    def test_the_finding_goes_once_the_element_is_joined(self):
        far = Substation("Far", nominal_v=400, v_min=0.9, v_max=1.1)
        config = Config(min_plausible_low_voltage_limit=0.92)
        clean = Network("n", [NORTH, SOUTH, line(), far, LAKE]).normalize().normalize(config)
        clean.add(line(side2=far, id="M"))
        again = clean.normalize(config)
        assert [finding.element_id for finding in again.audit.findings] == ["Lake"]
        assert again.substations["Far"].normalize(config) is again.substations["Far"]
        again.add(line(side2=LAKE, id="N"))
        flagged_alone = Network("n", [NORTH, SOUTH, line(), LAKE]).normalize()
        flagged_alone.add(line(side2=LAKE, id="N"))
        assert (
            flagged_alone.normalize().audit.findings == again.normalize(config).audit.findings == ()
        )

    def test_it_follows_a_rule_that_opens_an_end(self):
        class Tripped(type(unit())):
            def prepare(self, config):
                off = attrs.evolve(self.terminal, connected=False)
                return self.correct("trip", "why", terminal=off)

        assert outsiders(NORTH, unit(Tripped), unit(id="other")) == {"G"}


def test_a_class_gives_its_instances():
    grid = Network("n", [NORTH, LAKE, line(side2=LAKE), shifter(0.1), unit(), unit(WindFarm, id=7)])
    assert grid.of_kind(Generator) == grid.generators
    assert (list(grid.of_kind(Transformer)), grid.of_kind(WindFarm)[7].id) == (["T"], "7")


def test_the_rules_run_on_every_substation_however_alike(monkeypatch):
    seen = []
    monkeypatch.setattr(Substation, "raise_low_limit", lambda s, config: seen.append(s.id) or s)
    Network("n", [NORTH, SOUTH]).normalize()
    assert seen == ["North", "South"]
