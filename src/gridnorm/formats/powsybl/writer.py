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
from gridnorm.formats.powsybl.limits import edit_units, edit_voltage_limits
from gridnorm.formats.powsybl.loader import Loaded
from gridnorm.formats.powsybl.psse import LevelLimits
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
    """`source` is a pypowsybl network, which stays as it is, or gives one that we may change."""
    if tables.is_live(source):
        with tables.powsybl_errors(tables.LIVE_ORIGIN, "copy it"):
            loaded = _as_loaded(copy.deepcopy(source), network)
    else:
        loaded = source()
    notes, _ = _correct(network, loaded)
    with tables.powsybl_errors(path, "write it"), atomic_path(path) as draft:
        return notes + xiidm.save(loaded.live, draft, loaded.form)


def _as_loaded(live: Any, network: Network) -> Loaded:
    """`network` may have been read from the file of `live`, and so have its inverted points."""
    units = units_of(network)
    inverted = {u.id: powers for u in units if (powers := u.gridnorm_facts.inverted_points)}
    return Loaded(live, tables.LIVE_ORIGIN, inverted=inverted if releases.is_from_1_17() else {})


@gc_paused()
def _correct(network: Network, loaded: Loaded) -> tuple[list[str], bool]:
    """What was not written, and whether anything was."""
    live, origin, demand = loaded.live, loaded.origin, has_demand(network)
    original = loaded.network or loaded.read(demand=demand)
    check_source(network, original, origin)
    with tables.in_physical_units(live), tables.powsybl_errors(origin, "take the corrections"):
        edits = Edits(live)
        refused = {id for id, limits in loaded.unfit_limits.items() if limits.are_refused}
        edit_voltage_limits(network, edits, refused)
        edit_branches(network, edits)
        edit_units(network, edits, loaded.inverted)
        targets = _target_limits(live)
        with edits.made():
            ids = {element.id for element in network if element.trail and element.corrections}
            ids |= loaded.inverted.keys()
            is_changed = edits or loaded.inverted
            result = read_again(live, origin, original, ids) if is_changed else original.copy()
            followed = [
                f"unit {id!r}: its {name} follows the corrected limit, from {targets[id, name]:g} "
                f"to {mw:g} MW"
                for (id, name), mw in (_target_limits(live) if targets else {}).items()
                if mw != targets[id, name]
            ]
            notes = [*_notes(network, result, edits), *followed, *_lost_limits(network, loaded)]
            return notes, bool(edits)


def _lost_limits(network: Network, loaded: Loaded) -> Iterator[str]:
    """Those of a PSS/E file that the copy lacks, though no correction is to blame."""
    for id, limits in loaded.unfit_limits.items():
        site = network.substations[id]
        if limits.of_buses:
            yield f"{site}: the copy has one pair of limits in place of {limits.of_buses}"
        if LevelLimits(site.v_min, site.v_max).are_refused:
            span = f"[{show(site.v_min)}, {show(site.v_max)}] pu"
            yield f"{site}: the copy has no limits, as IIDM does not take {span}"


def _target_limits(live: Any) -> dict[tuple[str, str], float]:
    """PowSyBl keeps these inside a unit's active limits."""
    table = tables.extension(live, "activePowerControl", "min_target_p max_target_p")
    return {
        (row["id"], name): row[column]
        for name, column in (("minTargetP", "min_target_p"), ("maxTargetP", "max_target_p"))
        for row in table
        if not math.isnan(row[column])
    }


def _notes(network: Network, result: Network, edits: Edits) -> list[str]:
    """Star points get one line for all. A boundary point has no limits of its own either."""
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
