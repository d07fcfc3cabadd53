"""A case from a .mat file.

SciPy's reader can crash the interpreter or hang on a damaged file, so it gets its own process.
"""

import os
import pickle
import subprocess
import sys
from pathlib import Path

from gridnorm.extras import require
from gridnorm.formats.files import read_bytes
from gridnorm.formats.matpower.arrays import read_dict
from gridnorm.formats.problems import file_error
from gridnorm.model.network import Network

_LOADER = """
import io, pickle, sys
import scipy.io

data = sys.stdin.buffer.read()
if sys.platform == "linux":  # a damaged size field can ask for all the memory there is
    import resource

    used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
    if resource.getrlimit(resource.RLIMIT_AS)[0] == resource.RLIM_INFINITY:
        resource.setrlimit(resource.RLIMIT_AS, (used + 2**29 + 200 * len(data),) * 2)
try:
    variables = scipy.io.loadmat(io.BytesIO(data), simplify_cells=True)
except NotImplementedError:
    sys.exit("it has version 7.3; save it again with -v7")
pickle.dump(variables, sys.stdout.buffer)
"""


def read_mat_file(path: Path) -> Network:
    data = read_bytes(path)
    require("scipy", "mat")
    try:
        run = subprocess.run(
            [sys.executable, "-P", "-W", "ignore", "-c", _LOADER],
            input=data,
            capture_output=True,
            timeout=30 + len(data) / 1e6,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        )
    except subprocess.TimeoutExpired:
        raise file_error(path, "not a readable MAT-file: SciPy does not finish with it") from None
    if run.returncode:
        cause = run.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise file_error(path, f"not a readable MAT-file: {cause or 'SciPy crashes on it'}")
    return read_dict(pickle.loads(run.stdout), path.stem, path)
