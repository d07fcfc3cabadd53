"""A user's subclasses with fields of their own, and values from a database, NumPy or TOML."""

import json
import sys
from datetime import date, datetime
from decimal import Decimal

import attrs
import cattrs
import pytest

import gridnorm
from gridnorm import (
    Battery,
    Branch,
    Config,
    Convention,
    Generator,
    GridnormError,
    InvalidValueError,
    Network,
    Substation,
    VoltageOverride,
)
from helpers import EXAMPLE

SITE = Substation("A", nominal_v=400, v_min=0.9, v_max=1.1)
NARROW = gridnorm.ReactiveDiagram.rectangle(-5, 5)


def with_unit(cls, **inputs):
    return Network("grid", [SITE, cls("G", SITE, p_target=5, **inputs)])


@attrs.frozen(kw_only=True)
class AsText(Config):
    convention: str = "repair"


@attrs.frozen(kw_only=True)
class AsField(Config):
    convention: Convention = attrs.field(default="REPAIR")
    z_null: float = 1 / 1000
    voltage_overrides: tuple[VoltageOverride, ...] = ()


@attrs.frozen(kw_only=True)
class WithConverter(Config):
    convention: str = attrs.field(default=" repair ", converter=str.strip)


@attrs.frozen(kw_only=True)
class Twice(AsText):
    convention: str = "Repair"


@attrs.frozen(kw_only=True, slots=False)
class HouseDefaults:
    convention: str = "repair"
    pq_max: float = 5000


@attrs.frozen(kw_only=True)
class FromMixin(HouseDefaults, Config):
    pass


Made = attrs.make_class(
    "Made", {"convention": attrs.field(default="repair", type=str)}, (Config,), frozen=True
)


@attrs.frozen(kw_only=True)
class Small(Battery):
    p_max: float | None = 50
    regulating: bool = False
    diagram: gridnorm.ReactiveDiagram = NARROW


class TestARedeclaredField:
    @pytest.mark.parametrize("cls", [AsText, AsField, WithConverter, Twice, FromMixin, Made])
    def test_runs_the_convention_that_it_names(self, cls):
        grid = gridnorm.read(EXAMPLE)
        assert cls().convention is Convention.REPAIR
        assert grid.normalize(cls()).generators == grid.normalize("repair").generators
        assert cls(convention="solver").follows_solver
        assert gridnorm.read(cattrs.unstructure(grid.normalize(cls()))).config == cls()
        with pytest.raises(InvalidValueError, match=r"convention must be .*, not 'banana'"):
            cls(convention="banana")

    @pytest.mark.parametrize(
        ("cls", "name", "value"),
        [
            (AsField, "z_null", "0.1"),
            (AsField, "voltage_overrides", [1]),
            (FromMixin, "pq_max", float("inf")),
            (Small, "p_max", "50"),
            (Small, "regulating", "no"),
            (Small, "diagram", (1, 2)),
        ],
    )
    def test_keeps_its_checks(self, cls, name, value):
        with pytest.raises(InvalidValueError, match=f"{name} must be"):
            with_unit(cls, **{name: value}) if cls is Small else cls(**{name: value})

    def test_keeps_its_unit_and_takes_nan_for_missing(self):
        assert Small.field_units() == Battery.field_units()
        assert Small("G", SITE, p_target=5, p_max=float("nan")).p_max is None

    def test_may_become_required(self):
        @attrs.frozen(kw_only=True)
        class Rated(Substation):
            v_max: float

        assert type(Rated("A", v_max=1).v_max) is float
        with pytest.raises(TypeError, match="v_max"):
            Rated("A")

    def test_without_the_decorator_is_refused(self):
        class Bare(Config):
            convention: str = "repair"

        with pytest.raises(InvalidValueError, match="its default for convention; decorate it"):
            Bare()

    def test_without_an_annotation_warns(self):
        with pytest.warns(UserWarning, match="Loose.z_null sets no default") as caught:

            @attrs.frozen(kw_only=True)
            class Loose(Config):
                z_null = 0.01

        assert caught[0].filename == __file__


