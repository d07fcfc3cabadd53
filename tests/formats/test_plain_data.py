"""Grids through cattrs and `read`, in the typed form and the stored one."""

import copy
import datetime
import json
import math
import tomllib

import attrs
import cattrs
import cattrs.preconf.json
import cattrs.preconf.pyyaml
import numpy
import pandas
import pytest

import gridnorm
from gridnorm import (
    Audit,
    Branch,
    Config,
    Element,
    FileError,
    Generator,
    Load,
    Network,
    ReactiveDiagram,
    Substation,
    TapChanger,
    TapStep,
    Terminal,
    Transformer,
)
from helpers import (
    DATA,
    EXAMPLE,
    LAKE,
    NORTH,
    REPAIR,
    SAVED_AS,
    SOLVER,
    BankConfig,
    ShuntBank,
    WindFarm,
    hexagon,
    shifter,
    unit,
)

TOML = """# Deux postes reliés
name = "Île"
substations = [
    { id = "Nord", nominal_v = 400, v_min = 0.3, v_max = 1.1 },
    { id = 2, nominal_v = 380 },
]
branches = [{ id = "Link", side1 = "Nord", side2 = 2, r = 0, x = 0.02 }]
loads = [{ id = "Town", terminal = 2, p = 90 }]

[[generators]]
id = "G1"
terminal = "Nord"
p_target = 150
p_max = 99999
diagram = { q_min = -80, q_max = 120 }
"""
TYPED = tomllib.loads(TOML)
ONE, TWO = Substation("Nord", nominal_v=400, v_min=0.3, v_max=1.1), Substation(2, nominal_v=380)
BOX = ReactiveDiagram.rectangle(-80, 120)
IN_CODE = Network(
    "Île",
    [
        ONE,
        TWO,
        Branch("Link", ONE, TWO, x=0.02),
        Generator("G1", ONE, p_target=150, p_max=99999, diagram=BOX),
        Load("Town", TWO, p=90),
    ],
)


def with_unit(**values):
    return TYPED | {"generators": [TYPED["generators"][0] | values]}


def faults_of(data, cls=Network):
    with pytest.raises(FileError) as refusal:
        cattrs.structure(data, cls)
    return [problem.message for problem in refusal.value.problems]


