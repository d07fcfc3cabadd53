"""A case in a PYPOWER-style dict: reading it, and correcting it in place."""

import numbers
from collections.abc import Mapping, MutableMapping
from pathlib import Path
from typing import Any, Literal

from gridnorm.errors import FileError
from gridnorm.formats.common.changes import has_demand
from gridnorm.formats.io.problems import file_error
from gridnorm.formats.matpower.case import DC_TABLES, USED, Case
from gridnorm.formats.matpower.cells import Plan, added_columns
from gridnorm.formats.matpower.mapping import to_network
from gridnorm.formats.matpower.matlab.matrix import Matrix
from gridnorm.model import Network

_ORIGIN = "the dict"


def is_case(data: Mapping[str, Any]) -> bool:
    """Whether a dict is meant as a MATPOWER case, or holds one."""
    return "baseMVA" in data or data.keys() >= {*USED} or holder_of(data) is not None


def read_dict(data: Mapping[str, Any], *, demand: bool = False) -> Network:
    return to_network(case_in(data, demand))


def case_in(
    data: Mapping[str, Any], demand: bool, name: str = "case", origin: Path | str = _ORIGIN
) -> Case:
    """The case that a dict is, or holds."""
    key = holder_of(data, origin)
    if key is not None:
        data = data[key]
    for key in ("baseMVA", *USED):
        if key not in data:
            raise file_error(origin, f"expected a MATPOWER case, and {key!r} is missing")
    base = _matrix(data["baseMVA"], "baseMVA", origin)
    if base.size != 1:
        raise file_error(origin, f"baseMVA: expected one number, found {base}")

    names = list(USED)
    costs: Matrix | Literal["unread"] | None = "unread"
    if demand:
        names += [table for table in DC_TABLES if table in data]
        costs = _costs(data, origin)
    tables = {table: _matrix(data[table], table, origin) for table in names}
    version = str(data.get("version", "2"))
    row_names = {table: _row_names(data.get(f"{table}_name", [])) for table in USED}
    return Case(name, origin, base.cells()[0], tables, version, demand, costs, row_names)


def _row_names(cells: Any) -> list[object]:
    """The names in a list or an array. SciPy may wrap each in an array of its own."""
    names = []
    for cell in _as_list(cells):
        while isinstance(cell, list | tuple) or getattr(cell, "shape", None):
            cell = cell[0] if len(cell) else None
        names.append(cell)
    return names


def _costs(data: Mapping[str, Any], origin: Path | str) -> Matrix | Literal["unread"] | None:
    try:
        return _matrix(data["gencost"], "gencost", origin) if "gencost" in data else None
    except FileError:
        return "unread"


def holder_of(data: Mapping[str, Any], origin: Path | str = _ORIGIN) -> str | None:
    """The key of a case that is one level down, as `to_mpc` and MATLAB's `save` put it.

    As in MATPOWER's `loadcase`, that is `mpc`, whatever else a saved workspace holds.
    """
    if isinstance(data.get("mpc"), Mapping):
        return "mpc"
    keys = [key for key, value in data.items() if isinstance(value, Mapping) and "bus" in value]
    if "bus" in data or not keys:
        return None
    if len(keys) > 1:
        raise file_error(origin, "it holds several cases; expected one")
    return keys[0]


def apply_to_dict(network: Network, data: Mapping[str, Any]) -> list[str]:
    """Correct a case in place, and give the notes on what it could not take.

    A corrected table is a new object, so an array that other cases share stays as it is.
    """
    demand = has_demand(network)
    key = holder_of(data)
    case = data if key is None else data[key]
    given = case_in(data, demand)
    plan = Plan(network, given)
    if not isinstance(case, MutableMapping):
        raise file_error(_ORIGIN, "it is read-only")

    tables = {
        name: _editable(case[name], len(added_columns(given, name, plan.cells)))
        for name in {cell.table for cell in plan.cells}
    }
    for (name, row, column), value in plan.cells.items():
        cells = tables[name] if _is_one_row(tables[name]) else tables[name][row]
        cells[column] = value
    notes = plan.not_written(case_in({**case, **tables}, demand))
    case.update(tables)
    return notes


def _editable(table: Any, more: int) -> Any:
    """A copy with `more` columns that can hold any float: PYPOWER's cases may hold integers."""
    if hasattr(table, "astype"):
        table = table.take(range(table.shape[-1] + more), axis=-1, mode="clip")
        return table.astype(complex if table.dtype.kind == "c" else float)
    if _is_one_row(table):
        return [*table, *[0.0] * more]
    return [_editable(row, more) for row in table]


def _is_one_row(table: Any) -> bool:
    """Whether a table is a flat list of numbers, as SciPy makes of one with a single row."""
    return isinstance(table[0], numbers.Number)


def _matrix(table: Any, name: str, origin: Path | str) -> Matrix:
    """An array or a list of rows as a Matrix, with every cell checked."""
    rows = _as_list(table)
    if rows and _is_one_row(rows):
        rows = [rows]
    rows = [_as_list(row) for row in rows]
    for position, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            message = f"expected {len(rows[0])} cells as in the first row, found {len(row)}"
            raise file_error(origin, f"{name} row {position}: {message}")
        for index, cell in enumerate(row):
            if type(cell) is not float:
                # Some releases of pandapower keep their real tables in complex arrays.
                if not isinstance(cell, numbers.Complex) or cell.imag:
                    message = f"{name} row {position}: expected a number, found {cell!r:.60}"
                    raise file_error(origin, message, column=str(index + 1))
                row[index] = float(cell.real)
    return Matrix(list(zip(*rows, strict=True)), len(rows))


def _as_list(value: Any) -> list[Any]:
    value = value.tolist() if hasattr(value, "tolist") else value
    return list(value) if isinstance(value, list | tuple) else [value]