HOUSE = """
import datetime, attrs, gridnorm

@attrs.frozen(kw_only=True)
class Study(gridnorm.Config):
    convention: str = "repair"
    exempt: tuple[str, ...] = ()
    hours: frozenset[int] = frozenset()
    label: str = ""
    day: datetime.date | None = None

seen = []

@attrs.frozen(kw_only=True)
class Watched(gridnorm.Substation):
    def normalize(self, config):
        seen.append(config)
        return super().normalize(config)

def prepare(network):
    network.add(Watched("watched", nominal_v=400, v_min=0.9, v_max=1.1))
    return network
"""


@pytest.fixture
def config_of(cli, tmp_path, monkeypatch):
    """The config that a command ran with, or its complaint."""
    (tmp_path / "own_data.py").write_text(HOUSE)
    (tmp_path / "class.toml").write_text('"$class" = "own_data:Study"')
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)

    def run(*flags):
        start = "normalize", EXAMPLE, "--prepare", "own_data:prepare", "--config", "class.toml"
        status, _, err = cli(*start, *flags)
        return err if status == 2 else sys.modules["own_data"].seen[-1]

    yield run
    sys.modules.pop("own_data", None)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("exempt=12", ("12",)),
        ('exempt=["2", "12"]', ("2", "12")),
        ("hours=12", {12}),
        ("hours=[1, 2]", {1, 2}),
        ("label=[draft]", "[draft]"),
        ("day=2030-01-02", date(2030, 1, 2)),
        ("convention=solver", Convention.SOLVER),
    ],
)
def test_a_setting_on_the_command_line(config_of, text, value):
    assert getattr(config_of("--set", text), text.partition("=")[0]) == value


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("convention=banana", "convention must be"),
        ("exempt=[2, 12]", "expected text, found 2 @ exempt[0]"),
        ("exempt=[a, b]", "expected JSON"),
        ('exempt={"2": 1}', "expected a list"),
    ],
)
def test_a_wrong_setting_is_named(config_of, text, complaint):
    assert complaint in config_of("--set", text)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.toml", 'exempt = "12"\nday = 2030-01-02'),
        ("a.json", '{"exempt": ["12"], "day": "2030-01-02", "objective": "MIN_GENERATION"}'),
        ("a.txt", 'exempt 12\nday "2030-01-02"\nobjective_choice 0'),
    ],
)
def test_a_config_file_sets_a_users_settings(config_of, tmp_path, name, text):
    (tmp_path / name).write_text(text)
    config = config_of("--config", name)
    assert (config.exempt, config.day) == (("12",), date(2030, 1, 2))


@pytest.mark.parametrize("flag", ["--report", "-o"])
def test_the_module_of_prepare_is_never_overwritten(config_of, tmp_path, flag):
    (tmp_path / "link.json").symlink_to("own_data.py")
    assert "never overwritten" in config_of(flag, "link.json")
    assert (tmp_path / "own_data.py").read_text() == HOUSE


@attrs.frozen(kw_only=True)
class Tagged(Generator):
    tags: tuple[str, ...] = ()
    areas: frozenset[str] | None = None
    owners: tuple[str, ...] = attrs.field(default=(), converter=tuple)
    year: int = 0
    month: int | None = None
    cost: float = 0.0
    is_new: bool = False
    hours: tuple[int, ...] = ()
    built: datetime | None = None
    price: Decimal = Decimal("0.10")


def typed(**cells):
    row = {"$class": "Generator", "id": "G", "terminal": "A", "p_target": 5} | cells
    data = {"name": "grid", "substations": [{"id": "A", "nominal_v": 400}], "generators": [row]}
    return gridnorm.read(data).generators["G"]


def tagged(**cells):
    return typed(**{"$class": f"{__name__}:Tagged"}, **cells)


