import contextlib
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import attrs
import pytest
from distributed import Client, LocalCluster

import gridnorm
from gridnorm import Generator, GridnormError, Network
from gridnorm.cli import workers
from gridnorm.formats.io.files import atomic_file, atomic_folder
from helpers import DATA, EXAMPLE, TYPED_BY_HAND
from public_cases import MATPOWER_CASES

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and terminals")


@pytest.fixture
def inputs(tmp_path):
    for folder, case in (("a", TYPED_BY_HAND), ("b", MATPOWER_CASES / "case14.m")):
        (tmp_path / folder).mkdir()
        shutil.copy(case, tmp_path / folder / "hour.m")
    (tmp_path / "bad.m").write_text("mpc.bus = [")
    return [tmp_path / "a/hour.m", tmp_path / "bad.m", tmp_path / "b/hour.m", EXAMPLE]


def test_a_bad_file_fails_alone_and_one_name_twice_gives_two_outputs(cli, inputs, tmp_path):
    status, out, err = cli("normalize", *inputs, "-o", tmp_path / "out", "--jobs", 2)
    assert (status, out.startswith("4 files, 1 failed")) == (2, True)
    assert "bad.m, line 1" in err
    sizes = {p.name: len(gridnorm.read(p).substations) for p in (tmp_path / "out").iterdir()}
    assert sizes == {"hour.m": 4, "hour_2.m": 14, "example": 4}
    assert cli("normalize", *inputs, "-o", tmp_path / "out") == (status, out, err)


def test_the_status_is_the_worst_and_each_input_has_its_own_settings(cli):
    assert cli("normalize", EXAMPLE, TYPED_BY_HAND)[0] == 0
    assert cli("normalize", EXAMPLE, TYPED_BY_HAND, "--strict")[0] == 1
    tuned = DATA / "corners-tuned"
    status, out, _ = cli("normalize", EXAMPLE, tuned, "--format", "json")
    audit = gridnorm.read(tuned).normalize(gridnorm.read_config(tuned)).audit
    assert (status, sum(row["count"] for row in json.loads(out)["files"][1]["counts"])) == (
        1,
        len(audit),
    )


@pytest.mark.parametrize("format", ["text", "json", "csv", "html"])
def test_each_format_of_the_summary_has_the_rules_and_the_failure(cli, inputs, format):
    out = cli("normalize", *inputs, "--format", format)[1]
    assert ("impedance.phase-tap" in out, "never closed" in out) == (True, True)


def test_no_output_may_be_any_input(inputs):
    with pytest.raises(GridnormError, match="never overwritten"):
        gridnorm.normalize_files(inputs, inputs[2].parent)


def test_more_files_than_are_in_flight_keep_their_order(tmp_path):
    paths, seen = [tmp_path / f"{number}.m" for number in range(300)], []
    with ThreadPoolExecutor(4) as pool:
        summary = gridnorm.normalize_files(paths, executor=pool, progress=seen.append)
    assert [file.input for file in summary.failures] == [file.input for file in seen] == paths


def test_a_pool_that_dies_gives_failures_not_a_crash():
    with ProcessPoolExecutor(1, get_context("spawn"), os._exit, (1,)) as pool:
        for _ in range(2):
            [file] = gridnorm.normalize_files([EXAMPLE], executor=pool).files
            assert "BrokenProcessPool" in file.failure


def test_a_dask_cluster_runs_a_users_subclass(inputs, tmp_path):
    @attrs.frozen(kw_only=True)
    class Capped(Generator):
        q_cap: float = 25.0

        def normalize(self, config):
            unit = super().normalize(config)
            return (
                unit.correct("cap", "why", q_max=min(unit.q_max, self.q_cap))
                if unit.q_max
                else unit
            )

    def capped(grid):
        return Network(
            grid.name, [Capped.from_element(e) if e.kind == "generator" else e for e in grid]
        )

    options = {"prepare": capped, "as_json": True}
    alone = gridnorm.normalize_files(inputs, tmp_path / "alone", **options)
    with (
        LocalCluster(n_workers=2, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster) as client,
    ):
        summary = gridnorm.normalize_files(
            inputs, tmp_path / "dask", **options, executor=client.get_executor()
        )
    assert [file.input for file in summary.failures] == [inputs[1]]
    assert summary.counts == alone.counts
    assert gridnorm.read(tmp_path / "dask/example.json").generators["Steam"].q_max == 25


@pytest.mark.parametrize("atomic", [atomic_file, atomic_folder])
def test_an_interrupted_write_leaves_nothing(tmp_path, atomic):
    with pytest.raises(KeyboardInterrupt), atomic(tmp_path / "out"):
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == []


@posix_only
@pytest.mark.parametrize("jobs", ["1", "2"])
def test_ctrl_c_leaves_only_whole_files(tmp_path, jobs):
    out = tmp_path / "out"
    arguments = [sys.executable, "-m", "gridnorm", "normalize", "-o", out, "--as-json", "-j", jobs]
    with subprocess.Popen(
        [*arguments, *[MATPOWER_CASES / "case1888rte.m"] * 500],
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not list(out.glob("*.json")):
            time.sleep(0.02)
        os.killpg(process.pid, signal.SIGINT)
        assert (process.stderr.read(), process.wait()) == (b"gridnorm: interrupted\n", 130)
    assert {len(gridnorm.read(path).substations) for path in out.iterdir()} == {1888}


# Python runs this as it starts, and so before any code of ours.
HOLD_A_STARTING_WORKER = """
import pathlib, sys, time
if "--multiprocessing-fork" in sys.orig_argv:
    pathlib.Path("starting").touch()
    while not pathlib.Path("go").exists():
        time.sleep(0.01)
"""


@posix_only
def test_ctrl_c_does_not_reach_a_worker_that_is_still_starting(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(HOLD_A_STARTING_WORKER)
    with subprocess.Popen(
        [sys.executable, "-m", "gridnorm", "normalize", "-j", "2", EXAMPLE, EXAMPLE],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not (tmp_path / "starting").exists():
            time.sleep(0.02)
        os.killpg(process.pid, signal.SIGINT)
        (tmp_path / "go").touch()
        assert (process.stderr.read(), process.wait()) == (b"gridnorm: interrupted\n", 130)


@posix_only
def test_a_terminal_gets_a_progress_bar():
    import termios

    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    arguments = [sys.executable, "-m", "gridnorm", "normalize", EXAMPLE, EXAMPLE]
    subprocess.run(arguments, stdout=subprocess.DEVNULL, stderr=terminal, check=True)
    os.close(terminal)
    with contextlib.closing(os.fdopen(screen, "rb", buffering=0)) as shown:
        assert b"0/2" in shown.read(1000)


def test_workers_in_another_folder_find_relative_inputs(tmp_path, monkeypatch):
    shutil.copy(TYPED_BY_HAND, tmp_path / "case.m")
    monkeypatch.chdir(tmp_path)
    with ProcessPoolExecutor(1, get_context("spawn"), os.chdir, (DATA,)) as pool:
        good, bad = gridnorm.normalize_files(["case.m", "absent.m"], "out", executor=pool).files
    assert (good.failure, good.output.parts, good.output.exists()) == (
        None,
        ("out", "case.m"),
        True,
    )
    assert bad.failure == "absent.m: no such file or folder"


def test_each_process_is_a_pool_of_its_own_so_that_windows_takes_any_number(monkeypatch):
    sizes = []
    monkeypatch.setattr(workers, "ProcessPoolExecutor", lambda size, *_: sizes.append(size))
    workers.Workers(70)
    assert sizes == [1] * 70
