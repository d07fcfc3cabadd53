"""The substations and buses of a pypowsybl network, with star points and boundary points."""

from collections.abc import Iterator
from typing import Any

import attrs

from gridnorm.errors import InvalidValueError
from gridnorm.formats.common.bulk import build_all
from gridnorm.formats.common.facts import FROM_POWSYBL, boundary_point_id
from gridnorm.formats.powsybl.tables import Row, frame_of, powsybl_error, rows
from gridnorm.model import Substation
from gridnorm.model.parts import Terminal
from gridnorm.model.parts.source_facts import SourceFacts

_NO_COMPONENT = -1
VOLTAGE_COLUMNS = {"v_min": "low_voltage_limit", "v_max": "high_voltage_limit"}


def _refuse(row: int, error: InvalidValueError) -> None:
    raise error


def _facts_of_levels(live: Any, ids: list[str], buses: Any) -> list[SourceFacts]:
    """The facts of each voltage level. OpenReac's checks need them even without the demand."""
    has_dc_grid = bool(rows(live, "dc_buses", ""))
    plain = attrs.evolve(
        FROM_POWSYBL, is_voltage_level=True, generator_buses=(), has_dc_grid=has_dc_grid
    )
    facts = dict.fromkeys(ids, plain)

    on_main_island = buses.voltage_level_id[buses.synchronous_component == 0]
    if len(on_main_island):
        facts[on_main_island.iloc[0]] = attrs.evolve(plain, main_bus=on_main_island.index[0])

    for table in ("static_var_compensators", "vsc_converter_stations"):
        for row in rows(live, table, "voltage_level_id bus_id"):
            if row["bus_id"]:
                id = row["voltage_level_id"]
                held = (*(facts[id].generator_buses or ()), row["bus_id"])
                facts[id] = attrs.evolve(facts[id], generator_buses=held)

    for id, text in _refusals(live, ids):
        facts[id] = attrs.evolve(facts[id], refusals=(*facts[id].refusals, text))
    return list(facts.values())


def _refusals(live: Any, levels: list[str]) -> Iterator[tuple[str, str]]:
    """The causes for which OpenReac stops that only PowSyBl shows, each with its level."""
    try:
        if live.get_validation_level().name == "EQUIPMENT":
            live.validate()
    except powsybl_error() as error:
        fault = f"missing set point: {error}, which stops OpenReac from pypowsybl 1.17 on"
        yield levels[0], f"{fault}; give every element its set points"
    shunts = frame_of(live, "shunt_compensators", "voltage_level_id model_type section_count")
    for shunt in shunts.query("model_type == 'NON_LINEAR' and section_count > 1").itertuples():
        fault = f"non-linear shunt: {shunt.Index!r} is at section {shunt.section_count}"
        yield shunt.voltage_level_id, f"{fault}, so its range excludes 0; make it a linear one"


class Sites:
    """The substations by id, and a terminal on each bus by the bus's id."""

    def __init__(self, live: Any) -> None:
        limits = " ".join(VOLTAGE_COLUMNS.values())
        levels = frame_of(live, "voltage_levels", f"substation_id nominal_v {limits}")
        components = "connected_component synchronous_component"
        buses = frame_of(live, "buses", f"voltage_level_id {components}")
        countries = frame_of(live, "substations", "country").country

        self.substations = _substations(live, levels, buses)
        self.buses = _terminals(buses, self.substations)
        self.boundary_points: dict[str, Terminal] = {}
        self._rows = len(buses)
        self._countries = levels.substation_id.map(countries).fillna("").to_dict()
        self._generating = {row["id"] for row in rows(live, "boundary_lines_generation", "")}

    def end(self, row: Row, side: str = "") -> Terminal:
        """The terminal of a row's element, or of one side of it."""
        bus = row[f"bus{side}_id"]
        if bus:
            return self.buses[bus]
        return self.substations[row[f"voltage_level{side}_id"]].terminal(connected=False)

    def country(self, row: Row) -> str:
        """The country of a branch, if its two ends are in the same one."""
        first = self._countries[row["voltage_level1_id"]]
        second = self._countries[row["voltage_level2_id"]]
        return str(first) if first == second else ""

    def star_point(self, id: str, kv: float, legs: list[Terminal]) -> Terminal:
        """Add the substation inside a three-winding transformer, and give its terminal."""
        self.substations[id] = Substation(id, nominal_v=kv, gridnorm_facts=FROM_POWSYBL)
        component = next((end.component for end in legs if end.connected), None)
        return self._bus(id, id, component)

    def boundary_point(self, line: str, near: Terminal) -> Terminal:
        """Add the substation at the far end of a boundary line, with the limits of the near one."""
        id = boundary_point_id(line)
        level = self.substations[near.substation]
        generator_buses = (line,) if line in self._generating else None
        facts = attrs.evolve(FROM_POWSYBL, generator_buses=generator_buses)
        self.substations[id] = attrs.evolve(level, id=id, gridnorm_facts=facts)
        self.boundary_points[line] = self._bus(id, line, near.component)
        return self.boundary_points[line]

    def _bus(self, site: str, bus: str, component: int | None) -> Terminal:
        self._rows += 1
        component = _NO_COMPONENT if component is None else component
        return Terminal(site, self.substations[site].nominal_v, bus, True, component, self._rows)


def _substations(live: Any, levels: Any, buses: Any) -> dict[str, Substation]:
    ids = levels.index.tolist()
    kv = levels.nominal_v
    sites = build_all(
        Substation,
        _refuse,
        id=ids,
        nominal_v=kv.tolist(),
        v_min=(levels.low_voltage_limit / kv).tolist(),
        v_max=(levels.high_voltage_limit / kv).tolist(),
        gridnorm_facts=_facts_of_levels(live, ids, buses),
    )
    return {site.id: site for site in sites}


def _terminals(buses: Any, sites: dict[str, Substation]) -> dict[str, Terminal]:
    ids = buses.index.tolist()
    owners = buses.voltage_level_id.tolist()
    ends = build_all(
        Terminal,
        _refuse,
        substation=owners,
        nominal_v=[sites[id].nominal_v for id in owners],
        bus=ids,
        component=buses.connected_component.tolist(),
        row=range(1, len(ids) + 1),
    )
    return dict(zip(ids, ends, strict=True))
