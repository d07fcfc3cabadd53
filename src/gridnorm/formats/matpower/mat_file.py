"""A case in a .mat file: reading it, and writing a corrected copy.

SciPy's reader can crash the interpreter or hang on a damaged file, so it gets its own process.
"""

import os
import pickle
import subprocess
import sys
from pathlib import Path
from typing import Any

from gridnorm.extras import require
from gridnorm.formats.common.changes import has_demand
from gridnorm.formats.io.files import atomic_file, read_bytes
from gridnorm.formats.io.problems import file_error
from gridnorm.formats.matpower.arrays import case_in, holder_of
from gridnorm.formats.matpower.case import Case
from gridnorm.formats.matpower.cells import Plan
from gridnorm.formats.matpower.mapping import to_network
from gridnorm.model import Network

_WORKER = Path(__file__).with_name("mat_worker.py")
_OCTAVE = (b"# Created by Octave", b"# name:", b"Octave-1-")  # its text, and its binary form


def read_mat_file(path: Path, *, demand: bool = False) -> Network:
    return to_network(load_mat_file(path, demand=demand))


def load_mat_file(path: Path, *, demand: bool = False) -> Case:
    return case_in(_ask(path, "load", read_bytes(path)), demand, path.stem, path)


def write_mat_file(network: Network, path: Path, source: Path) -> list[str]:
    data = read_bytes(source)
    demand = has_demand(network)
    variables = _ask(source, "load", data)
    plan = Plan(network, case_in(variables, demand, origin=source))
    if plan.cells:
        cells = {tuple(cell): value for cell, value in plan.cells.items()}
        data, variables = _ask(source, "edit", data, holder_of(variables), cells)
    notes = plan.not_written(case_in(variables, demand, origin=path))
    with atomic_file(path) as stream:
        stream.write(data)
    return notes


def _ask(path: Path, work: str, data: bytes, *arguments: object) -> Any:
    """Have the worker "load" or "edit" the bytes of a file, and give its answer."""
    if data.startswith(_OCTAVE):
        cure = f"in Octave, load it and save it again with: load('{path.name}'); save -v7 copy.mat"
        raise file_error(path, f"this is Octave's own format, and no MAT-file; {cure}")
    require("scipy", "mat")
    failure = "not a readable MAT-file" if work == "load" else "cannot write a copy of it"
    try:
        run = subprocess.run(
            [sys.executable, "-P", "-W", "ignore", str(_WORKER)],
            input=pickle.dumps((work, data, *arguments)),
            capture_output=True,
            timeout=30 + len(data) / 1e6,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        )
    except subprocess.TimeoutExpired:
        raise file_error(path, f"{failure}: SciPy does not finish with it") from None
    if run.returncode:
        cause = run.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise file_error(path, f"{failure}: {cause or 'SciPy crashes on it'}")
    return pickle.loads(run.stdout)
