"""A case from a PYPOWER-style dict."""

import numbers
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gridnorm.formats.matpower.case import USED, Case
from gridnorm.formats.matpower.mapping import to_network
from gridnorm.formats.matpower.matrix import Matrix
from gridnorm.formats.problems import file_error
from gridnorm.model.network import Network


def read_dict(
    data: Mapping[str, Any], name: str = "case", origin: Path | str = "the dict"
) -> Network:
    """The case may be one level down, as pandapower's `to_mpc` and MATLAB's `save` put it."""
    if "bus" not in data:
        inner = [value for value in data.values() if isinstance(value, Mapping) and "bus" in value]
        if len(inner) > 1:
            raise file_error(origin, "it holds several cases; expected one")
        data = inner[0] if inner else data
    for key in ("baseMVA", *USED):
        if key not in data:
            raise file_error(origin, f"expected a MATPOWER case, and {key!r} is missing")
    base = _matrix(data["baseMVA"], "baseMVA", origin)
    if base.size != 1:
        raise file_error(origin, f"baseMVA: expected one number, found {base}")
    tables = {table: _matrix(data[table], table, origin) for table in USED}
    return to_network(Case(name, origin, base.cells()[0], tables, str(data.get("version", "2"))))


def _matrix(table: Any, name: str, origin: Path | str) -> Matrix:
    rows = _as_list(table)
    if rows and isinstance(rows[0], numbers.Number):  # SciPy squeezes a table of one row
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
