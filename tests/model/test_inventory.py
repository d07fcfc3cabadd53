import copy
import pickle

import attrs
import pytest

from gridnorm import GridnormError, Network, Substation, Transformer
from helpers import DOCUMENTED, LAKE, NORTH, SOUTH, line, shifter, unit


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


class TestACorrectedNominalVoltage:
    def lowered(self, grid):
        return grid.substations["South"].correct("survey", "measured", nominal_v=380)

    def test_the_ends_that_keep_the_old_one_are_named(self):
        grid = Network("n", [NORTH, SOUTH, line()])
        grid.replace(self.lowered(grid))
        [warning] = grid.normalize().audit.for_rule("voltage.stale-ends")
        assert "'L'; correct the nominal_v of those terminals too" in warning.message

    @pytest.mark.parametrize("by_rule", [False, True])
    def test_ends_that_follow_it_need_no_warning_and_can_be_undone(self, by_rule):
        def lower(grid, config=None):
            site = grid.replace(self.lowered(grid))
            grid.replace(grid.branches["L"].correct("survey", "measured", side2=site))

        cls = type("Lowered", (Network,), {"grid_rules": lower}) if by_rule else Network
        grid = cls("n", [NORTH, SOUTH, line()])
        if not by_rule:
            lower(grid)
        clean = cls("n", grid.normalize()).normalize()
        assert "voltage.stale-ends" not in clean.audit.counts
        assert list(clean.given) == [NORTH, SOUTH, line()]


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


def test_a_view_follows_though_its_kind_was_empty():
    grid = Network("n")
    units, sites, twin = grid.generators, grid.substations, grid.copy()
    twin.add(SOUTH)
    grid.add(NORTH), grid.add(unit())
    assert (list(sites), list(units), grid.kinds) == (["North"], ["G"], ("substation", "generator"))
