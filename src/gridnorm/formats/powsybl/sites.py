"""The substations and buses of a pypowsybl network, with star points and boundary points."""

from collections.abc import Iterator
from typing import Any

import attrs

from gridnorm.errors import InvalidValueError
from gridnorm.extras import require
from gridnorm.formats.common.bulk import build_all
from gridnorm.formats.common.facts import FROM_POWSYBL, boundary_point_id
from gridnorm.formats.powsybl.tables import Row, frame_of, rows
from gridnorm.model import Substation
from gridnorm.model.parts import Terminal
from gridnorm.model.parts.source_facts import SourceFacts

_NO_COMPONENT = -1
VOLTAGE_COLUMNS = {"v_min": "low_voltage_limit", "v_max": "high_voltage_limit"}


def _refuse(row: int, error: InvalidValueError) -> None:
    raise error


def _facts_of_levels(live: Any, ids: list[str], buses: Any) -> list[SourceFacts]:
    """With what OpenReac's DC load flow needs, which has to be known without the demand too."""
    plain = attrs.evolve(FROM_POWSYBL, is_voltage_level=True, generator_buses=())
    plain = attrs.evolve(plain, has_dc_grid=bool(rows(live, "dc_buses", "")))
    facts = dict.fromkeys(ids, plain)
    for bus, id in buses.voltage_level_id[buses.synchronous_component == 0].head(1).items():
        facts[id] = attrs.evolve(plain, main_bus=bus)
    for table in ("static_var_compensators", "vsc_converter_stations"):
        for row in rows(live, table, "voltage_level_id bus_id"):
            if row["bus_id"]:
                own = facts[id := row["voltage_level_id"]]
                held = (*(own.generator_buses or ()), row["bus_id"])
                facts[id] = attrs.evolve(own, generator_buses=held)
    for id, text in _refusals(live, ids):
        facts[id] = attrs.evolve(facts[id], refusals=(*facts[id].refusals, text))
    return list(facts.values())


def _refusals(live: Any, levels: list[str]) -> Iterator[tuple[str, str]]:
    try:
        if live.get_validation_level().name == "EQUIPMENT":
            live.validate()
    except require("pypowsybl", "powsybl").PyPowsyblError as error:
        fault = f"missing set point: {error}, which stops OpenReac from pypowsybl 1.17 on"
        yield levels[0], f"{fault}; give every element its set points"
    shunts = frame_of(live, "shunt_compensators", "voltage_level_id model_type section_count")
    for shunt in shunts.query("model_type == 'NON_LINEAR' and section_count > 1").itertuples():
        fault = f"non-linear shunt: {shunt.Index!r} is at section {shunt.section_count}"
        yield shunt.voltage_level_id, f"{fault}, so its range excludes 0; make it a linear one"


class Sites:
    def __init__(self, live: Any) -> None:
        limits = " ".join(VOLTAGE_COLUMNS.values())
        levels = frame_of(live, "voltage_levels", f"substation_id nominal_v {limits}")
        components = "connected_component synchronous_component"
        buses = frame_of(live, "buses", f"voltage_level_id {components}")
        countries = frame_of(live, "substations", "country").country
        self._countries = levels.substation_id.map(countries).fillna("").to_dict()
        ids, kv = levels.index.tolist(), levels.nominal_v
        cells = {name: (levels[column] / kv).tolist() for name, column in VOLTAGE_COLUMNS.items()}
        cells["gridnorm_facts"] = _facts_of_levels(live, ids, buses)
        sites = build_all(Substation, _refuse, id=ids, nominal_v=kv.tolist(), **cells)
        self.substations = {site.id: site for site in sites}
        owners, self._rows = buses.voltage_level_id.tolist(), len(buses)
        cells = {"bus": buses.index.tolist(), "component": buses.connected_component.tolist()}
        cells["nominal_v"] = [self.substations[id].nominal_v for id in owners]
        cells["row"] = range(1, len(buses) + 1)
        ends = build_all(Terminal, _refuse, substation=owners, **cells)
        self.buses = dict(zip(buses.index.tolist(), ends, strict=True))
        self.boundary_points: dict[str, Terminal] = {}
        self._generating = {row["id"] for row in rows(live, "boundary_lines_generation", "")}

    def end(self, row: Row, side: str = "") -> Terminal:
        if bus := row[f"bus{side}_id"]:
            return self.buses[bus]
        return self.substations[row[f"voltage_level{side}_id"]].terminal(connected=False)

    def country(self, row: Row) -> str:
        """That of a branch, if its two ends are in the same one."""
        first, second = (self._countries[row[f"voltage_level{side}_id"]] for side in "12")
        return str(first) if first == second else ""

    def star_point(self, id: str, kv: float, legs: list[Terminal]) -> Terminal:
        self.substations[id] = Substation(id, nominal_v=kv, gridnorm_facts=FROM_POWSYBL)
        return self._bus(id, id, next((end.component for end in legs if end.connected), None))

    def boundary_point(self, line: str, near: Terminal) -> Terminal:
        """It has the limits of the line's own voltage level."""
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
