"""A subclass of Config, from a TOML file and from the command line."""

import json
import sys

import pytest

import gridnorm
from gridnorm import FileError
from helpers import BankConfig

HOUSE = """
import attrs, gridnorm

@attrs.frozen(kw_only=True)
class Study(gridnorm.Config):
    z_null: float = 0.002
    cap: float = attrs.field(default=1.05, validator=attrs.validators.gt(0))
    hour: int | None = 0
    is_winter: bool = False
    label: str = ""

@attrs.frozen(kw_only=True)
class Needy(gridnorm.Config):
    year: int

def prepare(network):
    return network
"""
PREPARE = "--prepare", "own_config:prepare"


@pytest.fixture(autouse=True)
def house(tmp_path, monkeypatch):
    (tmp_path / "own_config.py").write_text(HOUSE)
    (tmp_path / "study.toml").write_text('"$class" = "own_config:Study"\ncap = 1.04\n')
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    yield
    sys.modules.pop("own_config", None)


def config_of(cli, *arguments):
    status, out, err = cli("normalize", *arguments, *PREPARE, "--format", "json")
    assert status == 0, err
    return json.loads(out)["config"]


def test_the_file_and_set_take_its_settings_and_its_defaults(cli, case):
    sets = ["--set=hour=7", "--set=is_winter=True", "--set=label=2026", "--set=p_null=0.1"]
    config = config_of(cli, case(), "--config", "study.toml", *sets)
    wanted = {"cap": 1.04, "hour": 7, "is_winter": True, "label": "2026", "p_null": 0.1}
    assert config == config | wanted | {"z_null": 0.002, "$class": "own_config:Study"}


def test_a_stored_network_takes_them_too_alone_or_among_many(cli, case):
    config_of(cli, case(), "--config", "study.toml", "-o", "a.json")
    assert config_of(cli, "a.json", "--set", "cap=1.03")["cap"] == 1.03
    assert cli("normalize", "a.json", "a.json", *PREPARE, "--set", "cap=1.03")[0] == 0


def test_a_config_class_reaches_workers_and_keeps_the_inputs_settings(cli, tables, tmp_path):
    (tables / "param_algo.txt").write_text("Pnull 0.5")
    flags = "--config", "study.toml", "-j2", "-o", "out", "--as-json"
    assert cli("normalize", tables, tables, *PREPARE, *flags)[0] == 0
    config = gridnorm.read(tmp_path / "out/example.json").config
    assert (config.cap, config.p_null) == (1.04, 0.5)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("cap=high", "expected a number, found 'high'"),
        ("cap=-1", "'cap' must be > 0"),
        ("hour=1.5", "expected a whole number"),
        ("is_winter=2", "expected true or false"),
        ("kap=1", "did you mean 'cap'"),
        ("$class=own_config:Needy", "unknown setting 'cap'"),
    ],
)
def test_a_faulty_setting_is_named(cli, case, setting, message):
    status, _, err = cli("normalize", case(), *PREPARE, "--config", "study.toml", "--set", setting)
    assert (status, message in err) == (2, True), err


def test_a_class_that_is_not_imported_or_lacks_a_setting_is_named(cli, case, tmp_path):
    (path := tmp_path / "a.toml").write_text('z_null = 1e-3\n"$class" = "absent:Study2"')
    with pytest.raises(FileError, match=r"line 2: the class 'absent:Study2' is not loaded"):
        gridnorm.read_config(path)
    path.write_text('"$class" = "own_config:Needy"')
    assert "needs a value for year" in cli("normalize", case(), *PREPARE, "--config", path)[2]


def test_read_config_gives_the_class(tmp_path):
    (path := tmp_path / "a.toml").write_text('"$class" = "helpers:BankConfig"\nb_max = 3')
    assert gridnorm.read_config(path) == BankConfig(b_max=3)
