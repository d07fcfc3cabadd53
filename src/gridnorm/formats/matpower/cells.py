"""The cells that a corrected network wants changed in a case, whatever holds that case."""

import math
import operator
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from gridnorm.formats.common.changes import changes_of, check_source, last_config
from gridnorm.formats.common.copy_check import not_written
from gridnorm.formats.common.numbers import or_nan, scaled
from gridnorm.formats.common.reactive_limits import bounds_of, is_tightened
from gridnorm.formats.matpower.case import Case
from gridnorm.formats.matpower.columns import CURVE, INDEX
from gridnorm.formats.matpower.gen_row import Row, diagram_of, faults, is_dispatchable_load
from gridnorm.formats.matpower.mapping import to_network
from gridnorm.model import Branch, Element, Generator, Network
from gridnorm.model.compat import solver_input
from gridnorm.model.equipment import Shunt
from gridnorm.model.parts import BASE_MVA


class Cell(NamedTuple):
    table: str
    row: int
    column: int

    def of(self, case: Case) -> float:
        """The value of this cell in a case; NaN if its table is too narrow."""
        matrix = case.tables[self.table]
        return matrix.column(self.column)[self.row] if self.column < matrix.width else math.nan


def added_columns(case: Case, table: str, cells: Iterable[Cell]) -> range:
    """The columns that a short bus table gets: all up to VMIN, once a cell needs one of them."""
    width = case.tables[table].width
    if table == "bus" and any(cell.table == table and cell.column >= width for cell in cells):
        return range(width, INDEX["VMIN"] + 1)
    return range(0)


class Plan:
    """The changes to a case. `cells` holds the new values.

    The source's own network is freed once it has been checked.
    """

    def __init__(self, network: Network, case: Case) -> None:
        self._network = network
        self._case = case
        self._kept: dict[str, str] = {}  # the units whose rows stay as they are, and why
        original = to_network(case)
        check_source(network, original, case.origin)

        self.cells: dict[Cell, float] = {}
        self._want("bus", self._bus_rows(original))
        self._want("branch", self._branch_rows(original))
        self._want("gen", self._gen_rows(original))
        for column in added_columns(case, "bus", self.cells):
            for row in range(case.tables["bus"].height):
                self.cells.setdefault(Cell("bus", row, column), math.nan)

    def not_written(self, copy: Case) -> list[str]:
        """The notes on the copy, as it loads."""
        reasons = {(Generator.kind, id): why for id, why in self._kept.items()}
        return not_written(self._network, to_network(copy), reasons=reasons)

    def _want(self, table: str, rows: Iterable[tuple[int, Row]]) -> None:
        """Take those of the values that the case does not have already."""
        for row, values in rows:
            for name, value in values.items():
                cell = Cell(table, row, INDEX[name])
                if not same(value, cell.of(self._case)):
                    self.cells[cell] = value

    # Each of the next three gives the values that MATLAB should load, for each corrected row.

    def _bus_rows(self, original: Network) -> Iterator[tuple[int, Row]]:
        network = self._network
        loads = original.loads
        shunts = original.shunts
        for row, id in enumerate(original.substations):
            site = network.substations[id]
            if site.trail and changes_of(site):
                low, high = or_nan(site.v_min), or_nan(site.v_max)
                if not low > high:  # so a missing limit is written too
                    yield row, {"VMIN": low, "VMAX": high}
            if id in loads and network.loads[id].trail:
                yield row, {"PD": network.loads[id].p, "QD": network.loads[id].q}
            if id in shunts:
                yield row, _shunt_cells(network.shunts[id])

    def _branch_rows(self, original: Network) -> Iterator[tuple[int, Row]]:
        branches = self._network.branches
        for row, id in enumerate(original.branches):
            branch = branches[id]
            if branch.trail:
                yield row, _branch_cells(branch, self._case.impedance_factor)
                yield row, self._for_solver(branch, "branch", mva_rating="RATE_A")

    def _gen_rows(self, original: Network) -> Iterator[tuple[int, Row]]:
        for row, id in enumerate(original.generators):
            unit = self._network.generators[id]
            if changes_of(unit):
                yield row, self._unit_cells(unit, self._gen_row(row))
                yield row, self._for_solver(unit, "gen", v_target="VG", q_target="QG")

    def _for_solver(self, element: Element, table: str, **columns: str) -> Row:
        """The set points and ratings that the user corrected."""
        changes = changes_of(element)
        cells = {}
        for field, column in columns.items():
            value = solver_input(element, field)
            if field in changes and value is not None and self._case.column(table, column):
                cells[column] = value
        return cells

    def _gen_row(self, row: int) -> dict[str, float]:
        names = self._case.used_columns("gen")
        cells = {name: Cell("gen", row, INDEX[name]).of(self._case) for name in names}
        outputs = self._case.column("gen", "QG")
        cells["QG"] = outputs[row] if outputs else math.nan
        return cells

    def _unit_cells(self, unit: Generator, given: dict[str, float]) -> Row:
        """The first of the candidates that gives MATPOWER no new cause to stop."""
        if is_dispatchable_load(given):
            self._kept[unit.id] = "it is a dispatchable load, whose limits set its power factor"
            return {}
        refused: set[str] = set()
        for cells in _candidates(unit, given):
            new_faults = faults(cells) - faults(given)
            if not new_faults:
                return {name: value for name, value in cells.items() if name != "QG"}
            refused |= new_faults
        self._kept[unit.id] = f"MATPOWER would refuse the corrected {min(refused)}"
        return {}


