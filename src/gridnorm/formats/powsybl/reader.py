"""From a pypowsybl network to a Network, with the ids and per-unit bases of its AMPL export."""

import itertools
import math
from collections.abc import Callable, Container, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import attrs

from gridnorm.errors import InvalidValueError
from gridnorm.formats.common import facts
from gridnorm.formats.common.facts import FROM_POWSYBL
from gridnorm.formats.common.numbers import kv_at, ohms_per_unit
from gridnorm.formats.io.problems import Problems
from gridnorm.formats.powsybl import tables
from gridnorm.formats.powsybl.curves import InvertedPoints, curves_of, with_curve_findings
from gridnorm.formats.powsybl.demand import demand_of
from gridnorm.formats.powsybl.names import names_by_id
from gridnorm.formats.powsybl.not_modelled import add_not_modelled
from gridnorm.formats.powsybl.releases import regulating_rows
from gridnorm.formats.powsybl.set_points import Rating, SetPoints, limits_of, rating
from gridnorm.formats.powsybl.sites import Sites
from gridnorm.formats.powsybl.tables import LEGS, LIVE_ORIGIN, Row, rows
from gridnorm.model import Branch, Element, Generator, Network, Transformer
from gridnorm.model.equipment import Battery
from gridnorm.model.parts import ReactiveDiagram, TapChanger, TapStep, Terminal, per_unit
from gridnorm.model.support.copying import copy_unchecked

_ENDS = "voltage_level1_id bus1_id voltage_level2_id bus2_id"
_UNIT = "voltage_level_id bus_id target_p min_p max_p min_q max_q regulated_element_id"
_NO_SET_POINTS = "the input holds the equipment, but not all its set points"


class InFile(NamedTuple):
    """What its file held: impedances per unit, and points that are now swapped."""

    was_per_unit: bool = False
    inverted: InvertedPoints | None = None


_NO_FILE = InFile()
_Ids = Container[str]


def read_again(live: Any, origin: Path | str, before: Network, ids: Container[str]) -> Network:
    """`before` with the substations and the elements that have these ids as they are now."""
    network = before.copy()
    for element in _Reader(live, origin, _NO_FILE, ids).elements(demand=False):
        if element.id not in ids:
            continue
        if isinstance(element, Branch):  # no correction is written to a rating
            element = copy_unchecked(element, mva_rating=before.branches[element.id].mva_rating)
        network.replace(element)
    return network


def read_live(
    live: Any, origin: Path | str = LIVE_ORIGIN, file: InFile = _NO_FILE, *, demand: bool = False
) -> Network:
    with tables.in_physical_units(live), tables.powsybl_errors(origin, "give its tables"):
        reader = _Reader(live, origin, file, None)
        name = live.id
        if isinstance(origin, Path):
            name = origin.name.partition(".")[0] or origin.name
        elements = reader.elements(demand)
        names = names_by_id(live, demand=demand)
        network = Network(name, [facts.with_name(each, names.get(each.id)) for each in elements])
        if demand:
            facts.note_demand(network)
            facts.note_slack_buses(network, reader.slacks)
            add_not_modelled(network, live)
    return network


