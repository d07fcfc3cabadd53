"""What has to read alike under each release of pypowsybl, and what a newer one gets."""

import bz2
import gzip
import json
import re
import warnings
import zipfile

import pypowsybl
import pypowsybl.network as pn
import pytest

import flows
import gridnorm
from gridnorm import FileError, NotWrittenWarning
from helpers import DATA, changes, has_pypowsybl_1_17

CASES = DATA / "powsybl"
only_1_17 = pytest.mark.skipif(not has_pypowsybl_1_17(), reason="1.16 loads no IIDM 1.18")


def test_a_battery_that_holds_its_own_bus():
    battery = gridnorm.read(CASES / "battery_regulating.xiidm").batteries["BAT"]
    assert (battery.regulating, battery.v_target, battery.q_target) == (True, 0.98, None)


def test_each_way_to_regulate_gives_its_set_point():
    grid = gridnorm.read(CASES / "ways_to_regulate.xiidm", demand=True)
    units = grid.generators | grid.batteries
    targets = {
        id: (u.v_target and round(u.v_target * 225, 6), u.q_target) for id, u in units.items()
    }
    assert targets == {
        "G1": (230, None),
        "GQ": (None, 7),
        "GR": (231, None),
        "GE": (231, None),
        "GOFF": (None, 9),
        "GRQ": (None, 9),
        "GRQV": (232, None),
        "BAT": (220.5, None),
        "B2": (None, 3),
        "B3": (221.5, None),
        "B4": (None, 3),
    }
    assert [id for id, each in grid.batteries.items() if each.regulating] == ["BAT", "B3"]
    exchanges = grid.of_kind("exchange")
    assert [each.q for each in exchanges.values()] == [-4, -4, -4, -4, 0, 5, 5, 5]
    holding = [id for id, each in exchanges.items() if each.gridnorm_facts.not_modelled]
    assert holding == ["S1", "S4", "V2"]


def saved(name, suffix, folder):
    data, path = (CASES / f"{name}.xiidm").read_bytes(), folder / f"a{suffix}"
    if suffix == ".zip":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("a.xiidm", data)
    else:
        packers = {".xiidm.gz": gzip.compress, ".xiidm.bz2": bz2.compress}
        path.write_bytes(packers.get(suffix, bytes)(data))
    return path


def copied(source):
    """The unit, its points in the copy's own text, and the notes."""
    clean, copy = gridnorm.read(source).normalize(), source.with_name("copy.xiidm")
    with warnings.catch_warnings(action="ignore", category=NotWrittenWarning):
        notes = gridnorm.write(clean, copy, source)
    points = re.findall(r'point p="\S+" minQ="(\S+)" maxQ="(\S+)"', copy.read_text())
    return clean.generators["G"], [(float(low), float(high)) for low, high in points], notes


@pytest.mark.parametrize("suffix", [".xiidm", ".xiidm.gz", ".xiidm.bz2", ".zip"])
@pytest.mark.parametrize(
    ("name", "swaps"),
    [("curve_inverted_all", 6), pytest.param("curve_inverted_1_18", 4, marks=only_1_17)],
)
def test_an_inverted_curve_is_swapped_by_our_rule(name, swaps, suffix, tmp_path):
    unit, points, notes = copied(saved(name, suffix, tmp_path))
    assert [rule for rule, *_ in changes(unit)] == ["reactive.swap"] * swaps
    assert changes(unit)[0] == ("reactive.swap", "q_min_at_p_min", 100, -100)
    assert (points, notes) == ([(-100, 100), (-80, 80), (-50, 50)], [])


def test_a_point_between_the_vertices_is_named_and_so_is_its_swap(tmp_path):
    unit, points, notes = copied(saved("curve_inverted_middle", ".xiidm", tmp_path))
    assert [each.rule for each in unit.findings] == ["reactive.unusable-curve"]
    if has_pypowsybl_1_17():
        assert points[1] == (-60, 60)
        assert notes[0].startswith("generator 'G': q_min at 100 MW should be 60 MVAr, and the copy")
    else:
        assert (points[1], notes) == ((60, -60), [])


def test_what_was_read_from_a_file_applies_to_the_network_that_was_loaded_from_it():
    live = pn.load(source := CASES / "curve_inverted_all.xiidm")
    assert gridnorm.apply(gridnorm.read(source).normalize(), live) == []
    assert live.get_reactive_capability_curve_points().min_q.tolist() == [-100, -80, -50]


def test_an_inverted_point_is_seen_in_jiidm(tmp_path):
    data = json.loads(pn.load(CASES / "curve_knee.xiidm").save_to_string("JIIDM"))
    [unit] = data["substations"][0]["voltageLevels"][0]["generators"]
    unit["reactiveCapabilityCurve"]["points"][0] |= {"minQ": 30, "maxQ": -30}
    (tmp_path / "a.jiidm").write_text(json.dumps(data))
    clean = gridnorm.read(tmp_path / "a.jiidm").normalize()
    assert changes(clean.generators["G"])[0] == ("reactive.swap", "q_min_at_p_min", 30, -30)


@pytest.mark.parametrize(
    ("load", "is_alive"),
    [('"FICTITIOUS"', False), ('"UNDEFINED" fictitious="true"', False), ('"UNDEFINED"', True)],
)
def test_a_fictitious_load_keeps_no_dc_line_alive(load, is_alive):
    text = (CASES / "hvdc_fictitious_load.xiidm").read_text().replace('"FICTITIOUS"', load)
    live = pn.load_from_string("a.xiidm", text)
    assert (gridnorm.read(live, demand=True).of_kind("exchange")["Y"].p != 0) == is_alive
    assert flows.gap_of_live(live)[0] < 1e-6


def without_a_column(live):
    get = live.get_lines
    live.get_lines = lambda **options: get(**options).drop(columns="x", errors="ignore")


def without_a_table(live):
    live.get_tie_lines = None


def without_an_extension(live):
    get = live.get_extensions
    live.get_extensions = lambda name: get(f"{name}2")


@pytest.mark.parametrize(
    ("change", "text"),
    [
        (without_a_column, "lines has no column x"),
        (without_a_table, "no table tie_lines"),
        (without_an_extension, "no extension"),
    ],
)
def test_what_a_newer_release_lacks_is_named_with_the_releases(change, text, monkeypatch):
    change(live := pn.create_ieee9())
    if has_pypowsybl_1_17():
        monkeypatch.setattr(pypowsybl, "__version__", "1.18.0")
    releases = f"{pypowsybl.__version__} is installed; gridnorm supports 1.16 and 1.17"
    with pytest.raises(FileError, match=f"{text}.*{releases}"):
        gridnorm.read(live)


@only_1_17
def test_a_table_that_a_newer_release_does_not_update_is_named(monkeypatch):
    live = pn.create_ieee9()
    monkeypatch.setattr(pypowsybl, "__version__", "2.0.0")
    monkeypatch.delattr(pn.Network, "update_voltage_levels")
    with pytest.raises(FileError, match=r"update_voltage_levels.*2\.0\.0 is installed"):
        gridnorm.apply(gridnorm.read(live).normalize(), live)


@pytest.mark.parametrize("suffix", [".xiidm", ".xiidm.gz"])
def test_a_file_that_is_too_new_for_1_16_says_so(suffix, monkeypatch, tmp_path):
    monkeypatch.setattr(pypowsybl, "__version__", "1.16.1")
    with pytest.raises(FileError, match=r"IIDM 1\.18, which needs pypowsybl 1\.17"):
        gridnorm.read(saved("curve_inverted_1_18", suffix, tmp_path))
