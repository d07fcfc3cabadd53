"""The loads and shunts of a pypowsybl network, and stand-ins for its DC and static equipment."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from gridnorm.formats.common.facts import holding_a_voltage, with_facts
from gridnorm.formats.common.hvdc import buses_in_use, commutation_q, converter_power
from gridnorm.formats.common.numbers import ohms_per_unit
from gridnorm.formats.powsybl.releases import regulating_rows
from gridnorm.formats.powsybl.sites import Sites
from gridnorm.formats.powsybl.tables import Row, rows, rows_by_id
from gridnorm.model import Element
from gridnorm.model.equipment import Exchange, Load, Shunt

Build = Callable[[Row], Element]
_PLACE = "voltage_level_id bus_id"


def demand_of(live: Any, sites: Sites, so_far: list[Element]) -> Iterator[tuple[Build, list[Row]]]:
    """Each table, with what builds an element from one of its rows.

    The caller adds each table's elements to `so_far` before it asks for the next.
    """

    def load(row: Row) -> Load:
        return Load(row["id"], row.get("end") or sites.end(row), p=row["p0"], q=row["q0"])

    def shunt(row: Row) -> Shunt:
        end = sites.end(row)
        base = ohms_per_unit(end)
        return Shunt(row["id"], end, g=_known(row["g"]) * base, b=row["b"] * base)

    def exchange(row: Row) -> Exchange:
        p = _known(row.get("p", 0.0))
        q = _known(row.get("q", 0.0))
        end = row.get("end") or sites.end(row)
        stand_in = Exchange(row["id"], end, p=p, q=q, capacity=row.get("capacity"))
        stand_in = with_facts(stand_in, dc_link=row.get("dc_link", ""))
        return holding_a_voltage(stand_in) if row.get("holds_voltage") else stand_in

    points = sites.boundary_points
    boundaries = [row for row in rows(live, "boundary_lines", "p0 q0") if row["id"] in points]
    yield load, rows(live, "loads", f"{_PLACE} p0 q0")
    yield load, [row | {"id": f"{row['id']}_load", "end": points[row["id"]]} for row in boundaries]
    yield shunt, rows(live, "shunt_compensators", f"{_PLACE} g b")
    yield exchange, [*_boundaries(live, sites), *_compensators(live)]
    yield exchange, list(_converter_stations(live, sites, so_far))
    yield exchange, list(_detailed_converters(live, sites))


def _known(value: float) -> float:
    return 0.0 if math.isnan(value) else value


def _boundaries(live: Any, sites: Sites) -> Iterator[Row]:
    columns = "target_p target_q voltage_regulator_on"
    generation = rows_by_id(live, "boundary_lines_generation", columns)
    for id, end in sites.boundary_points.items():
        own = generation.get(id, {"target_p": 0.0, "target_q": 0.0})
        powers = {"p": own["target_p"], "q": own["target_q"]}
        yield powers | {"id": id, "end": end, "holds_voltage": own.get("voltage_regulator_on")}


def _compensators(live: Any) -> Iterator[Row]:
    """A row for each static var compensator, with the MVAr that it injects."""
    for row in regulating_rows(live, "static_var_compensators", f"{_PLACE} q regulating"):
        if not row["regulating"]:
            q = 0.0
        elif _has_result(row):
            q = -row["q"]
        else:
            q = -row["target_q"]
        yield row | {"q": q, "capacity": 0.0}


def _has_result(row: Row) -> bool:
    """Whether it holds a voltage and has a last result, the best there is for an Exchange."""
    return bool(row["holds_voltage"]) and not math.isnan(row["q"])


def _converter_stations(live: Any, sites: Sites, others: list[Element]) -> Iterator[Row]:
    """A row for each station of an HVDC line, with what it injects."""
    stations = rows_by_id(live, "lcc_converter_stations", f"{_PLACE} loss_factor power_factor")
    for row in regulating_rows(live, "vsc_converter_stations", f"{_PLACE} loss_factor q"):
        stations[row["id"]] = row
    alive = buses_in_use(_without_fictitious_loads(live, others)) if stations else set()

    columns = "converter_station1_id converter_station2_id converters_mode target_p max_p"
    for line in rows(live, "hvdc_lines", f"{columns} r nominal_v"):
        first = stations[line["converter_station1_id"]]
        second = stations[line["converter_station2_id"]]
        is_alive = sites.end(first) in alive and sites.end(second) in alive
        mw = _known(line["target_p"]) if is_alive else 0.0
        losses = (first["loss_factor"], second["loss_factor"])
        powers = converter_power(line["converters_mode"], mw, losses, line["r"], line["nominal_v"])
        for station, p in zip((first, second), powers, strict=True):
            station |= {"p": p, "capacity": line["max_p"], "dc_link": line["id"]}

    for station in stations.values():
        if "power_factor" in station:
            q = commutation_q(station.get("p", 0.0), station["power_factor"])
        elif _has_result(station):
            q = -station["q"]
        else:
            q = station["target_q"]
        yield station | {"q": q}


def _without_fictitious_loads(live: Any, elements: list[Element]) -> list[Element]:
    """The elements without the fictitious loads, which keep no DC line alive."""
    loads = rows(live, "loads", "type fictitious")
    ids = {row["id"] for row in loads if row["fictitious"] or row["type"] == "FICTITIOUS"}
    return [each for each in elements if not (isinstance(each, Load) and each.id in ids)]


def _detailed_converters(live: Any, sites: Sites) -> Iterator[Row]:
    """A row for each converter of a detailed DC grid."""
    columns = "voltage_level_id bus1_id p_ac q_ac target_p"
    for row in regulating_rows(live, "voltage_source_converters", columns):
        if math.isnan(row["p_ac"]):  # it has no result yet
            powers = {"p": -row["target_p"], "q": -row["target_q"]}
        else:
            powers = {"p": -row["p_ac"], "q": -row["q_ac"]}
        yield row | powers | {"bus_id": row["bus1_id"]}

    # pypowsybl has no table of line-commutated converters. Any island may hold one.
    if _has_line_commutated_converters(live):
        buses = rows(live, "buses", "synchronous_component")
        islands = {row["synchronous_component"]: row["id"] for row in buses}
        for bus in islands.values():
            yield {"id": f"{bus}_converters", "end": sites.buses[bus]}


def _has_line_commutated_converters(live: Any) -> bool:
    if not rows(live, "dc_nodes", "nominal_v"):  # for speed alone
        return False
    kinds = {row["type"] for row in rows(live, "identifiables", "type")}
    return "LINE_COMMUTATED_CONVERTER" in kinds
