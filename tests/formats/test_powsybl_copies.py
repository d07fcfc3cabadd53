"""What a copy holds, in IIDM's own units."""

import warnings

import pypowsybl
import pypowsybl.network as pn
import pytest

import gridnorm
from gridnorm import Config, GridnormError, NotWrittenWarning
from helpers import DATA, REPAIR

TABLES = (
    "voltage_levels lines boundary_lines 2_windings_transformers 3_windings_transformers "
    "phase_tap_changer_steps generators reactive_capability_curve_points"
)
DERIVED = ("_at_", "rho", "alpha")


def cells(live):
    return {
        (row, column): value
        for table in TABLES.split()
        for row, values in getattr(live, f"get_{table}")().to_dict("index").items()
        for column, value in values.items()
        if isinstance(value, float) and value == value and not column.startswith(DERIVED)
    }


def written(name, folder, config=None):
    """The cells that differ in the copy, and the notes. `apply` has to give the same."""
    source = DATA / f"powsybl/{name}.xiidm"
    clean, live = gridnorm.read(source).normalize(config), pn.load(source)
    before = cells(live)
    with warnings.catch_warnings(action="ignore", category=NotWrittenWarning):
        notes = gridnorm.write(clean, folder / "copy.xiidm", source)
        assert gridnorm.apply(clean, live) == notes
    after = cells(pn.load(folder / "copy.xiidm"))
    assert after == cells(live)
    return {key: value for key, value in after.items() if before.get(key) != value}, notes


def points(*limits):
    pairs = (((("G", n), "min_q"), -q, (("G", n), "max_q"), q) for n, q in enumerate(limits))
    return {key: q for low, a, high, b in pairs for key, q in ((low, a), (high, b))}


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("line_two_voltages_open", {("AB", "x"): 0.152}),
        ("curve_implausible_middle", points(150, 150, 150)),
        ("curve_moved_by_p_max", {("G", "max_p"): 1000}),
        ("curve_knee", {}),
        ("rounded_p_max", {("G", "max_p"): 1234.5644}),
        ("rounded_min_q", {("G", "max_q"): 150}),
        ("rounding_crosses_pq_max", {}),
        ("line_open_both_ends", {("SPARE", "x"): 0.16}),
        ("detailed_dc", {}),
        (
            "tie_zero_two_voltages",
            {("H1", "x"): 0.08, ("H2", "x"): 0.08, ("H1", "b"): 0, ("H2", "b"): 0},
        ),
    ],
)
def test_a_copy_differs_in_what_the_audit_names_and_nothing_else(tmp_path, name, changes):
    assert written(name, tmp_path) == (pytest.approx(changes, rel=1e-12), [])


def test_a_phase_shifter_on_a_leg_keeps_the_ohms_of_every_step(tmp_path):
    changes, notes = written("leg_phase_shifter", tmp_path)
    steps = {(("T", position), "x"): percent for position, percent in enumerate((-20, 0, 20))}
    assert changes == pytest.approx({("T", "x2"): 12.5} | steps)
    assert notes == ["1 star point ('T'): IIDM holds no limits there"]


def test_a_step_with_no_reactance_is_listed_by_default_and_mended_by_repair(tmp_path):
    changes, [note] = written("step_x_zero", tmp_path)
    assert (changes, note.startswith("branch 'T': the copy keeps its r, x")) == ({}, True)
    changes, notes = written("step_x_zero", tmp_path, REPAIR)
    ohms = [changes["T", "x"] * (1 + changes[("T", n), "x"] / 100) for n in range(3)]
    assert (ohms, notes) == (pytest.approx([30, 1e-6, 30]), [])


@pytest.mark.parametrize(
    ("name", "rule", "severity"),
    [
        ("curve_inverted_middle", "reactive.unusable-curve", "warning"),
        ("curve_knee", "reactive.curve", "info"),
    ],
)
def test_what_three_points_cannot_show_of_a_curve_is_a_finding(name, rule, severity):
    [finding] = gridnorm.read(DATA / f"powsybl/{name}.xiidm").normalize().audit
    assert (finding.element_id, finding.rule, finding.severity) == ("G", rule, severity)


def test_a_ratio_step_with_no_reactance_is_mended_in_xiidm_and_in_ampl_tables(tmp_path):
    assert written("ratio_step_x_zero", tmp_path, REPAIR)[1] == []
    pn.load(DATA / "powsybl/ratio_step_x_zero.xiidm").save(tmp_path / "given", "AMPL")
    clean = gridnorm.read(tmp_path / "given").normalize(REPAIR)
    assert gridnorm.write(clean, tmp_path / "tables", tmp_path / "given") == []
    for copy in ("copy.xiidm", "tables"):
        steps = gridnorm.read(tmp_path / copy).transformers["P"].ratio_changer.steps
        assert [step.x for step in steps] == pytest.approx([0.028642, 1e-4, 0.028642], rel=1e-4)


