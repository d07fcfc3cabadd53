import datetime
import json
import math
import shutil
import sys
from pathlib import Path

import attrs
import pytest

import gridnorm
from gridnorm import FileError, Generator, GridnormError, Network, Substation, TapStep
from gridnorm.model.rebuilding import before_rules
from helpers import (
    DATA,
    EXAMPLE,
    LAKE,
    NORTH,
    REPAIR,
    SAVED_AS,
    BankConfig,
    ShuntBank,
    WindFarm,
    edit,
    unit,
)


@pytest.fixture
def stored(tmp_path):
    path = tmp_path / "clean.json"
    gridnorm.write(gridnorm.read(EXAMPLE).normalize(), path)
    return path


def round_trip(network, folder):
    gridnorm.write(network, folder / "grid.json")
    return gridnorm.read(folder / "grid.json")


def test_a_file_of_format_version_1_opens_whole():
    grid = gridnorm.read(DATA / "format-1.json")
    assert grid.config == BankConfig(convention="solver", b_max=3)
    again = gridnorm.Network(grid.name, grid).normalize(grid.config)  # which runs the rules
    assert [each.field_values() for each in again] == [each.field_values() for each in grid]
    assert [e.change for e in again.audit.corrections] == [e.change for e in grid.audit.corrections]
    assert (len(grid), len(grid.audit.corrections), len(grid.audit.findings)) == (13, 18, 3)
    assert (grid.generators["Farm"].q_max, grid.generators["Farm"].given.p_max) == (40, math.inf)
    assert grid.generators["Farm"].q_case is gridnorm.QCase.P_MIN_TO_P_MAX
    assert grid.transformers["Shifter"].phase_shift == 0.1


def test_version_1_tells_the_users_edits_from_each_pass(tmp_path):
    grid = gridnorm.read(DATA / "format-1-two-passes.json")
    assert [entry.after for entry in grid.audit.corrections] == [1.5, 1.2, 20, 1000]
    assert [entry.rule for entry in before_rules(grid).audit] == ["survey"]
    assert "2 corrections of an earlier config" in gridnorm.report(grid)
    assert gridnorm.report(round_trip(grid, tmp_path)) == gridnorm.report(grid)
    assert all(element.normalize(grid.config) is element for element in grid)


def test_version_1_may_mark_a_pass_that_left_no_trail(tmp_path):
    path = Path(shutil.copy(DATA / "format-1.json", tmp_path))
    edit(path, '"v_max_override": null},', '"v_max_override": null, "$pass": [0, 0, 0]},')
    assert gridnorm.read(path) == gridnorm.read(DATA / "format-1.json")


def test_a_faulty_pass_of_version_1_is_refused(tmp_path):
    path = Path(shutil.copy(DATA / "format-1.json", tmp_path))
    edit(path, '"$pass": [0, 0, 1]', '"$pass": [0, 0, 9]')
    with pytest.raises(FileError, match="points outside the trail"):
        gridnorm.read(path)


def test_a_file_of_format_version_2_opens_whole():
    grid = gridnorm.read(DATA / "format-2.json")
    assert grid.config == REPAIR
    assert grid.kinds == ("substation", "switch", "generator", "load", "shunt", "exchange")
    assert (grid.generators["G"].p_max, grid.generators["G"].q_max) == (math.inf, math.inf)
    assert [entry.rule for entry in before_rules(grid).audit] == ["survey"]
    again = before_rules(grid).normalize(REPAIR)  # its messages may be worded anew
    assert [each.field_values() for each in again] == [each.field_values() for each in grid]
    assert again.audit.counts == grid.audit.counts


def test_a_file_of_format_version_3_opens_whole():
    grid = gridnorm.read(DATA / "format-3.json")
    fresh = gridnorm.read(DATA / "unsolvable/bad_type.m", demand=True).normalize(REPAIR)
    assert [each.field_values() for each in grid] == [each.field_values() for each in fresh]
    assert grid.given.normalize(REPAIR).audit.counts == {"case.bus-type": 1}


def test_a_network_from_before_set_points_still_corrects_its_source(case, tmp_path):
    path = case(gen="1 50 0 60 -40 1.02 100 1 99999 10;")
    old = Network("old", gridnorm.read(path))
    old.replace(attrs.evolve(old.generators["1"], v_target=None, is_reference=False))
    assert gridnorm.write(old.normalize(), tmp_path / "copy.m", path) == []
    copied = gridnorm.read(tmp_path / "copy.m").generators["1"]
    assert (copied.p_max, copied.v_target) == (1000, 1.02)