def test_text_for_a_field_of_items_is_one_item():
    unit = tagged(tags="wind", areas="north", owners="town")
    assert (unit.tags, unit.areas, unit.owners) == (("wind",), {"north"}, ("town",))


def test_a_databases_values_are_taken():
    row = {"p_max": Decimal("12.5"), "is_reference": 0}
    assert typed(**row) == typed(p_max=12.5, is_reference=False)
    unit = tagged(year=Decimal(2030), cost=Decimal("0.1"), is_new=1, built=datetime(2030, 1, 2))
    assert (unit.year, unit.cost, unit.is_new, unit.built.day) == (2030, 0.1, True, 2)
    assert str(tagged(price="1.10").price) == "1.10"
    with pytest.raises(GridnormError, match="price"):
        tagged(price="dear")
    built = Battery(Decimal(7), SITE, p_target=Decimal("1.5"), regulating=0)
    assert (built.id, built.p_target, built.regulating) == ("7", 1.5, False)
    assert Branch("L", SITE, SITE.terminal(connected=0), x=Decimal("0.1")).closed is False


@pytest.mark.parametrize("flag", [2, -1, 0.5, Decimal("NaN"), "1"])
def test_any_other_number_is_no_flag(flag):
    with pytest.raises(InvalidValueError, match="regulating must be True or False"):
        Battery("G", SITE, p_target=5, regulating=flag)
    with pytest.raises(GridnormError, match="expected true or false"):
        typed(is_reference=flag)


def test_numpy_scalars_are_stored_as_numbers():
    np = pytest.importorskip("numpy")
    one = np.int64(1)
    inputs = {"year": one, "month": one, "hours": (one,), "is_new": np.True_}
    grid = with_unit(Tagged, cost=np.float32(0.1), tags=(np.str_("a"),), **inputs)
    grid.replace(grid.generators["G"].correct("own.year", "later", year=np.int32(2)))
    assert gridnorm.read(json.loads(json.dumps(cattrs.unstructure(grid)))) == grid
    assert '"after": 2' in gridnorm.report(grid.normalize(), "json")


def test_a_failure_to_store_names_each_field_with_its_value_and_what_to_do():
    np = pytest.importorskip("numpy")
    grid = with_unit(Tagged, year=2.5, hours=np.zeros((2, 2)), cost=object)
    with pytest.raises(GridnormError) as error:
        cattrs.unstructure(grid)
    year, cost, hours = str(error.value).split("; ")
    assert "'year' holds 2.5, which does not fit its annotation int" in year
    assert "'cost' holds <class 'object'>, which JSON cannot hold: use numbers" in cost
    assert "'hours' holds array" in hours
    assert "use a tuple in place of an array" in hours


@pytest.mark.parametrize("cls", [cattrs.Converter, cattrs.BaseConverter])
def test_a_converter_that_knows_no_network_warns(cls, recwarn):
    data, converter = cattrs.unstructure(with_unit(Generator)), cls()
    with pytest.warns(UserWarning, match="configure_converter"):
        converter.structure({"name": "grid", "substations": [{"id": "A"}]}, Network)
    gridnorm.configure_converter(converter := cls())
    assert len(converter.structure(data, Network)) == 2
    assert len(converter.structure({"name": "empty"}, Network)) == 0
    assert not recwarn


def test_the_work_grows_no_faster_than_the_number_of_overrides():
    compared = []

    class Counted(str):
        __hash__ = str.__hash__

        def __eq__(self, other):
            compared.append(self)
            return str(self) == other

    def config():
        overrides = [VoltageOverride(site.id, "v_max", 420) for site in sites]
        for each in overrides:
            object.__setattr__(each, "limit", Counted("v_max"))
        return Config(convention="solver", voltage_overrides=overrides)

    sites = [attrs.evolve(SITE, id=number) for number in range(200)]
    clean = Network("grid", sites).normalize(config())
    clean.add(SITE)
    cattrs.unstructure(clean.normalize(config()))
    assert len(compared) < 20 * len(sites)
    assert config().voltage_overrides == tuple(config().voltage_overrides)
