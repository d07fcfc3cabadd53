"""A Network as a whole MATPOWER case: in NumPy arrays, or in a .m file."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from gridnorm.errors import InvalidValueError, NotWrittenWarning
from gridnorm.extras import require
from gridnorm.formats.common.load_flow import Difference, summary
from gridnorm.formats.io.files import atomic_file
from gridnorm.formats.io.problems import file_error
from gridnorm.formats.matpower.columns import COLUMNS, WIDTHS
from gridnorm.formats.matpower.export.differences import differences
from gridnorm.formats.matpower.export.rows import CaseRows
from gridnorm.formats.matpower.matlab.scanner import is_matlab_name, literal
from gridnorm.model import Network
from gridnorm.model.parts import BASE_MVA
from gridnorm.model.support.display import printable
from gridnorm.model.support.garbage_collector import gc_paused

_COST = [2.0, 0.0, 0.0, 2.0, 1.0, 0.0]  # a polynomial: 1 for each MWh


class _Table(NamedTuple):
    name: str
    columns: list[str]  # none for the costs
    rows: list[list[float]]
    ids: list[str]  # of the element in each row


def to_case(network: Network) -> dict[str, Any]:
    """A dict of NumPy arrays for PYPOWER's `runpf` and `runopf`, or pandapower's `from_ppc`.

    It has the set points, references and ratings of the network, so its power flow is the source's.
    A NotWrittenWarning names whatever that power flow reads and the case does not hold.

    Costs and angle limits are not carried: every unit costs the same, and no angle is limited.
    A corrected copy, from `write` with a source or from `apply`, keeps them.
    """
    found: list[Difference] = []
    case = case_of(network, found)
    if found:
        message = f"the case is not the same grid: {summary(found)}"
        warnings.warn(printable(message), NotWrittenWarning, stacklevel=2)
    return case


@gc_paused()
def case_of(network: Network, found: list[Difference]) -> dict[str, Any]:
    """The case of `to_case`, with no warning: its differences are added to `found`."""
    numpy = require("numpy", "case")
    rows = CaseRows(network)
    found += differences(network, rows.buses, rows.units)

    arrays = {}
    names = {}
    for table in _tables(rows):
        shape = (len(table.rows), len(table.columns or _COST))
        arrays[table.name] = numpy.array(table.rows, float).reshape(shape)
        if table.name != "gencost":
            names[f"{table.name}_name"] = numpy.array(table.ids, object)
    return {"version": "2", "baseMVA": BASE_MVA, **arrays, **names}


def write_case(network: Network, path: Path) -> list[str]:
    """Write the case as a .m file, and give a note for each of its differences."""
    if not is_matlab_name(path.stem):
        message = "MATLAB loads a name that starts with a letter and has only letters, digits and _"
        raise file_error(path, message)
    try:
        rows = CaseRows(network)
    except InvalidValueError as error:
        raise file_error(path, f"{error} (to correct a MATPOWER file, pass it as source)") from None

    lines = [
        f"function mpc = {path.stem}",
        f"% {printable(network.name)}, written by gridnorm",
        "mpc.version = '2';",
        f"mpc.baseMVA = {literal(BASE_MVA)};",
    ]
    for table in _tables(rows):
        lines += ["", *_lines(table)]
    with atomic_file(path) as stream:
        stream.write("\n".join([*lines, ""]).encode())
    return [each.as_note() for each in differences(network, rows.buses, rows.units)]


def _tables(case: CaseRows) -> Iterator[_Table]:
    """Each table, with its cells in MATPOWER's order."""
    ids = {
        "bus": [bus.name for bus in case.buses],
        "branch": [branch.id for branch in case.branches],
        "gen": [unit.id for unit in case.units],
    }
    for name, rows in case.rows.items():
        columns = COLUMNS[name].split()[: WIDTHS[name]]
        cells = [[float(row.get(column, 0.0)) for column in columns] for row in rows]
        yield _Table(name, columns, cells, ids[name])
    yield _Table("gencost", [], [_COST] * len(case.units), ids["gen"])


def _lines(table: _Table) -> Iterator[str]:
    if table.columns:
        yield "\t".join(["%", *table.columns])
    yield f"mpc.{table.name} = ["
    for row, id in zip(table.rows, table.ids, strict=True):
        cells = "\t".join(map(literal, row))
        yield f"\t{cells};\t% {printable(id)}"
    yield "];"