class TestTheTypedForm:
    def test_it_equals_the_grid_built_in_code_and_stays_as_it_is(self):
        data = copy.deepcopy(TYPED)
        assert cattrs.structure(data, Network) == gridnorm.read(data) == IN_CODE
        assert data == TYPED

    def test_every_list_and_part(self):
        ends = {"side1": "Nord", "side2": {"substation": 2, "bus": 7, "connected": False}}
        taps = {"steps": [{"x": 0.1}, {"ratio": 1.1}], "position": 1}
        diagram = hexagon((-1, 2), (-3, 4), (-5, math.inf))
        grid = gridnorm.read(
            TYPED
            | {
                "transformers": [{"id": "T", **ends, "phase_changer": taps}],
                "switches": [{"id": "S", **ends}],
                "batteries": [
                    {"id": "B", "terminal": 2, "p_target": 0, "diagram": attrs.asdict(diagram)}
                ],
                "shunts": [{"id": "C", "terminal": 2, "b": 0.1}],
                "exchanges": [{"id": "E", "terminal": 2, "capacity": 5}],
            }
        )
        changer = TapChanger([TapStep(x=0.1), TapStep(ratio=1.1)], 1)
        open_end = Terminal("2", 380, "7", connected=False)
        assert grid.branches["T"] == Transformer("T", ONE, open_end, phase_changer=changer)
        assert (grid.batteries["B"].diagram, len(grid)) == (diagram, 10)

    def test_values_may_come_from_numpy_and_pandas(self):
        cells = {"id": numpy.int64(1), "p_target": numpy.float32(2), "is_reference": numpy.True_}
        grid = gridnorm.read(with_unit(**cells, p_min=math.nan, p_max=pandas.NA))
        assert grid.generators["1"] == Generator(1, ONE, p_target=2, is_reference=True, diagram=BOX)

    def test_a_subclass_gets_what_its_constructor_takes(self):
        @attrs.frozen(kw_only=True)
        class Remote(WindFarm):
            _mw: float = attrs.field(alias="kw", converter=lambda kw: float(kw) / 1000)
            holds: tuple[Terminal, ...]

        name = f"{Remote.__module__}:Remote"
        farm = gridnorm.read(with_unit(**{"$class": name}, kw="500", holds=[2])).generators["G1"]
        assert (type(farm), farm._mw, farm.holds) == (Remote, 0.5, (TWO.terminal(),))

    def test_a_subclass_of_network_is_built_from_plain_data(self):
        @attrs.define(kw_only=True)
        class Hourly(Network):
            hour: int

        assert cattrs.structure(TYPED | {"hour": 7}, Hourly) == Hourly("Île", IN_CODE, hour=7)
        assert faults_of(TYPED, Hourly) == ["required field missing @ $.hour"]
        assert "is no Hourly" in faults_of(cattrs.unstructure(IN_CODE), Hourly)[0]

    @pytest.mark.parametrize(
        ("data", "message"),
        [
            ({"name": "x", "elements": []}, "unknown key 'elements'"),
            (TYPED | {"generator": []}, "unknown key 'generator'; did you mean 'generators'"),
            (TYPED | {"loads": {"id": "D"}}, "expected a list, found {'id': 'D'} @ $.loads"),
            (TYPED | {"loads": ["D"]}, "expected an object, found 'D' @ $.loads[0]"),
            (TYPED | {"loads": TYPED["loads"] * 2}, "in the network already @ $.loads[1]"),
            ([], "expected an object"),
            (with_unit(pmax=1), "unknown key 'pmax'; did you mean 'p_max'"),
            (with_unit(q_max=1), "q_max is a result of normalize; give it inside diagram"),
            (with_unit(p_max="1"), "expected a number, found '1' @ $.generators[0].p_max"),
            (with_unit(p_max=True), "expected a number, found True"),
            (with_unit(is_reference="no"), "expected true or false"),
            (with_unit(p_target=math.nan), "must be a finite number, not nan @ $.generators[0]"),
            (with_unit(terminal="Nor"), "did you mean 'Nord'? @ $.generators[0].terminal"),
            (with_unit(terminal=1.5), "found 1.5 @ $.generators[0].terminal.substation"),
            (with_unit(terminal={"substation": 2, "open": True}), "extra fields found (open)"),
            (with_unit(terminal={"substation": 2, "nominal_v": 1}), "its terminal is 1 kV"),
            (with_unit(diagram={"qmin": 1}), "did you mean 'q_min'"),
            (with_unit(diagram={"q_min": 1, "q_max_at_zero": 2}), "extra fields found (q_min)"),
            (with_unit(diagram=[-1, 1]), "expected an object, found [-1, 1]"),
            (with_unit(**{"$class": "WindFarm"}), "did you mean 'helpers:WindFarm'?"),
            (with_unit(**{"$class": "Load"}), "or is no Generator"),
        ],
    )
    def test_a_fault_is_refused(self, data, message):
        [fault] = faults_of(data)
        assert message in fault

    def test_each_fault_is_named_once(self):
        data = copy.deepcopy(TYPED)
        data["substations"][0]["v_min"] = "low"
        data["branches"][0] |= {"side1": "East", "side2": "West", "X": 1}
        del data["generators"][0]["p_target"]
        assert [fault.rpartition("@ $.")[2] for fault in faults_of(data)] == [
            "substations[0].v_min",
            "branches[0].side1",
            "branches[0].side2",
            "branches[0]",
            "generators[0].p_target",
        ]

    def test_the_list_of_faults_ends_after_twenty(self):
        found = faults_of(TYPED | {"loads": [{"id": n, "terminal": "?"} for n in range(50)]})
        assert (len(found), found[-1]) == (21, "more faults follow; these are the first 20")


