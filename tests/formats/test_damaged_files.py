"""A truncated or mangled file gives a result or our error, and limits are refused at once."""

import gzip
import json
import re

import pypowsybl.network as pn
import pytest
import scipy.io
from hypothesis import given, settings, strategies as st

import gridnorm
from gridnorm import Config, FileError, GridnormError, Network
from gridnorm.formats.io import files
from gridnorm.formats.io.text import MAX_LINE_LENGTH
from helpers import DATA, EXAMPLE, TYPED_BY_HAND, BankConfig
from public_cases import MATPOWER_CASES

SPLINTERS = [
    *(bytes([byte]) for byte in b"\"'[](){},;:=-+*/^%#. \n\r\x00\xff09"),
    *b"1e999 NaN -Inf -99999.0 null true end if ... [] mpc 1e308 -1 \xc3\xa9".split(),
]


@st.composite
def mangled(draw, data):
    """Cut short, or with a few words replaced, or with a few bytes spliced."""
    random = draw(st.randoms(use_true_random=False))
    if random.random() < 0.2:
        return data[: random.randrange(len(data))]
    words = [match.span() for match in re.finditer(rb"[-\w.]+", data)]
    for _ in range(random.randint(1, 3)):
        start = random.randrange(len(data))
        start, end = random.choice([(start, start + random.randint(0, 3)), random.choice(words)])
        data = data[:start] + random.choice([b"", *SPLINTERS]) + data[end:]
    return data


def outcome(read, path):
    try:
        result = read(path)
        if isinstance(result, Network):
            gridnorm.report(result.normalize(BankConfig()), "json")
    except GridnormError as error:
        return error
    return result


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    pn.create_ieee9().save(folder / "a", "MATPOWER")
    scipy.io.savemat(
        folder / "b.mat", {"mpc": scipy.io.loadmat(folder / "a.mat")["mpc"]}, do_compression=True
    )
    limit = {
        "voltageLevelId": "A",
        "voltageLimitType": "LOW_VOLTAGE_LIMIT",
        "isRelative": True,
        "value": 1,
    }
    return {
        "hand.m": TYPED_BY_HAND.read_bytes(),
        "ohms.m": re.sub(rb"%.*", b"", (MATPOWER_CASES / "case10ba.m").read_bytes()),
        "grid.json": (DATA / "format-1.json").read_bytes(),
        "plain.mat": (folder / "a.mat").read_bytes(),
        "packed.mat": (folder / "b.mat").read_bytes(),
        "grid.xiidm": pn.create_eurostag_tutorial_example1_network().save_to_string().encode(),
        "config.toml": b'z_null = 1e-5\n[[voltage_overrides]]\nsubstation="A"\nlimit="v_min"\nkv=1',
        "config.txt": (DATA / "corners-tuned/param_algo.txt").read_bytes(),
        "config.json": json.dumps(
            {"lowImpedanceThreshold": 1e-3, "specificVoltageLimits": [limit]}
        ).encode(),
    }


@pytest.mark.parametrize(
    "name",
    ["hand.m", "ohms.m", "grid.json", "grid.xiidm", "config.toml", "config.txt", "config.json"],
)
@given(data=st.data())
def test_a_mangled_file(samples, tmp_path, name, data):
    (tmp_path / name).write_bytes(data.draw(mangled(samples[name])))
    read = gridnorm.read_config if name.startswith("config") else gridnorm.read
    assert isinstance(outcome(read, tmp_path / name), Network | Config | GridnormError)


@pytest.mark.parametrize("name", ["plain.mat", "packed.mat"])
@settings(max_examples=10)
@given(data=st.data())
def test_a_mangled_mat_file(samples, tmp_path, name, data):
    (tmp_path / name).write_bytes(data.draw(mangled(samples[name])))
    assert isinstance(outcome(gridnorm.read, tmp_path / name), Network | GridnormError)


def test_a_mat_file_that_crashes_scipy_is_refused(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"baseMVA": 100.5})
    data = (tmp_path / "a.mat").read_bytes()
    (tmp_path / "a.mat").write_bytes(data[:-16] + b"\xf0" + data[-15:])  # no such type of number
    with pytest.raises(FileError, match="not a readable MAT-file"):
        gridnorm.read(tmp_path / "a.mat")


@settings(max_examples=300)
@given(source=st.sampled_from(sorted(EXAMPLE.iterdir())), data=st.data())
def test_a_mangled_table(tables, source, data):
    (tables / source.name).write_bytes(data.draw(mangled(source.read_bytes())))
    result = outcome(gridnorm.read, tables)
    (tables / source.name).write_bytes(source.read_bytes())
    assert isinstance(result, Network | GridnormError)


@pytest.mark.parametrize("name", ["a.m", "a.mat", "a.json", "a.xiidm", "a_network_substations.txt"])
def test_a_file_past_the_size_limit_is_refused_unread(tmp_path, name):
    with (tmp_path / name).open("wb") as file:
        file.truncate(files.MAX_FILE_BYTES + 1)
    with pytest.raises(FileError, match="the limit on size is 500 MB"):
        gridnorm.read(tmp_path / name)


def test_the_size_limit_holds_for_what_a_file_unpacks_to(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 10_000)
    (tmp_path / "a.xiidm.gz").write_bytes(gzip.compress(b" " * 20_000))
    with pytest.raises(FileError, match="too large"):
        gridnorm.read(tmp_path / "a.xiidm.gz")


@pytest.mark.parametrize("name", ["a.m", "a_network_substations.txt"])
def test_a_line_past_the_limit_is_refused(tmp_path, name):
    (tmp_path / name).write_text("\n" + "1 " * (MAX_LINE_LENGTH // 2) + "1\n")
    with pytest.raises(FileError, match="line 2: too long"):
        gridnorm.read(tmp_path / name)


def test_deeply_nested_json_is_refused(tmp_path):
    (tmp_path / "a.json").write_text("[" * 200_000)
    with pytest.raises(FileError, match="nested too deeply"):
        gridnorm.read(tmp_path / "a.json")
