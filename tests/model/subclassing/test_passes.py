"""Under one config, it does not matter when or how often `normalize` ran."""

import random

import attrs
import pytest
from hypothesis import settings

import gridnorm
from gridnorm import (
    Battery,
    Config,
    Generator,
    Load,
    Network,
    Substation,
    Transformer,
    VoltageOverride,
)
from helpers import (
    DOCUMENTED,
    LAKE,
    NORTH,
    SOLVER,
    SOUTH,
    WindFarm,
    after,
    changes,
    found,
    line,
    shifter,
    unit,
)

SEQUENCES = settings().max_examples
OPEN = LAKE.terminal(connected=False)


@attrs.frozen(kw_only=True)
class Derated(Generator):
    def prepare(self, config):
        return self.correct("derate.min", "why", p_min=(self.p_min or 0) / 2)

    def normalize(self, config):
        clean = super().normalize(config)
        return clean.correct("derate.max", "why", p_max=clean.p_max and 0.9 * clean.p_max)


class Shared(Network):
    def grid_rules(self, config):
        share = 1 - 0.01 * len(self.generators)
        for each in self.generators.values():
            version = each.correct("share", "why", p_max=each.p_max and share * each.p_max)
            yield self.replace(version) if each.id == "W" else version


def changer(position):
    return attrs.evolve(shifter(0).phase_changer, position=position)


# No value here is one that a rule gives: a `correct` that changes nothing is no edit.
EDITS = {
    "substation": {
        "v_min": [None, 0.2, 0.91, 1.21],
        "v_max": [0.93, 1.11, 3],
        "v_max_override": [None, 1.07],
    },
    "branch": {"r": [0, 0.51], "x": [0, 2e-7, 3e-5, 0.07], "b1": [0.3, 0.4]},
    "generator": {
        "p_target": [0, 5, 70, 2000],
        "p_min": [None, -20, 99.7, 300],
        "p_max": [None, 100.2, 99999],
        "q_min_at_p_min": [None, -7, 83],
        "q_max_at_p_max": [None, 3, -51],
        "q_max": [-100, 31],
    },
}
EDITS |= {"battery": EDITS["generator"], "load": {"p": [1, 90, 5000]}}


def elements():
    units = unit(), unit(Derated, id="D"), unit(WindFarm, id="W"), unit(Battery, id="B")
    branches = line(x=0), line(side2=LAKE, id="M", x=0, b1=0.1), shifter(0, r=0.002, x=0.04)
    return [NORTH, SOUTH, LAKE, Substation("Far"), *branches, *units, Load("C", SOUTH, p=70)]


def random_edit(rng):
    """A function that edits a network in the same way, whatever its state."""
    given = rng.choice(elements())
    choices = EDITS[given.kind]
    if isinstance(given, Transformer):
        choices = {
            "phase_changer": [changer(0), changer(1)],
            "side2": [OPEN, LAKE],
            "x": [2e-7, 0.07],
        }
    name = rng.choice(list(choices))
    value, way = rng.choice(choices[name]), rng.random()

    def edit(network):
        current = network.of_kind(given.kind)[given.id]
        if way < 0.1:
            network.replace(given)
        elif way < 0.2:
            network.replace(current.flag("seen", "info", name))
        else:
            network.replace(current.correct("edit", "why", **{name: value}))

    return edit


def outcome(network):
    return {str(each): (each.field_values(), sorted(map(str, each.findings))) for each in network}


