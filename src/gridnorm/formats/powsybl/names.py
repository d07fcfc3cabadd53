"""The names that a pypowsybl network gives its elements, by our ids for them."""

from typing import Any

from gridnorm.formats.common.facts import boundary_point_id
from gridnorm.formats.powsybl.tables import LEGS, frame_of, leg_id, rows

_EQUIPMENT = ("lines", "tie_lines", "2_windings_transformers", "generators", "batteries")
_DEMAND = (
    "loads",
    "shunt_compensators",
    "static_var_compensators",
    "lcc_converter_stations",
    "vsc_converter_stations",
    "voltage_source_converters",
)


def names_by_id(live: Any, *, demand: bool) -> dict[str, str]:
    """The name of each element that has one. PowSyBl has one space of ids."""
    names = _names_of_levels(live)
    for table in _EQUIPMENT + _DEMAND if demand else _EQUIPMENT:
        names |= _names_in(live, table)

    for id, name in _names_in(live, "3_windings_transformers").items():
        names[id] = name  # its star point
        for leg in LEGS.values():
            names[leg_id(id, leg)] = f"{name} leg {leg}"
    for id, name in _names_in(live, "boundary_lines").items():
        names[id] = name
        names[boundary_point_id(id)] = f"{name} boundary"
    return names


def _names_of_levels(live: Any) -> dict[str, str]:
    """A voltage level is often named only "110.0", so its substation's name comes first."""
    yards = _names_in(live, "substations")
    names = {}
    for level in rows(live, "voltage_levels", "name substation_id"):
        yard = yards.get(level["substation_id"], "")
        own = "" if level["name"] == level["id"] else level["name"]
        names[level["id"]] = own if own.startswith(f"{yard} ") else f"{yard} {own}"
    return names


def _names_in(live: Any, table: str) -> dict[str, str]:
    names = frame_of(live, table, "name").name
    return {id: name for id, name in names.items() if name and name != id}
