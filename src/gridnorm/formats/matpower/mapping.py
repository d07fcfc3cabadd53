"""From MATPOWER's three tables to a Network, wherever the tables came from."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import attrs

from gridnorm.errors import InvalidValueError
from gridnorm.formats.matpower.columns import CURVE, INDEX
from gridnorm.formats.matpower.matrix import Matrix
from gridnorm.formats.problems import Problems, file_error
from gridnorm.model.branch import Branch
from gridnorm.model.element import Element
from gridnorm.model.generator import Generator
from gridnorm.model.network import Network
from gridnorm.model.per_unit import BASE_MVA
from gridnorm.model.reactive_diagram import VERTICES, ReactiveDiagram
from gridnorm.model.substation import Substation
from gridnorm.model.tap_changer import TapChanger, TapStep
from gridnorm.model.terminal import Terminal
from gridnorm.model.transformer import Transformer

USED = {
    "bus": ("BUS_I", "BUS_TYPE", "BASE_KV", "VMAX", "VMIN"),
    "branch": ("F_BUS", "T_BUS", "BR_R", "BR_X", "BR_B", "TAP", "SHIFT", "BR_STATUS"),
    "gen": ("GEN_BUS", "PG", "QMAX", "QMIN", "GEN_STATUS", "PMAX", "PMIN"),
}
_COLUMN_OF = {"nominal_v": "BASE_KV", "r": "BR_R", "x": "BR_X", "b1": "BR_B"} | {
    "ratio": "TAP",
    "angle": "SHIFT",
    "p_target": "PG",
}
_ISOLATED = 4


@attrs.frozen
class Case:
    name: str
    origin: Path | str
    base_mva: float
    tables: dict[str, Matrix]
    version: str
    line_at: Callable[[int], int] | None = None

    @property
    def impedance_factor(self) -> float:
        """From per unit on the case's base to per unit on ours."""
        return BASE_MVA / self.base_mva

    def used_columns(self, table: str) -> tuple[str, ...]:
        # Version 1 has no capability curves, and keeps a solver's results in those columns.
        has_curves = self.version != "1" and self.tables["gen"].width > INDEX["QC2MAX"]
        return USED[table] + CURVE if table == "gen" and has_curves else USED[table]

    def line_of(self, table: str, row: int) -> int | None:
        offsets = self.tables[table].row_offsets
        return self.line_at(offsets[row]) if self.line_at and offsets else None


def to_network(case: Case) -> Network:
    return _Mapper(case).network()


class _Mapper:
    def __init__(self, case: Case) -> None:
        if not 1e-100 < case.base_mva < 1e100:
            raise file_error(case.origin, f"baseMVA must be above 0, not {case.base_mva:g}")
        if not case.tables["bus"].height:
            raise file_error(case.origin, "the bus table is empty")
        self._case, self._factor = case, case.impedance_factor
        self._problems = Problems()
        self._terminals: dict[float, Terminal] = {}

    def network(self) -> Network:
        substations = list(self._elements("bus", self._substation))
        self._problems.raise_any()
        branches, units = self._elements("branch", self._branch), self._elements("gen", self._unit)
        elements = [*substations, *branches, *units]
        self._problems.raise_any()
        return Network(self._case.name, elements)

    def _elements(self, table: str, build: Callable[..., Element]) -> Iterator[Element]:
        case, matrix = self._case, self._case.tables[table]
        if not matrix.height:
            return
        names = case.used_columns(table)
        if matrix.width <= INDEX[names[-1]]:
            message = f"the {table} table needs {INDEX[names[-1]] + 1} columns, not {matrix.width}"
            raise file_error(case.origin, message, case.line_of(table, 0))
        for row in zip(itertools.count(1), *(matrix.column(INDEX[name]) for name in names)):
            try:
                yield build(*row)
            except InvalidValueError as error:
                name = _COLUMN_OF.get(error.field or "", error.field or "")
                column = f"{INDEX[name] + 1} {name}" if name in INDEX else None
                line = case.line_of(table, row[0] - 1)
                self._problems.add(case.origin, f"{table} row {row[0]}: {error}", line, column)

    def _substation(
        self, _: int, number: float, bus_type: float, kv: float, v_max: float, v_min: float
    ) -> Substation:
        if number % 1 != 0:
            raise InvalidValueError(f"expected a whole bus number, found {number:g}", "BUS_I")
        if number in self._terminals:
            raise InvalidValueError(f"duplicate bus number {number:.0f}", "BUS_I")
        substation = Substation(str(int(number)), nominal_v=kv or None, v_min=v_min, v_max=v_max)
        connected = bus_type != _ISOLATED
        self._terminals[number] = Terminal(substation.id, substation.nominal_v, None, connected)
        return substation

    def _end(self, bus: float, status: float, column: str) -> Terminal:
        terminal = self._terminals.get(bus)
        if terminal is None:
            raise InvalidValueError(f"bus {bus:.15g} is not in the bus table", column)
        if status > 0:
            return terminal
        if math.isnan(status):
            column = "GEN_STATUS" if column == "GEN_BUS" else "BR_STATUS"
            raise InvalidValueError("expected a status, found NaN", column)
        return attrs.evolve(terminal, connected=False)

    def _branch(
        self,
        row: int,
        bus1: float,
        bus2: float,
        r: float,
        x: float,
        b: float,
        tap: float,
        shift: float,
        status: float,
    ) -> Branch:
        side1, side2 = self._end(bus1, status, "F_BUS"), self._end(bus2, status, "T_BUS")
        if (factor := self._factor) != 1:
            r, x, b = r * factor, x * factor, b / factor
        b /= 2
        if not (tap or shift):
            return Branch(str(row), side1, side2, r=r, x=x, b1=b, b2=b)
        return Transformer(
            str(row),
            side1,
            side2,
            r=r,
            x=x,
            b1=b,
            b2=b,
            ratio=1 / tap if tap else 1.0,
            phase_changer=TapChanger([TapStep(angle=-math.radians(shift))]) if shift else None,
        )

    def _unit(self, row: int, *cells: float) -> Generator:
        bus, p_target, q_max, q_min, status, p_max, p_min, *curve = cells
        return Generator(
            str(row),
            self._end(bus, status, "GEN_BUS"),
            p_target=p_target,
            p_min=p_min,
            p_max=p_max,
            diagram=diagram_of(q_min, q_max, p_min, p_max, curve),
        )


def diagram_of(
    q_min: float, q_max: float, p_min: float, p_max: float, curve: Sequence[float]
) -> ReactiveDiagram:
    """The rectangle of QMIN and QMAX, cut by the two capability lines where there are any."""
    if not curve or curve[0] == curve[1]:
        return ReactiveDiagram.rectangle(q_min, q_max)
    if not all(map(math.isfinite, curve)):
        raise InvalidValueError("expected finite numbers in the capability curve", "PC1")
    p1, p2, low1, high1, low2, high2 = curve
    vertices: list[float] = []
    for p in (p_min, 0.0, p_max):
        if math.isfinite(p):
            share = (p - p1) / (p2 - p1)
            low, high = low1 + share * (low2 - low1), high1 + share * (high2 - high1)
            vertices += max(low, q_min), min(high, q_max)  # in this order, a NaN limit cuts nothing
        else:
            vertices += q_min, q_max
    return ReactiveDiagram(**dict(zip(VERTICES, vertices, strict=True)))
