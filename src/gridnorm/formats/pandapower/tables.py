"""A net's tables as plain rows."""

import math
from collections.abc import Iterator
from typing import Any

from gridnorm.errors import InvalidValueError
from gridnorm.model.parts import fields

ORIGIN = "the pandapower net"


class Row:
    """One element. An empty cell and an absent column are alike."""

    def __init__(self, table: str, index: Any, cells: dict[str, Any]) -> None:
        self.table, self.index, self.cells = table, index, cells
        self.id = id_of(table, index)

    def get(self, column: str, default: Any = None) -> Any:
        cell = self.cells.get(column)
        is_empty = fields.is_missing(cell) or (isinstance(cell, float) and math.isnan(cell))
        return default if is_empty else cell

    def __getitem__(self, column: str) -> float:
        """A number that has to be there."""
        if (cell := self.get(column)) is None:
            raise InvalidValueError(f"{column} is empty")
        return fields.finite(cell, self, column)

    def positive(self, column: str) -> float:
        if (number := self[column]) <= 0:
            raise InvalidValueError(f"{column} must be above 0, not {number:g}")
        return number


def id_of(table: str, index: Any) -> str:
    return f"{table}:{fields.as_id(index)}"


def rows(net: Any, table: str) -> Iterator[Row]:
    if (frame := net.get(table)) is not None and len(frame):
        for index, cells in zip(frame.index.tolist(), frame.to_dict("records"), strict=True):
            yield Row(table, index, cells)


def characteristic_step(net: Any, table: str, row: Row, position_column: str) -> Row | None:
    """The row of a characteristic table for an element's current position, if it has one."""
    wanted = row.get("id_characteristic_table"), row.get(position_column)
    for step in rows(net, table):
        if (step.get("id_characteristic"), step.get("step")) == wanted:
            return step
    return None
