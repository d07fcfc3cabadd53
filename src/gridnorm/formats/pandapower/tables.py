"""A net's tables as plain rows, whether they come from DataFrames or from its JSON."""

import functools
import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from gridnorm.errors import InvalidValueError
from gridnorm.model.support import fields

Columns = dict[tuple[str, str], dict[Any, float]]
"""New cells: by table and column, then by index."""

SWITCHED = {"l": "line", "t": "trafo", "t3": "trafo3w"}
_BUS_COLUMNS = {
    "line": ("from_bus", "to_bus"),
    "impedance": ("from_bus", "to_bus"),
    "tcsc": ("from_bus", "to_bus"),
    "dcline": ("from_bus", "to_bus"),
    "trafo": ("hv_bus", "lv_bus"),
    "trafo3w": ("hv_bus", "mv_bus", "lv_bus"),
    "switch": ("bus", "element"),
}


class Row:
    """One row of a table, which is one element."""

    def __init__(self, table: str, index: Any, cells: dict[str, Any]) -> None:
        self.table = table
        self.index = index
        self.cells = cells

    @functools.cached_property
    def id(self) -> str:
        return id_of(self.table, self.index)

    @property
    def bus_columns(self) -> tuple[str, ...]:
        return _BUS_COLUMNS.get(self.table, ("bus",))

    def get(self, column: str, default: Any = None) -> Any:
        """A cell that may be empty. With a float as its default, it has to be a number."""
        cell = self.cells.get(column)
        is_empty = math.isnan(cell) if isinstance(cell, float) else fields.is_missing(cell)
        if is_empty:
            return default
        return fields.limit(cell, self, column) if type(default) is float else cell

    def extreme_cells(self) -> str:
        """The likely cause of a fault that arises in the arithmetic."""
        numbers = {name: cell for name, cell in self.cells.items() if isinstance(cell, float)}
        extreme = [name for name, n in numbers.items() if abs(n) > 1e100 or 0 < abs(n) < 1e-100]
        return "".join(f"; its {name} is {numbers[name]:g}" for name in extreme)

    def __getitem__(self, column: str) -> float:
        """A number that has to be there."""
        cell = self.get(column)
        if cell is None:
            raise InvalidValueError(f"{column} is empty")
        return fields.finite(cell, self, column)

    def number(self, column: str, default: float) -> float:
        """A number whose column an old net may lack. An empty cell in it stops pandapower."""
        return self[column] if column in self.cells else default

    def divisor(self, column: str, default: float) -> float:
        number = self.number(column, default)
        if number == 0:
            raise InvalidValueError(f"{column} must not be 0")
        return number

    def positive(self, column: str) -> float:
        number = self[column]
        if number <= 0:
            raise InvalidValueError(f"{column} must be above 0, not {number:g}")
        return number


class Net:
    """A net's tables, each loaded when it is first asked for.

    `load` gives the rows of a table; `values` holds the net's name, frequency and options.
    """

    def __init__(
        self, load: Callable[[str], list[Row]], values: Mapping[str, Any], origin: Path | str
    ) -> None:
        self.rows = functools.cache(load)
        self.values = values
        self.origin = origin
        self._groups: dict[tuple[str, ...], dict[tuple[Any, ...], list[Row]]] = {}

    @classmethod
    def live(cls, net: Any) -> "Net":
        def load(table: str) -> list[Row]:
            frame = net.get(table)
            if frame is None or not len(frame):
                return []
            pairs = zip(frame.index.tolist(), frame.to_dict("records"), strict=True)
            return [Row(table, index, cells) for index, cells in pairs]

        return cls(load, net, "the pandapower net")

    def where(self, table: str, **cells: Any) -> list[Row]:
        """The rows that have these cells. The table is gone through only once."""
        key = (table, *cells)
        if key not in self._groups:
            groups: dict[tuple[Any, ...], list[Row]] = {}
            for row in self.rows(table):
                values = tuple(row.get(column) for column in cells)
                groups.setdefault(values, []).append(row)
            self._groups[key] = groups
        return self._groups[key].get(tuple(cells.values()), [])

    def with_cells(self, columns: Columns) -> "Net":
        """The net as it would be with these new cells."""

        def load(table: str) -> list[Row]:
            own = {name: cells for (owner, name), cells in columns.items() if owner == table}
            if not own:
                return self.rows(table)
            rows = [Row(table, row.index, dict(row.cells)) for row in self.rows(table)]
            for row in rows:
                row.cells |= {name: new[row.index] for name, new in own.items() if row.index in new}
            return rows

        return Net(load, self.values, self.origin)


def id_of(table: str, index: Any) -> str:
    return f"{table}:{fields.as_id(index)}"


def characteristic_step(net: Net, table: str, row: Row, position_column: str) -> Row | None:
    """The row of a characteristic table for an element's current position, if it has one."""
    number = row.get("id_characteristic_table")
    steps = net.where(table, id_characteristic=number, step=row.get(position_column))
    return steps[0] if steps else None