class _Reader:
    """Builds the elements of a live network: all of them, or `only` those with some ids."""

    def __init__(self, live: Any, origin: Path | str, file: InFile, only: _Ids | None) -> None:
        self._live = live
        self._origin = origin
        self._only = only
        self._problems = Problems()
        in_ohms = not file.was_per_unit
        self._branch_facts = attrs.evolve(FROM_POWSYBL, is_in_iidm=True, in_physical_units=in_ohms)
        self._current_facts = attrs.evolve(self._branch_facts, has_current_limit=True)
        self._sites = Sites(live)
        self._limits = limits_of(live) if only is None else {}
        self._changers = {kind: self._tap_tables(kind) for kind in ("ratio", "phase")}
        self._problems.raise_any()
        self._curves = curves_of(live, file.inverted)
        self._set_points = SetPoints(live, self._sites)
        self.slacks = [self._sites.buses[bus] for bus in sorted(self._set_points.slack_buses)]

    def elements(self, demand: bool) -> list[Element]:
        live = self._live
        only = self._only
        halves = tables.rows_by_id(live, "boundary_lines", "voltage_level_id bus_id r x g b paired")
        ties = rows(live, "tie_lines", "boundary_line1_id boundary_line2_id")
        pairs = rows(live, "2_windings_transformers", f"{_ENDS} r x g b rated_u1 rated_u2", only)
        units = regulating_rows(live, "generators", f"{_UNIT} regulated_bus_id")
        units += [row | {"is_battery": True} for row in regulating_rows(live, "batteries", _UNIT)]
        others = [
            *self._each(self._line, rows(live, "lines", f"{_ENDS} r x g1 b1 g2 b2", only)),
            *self._each(lambda row: self._tie_line(row, halves), ties),
            *self._each(self._transformer, pairs),
            *self._each(self._leg, list(self._legs())),
            *self._each(self._boundary_line, [h for h in halves.values() if not h["paired"]]),
            *self._each(self._unit, units),
        ]
        if demand:
            for build, table in demand_of(live, self._sites, others):
                others += self._each(build, table)
        self._problems.raise_any()
        return [*self._sites.substations.values(), *others]

    def _each(self, build: Callable[[Row], Element], table: list[Row]) -> Iterator[Element]:
        for row in table:
            if self._only is not None and row["id"] not in self._only and "paired" not in row:
                continue  # but a boundary line is always built, for the sake of its point
            try:
                yield build(row)
            except InvalidValueError as error:
                self._problems.add(self._origin, _fault_of(row, error))

    def _line(self, row: Row) -> Branch:
        side1 = self._sites.end(row, "1")
        side2 = self._sites.end(row, "2")
        ohms = complex(row["r"], row["x"])
        siemens1 = complex(row["g1"], row["b1"])
        siemens2 = complex(row["g2"], row["b2"])
        inputs = per_unit.line_per_unit(ohms, siemens1, siemens2, kv_at(side1), kv_at(side2))
        inputs |= self._rated(self._rating(row, side1, side2))
        return self._in_country(Branch(row["id"], side1, side2, **inputs), row)

    def _in_country(self, branch: Branch, row: Row) -> Branch:
        country = self._sites.country(row)
        return facts.with_facts(branch, country=country) if country else branch

    def _rated(self, limit: Rating) -> dict[str, Any]:
        """The inputs that every kind of branch has besides its impedance."""
        own_facts = self._current_facts if limit.is_a_current else self._branch_facts
        return {"mva_rating": limit.mva, "gridnorm_facts": own_facts}

    def _rating(self, row: Row, side1: Terminal, side2: Terminal) -> Rating:
        return rating(self._limits, (row["id"], "ONE", side1), (row["id"], "TWO", side2))

    def _tie_line(self, row: Row, halves: dict[str, Row]) -> Branch:
        """One line for two halves, each with its shunt at its own end, on the base of side 1."""
        first = halves[row["boundary_line1_id"]]
        second = halves[row["boundary_line2_id"]]
        side1 = self._sites.end(first)
        side2 = self._sites.end(second)
        base = ohms_per_unit(side1)
        y1 = complex(first["g"], first["b"]) * base
        y2 = complex(second["g"], second["b"]) * base
        r = first["r"] + second["r"]
        x = first["x"] + second["x"]
        limit = rating(self._limits, (first["id"], "NONE", side1), (second["id"], "NONE", side2))
        line = Branch(row["id"], side1, side2, **_pi(r, x, base, y1, y2), **self._rated(limit))
        return facts.as_tie_line(line)

    def _boundary_line(self, row: Row) -> Branch:
        side1 = self._sites.end(row)
        base = ohms_per_unit(side1)
        half = complex(row["g"], row["b"]) * base / 2
        point = self._sites.boundary_point(row["id"], side1)
        limit = rating(self._limits, (row["id"], "NONE", side1))
        inputs = _pi(row["r"], row["x"], base, half, half)
        return Branch(row["id"], side1, point, **inputs, **self._rated(limit))

    def _transformer(self, row: Row) -> Branch:
        side1 = self._sites.end(row, "1")
        side2 = self._sites.end(row, "2")
        ratio = row["rated_u2"] / kv_at(side2) / (row["rated_u1"] / kv_at(side1))
        return self._in_country(self._winding(row, side1, side2, ratio), row)

    def _legs(self) -> Iterator[Row]:
        """A row for each leg of a three-winding transformer, with its star point's terminal."""
        names = ["voltage_level{}_id", "bus{}_id", "r{}", "x{}", "g{}", "b{}", "rated_u{}"]
        columns = " ".join(name.format(leg) for name in names for leg in LEGS.values())
        for row in rows(self._live, "3_windings_transformers", f"rated_u0 {columns}"):
            ends = [self._sites.end(row, leg) for leg in LEGS.values()]
            star = self._sites.star_point(row["id"], row["rated_u0"], ends)
            for leg in LEGS.values():
                own = {name.format(""): row[name.format(leg)] for name in names}
                yield own | {"id": tables.leg_id(row["id"], leg), "star": star}

    def _leg(self, row: Row) -> Transformer:
        side1 = self._sites.end(row)
        return self._winding(row, side1, row["star"], kv_at(side1) / row["rated_u"])

    def _winding(self, row: Row, side1: Terminal, side2: Terminal, ratio: float) -> Transformer:
        """A two-winding transformer or a leg, whose ohms are seen from side 2."""
        base = ohms_per_unit(side2)
        has_own_values = False
        inputs = _pi(row["r"], row["x"], base, complex(row["g"], row["b"]) * base, 0j)
        for kind, changers in self._changers.items():
            if row["id"] in changers:
                position, table = changers[row["id"]]
                steps = [_step(step, row["x"], base) for step in table]
                inputs[f"{kind}_changer"] = TapChanger(steps, position)
                if any(table[position][part] and row[part] for part in "rgb"):
                    has_own_values = True
        inputs |= {"ratio": ratio} | self._rated(self._rating(row, side1, side2))
        transformer = Transformer(row["id"], side1, side2, **inputs)
        return facts.with_own_step_values(transformer) if has_own_values else transformer

    def _tap_tables(self, kind: str) -> dict[str, tuple[int, list[Row]]]:
        """For each transformer or leg with such a changer, its position from 0 and its steps."""
        columns = "side rho r x g b alpha" if kind == "phase" else "side rho r x g b"
        steps = tables.grouped(rows(self._live, f"{kind}_tap_changer_steps", columns))
        try:
            changers = rows(self._live, f"{kind}_tap_changers", "side tap low_tap")
        except tables.powsybl_error():
            self._name_missing_positions(kind, steps)
            raise
        positions = {tables.owner_of(row): row["tap"] - row["low_tap"] for row in changers}
        return {id: (position, steps[id]) for id, position in positions.items()}

    def _name_missing_positions(self, kind: str, steps: dict[str, list[Row]]) -> None:
        """Ask for each changer alone, as pypowsybl does not say which one lacks a position."""
        ids = dict.fromkeys(row["id"] for row in itertools.chain(*steps.values()))
        for id in ids:
            try:
                tables.frame_of(self._live, f"{kind}_tap_changers", "tap", id=id)
            except tables.powsybl_error():
                message = f"transformer {id!r} has no tap position on its {kind} changer"
                self._problems.add(self._origin, f"{message}: {_NO_SET_POINTS}")
        self._problems.raise_any()

    def _unit(self, row: Row) -> Generator:
        p_min, p_max = row["min_p"], row["max_p"]
        curve = self._curves.get(row["id"])
        if curve:
            points = [(p, *limits) for p, limits in curve.points.items()]
            diagram = ReactiveDiagram.from_curve(points, p_min, p_max)
        else:
            diagram = ReactiveDiagram.rectangle(row["min_q"], row["max_q"])
        inputs = {"p_target": row["target_p"], "p_min": p_min, "p_max": p_max, "diagram": diagram}

        end = self._sites.end(row)
        set_points, held = self._set_points.of_unit(row, end)
        unit = Generator(row["id"], end, **inputs, **set_points, gridnorm_facts=FROM_POWSYBL)
        if "is_battery" in row:
            unit = Battery.from_element(unit, regulating=row["holds_voltage"])
        unit = facts.with_unused_target(unit, row["target_v"] / kv_at(end), row["target_q"])
        unit = facts.regulating(unit, end, held)
        return with_curve_findings(unit, curve) if curve else unit


def _step(step: Row, ohms: float, base: float) -> TapStep:
    """A tap step, whose x is a percentage on top of the transformer's `ohms`."""
    x = ohms * (1 + step["x"] / 100) / base
    angle = math.radians(step.get("alpha", 0.0))
    return TapStep(ratio=step["rho"], x=x, angle=angle)


def _fault_of(row: Row, error: InvalidValueError) -> str:
    """The message for a row that the model refuses, which always names the element."""
    id = row["id"]
    unset = [name for name in ("target_p", "p0", "q0") if math.isnan(row.get(name, 0))]
    if unset:
        kind = "load" if "p0" in row else "generator"
        if "is_battery" in row:
            kind = "battery"
        return f"{kind} {id!r} has no {' or '.join(unset)}: {_NO_SET_POINTS}"
    if repr(id) in str(error):
        return str(error)
    return f"{id!r}: {error}; check its taps, its rated voltages and those of its buses"


def _pi(r: float, x: float, base: float, y1: complex, y2: complex) -> dict[str, Any]:
    """The inputs of a branch, from ohms and from shunts that are per unit already."""
    return per_unit.pi_model(complex(r, x) / base, y1, y2)
