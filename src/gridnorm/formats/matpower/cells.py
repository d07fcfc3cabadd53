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
from gridnorm.model.parts import BASE_MVA


class Cell(NamedTuple):
    table: str
    row: int
    column: int

    def of(self, case: Case) -> float:
        matrix = case.tables[self.table]
        return matrix.column(self.column)[self.row] if self.column < matrix.width else math.nan


def added_columns(case: Case, table: str, cells: Iterable[Cell]) -> range:
    """A short bus table grows by all the columns up to VMIN, once a cell needs one of them."""
    width = case.tables[table].width
    grows = table == "bus" and any(cell.table == table and cell.column >= width for cell in cells)
    return range(width, INDEX["VMIN"] + 1 if grows else width)


class Plan:
    """`cells` holds the new values. The source's own network is freed once it has been checked."""

    def __init__(self, network: Network, case: Case) -> None:
        self._network, self._case = network, case
        self._kept: dict[str, str] = {}  # the units whose rows stay as they are, and why
        original = to_network(case)
        check_source(network, original, case.origin)
        self.cells = {
            cell: value
            for table, row, values in self._rows(original)
            for name, value in values.items()
            if not same(value, (cell := Cell(table, row, INDEX[name])).of(case))
        }
        for column in added_columns(case, "bus", self.cells):
            for row in range(case.tables["bus"].height):
                self.cells.setdefault(Cell("bus", row, column), math.nan)

    def not_written(self, copy: Case) -> list[str]:
        reasons = {(Generator.kind, id): why for id, why in self._kept.items()}
        return not_written(self._network, to_network(copy), reasons=reasons)

    def _rows(self, original: Network) -> Iterator[tuple[str, int, Row]]:
        """The values that MATLAB should load, by column, for each row with a correction."""
        network = self._network
        for row, id in enumerate(original.substations):
            site = network.substations[id]
            if site.trail and changes_of(site) and not or_nan(site.v_min) > or_nan(site.v_max):
                yield "bus", row, {"VMIN": or_nan(site.v_min), "VMAX": or_nan(site.v_max)}
            if id in original.loads and (load := network.loads[id]).trail:
                yield "bus", row, {"PD": load.p, "QD": load.q}
            if id in original.shunts and (changes := changes_of(network.shunts[id])):
                changed = sorted(changes.keys() & {"g", "b"})
                yield "bus", row, {f"{name.upper()}S": changes[name] * BASE_MVA for name in changed}
        for row, id in enumerate(original.branches):
            if (branch := network.branches[id]).trail:
                yield "branch", row, _branch_cells(branch, self._case.impedance_factor)
                yield "branch", row, self._for_solver(branch, "branch", mva_rating="RATE_A")
        for row, id in enumerate(original.generators):
            if changes_of(unit := network.generators[id]):
                yield "gen", row, self._unit_cells(unit, self._gen_row(row))
                yield "gen", row, self._for_solver(unit, "gen", v_target="VG", q_target="QG")

    def _for_solver(self, element: Element, table: str, **columns: str) -> Row:
        """The set points and ratings that the user corrected."""
        changes = changes_of(element)
        return {
            column: value
            for field, column in columns.items()
            if field in changes and (value := solver_input(element, field)) is not None
            if self._case.column(table, column)
        }

    def _gen_row(self, row: int) -> dict[str, float]:
        names = self._case.used_columns("gen")
        cells = {name: Cell("gen", row, INDEX[name]).of(self._case) for name in names}
        outputs = self._case.column("gen", "QG")
        return cells | {"QG": outputs[row] if outputs else math.nan}

    def _unit_cells(self, unit: Generator, given: dict[str, float]) -> Row:
        """The first of the candidates that gives MATPOWER no new cause to stop."""
        if is_dispatchable_load(given):
            self._kept[unit.id] = "it is a dispatchable load, whose limits set its power factor"
            return {}
        refused: set[str] = set()
        for cells in _candidates(unit, given):
            if not (new := faults(cells) - faults(given)):
                return {name: value for name, value in cells.items() if name != "QG"}
            refused |= new
        self._kept[unit.id] = f"MATPOWER would refuse the corrected {min(refused)}"
        return {}


def _branch_cells(branch: Branch, factor: float) -> Row:
    changes, values = changes_of(branch), {}
    if "x" in changes:  # it must not round back under the threshold
        values["BR_X"] = scaled(branch.x, 1 / factor, lambda x: x * factor, away_from=0)
    if "r" in changes:
        values["BR_R"] = branch.r / factor
    if "b1" in changes or "b2" in changes:
        values["BR_B"] = (branch.b1 + branch.b2) * factor
    return values


def _candidates(unit: Generator, given: dict[str, float]) -> Iterator[Row]:
    """The least changes that give the unit's diagram, and then the bounds at its target."""
    wanted = [or_nan(q) for q in unit.diagram.vertices]
    lowers, uppers = wanted[::2], wanted[1::2]
    p_min, p_max = or_nan(unit.p_min), or_nan(unit.p_max)
    cells = given | {"PG": unit.p_target, "PMIN": p_min, "PMAX": p_max}
    if unit.diagram == unit.given.diagram:  # the curve stays, though a vertex slides along it
        yield cells
        return
    lowest, highest = {"QMIN": min(lowers)}, {"QMAX": max(uppers)}
    has_curve = given.get("PC1", 0) < given.get("PC2", 0)
    flat = {"PC1": 0.0, "PC2": 0.0} if has_curve else {}
    options = [{}, lowest, highest, lowest | highest, lowest | highest | flat]
    is_free = has_curve or given.get("PC1") == given.get("PC2") == 0  # else they hold other data
    if is_free and all(map(math.isfinite, (p_min, p_max, *wanted))):
        curve = (p_min, p_max, lowers[0], uppers[0], lowers[-1], uppers[-1])
        options.append(lowest | highest | dict(zip(CURVE, curve, strict=True)))
    for option in options:
        trial = cells | option
        lines = [trial[name] for name in CURVE if name in trial]
        diagram = diagram_of(trial["QMIN"], trial["QMAX"], p_min, p_max, *lines)
        vertices = [or_nan(q) for q in diagram.vertices]
        # Rounding can cross two lines that should just meet.
        crossed = unit.q_case and any(map(operator.gt, vertices[::2], vertices[1::2]))
        if not crossed and all(same(*pair, 1e-12) for pair in zip(vertices, wanted, strict=True)):
            yield trial
    if unit.q_min is None or unit.q_max is None or _was_repaired(unit):
        yield cells
    elif is_tightened(unit, "q_min") and is_tightened(unit, "q_max"):  # so its curve has to stay
        sides = {field[:5] for field in changes_of(unit)}
        bounds = zip(("q_min", "q_max"), ("QMIN", "QMAX"), bounds_of(unit), strict=True)
        yield cells | {column: bound for name, column, bound in bounds if name in sides}
    else:
        yield cells | flat | dict(zip(("QMIN", "QMAX"), bounds_of(unit), strict=True))


def _was_repaired(element: Element) -> bool:
    """Then the bounds at the target would narrow its range."""
    config = last_config(element)
    return bool(config and config.repairs)


def same(first: float, second: float, tolerance: float = 0.0) -> bool:
    both_nan = math.isnan(first) and math.isnan(second)
    return both_nan or math.isclose(first, second, rel_tol=tolerance)
