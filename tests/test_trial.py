"""`try_load_flow` and `--solve`, with the real tools."""

import copy
import csv
import io
import json
import subprocess
import sys
import tempfile

import pandapower
import pypowsybl
import pytest
import scipy.io

import flows
import gridnorm
from gridnorm import GridnormError, InvalidValueError, Load, Network
from helpers import DATA, NORTH, SOUTH, line, unit

NULL_LINE = "1 2 0 0 0 0 0 0 0 0 1;"
WEAK_MESH = DATA / "weak_mesh.m"
SHORT = [0j], 30 + 6j


def repaired(source):
    return gridnorm.read(source).normalize("repair")


def built(x):
    grid = Network("n", [NORTH, SOUTH, line(x=x), unit(v_target=1.06), Load("D", SOUTH, p=40)])
    return grid.normalize()


def test_a_case_that_repair_mends_fails_before_and_solves_after(case):
    trial = gridnorm.try_load_flow(repaired(path := case(branch=NULL_LINE)), source=path)
    assert str(trial) == (
        "PYPOWER 5.1: the load flow fails as given, and solves as corrected, at 1.00 to 1.00 pu"
    )
    assert (trial.largest_change, trial.before.voltages) == (None, {})
    assert trial.after.voltages == pytest.approx({"1": 1, "2": 1})


def test_without_a_source_the_cases_of_the_two_networks_are_solved():
    mended, sound = gridnorm.try_load_flow(built(0)), gridnorm.try_load_flow(built(0.1))
    assert (mended.before.solves, mended.after.solves) == (False, True)
    assert (sound.largest_change, sound.after.voltages["North"]) == (0, 1.06)


@pytest.mark.parametrize("tool", flows.SOLVERS)
def test_a_live_source_and_its_file_get_their_own_tool_and_stay_as_they_are(
    tool, tmp_path, monkeypatch, capfd
):
    source = flows.SOLVERS[tool][0](*SHORT)
    if tool == "PYPOWER":
        scipy.io.savemat(path := tmp_path / "grid.mat", {"mpc": source})
    elif tool == "pandapower":
        pandapower.to_json(source, str(path := tmp_path / "grid.json"))
    else:
        source.save(path := tmp_path / "grid.xiidm", "XIIDM")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    given = gridnorm.read(source)
    capfd.readouterr()
    for each in (source, path):
        trial = gridnorm.try_load_flow(repaired(each), each)
        assert trial.tool.startswith(tool)
        assert (trial.before.solves, trial.after.solves) == (tool == "pypowsybl", True)
        assert trial.after.voltages.keys() == given.substations.keys()
    assert capfd.readouterr() == ("", "")
    assert gridnorm.read(source) == given
    assert list(tmp_path.iterdir()) == [path]
    if tool == "pypowsybl":
        assert source.get_buses().v_mag.isna().all()


def test_the_working_variant_of_a_pypowsybl_network_is_solved_even_per_unit():
    live = flows.as_live([1e-3j], 30 + 6j)
    live.clone_variant(live.get_working_variant_id(), "night")
    live.set_working_variant("night")
    live.update_generators(id="G", target_p=12)
    live.update_loads(id="D", p0=9e4)
    live.per_unit = True
    assert not gridnorm.try_load_flow(repaired(live), live).before.solves


def test_ampl_tables_are_solved_with_their_loads(tmp_path):
    pypowsybl.network.create_ieee9().save(tmp_path / "ampl", "AMPL")
    assert gridnorm.try_load_flow(repaired(tmp_path), tmp_path).after.solves


def test_converging_to_an_absurd_voltage_is_no_solution():
    case = flows.as_case([1e-3j], 1 + 0j)
    case["gen"][0, 5] = 0.3
    after = gridnorm.try_load_flow(repaired(case), copy.deepcopy(case)).after
    assert (after.solves, after.message[:26]) == (False, "converged, but with 0.3 pu")


