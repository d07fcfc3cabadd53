"""From a Network to a new pypowsybl network, with one call for each kind of element."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gridnorm.errors import InvalidValueError, NotWrittenWarning
from gridnorm.extras import require
from gridnorm.formats.common.changes import has_demand, lost_its_demand
from gridnorm.formats.common.load_flow import OUR_KINDS, Difference, summary
from gridnorm.formats.common.narrowing import Risk
from gridnorm.formats.common.reactive_limits import with_bounds_as_limits
from gridnorm.formats.io.files import atomic_path
from gridnorm.formats.powsybl import releases
from gridnorm.formats.powsybl.export.branches import add_branch, add_switch
from gridnorm.formats.powsybl.export.draft import Draft
from gridnorm.formats.powsybl.export.injections import add_load, add_shunt, add_units
from gridnorm.formats.powsybl.export.risks import risks
from gridnorm.formats.powsybl.loader import import_quietly
from gridnorm.formats.powsybl.tables import Row, frame_of, powsybl_error, powsybl_errors
from gridnorm.formats.powsybl.xiidm import refuse_unwritable_ids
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
    at_risk = [each for each in differences if isinstance(each.text, Risk)]
    unlike = [each for each in differences if not isinstance(each.text, Risk)]
    texts = []
    if unlike:
        texts.append(f"the pypowsybl network is not the same grid: {summary(unlike)}")
    if at_risk:
        texts.append(f"PowSyBl's default load flow may fail on it: {summary(at_risk)}")
    if texts:
        warnings.warn(printable(". ".join(texts)), NotWrittenWarning, stacklevel=2)
    return live


def write_new_xiidm(network: Network, path: Path) -> list[str]:
    refuse_unwritable_ids(network, path)
    live, differences = _built(network)
    with powsybl_errors(path, "write it"), atomic_path(path) as file:
        live.save(file, "XIIDM")
    return [each.as_note() for each in differences]


@gc_paused()
def _built(network: Network) -> tuple[Any, list[Difference]]:
    pypowsybl_network = import_quietly()
    draft = _draft_of(with_bounds_as_limits(network))
    live = pypowsybl_network.create_empty(draft.new_id(printable(network.name)))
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
    is_unread = any(each.tool and not each.has_no_load for each in sites)
    if is_unread and not (has_demand(network) or lost_its_demand(network)):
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
    draft.differences += risks(draft)
    return draft


def _frame(rows: list[Row]) -> Any:
    """The rows as a DataFrame, whose index is their first column."""
    columns = {name: [row[name] for row in rows] for name in rows[0]}
    return require("pandas", "powsybl").DataFrame(columns).set_index(next(iter(columns)))
