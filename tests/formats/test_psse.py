import json

import pypowsybl.network as pn
import pytest

import gridnorm
from gridnorm import FileError
from helpers import DATA, REPAIR, SAVED_AS

RAW = (DATA / "powsybl/voltage_limits.raw").read_text()
RAWX = {
    "caseid": {"fields": ["ic", "sbase", "rev", "basfrq"], "data": [0, 100.0, 35, 50.0]},
    "bus": {
        "fields": ["ibus", "name", "baskv", "ide", "nvhi", "nvlo"],
        "data": [[1, "A", 400.0, 1, 1.05, 0.95], [2, "B", 400.0, 1, 1.05, 0.95]],
    },
}


def limits(network):
    return [(site.v_min, site.v_max) for site in network.substations.values()]


@pytest.mark.parametrize(
    "data",
    [
        *(save(RAW) for save in SAVED_AS.values()),
        RAW.replace("'A'", "'A, 1/2'").encode(),
        RAW.replace("1.10,0.90\n", "1.10,0.90 / a comment, 7\n").encode(),
        RAW.replace(", ", ",").replace(",", " ").encode(),
    ],
)
def test_the_normal_voltage_limits_are_read(tmp_path, data):
    (tmp_path / "a.raw").write_bytes(data)
    assert limits(gridnorm.read(tmp_path / "a.raw")) == [(0.95, 1.05)] * 2


def test_the_voltage_limits_of_version_35_and_of_rawx_are_read(tmp_path):
    head, title, blank, *buses = RAW.replace(", 33,", ", 35,").splitlines()[:6]
    lines = ["@!IC, SBASE", head, title, blank, "0 / END OF SYSTEM-WIDE DATA", "@! I, NAME", *buses]
    (tmp_path / "a.raw").write_text("\n".join([*lines, *["0 /"] * 22, "Q", ""]))
    (tmp_path / "a.rawx").write_text(json.dumps({"network": RAWX}))
    for name in ("a.raw", "a.rawx"):
        assert limits(gridnorm.read(tmp_path / name)) == [(0.95, 1.05)] * 2


def test_a_copy_holds_them_and_inverted_ones_are_mended(tmp_path):
    (source := tmp_path / "a.raw").write_text(RAW.replace("1.05,0.95", "0.95,1.05", 1))
    clean = gridnorm.read(source).normalize(REPAIR)
    assert clean.audit.counts == {"voltage.swap": 2}
    assert gridnorm.write(clean, tmp_path / "a.xiidm", source) == []
    assert (
        pn.load(tmp_path / "a.xiidm").get_voltage_levels().low_voltage_limit.tolist() == [380] * 2
    )


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("200.0,-200.0", "-200.0,200.0", "QT -200 < QB 200"),
        ("500.0,0.0", "5.0,50.0", "PT 5 < PB 50"),
    ],
)
def test_a_unit_with_inverted_limits_is_named(tmp_path, old, new, fault):
    (tmp_path / "a.raw").write_text(RAW.replace(old, new))
    with pytest.raises(FileError, match=f"line 10, .*unit '1' at bus 1 has {fault}"):
        gridnorm.read(tmp_path / "a.raw")


@pytest.mark.parametrize("name", ["'ST JOHN''S'", "'A'' B'", "'A'', 1/2'", "'''A'''", "''"])
def test_an_apostrophe_in_a_name_shifts_no_column(tmp_path, name):
    text = (DATA / "powsybl/apostrophe.raw").read_text().replace("'ST JOHN''S'", name)
    (tmp_path / "a.raw").write_text(text)
    assert limits(gridnorm.read(tmp_path / "a.raw"))[1] == pytest.approx((0.93, 1.07))


def test_buses_in_one_voltage_level_get_their_widest_limits_and_it_is_said(tmp_path):
    source = DATA / "powsybl/shared_voltage_level.raw"
    clean = gridnorm.read(source, demand=True).normalize(REPAIR)
    assert limits(clean)[1] == (0.9, 1.1)
    assert clean.audit.tally == {("info", "voltage.shared-level"): 1}
    with pytest.warns(gridnorm.NotWrittenWarning, match=r"\[1.02, 1.05\] pu at bus 3"):
        gridnorm.write(clean, tmp_path / "a.xiidm", source)


@pytest.mark.parametrize(("rev", "text"), [(", 30", "is of version 30"), ("", "names no version")])
def test_a_version_that_does_not_load_is_named(tmp_path, rev, text):
    old = (DATA / "powsybl/version30.raw").read_text().replace(", 30 /", f"{rev} /")
    (tmp_path / "a.raw").write_text(old)
    with pytest.raises(FileError, match=f"{text}, and pypowsybl loads versions 32, 33, 35"):
        gridnorm.read(tmp_path / "a.raw")


def test_limits_that_a_copy_cannot_hold_are_listed(tmp_path):
    (source := tmp_path / "a.raw").write_text(RAW.replace("1.05,0.95", "1.02,1.05", 1))
    with pytest.warns(gridnorm.NotWrittenWarning, match=r"does not take \[1.05, 1.02\]"):
        gridnorm.write(gridnorm.read(source).normalize(REPAIR), tmp_path / "a.xiidm", source)


def test_a_copy_gets_both_limits_where_only_one_was_mended(tmp_path):
    (source := tmp_path / "a.raw").write_text(RAW.replace("1.05,0.95", "0,0.95", 1))
    gridnorm.write(gridnorm.read(source).normalize(REPAIR), tmp_path / "a.xiidm", source)
    assert limits(gridnorm.read(tmp_path / "a.xiidm"))[0] == (0.95, 1.5)
