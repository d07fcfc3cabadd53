"""From a Network to a new pypowsybl network, with one call for each kind of element."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gridnorm.errors import InvalidValueError, NotWrittenWarning
from gridnorm.extras import require
from gridnorm.formats.common.changes import has_demand
from gridnorm.formats.common.load_flow import OUR_KINDS, Difference, summary
from gridnorm.formats.common.reactive_limits import with_bounds_as_limits
from gridnorm.formats.io.files import atomic_path
from gridnorm.formats.powsybl import releases
from gridnorm.formats.powsybl.export.branches import add_branch, add_switch
from gridnorm.formats.powsybl.export.draft import Draft
from gridnorm.formats.powsybl.export.injections import add_load, add_shunt, add_units
from gridnorm.formats.powsybl.loader import import_quietly
from gridnorm.formats.powsybl.tables import Row, frame_of, powsybl_error, powsybl_errors
from gridnorm.model import Branch, Generator, Network
from gridnorm.model.equipment import Exchange, Load, Shunt, Switch
from gridnorm.model.support.display import printable
from gridnorm.model.support.garbage_collector import gc_paused

# In the order in which they can be made, each with the table of its parts.
_TABLES = {
    "substations": (),
    "voltage_levels": (),
    "buses": (),
    "switches": (),
    "lines": (),
    "2_windings_transformers": (),
    "loading_limits": (),
    "loads": (),
    "generators": (),
    "batteries": (),
    "minmax_reactive_limits": (),
    "curve_reactive_limits": (),
    "shunt_compensators": ("sections",),
    "ratio_tap_changers": ("ratio_steps",),
    "phase_tap_changers": ("phase_steps",),
}


def to_pypowsybl(network: Network) -> Any:
    """A new pypowsybl network with all that the model holds, for OpenReac or a load flow.

    What PowSyBl refuses is an InvalidValueError, and a NotWrittenWarning names what it cannot hold.
    """
    live, differences = _built(network)
    if differences:
        message = f"the pypowsybl network is not the same grid: {summary(differences)}"
        warnings.warn(printable(message), NotWrittenWarning, stacklevel=2)
    return live


def write_new_xiidm(network: Network, path: Path) -> list[str]:
    live, differences = _built(network)
    with powsybl_errors(path, "write it"), atomic_path(path) as file:
        live.save(file, "XIIDM")
    return [each.as_note() for each in differences]


@gc_paused()
def _built(network: Network) -> tuple[Any, list[Difference]]:
    pypowsybl_network = import_quietly()
    draft = _draft_of(with_bounds_as_limits(network))
    live = pypowsybl_network.create_empty(draft.new_id(network.name))
    try:
        _fill(live, draft.tables)
    except powsybl_error() as error:
        raise InvalidValueError(f"PowSyBl refuses a value, so correct it: {error}") from None
    if network.config and network.config.follows_solver and not _has_a_main_unit(live):
        draft.note("the largest AC island", "it has no unit, which stops OpenReac from 1.17 on")
    return live, draft.differences


def _fill(live: Any, tables: Mapping[str, list[Row]]) -> None:
    regulation = releases.take_battery_regulation(tables["batteries"])
    for name, parts in _TABLES.items():
        if tables[name]:
            frames = [_frame(tables[each]) for each in (name, *parts)]
            getattr(live, f"create_{name}")(*frames)
    if tables["slacks"]:
        live.create_extensions("slackTerminal", _frame(tables["slacks"]))
    if regulation:
        live.create_extensions("voltageRegulation", _frame(regulation))


def _has_a_main_unit(live: Any) -> bool:
    buses = frame_of(live, "buses", "synchronous_component").query("synchronous_component == 0")
    units = (frame_of(live, table, "bus_id") for table in ("generators", "batteries"))
    return any(table.bus_id.isin(buses.index).any() for table in units)


def _draft_of(network: Network) -> Draft:
    draft = Draft(network)
    sites = [each.gridnorm_facts for each in network.substations.values()]
    if not has_demand(network) and any(each.tool and not each.has_no_load for each in sites):
        draft.note("the input", "its loads and shunts were not read, as demand=True would do")
    for option in dict.fromkeys(text for each in sites for text in each.options):
        draft.note("the input", option)
    for element in network:
        if isinstance(element, Branch):
            add_branch(draft, element)
        elif isinstance(element, Load | Exchange):
            add_load(draft, element)
        elif isinstance(element, Shunt):
            add_shunt(draft, element)
        elif isinstance(element, Switch):
            add_switch(draft, element)
        elif not isinstance(element, OUR_KINDS):
            draft.note(element, "PowSyBl has no place for it")
        for text in element.gridnorm_facts.not_modelled:
            draft.note(element, text)
    add_units(draft, [unit for unit in network if isinstance(unit, Generator)])
    return draft


def _frame(rows: list[Row]) -> Any:
    """The rows as a DataFrame, whose index is their first column."""
    columns = {name: [row[name] for row in rows] for name in rows[0]}
    return require("pandas", "powsybl").DataFrame(columns).set_index(next(iter(columns)))