def test_whatever_a_tool_raises_is_a_grid_that_does_not_solve():
    net = flows.as_net([1e-3j], 1 + 0j)
    net.ext_grid.in_service = False
    assert "No reference bus" in gridnorm.try_load_flow(repaired(net), net).after.message


def test_a_missing_tool_or_load_and_a_wrong_argument_are_errors(monkeypatch):
    with pytest.raises(InvalidValueError, match="has no load"):
        gridnorm.try_load_flow(Network("n", [NORTH, unit()]))
    with pytest.raises(InvalidValueError, match="source must be a path"):
        gridnorm.try_load_flow(built(0.1), built(0.1))
    monkeypatch.setitem(sys.modules, "pypower.api", None)
    with pytest.raises(GridnormError, match=r"gridnorm\[solve\]"):
        gridnorm.try_load_flow(built(0.1))


def test_the_report_gives_the_extremes_the_limits_and_the_change(cli, tmp_path):
    gridnorm.write(built(0.1), tmp_path / "grid.json")
    status, out, _ = cli("normalize", tmp_path / "grid.json", "--solve")
    assert status == 0
    assert out.splitlines()[3:8] == [
        "PYPOWER 5.1: the load flow solves as given and as corrected, at 1.06 to 1.06 pu.",
        "The lowest voltage is 1.0593 pu at bus 'South', and the highest 1.0600 pu at bus 'North'.",
        "Outside the corrected limits: 2 buses.",
        "The largest change of a voltage is 0 pu.",
        "A load flow ignores limits; --feasibility asks whether an optimal power flow can solve.",
    ]


@pytest.mark.parametrize("format", ["text", "json", "csv", "html"])
@pytest.mark.parametrize("number", [1, 2])
def test_a_failure_that_no_finding_explains_is_in_every_report(cli, format, number):
    flags = "--convention", "repair", "--format", format
    assert cli("normalize", *[WEAK_MESH] * number, *flags)[0] == 0
    status, out, _ = cli("normalize", *[WEAK_MESH] * number, *flags, "--solve")
    assert status == 1
    for words in ("fails as given and as", "not converge", "No finding of", "--feasibility"):
        assert words in out
    if format == "json":
        assert (
            json.loads(out).get("files", [json.loads(out)])[0]["trial"]["after"]["solves"] is False
        )
    if format == "csv":
        assert len({len(row) for row in csv.reader(io.StringIO(out))}) == 1


def test_a_finding_that_may_explain_a_failure_is_named(cli):
    out = cli("normalize", DATA / "unsolvable/vm_zero.m", "--convention", "repair", "--solve")[1]
    assert "These findings may explain it: case.start-voltage." in out


def test_a_sound_grid_that_the_corrections_made_fail_comes_first(cli, case):
    flags = "--set", "z_null=0.09", "--solve"
    path = case(branch="1 2 0 0.001 0 0 0 0 0 0 1;", after="mpc.bus(2, 3) = 900;")
    status, out, _ = cli("normalize", WEAK_MESH, path, *flags, "--jobs", 2)
    assert status == 1
    assert out.splitlines()[2].startswith(f"{path}: PYPOWER 5.1: the corrections made a sound grid")


def test_without_the_flag_no_solver_is_imported_and_repair_points_to_it():
    script = (
        "import sys; from gridnorm.cli import main; "
        f"main(['normalize', {str(WEAK_MESH)!r}, '--convention', 'repair']); "
        "assert not {'pypower', 'pandapower', 'pypowsybl', 'casadi', 'numpy'} & {*sys.modules}"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert run.stdout.endswith(", and --solve tries a load flow.\n")


def test_javas_own_warnings_stay_out_of_our_output():
    command = [sys.executable, "-m", "gridnorm", "normalize", DATA / "powsybl/idle_unit.xiidm"]
    assert subprocess.run([*command, "--solve"], capture_output=True, check=True).stderr == b""