@pytest.mark.parametrize("convention", ["documented", "solver", "repair"])
@pytest.mark.parametrize("through_json", [False, True])
def test_normalizing_between_edits_gives_what_normalizing_after_them_gives(
    tmp_path, convention, through_json
):
    shift = VoltageOverride("North", "v_max", 800, relative=True)
    for seed in range(SEQUENCES // 5 if through_json else SEQUENCES):
        rng = random.Random(seed)
        config = Config(convention=convention, voltage_overrides=[shift] * (seed % 2))
        often, once = (rng.choice([Network, Shared])("n", elements()),) * 2
        often = often.normalize(config)
        for edit in [random_edit(rng) for _ in range(8)]:
            edit(often), edit(once)
            often = often.normalize(config) if rng.random() < 0.7 else often
            if through_json:
                gridnorm.write(often, tmp_path / "grid.json")
                often = gridnorm.read(tmp_path / "grid.json")
        assert outcome(often.normalize(config)) == outcome(once.normalize(config)), seed


def test_a_users_rule_does_not_compound_as_other_fields_are_edited():
    farm = unit(Derated).normalize(DOCUMENTED)
    for target in (51, 52):
        farm = farm.correct("mine", "why", p_target=target).normalize(DOCUMENTED)
    assert (farm.p_min, farm.p_max) == (5, 90)


def test_a_phase_shifter_that_leaves_a_step_of_no_reactance_takes_the_new_steps_values():
    stuck = shifter(0, r=0.002, x=0.04).normalize(DOCUMENTED)
    moved = stuck.correct("mine", "why", phase_changer=changer(0)).normalize(DOCUMENTED)
    assert (moved.r, moved.x, found(moved)) == (0.025, 0.5, {})


def test_a_correction_goes_when_its_reason_no_longer_holds():
    edited = line(x=0).normalize(DOCUMENTED).correct("mine", "why", r=0.5).normalize(DOCUMENTED)
    assert (changes(edited), edited.non_impedant) == ([("mine", "r", 0, 0.5)], False)


def test_the_user_has_the_last_word_on_a_result_and_the_checks_see_it():
    for start in (unit(), unit().normalize(DOCUMENTED)):
        edited = start.correct("mine", "why", q_max=-100).normalize(DOCUMENTED)
        assert changes(edited) == [("mine", "q_max", 60, -100)]
        assert found(edited) == {"reactive.inverted": "error"}


def test_a_wider_substation_widens_the_envelope_as_in_a_first_pass():
    halved = after(Generator, lambda u: u.correct("half", "why", p_max=u.p_max / 2))
    overridden = Substation("O", v_min=0.96, v_max=1.04, v_min_override=0.7)
    elements = [NORTH, Substation("B"), overridden, unit(halved)]
    clean = Network("n", elements).normalize(SOLVER)
    assert clean.substations["B"].normalize(SOLVER) is clean.substations["B"]
    clean.add(LAKE)
    assert clean.normalize(SOLVER) == Network("n", [*elements, LAKE]).normalize(SOLVER)
    assert clean.normalize(SOLVER).substations["B"].v_min == 0.9
    assert Config(voltage_envelope=(0.9, 1.1)) != Config()


def test_a_second_config_goes_on_from_the_current_values():
    assert line(x=0).normalize(Config(z_null=1e-3)).normalize(DOCUMENTED).x == 1e-3


def test_a_users_rule_runs_again_with_an_equal_config():
    caps = [45]
    capped = after(gridnorm.Generator, lambda u: u.correct("cap", "", q_max=caps[0]))
    clean = gridnorm.Network("n", [NORTH, unit(capped)]).normalize("solver")
    assert clean.normalize("solver") == clean
    caps[0] = 30
    assert clean.normalize("solver").generators["G"].q_max == 30
    assert clean.generators["G"].normalize("solver").q_max == 30


def test_a_users_element_keeps_what_its_network_did_while_its_rules_agree():
    mine = after(gridnorm.Substation, lambda site: site)
    site = gridnorm.Network("n", [NORTH, mine("S")]).normalize("solver").substations["S"]
    assert (site.v_min, site.normalize("solver") is site) == (0.95, True)


@pytest.mark.parametrize(
    "name", ["prepare", "normalize", "fix_active_power", "read_reactive_bounds"]
)
@pytest.mark.parametrize("base", [gridnorm.Generator, WindFarm])
def test_a_method_that_forgets_its_return_is_named(name, base):
    forgetful = type("Mine", (base,), {name: lambda self, config: None})
    with pytest.raises(gridnorm.InvalidValueError, match=f"None: Mine.{name} lacks a return"):
        unit(forgetful).normalize()
