import json
import os
import shutil
import subprocess
import sys

import pytest

import gridnorm
from gridnorm.extras import require
from helpers import DATA, EXAMPLE, TYPED_BY_HAND, edit, table

COMMAND = [sys.executable, "-m", "gridnorm"]
EXTRAS = {"jinja2", "matplotlib", "numpy", "pandas", "pypowsybl", "scipy", "tqdm"}


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    monkeypatch.chdir(tmp_path)


def test_help_imports_no_extra():
    run = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "--help"], capture_output=True, text=True
    )
    imported = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert ("normalize" in run.stdout, "attrs" in imported, imported & EXTRAS) == (
        True,
        True,
        set(),
    )


def test_version_and_rules(cli):
    assert cli("--version")[:2] == (0, f"gridnorm {gridnorm.__version__}\n")
    assert "Z1       impedance.threshold" in cli("rules")[1]


def test_an_error_finding_gives_1_and_the_output_is_still_written(cli):
    status, out, err = cli("normalize", DATA / "corners", "-o", "clean.json")
    assert (status, "27 errors" in out, err) == (1, True, "")
    assert cli("normalize", "clean.json")[1] == out


def test_strict_refuses_each_rule_that_is_not_allowed(cli):
    rules = list(gridnorm.read(EXAMPLE).normalize().audit.counts)
    assert cli("normalize", EXAMPLE)[0] == 0
    status, _, err = cli("normalize", EXAMPLE, "--strict", "--allow", ",".join(rules[1:]))
    assert (status, err) == (1, f"gridnorm: --strict refuses {rules[0]}\n")
    assert cli("normalize", EXAMPLE, "--strict", *(f"--allow={rule}" for rule in rules))[0] == 0


def test_the_settings_go_defaults_input_config_set(cli, tables, tmp_path):
    (tables / "param_algo.txt").write_text("Znull 0.001\nPnull 0.1\nPQmax 500\nminimalQPrange 3")
    (tmp_path / "mine.toml").write_text("p_null = 0.2\nminimal_qp_range = 4")
    flags = (
        "--set minimal_qp_range=5 --set default_p_max=400 --config mine.toml --convention solver"
    )
    config = json.loads(cli("normalize", tables, "--format", "json", *flags.split())[1])["config"]
    names = "default_p_min", "z_null", "p_null", "minimal_qp_range", "convention"
    assert [config[name] for name in names] == [0, 0.001, 0.2, 5, "solver"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("normalize nowhere.m", "no such file or folder"),
        ("normalize .", "unknown format"),
        ("normalize case.m --set znull=1", "did you mean 'z_null'"),
        ("normalize case.m --set z_null=0,1", "decimal point"),
        ("normalize case.m --set z_null", "expected KEY=VALUE"),
        ("normalize case.m --set z_null=1", "below 0.1"),
        ("normalize case.m --config nowhere.toml", "No such file"),
        ("normalize case.m --strict --allow active.mx", "did you mean 'active.max'"),
        ("normalize case.m --allow active.max", "goes with --strict"),
        ("normalize case.m -o case.m", "never overwritten"),
        ("normalize case.m -o link.m", "never overwritten"),
        ("normalize case.m -o .", "never overwritten"),
        ("normalize example -o example", "never overwritten"),
        ("normalize example --report example/ampl_network_tct.txt", "never overwritten"),
        ("normalize case.m -o a.json --report a.json", "cannot be one file"),
        ("normalize case.m -o nowhere/a.json", "does not exist"),
        ("normalize empty.m -o clean.uct", "cannot write this format"),
        ("normalize example -o clean.m", "the output is a folder or .xiidm or .json"),
        ("normalize case.m case.m -o clean.json", "-o names a folder"),
        ("normalize case.m --jobs 0", "above 0"),
        ("normalize case.m --prepare rules", "expected MODULE:FUNCTION"),
        ("normalize case.m --prepare absent:f", "cannot import absent"),
        ("normalize case.m --prepare json:dump_s", "did you mean 'dumps'"),
        ("normalize case.m --prepare builtins:len", "must return a Network"),
        ("normalize case.m --prepare json:dumps", "TypeError"),
        ("explain example Steam --kind unit", "its kinds are substation, branch, generator"),
        ("explain example Steam --kind branch", "no branch 'Steam'"),
        ("explain example Stem", "did you mean 'Steam'"),
        ("explain example North --plot a.png", "is neither"),
        ("explain example Steam --plot a.doc", "a plot is .png"),
    ],
)
def test_a_users_mistake_gives_2_and_changes_nothing(cli, tables, tmp_path, arguments, message):
    shutil.copy(TYPED_BY_HAND, "case.m")
    (tmp_path / "link.m").hardlink_to("case.m")
    (tmp_path / "empty.m").touch()

    def contents():
        return {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}

    before = contents()
    status, _, err = cli(*arguments.split())
    assert (status, contents()) == (2, before)
    assert message in err