def test_subclasses_of_everything_come_back_however_late_they_are_defined(tmp_path, stored):
    gridnorm.read(stored)

    @attrs.frozen(kw_only=True)
    class LabelledStep(TapStep):
        label: str

    @attrs.frozen(kw_only=True)
    class Dated(WindFarm):
        built: datetime.date
        steps: tuple[TapStep, ...]
        limit: float = math.inf

    @attrs.define(kw_only=True)
    class Snapshot(Network):
        hour: int

    farm = unit(Dated, built=datetime.date(2020, 1, 1), steps=(LabelledStep(label="a"),))
    farm = farm.correct("mine", "why", built=datetime.date(2021, 1, 1))
    elements = [NORTH, LAKE, farm, ShuntBank("C", terminal=LAKE, b=5)]
    clean = Snapshot("n", elements, hour=7).normalize(BankConfig(b_max=3))
    back = round_trip(clean, tmp_path)
    assert (back, back.hour, back.config) == (clean, 7, BankConfig(b_max=3))


def test_a_stored_network_is_strict_json(tmp_path):
    grid = Network("n", [Substation("S", v_min=-math.inf, v_max=math.inf)]).normalize()
    assert round_trip(grid, tmp_path) == grid
    json.loads((tmp_path / "grid.json").read_text(), parse_constant=pytest.fail)


@pytest.mark.parametrize(("declared", "value"), [(int, 2.5), (object, object()), (None, (1, 2))])
def test_a_field_that_would_not_come_back_is_refused_and_the_old_file_stays(
    stored, declared, value
):
    odd = attrs.make_class(
        "Odd", {"extra": attrs.field(type=declared, kw_only=True)}, (Generator,), frozen=True
    )
    odd.__module__ = __name__
    before = stored.read_bytes()
    with pytest.raises(GridnormError, match="generator 'G' cannot be stored"):
        gridnorm.write(Network("n", [NORTH, unit(odd, extra=value)]), stored)
    assert [path.read_bytes() for path in stored.parent.iterdir()] == [before]


def test_a_class_that_is_not_loaded_is_named_and_never_imported(stored):
    edit(stored, '"Generator"', '"this:Zen"')
    with pytest.raises(FileError, match="the class 'this:Zen' is not loaded"):
        gridnorm.read(stored)
    assert "this" not in sys.modules


def test_a_class_stored_by_a_script_is_found_in_its_module(stored):
    edit(stored, '"Generator"', '"__main__:WindFarm"')
    assert type(gridnorm.read(stored).generators["Steam"]) is WindFarm


@pytest.mark.parametrize("way", SAVED_AS)
def test_a_file_as_people_save_it_reads_like_a_clean_one(stored, way):
    clean = gridnorm.read(stored)
    stored.write_bytes(SAVED_AS[way](stored.read_text()))
    assert gridnorm.read(stored) == clean


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format_version": 8', '"format_version": 9', "needs a newer gridnorm"),
        ("gridnorm-network", "other", "no gridnorm network"),
        ('"r": 0.002', '"r": "0.002"', r"expected a number, found '0.002' @ \$.elements\[4\].r"),
        ('"r": 0.002', '"R": 0.002', r"extra fields found \(R\)"),
        ('"r": 0.002', '"r": NaN', "a bare NaN"),
        ('"r": 0.002', '"r": 0,002', "line 11, column"),
        ('"non_impedant": false', '"non_impedant": "false"', "expected true or false"),
        ('"substation": "North"', '"substation": "Nort"', "not in the network"),
        ('"by": [0', '"by": [5', "points outside"),
    ],
)
def test_a_fault_names_its_place(stored, old, new, message):
    edit(stored, old, new)
    with pytest.raises(FileError, match=message):
        gridnorm.read(stored)


def test_an_optional_enum_comes_back_as_its_member(tmp_path):
    @attrs.frozen(kw_only=True)
    class Judged(Generator):
        verdict: gridnorm.Severity | None

    grid = Network("n", [NORTH, unit(Judged, verdict=gridnorm.Severity.INFO)])
    assert round_trip(grid, tmp_path).generators["G"].verdict is gridnorm.Severity.INFO


def test_a_convention_may_be_typed_in_any_case(stored):
    edit(stored, '"documented"', '"Documented"')
    assert gridnorm.read(stored).config == gridnorm.Config()
