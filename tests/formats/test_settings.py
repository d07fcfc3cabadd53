import json

import pytest

import gridnorm
from gridnorm import Config, FileError, VoltageOverride
from helpers import DATA, EXAMPLE, SAVED_AS, BankConfig

OPENREAC = {
    "version": "1.1",
    "objective": "MIN_GENERATION",
    "lowImpedanceThreshold": 0.002,
    "defaultMinimalQPRange": 2,
    "specificVoltageLimits": [
        {
            "voltageLevelId": "North",
            "voltageLimitType": "HIGH_VOLTAGE_LIMIT",
            "isRelative": True,
            "value": 20,
        },
    ],
}
TEXTS = {
    "a.toml": "# réglages\nz_null = 0.002\nminimal_qp_range = 2\n",
    "param_algo.txt": "# réglages\nobjective_choice 0\nZnull 2.0E-3\nminimalQPrange\t2\n",
    "a.json": json.dumps(OPENREAC | {"specificVoltageLimits": []}, indent=1),
}


@pytest.mark.parametrize("way", SAVED_AS)
@pytest.mark.parametrize("name", TEXTS)
def test_each_kind_of_file_reads_however_it_is_saved(tmp_path, name, way):
    (tmp_path / name).write_bytes(SAVED_AS[way](TEXTS[name]))
    assert gridnorm.read_config(tmp_path / name) == Config(z_null=0.002, minimal_qp_range=2)


def test_a_folder_gives_its_param_algo_or_the_defaults():
    assert gridnorm.read_config(DATA / "corners-tuned").pq_max == 4000
    assert gridnorm.read_config(DATA / "corners-tuned/ampl").default_p_min == 10
    assert gridnorm.read_config(EXAMPLE) == Config()


def test_openreacs_json_brings_its_voltage_overrides(tmp_path):
    (tmp_path / "a.json").write_text(json.dumps(OPENREAC))
    config = gridnorm.read_config(tmp_path / "a.json")
    assert config.voltage_overrides == (VoltageOverride("North", "v_max", 20, relative=True),)
    assert gridnorm.read(EXAMPLE).normalize(config).substations["North"].v_max == 1.1


def test_a_subclass_takes_its_own_settings(tmp_path):
    (tmp_path / "a.toml").write_text("b_max = 7\nconvention = 'solver'")
    config = gridnorm.read_config(tmp_path / "a.toml", BankConfig(p_null=0.5))
    assert config == BankConfig(b_max=7, p_null=0.5, convention="solver")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.toml", "\nznull = 1e-5", "line 2: unknown setting 'znull'; did you mean 'z_null'"),
        ("a.toml", "z_null = '1e-5'", "line 1: expected a number"),
        ("a.toml", "z_null = 0,1", "not valid TOML.*line 1"),
        ("a.toml", "p_null = 0.1\npq_max = 500", r"line 2: .*at most pq_max \(500\)"),
        ("a.txt", "Znull 0,001", "line 1, column 2: Znull: .*decimal point"),
        ("a.txt", "Znull=0.001", "expected a number"),
        ("a.txt", "Znull 0.001\nZnull 0.002", "line 2.*set twice"),
        ("a.json", '{"maxPlausiblePowerLimit": 1, "maxPlausiblePowerLimit": 2}', "set twice"),
        ("a.json", '{"specificVoltageLimits": [{}]}', "stopped at 'voltageLevelId'"),
        ("a.json", "[]", "expected a JSON object"),
        ("a.yaml", "", "expected a config"),
    ],
)
def test_a_fault_names_its_place(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(FileError, match=message):
        gridnorm.read_config(tmp_path / name)