@pytest.mark.parametrize(
    ("module", "arguments", "extra"),
    [
        ("jinja2", "normalize example --format html", "html"),
        ("matplotlib", "explain example Steam --plot a.png", "plot"),
        ("scipy", "normalize a.mat", "mat"),
        ("pypowsybl.network", "normalize a.xiidm", "powsybl"),
    ],
)
def test_a_missing_extra_is_named(cli, tables, tmp_path, monkeypatch, module, arguments, extra):
    (tmp_path / "a.mat").touch()
    (tmp_path / "a.xiidm").touch()
    monkeypatch.setitem(sys.modules, module, None)
    status, _, err = cli(*arguments.split())
    assert (status, f"gridnorm[{extra}]" in err) == (2, True)


def test_outputs_go_where_they_are_asked_for(cli, tmp_path):
    assert cli("normalize", TYPED_BY_HAND, "-o", "out", "--report", "audit.csv")[:2] == (0, "")
    assert (tmp_path / "audit.csv").read_text().startswith("level,rule,")
    assert cli("normalize", "out/typed_by_hand.m", "--strict")[0] == 0
    assert cli("explain", EXAMPLE, "Steam", "--plot", "steam.png")[0] == 0
    assert (tmp_path / "steam.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("arguments", [["normalize", EXAMPLE], ["--help"]])
def test_a_closed_pipe_ends_quietly(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    run = subprocess.run([*COMMAND, *arguments], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (run.returncode, run.stderr) == (0, b"")


def test_an_ascii_terminal_gets_escapes(tables):
    edit(table(tables, "generators"), "Steam", "Étang")
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    run = subprocess.run([*COMMAND, "normalize", tables], capture_output=True, env=environment)
    assert (run.returncode, rb"\xc9tang" in run.stdout) == (0, True)


HOUSE_RULES = """
import attrs, gridnorm

@attrs.frozen(kw_only=True)
class Capped(gridnorm.Generator):
    def prepare(self, config):
        return self.correct("house.cap", "ours", p_max=min(self.p_max, 700))

def capped(grid):
    for unit in grid.generators.values():
        grid.replace(Capped.from_element(unit))
    return grid
"""


def test_prepare_works_from_the_working_folder_for_explain_stored_subclasses_and_jobs(tmp_path):
    (tmp_path / "house.py").write_text(HOUSE_RULES)

    def run(*arguments):
        command = [sys.executable, "-P", *COMMAND[1:], *arguments, "--prepare", "house:capped"]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout

    assert "house.cap (1)" in run("normalize", EXAMPLE, "-o", "clean.json")
    assert "p_max 99999 MW -> 700 MW" in run("explain", "clean.json", "Steam")
    summary = run("normalize", "clean.json", EXAMPLE, "--jobs", "2", "--format", "json")
    assert {"level": "correction", "rule": "house.cap", "count": 2} in json.loads(summary)["counts"]


def test_a_stored_network_under_other_settings_starts_from_the_users_edits(cli):
    grid = gridnorm.read(EXAMPLE)
    grid.replace(grid.generators["Hydro"].correct("survey", "measured", p_min=10))
    gridnorm.write(grid.normalize(), "stored.json")
    repaired = grid.normalize(gridnorm.Config(convention="repair"))
    expected = gridnorm.report(repaired).replace("try_load_flow", "--solve")
    expected = expected.replace("feasibility", "--feasibility")
    assert cli("normalize", "stored.json", "--convention", "repair")[1] == expected


def test_compare_takes_two_inputs_as_they_are_or_under_a_config(cli):
    cli("normalize", EXAMPLE, "-o", "copy")
    assert "p_max" in cli("compare", EXAMPLE, "copy")[1]
    under_a_config = cli("compare", EXAMPLE, "copy", "--convention", "documented")[1]
    assert ("as given" in under_a_config, "gone in copy" in under_a_config) == (True, True)


def test_explain_takes_a_kind(cli):
    out = cli("explain", TYPED_BY_HAND, "1", "--kind", "generator")[1]
    assert (out.startswith("Generator '1'"), "Branch" in out) == (True, False)


def test_the_demand_is_read_under_repair_alone(cli):
    case = DATA / "unsolvable/stranded_load.m"
    assert "island.no-source" in cli("normalize", case, "--convention", "repair", "-o", "a.m")[1]
    assert " load" not in cli("normalize", case)[1].splitlines()[0]


def test_a_copy_that_matlab_cannot_load_by_its_name_gets_a_note(cli):
    assert "MATLAB cannot load a-b.m" in cli("normalize", TYPED_BY_HAND, "-o", "a-b.m")[2]


def test_an_extra_that_fails_to_import_is_not_called_missing(tmp_path, monkeypatch):
    (tmp_path / "broken_extra.py").write_text("import its_absent_dependency")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(
        gridnorm.GridnormError, match=r"installed, but fails.*its_absent_dependency"
    ):
        require("broken_extra", "plot")


def test_the_command_takes_a_convention_in_any_case(cli):
    assert "repair convention" in cli("normalize", EXAMPLE, "--convention", "Repair")[1]


def test_allow_takes_a_label(cli, case):
    path = case(gen="1 50 0 60 -40 1 100 1 99999 10;")
    assert [cli("normalize", path, "--strict", "--allow", x)[0] for x in ("G1", "V3")] == [0, 1]


@pytest.mark.parametrize("flags", [[], ["--convention", "documented"]])
def test_compare_lists_a_load_that_differs(cli, case, tmp_path, flags):
    first = case().rename(tmp_path / "first.m")
    edit(second := case(), "2 1 90", "2 1 95")
    out = cli("compare", first, second, *flags)[1]
    assert "differ on 1 load" in out
    assert "Not compared: costs, and anything else that gridnorm does not read.\n" in out


def test_compare_says_so_where_one_was_stored_without_its_loads(cli, case, tmp_path):
    cli("normalize", case(), "-o", tmp_path / "stored.json")
    assert "Not compared: loads, shunts, costs" in cli("compare", case(), "stored.json")[1]


def flag_the_loads(grid):
    for load in grid.loads.values():
        grid.replace(load.flag("house.load", "warning", "seen"))
    return grid


@pytest.mark.parametrize("format", ["text", "markdown", "json", "csv", "html"])
@pytest.mark.parametrize("number", [1, 2])
def test_a_rule_on_loads_runs_with_demand_and_is_missed_aloud_without(cli, case, format, number):
    arguments = "normalize", *[case()] * number, "--prepare", "test_cli:flag_the_loads"
    without = "".join(cli(*arguments, "--format", format)[1:])
    assert ("house.load" in without, "pass --demand" in without) == (False, True)
    for flags in (["--demand"], ["--convention", "repair"]):
        told = "".join(cli(*arguments, "--format", format, *flags)[1:])
        assert ("house.load" in told, "pass --demand" in told) == (True, False)


def test_normalize_files_reads_the_demand_if_asked(case):
    without = gridnorm.normalize_files([case()], prepare=flag_the_loads)
    assert "demand=True" in str(without)
    summary = gridnorm.normalize_files([case()], prepare=flag_the_loads, demand=True)
    assert summary.counts == {("warning", "house.load"): 1}


def test_explain_takes_a_stored_result_as_it_stands(cli):
    grid = gridnorm.read(EXAMPLE).normalize()
    grid.replace(grid.generators["Steam"].correct("survey", "it is real", p_max=12000))
    gridnorm.write(grid, "stored.json")
    assert cli("explain", "stored.json", "Steam")[1] == gridnorm.explain(grid, "Steam") + "\n"
