"""A .m file as the dict that a solver takes, with the effect of its statements."""

import numpy as np

from gridnorm.formats.matpower.m_file import evaluate
from gridnorm.formats.text import read_text


def load(path):
    """A case with no costs gets equal ones, so that it has only to be feasible."""
    script, case = evaluate(read_text(path), demand=False)
    tables = dict(case.tables)
    if (costs := script.variables.get(f"{script.outputs[0]}.gencost")) is not None:
        tables["gencost"] = costs
    arrays = {name: np.array(list(map(list, table.columns))).T for name, table in tables.items()}
    equal = np.tile([2, 0, 0, 2, 1, 0], (len(arrays["gen"]), 1))
    arrays["gen"] = np.pad(arrays["gen"], [(0, 0), (0, max(21 - arrays["gen"].shape[1], 0))])
    return {"version": "2", "baseMVA": case.base_mva, "gencost": equal} | arrays
