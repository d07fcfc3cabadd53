"""MATPOWER's three tables, wherever they came from."""

import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Literal

import attrs

from gridnorm.formats.matpower.columns import COLUMNS, CURVE, INDEX
from gridnorm.formats.matpower.matlab.matrix import NOT_WRITTEN, Column, Matrix
from gridnorm.formats.matpower.matlab.scanner import UnsupportedError
from gridnorm.model.parts import BASE_MVA

USED = {
    "bus": ("BUS_I", "BUS_TYPE", "BASE_KV", "VMAX", "VMIN"),
    "branch": ("F_BUS", "T_BUS", "BR_R", "BR_X", "BR_B", "TAP", "SHIFT", "BR_STATUS"),
    "gen": ("GEN_BUS", "PG", "QMAX", "QMIN", "GEN_STATUS", "PMAX", "PMIN"),
}
CONVERTER_TABLES = ("dcconv", "convdc")  # of a DC grid, in PGLib's cases and in PowerModelsACDC's
DC_TABLES = ("dcline", *CONVERTER_TABLES)
DEMAND = ("PD", "QD", "GS", "BS")
# No rule reads these, so a case is never refused for them.
FOR_SOLVER = {"bus": ("VA",), "branch": ("RATE_A",), "gen": ("QG", "VG")}
FOR_CHECKS = {"bus": ("VM",), "branch": ("ANGMIN", "ANGMAX"), "gen": ()}

# The types of a bus.
PQ = 1
PV = 2
REFERENCE = 3
ISOLATED = 4


@attrs.frozen
class Case:
    """The tables of a case, and how to name the place of a fault in them."""

    name: str
    origin: Path | str
    base_mva: float
    tables: dict[str, Matrix]
    version: str
    demand: bool  # whether loads, shunts and DC lines are read
    costs: Matrix | Literal["unread"] | None  # None if the case has no gencost
    names: Mapping[str, Sequence[object]]  # by table, as in `bus_name`
    line_at: Callable[[int], int] | None = None

    @property
    def impedance_factor(self) -> float:
        """The factor from per unit on the case's base to per unit on ours."""
        return BASE_MVA / self.base_mva

    def used_columns(self, table: str) -> tuple[str, ...]:
        """The columns of a table that have to be sound, in the order in which we read them."""
        if table in DC_TABLES:
            return tuple(COLUMNS[table].split())[: INDEX["DC_PMAX"] + 1]
        if table == "bus" and self.demand:
            return USED[table] + DEMAND
        # Version 1 has no capability curves, and keeps a solver's results in those columns.
        has_curves = self.version != "1" and self.tables["gen"].width > INDEX["QC2MAX"]
        if table == "gen" and has_curves:
            return USED[table] + CURVE
        return USED[table]

    def column(self, table: str, name: str) -> Column | None:
        """A column by name; None if the table lacks it, or code that we do not evaluate sets it."""
        matrix = self.tables[table]
        if INDEX[name] >= matrix.width:
            return None
        column = matrix.columns[INDEX[name]]
        return None if isinstance(column, UnsupportedError) else column

    def is_unknown(self, table: str, name: str) -> bool:
        """Whether the table has a column, and code that we do not evaluate sets it."""
        return INDEX[name] < self.tables[table].width and self.column(table, name) is None

    def cells(self, table: str, index: int) -> Column:
        """A column that we use. A power flow needs no voltage limits, so those may be absent."""
        matrix = self.tables[table]
        return matrix.column(index) if index < matrix.width else [math.nan] * matrix.height

    def line_of(self, table: str, row: int) -> int | None:
        """The line of the file on which a row is written, if it is."""
        offsets = self.tables[table].row_offsets
        if self.line_at and offsets and offsets[row] != NOT_WRITTEN:
            return self.line_at(offsets[row])
        return None
