import shutil

import attrs
import pytest

import gridnorm
from gridnorm import GridnormError, Network, NotWrittenWarning
from helpers import DATA, EXAMPLE, LAKE, SAVED_AS, BankConfig, ShuntBank, WindFarm, edit, table


def copy_of(source, folder, config=None):
    clean = gridnorm.read(source).normalize(config)
    assert gridnorm.write(clean, folder, source) == []
    return clean


def test_only_the_corrected_cells_differ(tables, tmp_path):
    (tables / "notes.md").write_text("kept")
    copy_of(tables, tmp_path / "out")
    edit(table(tables, "substations"), "0.9 -99999.0", "0.9 1.5")
    edit(table(tables, "substations"), '0.95 1.05 0 0 "" "South"', '0.97 1.05 0 0 "" "South"')
    edit(table(tables, "substations_override"), '3 0.97 NaN "South"\n', "")
    edit(table(tables, "branches"), "-2e-05 0.0 0.0 0.1 0.1", "0.0001 0.0 0.0 0.0 0.0")
    edit(table(tables, "branches"), "0.001 0.04", "0.00125 0.05")
    edit(
        table(tables, "generators"),
        " 99999.0 -150.0 -280.0 -250.0 -99999.0",
        " 1000.0 -150.0 -280.0 -250.0 300.0",
    )
    assert {f.name: f.read_bytes() for f in (tmp_path / "out").iterdir()} == {
        f.name: f.read_bytes() for f in tables.iterdir()
    }


@pytest.mark.parametrize("way", ["bom", "utf16", "utf16-be", "cp1252", "crlf", "cr"])
def test_the_encoding_and_the_line_ends_stay(tables, tmp_path, way):
    edit(table(tables, "generators"), "Steam", "Vapeur é")
    copy_of(tables, tmp_path / "plain")
    for file in tables.iterdir():
        file.write_bytes(SAVED_AS[way](file.read_text(encoding="utf-8")))
    copy_of(tables, tmp_path / "saved")
    for file in (tmp_path / "plain").iterdir():
        expected = SAVED_AS[way](file.read_text(encoding="utf-8"))
        assert (tmp_path / "saved" / file.name).read_bytes() == expected


@pytest.mark.parametrize("convention", ["documented", "solver"])
@pytest.mark.parametrize("case", ["corners", "corners-tuned"])
def test_normalizing_the_copy_corrects_nothing_but_g4s_averages(tmp_path, case, convention):
    config = attrs.evolve(gridnorm.read_config(DATA / case), convention=convention)
    copy_of(DATA / case, tmp_path / "out", config)
    again = gridnorm.read(tmp_path / "out").normalize(config).audit.corrections
    assert {entry.rule for entry in again} <= {"reactive.fixed"}
    assert all(abs(entry.after - entry.before) < config.minimal_qp_range for entry in again)


def test_a_non_impedant_phase_shifter_does_not_pick_its_table_up_again(tables, tmp_path):
    edit(table(tables, "branches"), "0.001 0.04", "0.0 0.0")
    copy_of(tables, tmp_path / "out")
    shifter = gridnorm.read(tmp_path / "out").normalize().transformers["Shifter"]
    assert (shifter.x, [step.x for step in shifter.phase_changer.steps]) == (
        1e-4,
        [0.05, 0.04, 1e-4],
    )


def test_a_step_that_another_transformer_needs_is_left_and_listed(tables, tmp_path):
    edit(table(tables, "branches"), "0.1 0.1 1.0 -1 -1", "0.1 0.1 1.0 -1 1")
    with pytest.warns(NotWrittenWarning, match="'Coupler': its phase step keeps its x"):
        gridnorm.write(gridnorm.read(tables).normalize(), tmp_path / "out", tables)
    assert gridnorm.read(tmp_path / "out").normalize().branches["Shifter"].x == 0.05


def test_what_the_tables_cannot_hold_is_listed(tmp_path):
    elements = [WindFarm.from_element(e) if e.id == "Hydro" else e for e in gridnorm.read(EXAMPLE)]
    clean = Network("n", [*elements, ShuntBank("C", terminal=LAKE, b=1)]).normalize(BankConfig())
    with pytest.warns(NotWrittenWarning):
        assert gridnorm.write(clean, tmp_path / "out", EXAMPLE) == [
            "generator 'Hydro': the copy lacks its q_max of 40 MVAr, as its diagram is no "
            "rectangle; correct the vertices q_max_at_p_min, q_max_at_zero, q_max_at_p_max instead",
            "shunt_bank 'C': the format has no place for it",
        ]


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("branches", "0.002", "0.003", "branch 'Trunk' has r 0.003 there, and was given 0.002"),
        ("generators", "Hydro", "Water", "generator 'Hydro' is only in the network"),
        ("substations_override", "0.97", "0.98", "v_min_override 0.98"),
    ],
)
def test_a_source_that_has_changed_is_refused(tables, tmp_path, name, old, new, message):
    clean = gridnorm.read(tables).normalize()
    edit(table(tables, name), old, new)
    with pytest.raises(GridnormError, match=message):
        gridnorm.write(clean, tmp_path / "out", tables)
    assert [path.name for path in tmp_path.iterdir()] == ["example"]


def test_an_earlier_copy_is_replaced_unless_a_stale_table_would_mix_in(tables, tmp_path):
    copy_of(tables, tmp_path / "out")
    clean = copy_of(tables, tmp_path / "out")
    shutil.copy(table(DATA / "corners", "batteries"), tmp_path / "out")
    with pytest.raises(GridnormError, match="would be read as part of the copy"):
        gridnorm.write(clean, tmp_path / "out", tables)
    with pytest.raises(GridnormError, match="never overwritten"):
        gridnorm.write(clean, tables, tables / "ampl")
