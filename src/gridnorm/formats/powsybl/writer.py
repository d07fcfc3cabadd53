"""Corrections applied to a pypowsybl network, and proved by reading it again."""

import copy
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gridnorm.formats.common.changes import changed, check_source, has_demand
from gridnorm.formats.common.copy_check import not_written
from gridnorm.formats.io.files import atomic_path
from gridnorm.formats.powsybl import releases, tables, xiidm
from gridnorm.formats.powsybl.branches import edit_branches
from gridnorm.formats.powsybl.edits import Edits
from gridnorm.formats.powsybl.limits import LevelLimits, edit_units, edit_voltage_limits
from gridnorm.formats.powsybl.loader import Loaded
from gridnorm.formats.powsybl.reader import read_again
from gridnorm.model import Element, Network, units_of
from gridnorm.model.support.display import count, first_few, show
from gridnorm.model.support.garbage_collector import gc_paused


def apply_to_live(network: Network, live: Any) -> list[str]:
    notes, is_changed = _correct(network, _as_loaded(live, network))
    others = [id for id in live.get_variant_ids() if id != live.get_working_variant_id()]
    if is_changed and others:
        names = ", ".join(map(repr, others))
        notes.insert(0, f"all variants share limits and impedances, so this changed {names} too")
    return notes


def write_xiidm(network: Network, path: Path, source: Any) -> list[str]:
    """Write a corrected copy, and give the notes on it.

    `source` is a pypowsybl network, which stays as it is, or a function that gives one to change.
    """
    xiidm.refuse_unwritable_ids(network, path)
    if tables.is_live(source):
        with tables.powsybl_errors(tables.LIVE_ORIGIN, "copy it"):
            loaded = _as_loaded(copy.deepcopy(source), network)
    else:
        loaded = source()
    notes, _ = _correct(network, loaded)
    with tables.powsybl_errors(path, "write it"), atomic_path(path) as draft:
        return notes + xiidm.save(loaded.live, draft, loaded.form)


def _as_loaded(live: Any, network: Network) -> Loaded:
    """A live network with the inverted points of its file, if `network` was read from that."""
    inverted = {}
    if releases.is_from_1_17():
        for unit in units_of(network):
            if unit.gridnorm_facts.inverted_points:
                inverted[unit.id] = unit.gridnorm_facts.inverted_points
    return Loaded(live, tables.LIVE_ORIGIN, inverted=inverted)


@gc_paused()
def _correct(network: Network, loaded: Loaded) -> tuple[list[str], bool]:
    """Change the live network, and give what was not written and whether anything was."""
    live = loaded.live
    origin = loaded.origin
    original = loaded.network or loaded.read(demand=has_demand(network))
    check_source(network, original, origin)

    with tables.in_physical_units(live), tables.powsybl_errors(origin, "take the corrections"):
        edits = Edits(live)
        refused = {id for id, limits in loaded.unfit_limits.items() if limits.are_refused}
        edit_voltage_limits(network, edits, refused)
        edit_branches(network, edits)
        edit_units(network, edits, loaded.inverted)

        targets = _target_limits(live)
        with edits.made():
            if edits or loaded.inverted:
                ids = {element.id for element in network if element.trail and element.corrections}
                result = read_again(live, origin, original, ids | loaded.inverted.keys())
            else:
                result = original.copy()
            notes = _notes(network, result, edits)
            notes += _moved_target_limits(targets, live)
            notes += _lost_limits(network, loaded)
            return notes, bool(edits)


def _moved_target_limits(before: dict[tuple[str, str], float], live: Any) -> Iterator[str]:
    if not before:
        return
    for (id, name), mw in _target_limits(live).items():
        if mw != before[id, name]:
            change = f"from {before[id, name]:g} to {mw:g} MW"
            yield f"unit {id!r}: its {name} follows the corrected limit, {change}"


def _lost_limits(network: Network, loaded: Loaded) -> Iterator[str]:
    """The limits of a PSS/E file that the copy lacks, though no correction is to blame."""
    for id, limits in loaded.unfit_limits.items():
        site = network.substations[id]
        if limits.of_buses:
            yield f"{site}: the copy has one pair of limits in place of {limits.of_buses}"
        if LevelLimits(site.v_min, site.v_max).are_refused:
            span = f"[{show(site.v_min)}, {show(site.v_max)}] pu"
            yield f"{site}: the copy has no limits, as IIDM does not take {span}"


def _target_limits(live: Any) -> dict[tuple[str, str], float]:
    """Each unit's limits on its target, which PowSyBl keeps inside its active limits."""
    table = tables.extension(live, "activePowerControl", "min_target_p max_target_p")
    limits = {}
    for name, column in (("minTargetP", "min_target_p"), ("maxTargetP", "max_target_p")):
        for row in table:
            if not math.isnan(row[column]):
                limits[row["id"], name] = row[column]
    return limits


def _notes(network: Network, result: Network, edits: Edits) -> list[str]:
    """The notes on what `result` lacks. The star points, which have no limits, share one."""
    stars = tables.rows_by_id(edits.live, "3_windings_transformers", "rated_u0")
    points = [site for id, site in changed(network.substations).items() if id in stars]
    for point in points:
        result.replace(point)

    def has_place(element: Element, field: str) -> bool:
        twin = result.of_kind(element.kind)[element.id]
        return element.kind != "substation" or twin.gridnorm_facts.is_voltage_level

    notes = not_written(network, result, edits.reasons, has_place)
    if points:
        first = first_few([repr(point.id) for point in points])
        notes.append(f"{count(len(points), 'star point')} ({first}): IIDM holds no limits there")
    return notes
