"""The command line as a nightly job runs it: with logs, pipes, signals and workers that die."""

import os
import shutil
import signal
import subprocess
import sys
import time

import pytest

from helpers import TYPED_BY_HAND

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and descriptors")

COMMAND = [sys.executable, "-m", "gridnorm", "normalize"]
HOUSE = """
import os, pathlib, time

def die(network):
    if network.name == "b":
        os._exit(9)
    return network

def wait(network):
    pathlib.Path("started").touch()
    time.sleep(0.5)
    return network

def wait_in_the_write(network):
    os.fsync = lambda descriptor: (wait(network), time.sleep(60))
    return network
"""


@pytest.fixture
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "house.py").write_text(HOUSE)
    return [shutil.copy(TYPED_BY_HAND, f"{name}.m") for name in "abcdefgh"]


@pytest.mark.parametrize("name", ["/dev/stdout", "/dev/stderr", "/dev/fd/{}"])
def test_a_report_to_an_open_log_is_added_to_it(inputs, tmp_path, name):
    (log := tmp_path / "job.log").write_text("earlier\n")
    with log.open("a") as stream:
        given = {"pass_fds": [stream.fileno()]} if "fd" in name else {name[5:]: stream}
        subprocess.run([*COMMAND, "a.m", "--report", name.format(stream.fileno())], **given)
        stream.write("later\n")
    first, *report, last = log.read_text().splitlines()
    assert (first, last, len(report) > 3) == ("earlier", "later", True)


@pytest.mark.parametrize(("flags", "status"), [(["--strict"], 1), ([], 0)])
def test_a_closed_pipe_leaves_the_status_as_it_is(inputs, flags, status):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, "a.m", "--report", "/dev/stdout", *flags], stdout=writer)
    os.close(writer)
    assert done.returncode == status


def terminated(tmp_path, *arguments, number=signal.SIGTERM):
    process = subprocess.Popen([*COMMAND, *arguments], stderr=subprocess.PIPE, text=True)
    while process.poll() is None and not (tmp_path / "started").exists():
        time.sleep(0.02)
    process.send_signal(number)
    _, err = process.communicate(timeout=30)  # which waits for all that hold the pipe
    assert not list(tmp_path.rglob("*.tmp"))
    return process.returncode, err


def test_sigterm_removes_the_draft(inputs, tmp_path):
    outcome = terminated(tmp_path, "a.m", "-o", "x.m", "--prepare", "house:wait_in_the_write")
    assert outcome == (128 + signal.SIGTERM, "gridnorm: interrupted\n")
    assert not (tmp_path / "x.m").exists()


def test_sigterm_ends_the_workers_and_removes_their_drafts(inputs, tmp_path):
    flags = "-o", "out", "--jobs", "2", "--prepare", "house:wait_in_the_write"
    outcome = terminated(tmp_path, *inputs, *flags)
    assert outcome == (128 + signal.SIGTERM, "gridnorm: interrupted\n")
    assert list((tmp_path / "out").iterdir()) == []


def test_the_workers_of_a_parent_that_is_killed_end_with_it(inputs, tmp_path):
    flags = "-o", "out", "--jobs", "2", "--prepare", "house:wait_in_the_write"
    status, _ = terminated(tmp_path, *inputs, *flags, number=signal.SIGKILL)
    assert status == -signal.SIGKILL


def test_a_worker_that_dies_fails_its_own_input_alone(inputs, tmp_path):
    flags = "-o", "out", "--jobs", "2", "--prepare", "house:die"
    done = subprocess.run([*COMMAND, *inputs, *flags], capture_output=True, text=True)
    assert (done.returncode, done.stdout.startswith("8 files, 1 failed")) == (2, True)
    assert "error: b.m: its worker process died" in done.stderr
    assert len(list((tmp_path / "out").iterdir())) == 7


def test_an_output_that_ends_in_a_dot_is_a_folder(cli, inputs, tmp_path):
    cli("normalize", "a.m", "-o", "clean.")
    assert (tmp_path / "clean." / "a.m").exists()
