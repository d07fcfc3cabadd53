"""`--feasibility` in each report, and how a long run behaves."""

import csv
import io
import json
import os
import signal
import subprocess
import sys

import pytest

from helpers import DATA, ROOT
from public_cases import PGLIB_CASES

TIGHT = DATA / "unsolvable/rating.m"
TOWN = ROOT / "docs/cases/town.m"
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and terminals")


@pytest.mark.parametrize("format", ["text", "markdown", "json", "csv", "html"])
@pytest.mark.parametrize("inputs", [[TIGHT], [TOWN, TIGHT]], ids=["one", "many"])
def test_the_obstacle_is_in_every_report(cli, format, inputs):
    assert cli("normalize", *inputs, "--format", format)[0] == 0
    status, out, _ = cli("normalize", *inputs, "--format", format, "--feasibility")
    assert status == 1
    for words in ("no operating point was found within the limits", "mva_rating", "64.5"):
        assert words in out
    if format == "csv":
        assert len({len(row) for row in csv.reader(io.StringIO(out))}) == 1


def test_the_json_has_each_field_and_no_new_entry(cli):
    plain = json.loads(cli("normalize", TIGHT, "--format", "json")[1])
    report = json.loads(cli("normalize", TIGHT, "--format", "json", "--feasibility")[1])
    answer = report.pop("feasibility")
    assert report == plain
    assert answer["feasible"] is False
    [obstacle] = answer["obstacles"]
    expected = {"kind": "branch", "element_id": "2", "field": "mva_rating", "limit": 40}
    assert expected.items() <= obstacle.items()


def test_the_status_is_0_only_for_a_feasible_grid(cli, tmp_path):
    assert cli("normalize", TOWN, "--feasibility")[0] == 0
    flags = "--feasibility", "--report", tmp_path / "audit.txt"
    status, _, err = cli("normalize", DATA / "unsolvable/stranded_load.m", *flags)
    assert status == 1
    assert "load '4' is on an island with no source" in err


def test_a_load_flow_points_to_it_unless_it_is_given(cli):
    for inputs in ([TOWN], [TOWN, TOWN]):
        assert "--feasibility asks" in cli("normalize", *inputs, "--solve")[1]
        assert "--feasibility asks" not in cli("normalize", *inputs, "--solve", "--feasibility")[1]


def test_workers_send_their_answers_back(cli):
    status, out, _ = cli("normalize", TOWN, TIGHT, "--feasibility", "-j", 2, "--format", "json")
    answers = [file["feasibility"]["feasible"] for file in json.loads(out)["files"]]
    assert (status, answers) == (1, [True, False])


@posix_only
@pytest.mark.parametrize("flags", [[], ["--jobs", "2"]], ids=["alone", "with workers"])
def test_a_long_run_shows_on_a_terminal_and_ctrl_c_stops_it(flags):
    case = PGLIB_CASES / "api/pglib_opf_case9241_pegase__api.m"
    inputs = [case, case] if flags else [case]
    screen, terminal = os.openpty()
    with subprocess.Popen(
        [sys.executable, "-m", "gridnorm", "normalize", *inputs, "--feasibility", *flags],
        stdout=subprocess.PIPE,
        stderr=terminal,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        shown = b""
        while b"Ipopt is looking for an operating point" not in shown:
            shown += os.read(screen, 1000)
        process.send_signal(signal.SIGINT)
        assert (process.stdout.read(), process.wait()) == (b"", 130)
    os.close(screen)