def test_a_limit_on_the_target_that_follows_p_max_is_listed(tmp_path):
    [note] = written("max_target_p", tmp_path)[1]
    assert note == "unit 'G': its maxTargetP follows the corrected limit, from 1500 to 1000 MW"


def test_a_copy_keeps_the_version_and_lists_a_lost_extension(tmp_path):
    source = DATA / "powsybl/old_version_own_extension.xiidm"
    with pytest.warns(NotWrittenWarning, match="extension plantCode of 'G'"):
        gridnorm.write(gridnorm.read(source).normalize(), tmp_path / "copy.xiidm", source)
    assert "schema/iidm/1_10" in (tmp_path / "copy.xiidm").read_text()


def test_no_extension_that_pypowsybl_knows_is_listed(tmp_path):
    pn.create_four_substations_node_breaker_network_with_extensions().save(
        source := tmp_path / "a.xiidm"
    )
    assert gridnorm.write(gridnorm.read(source), tmp_path / "b.xiidm", source) == []


def test_a_null_tie_line_between_two_voltages_is_warned_of():
    live = pn.load(DATA / "powsybl/tie_two_voltages.xiidm")
    live.update_boundary_lines(id=["HB", "HC"], r=[0, 0], x=[0, 0])
    assert "impedance.two-voltages" in gridnorm.read(live).normalize(REPAIR).audit.counts


def test_a_collapsed_diagram_takes_the_points_inside_it_along():
    live = pn.load(DATA / "powsybl/curve_knee.xiidm")
    live.create_curve_reactive_limits(
        id=["G"] * 3, p=[0, 400, 500], min_q=[0, -0.2, 0], max_q=[0.5, 0.1, 0.5]
    )
    gridnorm.apply(gridnorm.read(live).normalize(), live)
    curve = live.get_reactive_capability_curve_points()
    assert curve[["min_q", "max_q"]].to_numpy().ravel().tolist() == [0.25] * 6


def test_siemens_that_only_cancel_the_two_voltages_follow_a_new_reactance():
    live = pn.load(DATA / "powsybl/line_two_voltages_open.xiidm")
    live.update_lines(id="AB", connected2=True)
    for z_null in (1e-4, 1e-3):
        gridnorm.apply(gridnorm.read(live).normalize(Config(z_null=z_null)), live)
        line = gridnorm.read(live).branches["AB"]
        assert (line.x, line.b1, line.b2) == (pytest.approx(z_null), 0, 0)


@pytest.mark.filterwarnings("ignore::gridnorm.NotWrittenWarning")
@pytest.mark.parametrize("name", ["line_two_voltages_open", "leg_phase_shifter", "curve_knee"])
def test_the_flows_of_what_was_not_corrected_stay(name):
    def flows(live):
        assert pypowsybl.loadflow.run_ac(live)[0].status.name == "CONVERGED"
        return live.get_generators()[["p", "q"]].to_numpy().ravel().tolist()

    live = pn.load(DATA / f"powsybl/{name}.xiidm")
    before = flows(live)
    gridnorm.apply(gridnorm.read(live).normalize(), live)
    assert flows(live) == pytest.approx(before, abs=1e-3)


@pytest.mark.parametrize("error", [pypowsybl.PyPowsyblError("no"), KeyboardInterrupt()])
def test_apply_is_all_or_nothing(monkeypatch, error):
    live = pn.create_eurostag_tutorial_example1_network()
    clean, before = gridnorm.read(live).normalize(), live.save_to_string()
    errors, create = [error], live.create_minmax_reactive_limits

    def fail_once(frame):
        create(frame)
        if errors:
            raise errors.pop()

    monkeypatch.setattr(live, "create_minmax_reactive_limits", fail_once)
    with pytest.raises((GridnormError, KeyboardInterrupt)):
        gridnorm.apply(clean, live)
    assert live.save_to_string() == before


def test_apply_says_that_other_variants_change_too():
    live = pn.create_ieee14()
    live.clone_variant(live.get_working_variant_id(), "winter")
    with pytest.warns(NotWrittenWarning, match="variants share.*'winter'"):
        gridnorm.apply(gridnorm.read(live).normalize(), live)
    assert gridnorm.apply(gridnorm.read(live).normalize(), live) == []