class TestTheStoredForm:
    def test_it_is_the_content_of_the_file(self, tmp_path):
        clean = gridnorm.read(EXAMPLE).normalize(REPAIR)
        gridnorm.write(clean, tmp_path / "a.json")
        data = cattrs.unstructure(clean)
        assert data == json.loads((tmp_path / "a.json").read_text())
        for back in (cattrs.structure(data, Network), gridnorm.read(data)):
            assert (back, back.config) == (clean, REPAIR)

    @pytest.mark.parametrize("path", sorted(DATA.glob("format-*.json")), ids=lambda p: p.stem)
    def test_every_version_opens_as_a_dict(self, path):
        assert gridnorm.read(json.loads(path.read_text())) == gridnorm.read(path)

    def test_nothing_is_dropped_and_each_loose_end_is_named(self):
        data = cattrs.unstructure(IN_CODE)
        assert "unknown key 'loads'" in faults_of(data | {"loads": []})[0]
        assert (
            "(nam); did you mean 'name'"
            in faults_of(data | {"network": data["network"] | {"nam": 1}})[0]
        )
        del data["elements"][0]
        assert [fault[-13:] for fault in faults_of(data)] == ["$.elements[1]", "$.elements[2]"]


def test_a_pypower_dict_may_have_keys_like_ours():
    case = gridnorm.to_case(IN_CODE)
    assert gridnorm.read(case | {"name": "x", "loads": 1}) == gridnorm.read(case)
    assert gridnorm.read({"name": "x", "mpc": case}) == gridnorm.read(case)


class TestFiles:
    @pytest.mark.parametrize("way", SAVED_AS)
    @pytest.mark.parametrize("name", ["grid.toml", "GRID.JSON"])
    def test_one_as_people_save_it_reads_like_a_clean_one(self, tmp_path, name, way):
        text = TOML if "toml" in name else json.dumps(TYPED, indent=1, ensure_ascii=False)
        (tmp_path / name).write_bytes(SAVED_AS[way](text))
        assert gridnorm.read(tmp_path / name) == IN_CODE

    @pytest.mark.parametrize(
        ("name", "text", "message"),
        [
            ("a.toml", "name = 'a'\nx = 0,5", "not valid TOML.*line 2"),
            ("a.toml", "", r"required field missing @ \$.name"),
            ("a.toml", "a = " + "[" * 5000, "nested too deeply"),
            ("a.toml", "a" + ".a" * 100_000 + " = 1", "nested too deeply"),
            ("a.json", '{"a": ' + "[" * 100_000, "nested too deeply"),
            ("a.json", '{"name": "a", "loads": [1], "loads": []}', "'loads' is set twice"),
        ],
        ids=range(6),
    )
    def test_a_faulty_one_is_refused(self, tmp_path, name, text, message):
        (tmp_path / name).write_text(text)
        with pytest.raises(FileError, match=message):
            gridnorm.read(tmp_path / name)

    def test_every_command_takes_one(self, cli, tmp_path):
        (path := tmp_path / "grid.toml").write_text(TOML, encoding="utf-8")
        assert cli("normalize", path, "-o", tmp_path / "clean.json")[0] == 0
        assert gridnorm.read(tmp_path / "clean.json") == IN_CODE.normalize()
        assert cli("normalize", path, "-o", tmp_path / "clean.m")[0] == 0
        assert gridnorm.read(tmp_path / "clean.m").generators["1"].p_max == 1000
        assert "the output is .m or .xiidm or .json" in cli("normalize", path, "-o", "a.toml")[2]
        assert "active.max" in cli("explain", path, "G1")[1]
        assert "99999 MW" in cli("compare", path, tmp_path / "clean.json")[1]


@attrs.frozen(kw_only=True)
class Inspected(WindFarm):
    seen: datetime.date


@attrs.define
class Study:
    grid: Network
    audit: Audit
    config: Config
    elements: list[Element]
    spare: Generator | None
    diagram: ReactiveDiagram


@pytest.fixture
def taught():
    converter = cattrs.preconf.json.make_converter()
    gridnorm.configure_converter(converter)
    return converter


