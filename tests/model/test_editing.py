import copy
import pickle

import attrs
import pytest

import gridnorm
from gridnorm import Config, GridnormError, Network, Substation, Transformer
from helpers import DOCUMENTED, LAKE, NORTH, SOUTH, changes, found, line, shifter, unit


@pytest.fixture
def grid():
    return Network("grid", [NORTH, SOUTH, LAKE, line(), shifter(0.04, x=0.04), unit()])


def ids(elements):
    return [element.id for element in elements]


def test_replace_keeps_the_place_and_updates_every_view(grid):
    clean, branches = grid.normalize(), grid.branches
    assert ids(grid.elements_at("South")) == ["L"]
    moved = grid.replace(Transformer.from_element(line(side2=LAKE).correct("mine", "why", x=1)))
    grid.replace(line(id="T"))
    assert (ids(grid), branches["L"], list(grid.transformers)) == (ids(clean), moved, ["L"])
    assert (ids(grid.elements_at("South")), len(grid.audit)) == (["T"], 1)
    clean.replace(NORTH)
    assert clean.config == DOCUMENTED
    clean.replace(attrs.evolve(NORTH, v_min=0.9))
    assert clean.config is None


def test_remove_takes_an_element_out_of_every_view(grid):
    for element in grid:
        if element.kind != "substation":
            grid.remove(element)
    grid.remove(LAKE)
    assert grid == Network("grid", [NORTH, SOUTH])
    assert (len(grid), grid.kinds, grid.transformers) == (2, ("substation",), {})
    grid.add(line())
    assert (ids(grid.elements_at("North")), list(grid.normalize().audit)) == (["L"], [])


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda grid: grid.remove(NORTH), "still holds branch 'L' and 2 more"),
        (lambda grid: grid.remove(SOUTH), "still holds branch 'L'; remove"),
        (lambda grid: grid.remove(line(id="LL")), "not in the network; did you mean 'L'"),
        (lambda grid: grid.remove("L"), "holds Elements, not 'L'"),
        (lambda grid: grid.replace(unit(id="H")), "generator 'H' is not in the network"),
        (lambda grid: grid.replace(unit(terminal=Substation("X"))), "sits on substation 'X'"),
        (lambda grid: grid.replace(attrs.evolve(LAKE, nominal_v=220)), "terminal is 225 kV"),
        (lambda grid: grid.elements_at("Lak"), "did you mean 'Lake'"),
    ],
)
def test_an_edit_that_would_break_a_reference_changes_nothing(grid, edit, message):
    before = grid.copy()
    with pytest.raises(GridnormError, match=message):
        edit(grid)
    assert list(grid) == list(before)


def test_a_nominal_voltage_can_be_corrected_and_given_undoes_everything(grid):
    before = grid.copy()
    grid.replace(LAKE.correct("survey", "measured", nominal_v=220))
    grid.add(line(side2=LAKE, id="M", x=0))
    before.add(line(side2=LAKE, id="M", x=0))
    assert grid.normalize().given == before
    assert grid.normalize().given.config is None


@pytest.mark.parametrize("duplicate", [copy.copy, Network.copy, Network.normalize, copy.deepcopy])
def test_a_copy_is_edited_apart(grid, duplicate):
    twin, before = duplicate(grid), list(grid)
    twin.add(line(id="M"))
    twin.remove(twin.branches["T"])
    assert (list(grid), list(grid.transformers)) == (before, ["T"])


def test_the_views_act_as_read_only_dicts(grid):
    view, plain = grid.branches, {"L": line(), "T": grid.branches["T"]}
    assert (view, view.copy(), view | {}, {} | view) == (plain,) * 4
    assert (list(reversed(view)), ids(reversed(view.values()))) == (["T", "L"],) * 2
    assert repr(plain) in repr(view)


class Study(Network):
    def __init__(self, name, elements, hour=0):
        super().__init__(name, elements)
        self.hour = hour


@attrs.define(kw_only=True)
class Snapshot(Network):
    hour: int


@pytest.mark.parametrize("cls", [Study, Snapshot])
def test_a_subclass_keeps_its_attributes(cls):
    grid = cls("n", [NORTH], hour=7)
    for twin in (grid.normalize(), grid.given, pickle.loads(pickle.dumps(grid))):
        assert (type(twin), twin.hour) == (cls, 7)


class Reserved(Network):
    def grid_rules(self, config):
        assert self.config is config
        share = 0.1 * len(self.generators)
        for each in self.generators.values():
            yield each.correct("reserve", "held back", p_max=each.p_max * (1 - share))
            yield each.flag("reserve.note", "info", f"{share:g}")
            yield each


class TestGridRules:
    def test_they_see_normalized_elements_keep_the_config_and_run_once(self):
        clean = Reserved("n", [NORTH, unit(p_max=None)]).normalize(DOCUMENTED)
        farm = clean.generators["G"]
        assert changes(farm)[1:] == [("reserve", "p_max", 1000, 900)]
        assert (found(farm), clean.config) == ({"reserve.note": "info"}, DOCUMENTED)
        assert (clean.normalize(DOCUMENTED), farm.normalize(DOCUMENTED)) == (clean, farm)

    def test_after_an_edit_they_start_over_and_under_another_config_go_on(self):
        clean = Reserved("n", [NORTH, unit()]).normalize(DOCUMENTED)
        assert clean.normalize(Config(p_null=0.1)).generators["G"].p_max == 81
        clean.add(unit(id="H"))
        fresh = Reserved("n", [NORTH, unit(), unit(id="H")])
        assert clean.normalize(DOCUMENTED) == fresh.normalize(DOCUMENTED)

    def test_a_users_later_edit_stays_when_they_start_over(self):
        clean = Reserved("n", [NORTH, unit()]).normalize(DOCUMENTED)
        clean.replace(clean.generators["G"].correct("mine", "why", p_max=200))
        again = clean.normalize(DOCUMENTED).generators["G"]
        assert changes(again) == [("mine", "p_max", 100, 200), ("reserve", "p_max", 200, 180)]

    def test_their_work_is_reviewed_stored_and_told_from_the_users(self, tmp_path):
        clean = Reserved("n", [NORTH, unit(p_min=95, p_target=97)]).normalize(DOCUMENTED)
        assert [error.rule for error in clean.audit.errors] == ["active.inverted"]
        gridnorm.write(clean, tmp_path / "clean.json")
        assert gridnorm.compare(gridnorm.read(tmp_path / "clean.json")).differences == ()

    @pytest.mark.parametrize(
        ("version", "message"),
        [(attrs.evolve(NORTH, v_min=0.9), "use correct"), (SOUTH, "not in the network")],
    )
    def test_they_are_held_to_the_trail(self, version, message):
        sloppy = type("Sloppy", (Network,), {"grid_rules": lambda self, config: [version]})
        with pytest.raises(GridnormError, match=message):
            sloppy("n", [NORTH]).normalize()

    def test_a_version_with_nothing_new_changes_nothing(self):
        idle = type("Idle", (Network,), {"grid_rules": lambda self, config: self.given})
        assert idle("n", [NORTH, unit()]).normalize().generators["G"].q_max == 60
