"""Runs a program on the source of a git revision, or on that of the working tree."""

import contextlib
import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
WORKING_TREE = ROOT / "src"


@contextlib.contextmanager
def source_at(revision):
    """A temporary folder with the package as it was at a revision."""
    archive = subprocess.check_output(["git", "archive", revision, "src"], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")
        yield Path(folder, "src")


def output_under(source, *arguments):
    """What Python prints with these arguments, when it imports gridnorm from `source`."""
    environment = os.environ | {"PYTHONPATH": str(source)}

    def run(*arguments):
        return subprocess.check_output([sys.executable, *arguments], env=environment, text=True)

    package = run("-c", "import gridnorm; print(gridnorm.__file__)")
    assert package.startswith(str(source)), f"{package} would run in place of {source}"
    return run(*map(str, arguments))