class TestAUsersConverter:
    @pytest.mark.parametrize("convention", ["solver", "repair"])
    def test_a_class_that_holds_ours_comes_back_from_strict_json(self, taught, convention):
        farm = unit(Inspected, p_max=None, seen=datetime.date(2020, 1, 1))
        farm = farm.correct("visit", "why", seen=datetime.date(2021, 1, 1), terminal=LAKE)
        config = BankConfig(convention=convention, b_max=3)
        elements = [NORTH, LAKE, farm, shifter(0, x=0.04), ShuntBank("C", terminal=LAKE, b=5)]
        grid = Network("n", elements).normalize(config)
        unbounded = ReactiveDiagram.rectangle(-math.inf, None)
        study = Study(grid, grid.audit, config, list(grid), grid.generators["G"], unbounded)
        back = taught.loads(taught.dumps(study, allow_nan=False), Study)
        assert back == study
        assert (str(back.audit), back.spare.given) == (str(grid.audit), farm.given)
        assert back.spare.normalize(config) is back.spare

    def test_no_other_type_is_touched(self, taught):
        @attrs.define
        class Other:
            size: float

        assert taught.structure({"size": "1", "extra": 2}, Other) == Other(1.0)
        assert taught.unstructure(Other(math.inf)) == {"size": math.inf}

    def test_a_fault_is_one_of_our_errors(self, taught):
        with pytest.raises(FileError, match="did you mean 'z_null'"):
            taught.structure({"znull": 1}, Config)
        with pytest.raises(FileError, match="is no Generator"):
            taught.structure(taught.unstructure(NORTH), Generator)

    def test_an_audit_refuses_a_value_that_would_not_come_back(self, taught):
        odd = attrs.make_class("Odd", {"tag": attrs.field(default=1)}, (Element,), frozen=True)
        with pytest.raises(gridnorm.GridnormError, match="cannot be stored"):
            taught.unstructure(Audit.of(odd("O").correct("a", "b", tag=(1, 2)).trail))


def test_the_global_converter_learns_network_and_audit_alone():
    audit = IN_CODE.audit
    assert not cattrs.structure(cattrs.unstructure(audit), Audit).is_normalized
    for value in (unit(), SOLVER):
        assert cattrs.unstructure(value) == cattrs.Converter().unstructure(value)


class TestTheOtherConstructors:
    def grid(self, **lists):
        sites = [
            {"id": "A", "$from": "kv", "nominal_v": 110, "v_min": 99, "v_max": 121},
            {"id": "B", "nominal_v": 20},
        ]
        return gridnorm.read({"name": "n", "substations": sites} | lists)

    def test_each_gives_what_it_gives_in_code(self):
        ends, plate = {"side1": "A", "side2": "B"}, {"mva": 40, "uk_percent": 12, "rated_kv2": 21}
        grid = self.grid(
            branches=[{"id": "L", "$from": "ohms", **ends, "r": 1, "x": 9, "b1": 1e-5}],
            transformers=[
                {"id": "T", "$from": "nameplate", **ends, **plate, "mva_rating": 40},
                {"id": "U", "$from": "ohms", **ends, "x": 2},
            ],
        )
        a = Substation.from_kv("A", nominal_v=110, v_min=99, v_max=121)
        b = Substation("B", nominal_v=20)
        assert list(grid) == [
            *(a, b, Branch.from_ohms("L", a, b, r=1, x=9, b1=1e-5)),
            Transformer.from_nameplate("T", a, b, **plate, mva_rating=40),
            Transformer.from_ohms("U", a, b, x=2),
        ]

    @pytest.mark.parametrize(
        ("name", "row", "message"),
        [
            ("branches", {"$from": "nameplate"}, "of a Branch must be 'ohms', not 'nameplate'"),
            ("switches", {"$from": ["kv"]}, "of a Switch must be left out"),
            ("transformers", {"$from": "nameplate", "mva": 9}, r"missing @ .*uk_percent"),
            ("transformers", {"$from": "nameplate", "mva": 9, "uk": 4}, "unknown key 'uk'"),
            ("transformers", {"$from": "nameplate", "mva": 9, "uk_percent": 4, "x": 1}, "omit it"),
            ("transformers", {"from": "ohms"}, r"did you mean '\$from'"),
        ],
    )
    def test_a_fault_is_named(self, name, row, message):
        with pytest.raises(FileError, match=message):
            self.grid(**{name: [{"id": "L", "side1": "A", "side2": "B"} | row]})