def _shunt_cells(shunt: Shunt) -> Row:
    changes = changes_of(shunt)
    cells = {}
    if "g" in changes:
        cells["GS"] = shunt.g * BASE_MVA
    if "b" in changes:
        cells["BS"] = shunt.b * BASE_MVA
    return cells


def _branch_cells(branch: Branch, factor: float) -> Row:
    changes = changes_of(branch)
    cells = {}
    if "x" in changes:  # it must not round back under the threshold
        cells["BR_X"] = scaled(branch.x, 1 / factor, lambda x: x * factor, away_from=0)
    if "r" in changes:
        cells["BR_R"] = branch.r / factor
    if "b1" in changes or "b2" in changes:
        cells["BR_B"] = (branch.b1 + branch.b2) * factor
    return cells


def _candidates(unit: Generator, given: dict[str, float]) -> Iterator[Row]:
    """Rows for a unit, best first: those that give its diagram, then one with its bounds."""
    cells = given | {"PG": unit.p_target, "PMIN": or_nan(unit.p_min), "PMAX": or_nan(unit.p_max)}
    if unit.diagram == unit.given.diagram:  # the curve stays, though a vertex slides along it
        yield cells
        return

    for changes in _reactive_changes(unit, cells):
        if _gives_the_diagram(cells | changes, unit):
            yield cells | changes

    if unit.q_min is None or unit.q_max is None or _was_repaired(unit):
        yield cells
        return
    q_min, q_max = bounds_of(unit)
    if not (is_tightened(unit, "q_min") and is_tightened(unit, "q_max")):
        yield cells | _without_curve(cells) | {"QMIN": q_min, "QMAX": q_max}
        return

    # It was only tightened, so its curve has to stay.
    changed = changes_of(unit)
    if any(field.startswith("q_min") for field in changed):
        cells["QMIN"] = q_min
    if any(field.startswith("q_max") for field in changed):
        cells["QMAX"] = q_max
    yield cells


def _reactive_changes(unit: Generator, cells: dict[str, float]) -> Iterator[dict[str, float]]:
    """Changes to the reactive cells that may give the unit's diagram, the least first."""
    vertices = [or_nan(q) for q in unit.diagram.vertices]
    lowers = vertices[::2]
    uppers = vertices[1::2]
    limits = {"QMIN": min(lowers), "QMAX": max(uppers)}
    yield {}
    yield {"QMIN": limits["QMIN"]}
    yield {"QMAX": limits["QMAX"]}
    yield limits
    yield limits | _without_curve(cells)

    is_unused = cells.get("PC1") == cells.get("PC2") == 0
    is_free = _has_curve(cells) or is_unused  # or else those columns hold other data
    powers = (cells["PMIN"], cells["PMAX"])
    if is_free and all(map(math.isfinite, (*powers, *vertices))):
        curve = (*powers, lowers[0], uppers[0], lowers[-1], uppers[-1])
        yield limits | dict(zip(CURVE, curve, strict=True))


def _has_curve(cells: Row) -> bool:
    return cells.get("PC1", 0) < cells.get("PC2", 0)


def _without_curve(cells: Row) -> dict[str, float]:
    """The changes that turn a row's capability curve off, if it has one."""
    return {"PC1": 0.0, "PC2": 0.0} if _has_curve(cells) else {}


def _gives_the_diagram(cells: Row, unit: Generator) -> bool:
    curve = [cells[name] for name in CURVE if name in cells]
    diagram = diagram_of(cells["QMIN"], cells["QMAX"], cells["PMIN"], cells["PMAX"], *curve)
    vertices = [or_nan(q) for q in diagram.vertices]
    wanted = [or_nan(q) for q in unit.diagram.vertices]
    # Rounding can cross two lines that should just meet.
    if unit.q_case and any(map(operator.gt, vertices[::2], vertices[1::2])):
        return False
    return all(same(got, want, 1e-12) for got, want in zip(vertices, wanted, strict=True))


def _was_repaired(element: Element) -> bool:
    """Whether `repair` ran last. The bounds at the target would then narrow its range."""
    config = last_config(element)
    return bool(config and config.repairs)


def same(first: float, second: float, tolerance: float = 0.0) -> bool:
    """Whether two cells are equal within a relative tolerance, or both NaN."""
    both_nan = math.isnan(first) and math.isnan(second)
    return both_nan or math.isclose(first, second, rel_tol=tolerance)