def test_a_bare_nan_is_missing_and_infinity_unbounded_but_no_target(tmp_path):
    row = {"id": "G", "terminal": "A", "p_target": 5, "p_min": math.nan, "p_max": math.inf}
    row["diagram"] = {"q_min": -math.inf, "q_max": math.nan}
    data = {"name": "n", "substations": [{"id": "A"}], "generators": [row]}
    (path := tmp_path / "a.json").write_text(json.dumps(data))
    found = gridnorm.read(path).generators["G"]
    assert (found.p_min, found.p_max, found.diagram.at("zero")) == (
        None,
        math.inf,
        (-math.inf, None),
    )
    path.write_text(json.dumps(data | {"generators": [row | {"p_target": math.nan}]}))
    with pytest.raises(FileError, match="p_target must be a finite number"):
        gridnorm.read(path)


@pytest.mark.parametrize("is_taught", [False, True])
def test_a_lone_unit_takes_a_rectangle_or_its_vertices(taught, is_taught):
    def diagram(**limits):
        row = {"id": "G", "terminal": {"substation": "A"}, "p_target": 5, "diagram": limits}
        return (taught if is_taught else cattrs).structure(row, Generator).diagram

    assert diagram(q_min=-5, q_max=5) == ReactiveDiagram.rectangle(-5, 5)
    assert diagram(q_max_at_zero=5) == ReactiveDiagram(q_max_at_zero=5)


def test_a_taught_converter_for_yaml_gets_plain_data():
    gridnorm.configure_converter(converter := cattrs.preconf.pyyaml.make_converter())
    clean = gridnorm.read(EXAMPLE).normalize(SOLVER)
    edited = clean.generators["Hydro"].correct("mine", "why", q_case=6)
    for value in (clean, clean.audit, SOLVER, clean.audit.findings[0], edited, *edited.corrections):
        assert converter.loads(converter.dumps(value), type(value)) == value


def test_a_faulty_substation_is_no_fault_of_a_line_in_ohms_on_it():
    sites = [{"id": "A", "nominal_v": 110, "v_max": "n/a"}, {"id": "B", "nominal_v": 110}]
    line = {"$from": "ohms", "id": "L", "side1": "A", "side2": "B", "x": 4}
    with pytest.raises(FileError, match="v_max") as caught:
        gridnorm.read({"name": "n", "substations": sites, "branches": [line]})
    assert len(caught.value.problems) == 1


def data_sheet(changer=(), curve=(), shunt=()):
    changer = {"$from": "range", "low": -2, "high": 2, "tap": 1, "step_percent": 1} | dict(changer)
    curve = {"$from": "curve", "points": [[0, -30, 40], [100, -10, 20]]} | dict(curve)
    return {
        "name": "sheet",
        "substations": [{"id": "A"}],
        "transformers": [{"id": "T", "side1": "A", "side2": "A", "ratio_changer": changer}],
        "generators": [{"id": "G", "terminal": "A", "p_target": 9, "p_max": 50, "diagram": curve}],
        "shunts": [{"$from": "mvar", "id": "C", "terminal": "A", "mvar": 30} | dict(shunt)],
    }


def test_a_data_sheets_taps_curve_and_shunt_can_be_typed():
    grid = gridnorm.read(data_sheet())
    assert grid.transformers["T"].ratio_changer == gridnorm.TapChanger.from_range(-2, 2, 1, 1)
    assert grid.shunts["C"].b == 0.3
    assert grid.generators["G"].diagram.at("p_max") == (-20, 30)  # at the unit's own 50 MW
    other = gridnorm.read(data_sheet(curve={"p_max": 100}))
    assert other.generators["G"].diagram.at("p_max") == (-10, 20)


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"changer": {"tap": 7}}, r"tap must be from low -2 to high 2.*\[0\].ratio_changer"),
        ({"changer": {"step_precent": 1}}, "did you mean 'step_percent'"),
        ({"changer": {"$from": "curve"}}, "of a TapChanger must be 'range'"),
        ({"curve": {"points": [[0, 1]]}}, r"must be \(p, q_min, q_max\)"),
        ({"shunt": {"mvar": "30"}}, r"expected a number.*shunts\[0\].mvar"),
    ],
)
def test_a_fault_in_a_typed_data_sheet_is_named(parts, words):
    with pytest.raises(gridnorm.FileError, match=words):
        gridnorm.read(data_sheet(**parts))
