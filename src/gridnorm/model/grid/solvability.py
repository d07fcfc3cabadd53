"""Why a grid whose elements are each sound may still have no solution: the checks of `repair`.

Each gives at most one warning for an island, on the element that is most to blame.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from gridnorm.model.config import Config
from gridnorm.model.element import Element
from gridnorm.model.equipment.load import Load
from gridnorm.model.grid.inventory import Inventory
from gridnorm.model.grid.island import Island, islands_of
from gridnorm.model.grid.rulings import Verdict
from gridnorm.model.grid.voltage_drop import is_weak, least_drop
from gridnorm.model.parts.display import plural
from gridnorm.model.parts.per_unit import BASE_MVA
from gridnorm.model.substation import Substation
from gridnorm.model.transformer import Transformer

_LOSSES = 0.05  # the share of the load that losses can add to it
_COLLAPSE = 0.6  # pu; the most that a public case with a solution gives is 0.49
_COLLAPSE_OF_A_MESH = 2.0  # where units hold the voltages, a drop is an angle, and can be larger


def causes(inventory: Inventory, config: Config) -> Iterator[Verdict]:
    has_demand = any(isinstance(element, Load) for element in inventory)
    for island in islands_of(inventory, inventory.topology):
        if island.units or island.exchanges:
            yield from _pinned_voltages(island, inventory.of_kind(Substation.kind))
            if has_demand:
                yield from _imbalance(island)
                yield from _ohms_for_per_unit(island)
        else:
            yield from _no_source(island)


def _no_source(island: Island) -> Iterator[Verdict]:
    if loads := _by_size(load for _, load in island.loads if load.p or load.q):
        message = (
            f"{sum(load.p for load in loads):g} MW and {sum(load.q for load in loads):g} MVAr "
            f"({_named('load', loads)}) are on {_place(island)}, which has no connected unit"
        )
        yield loads[0], ("island.no-source", "warning", message)


def _imbalance(island: Island) -> Iterator[Verdict]:
    """The load has to lie between what the units must give and what they can."""
    loads, units = _by_size(load for _, load in island.loads), [unit for _, unit in island.units]
    demand = sum(load.p for load in loads)
    leeway = sum(math.inf if x.capacity is None else x.capacity for _, x in island.exchanges)
    most = sum(math.inf if unit.p_max is None else unit.p_max for unit in units) + leeway
    least = sum(-math.inf if unit.p_min is None else unit.p_min for unit in units) - leeway
    shunts = [shunt.g * BASE_MVA for _, shunt in island.shunts]
    losses = _LOSSES * sum(abs(load.p) for load in loads)
    outside = f", with {leeway:g} MW of exchanges" if leeway else ""
    if loads and demand + sum(g for g in shunts if g < 0) > most:
        message = (
            f"the load of {demand:g} MW on {_place(island)} is above its capacity of {most:g} MW "
            f"(the p_max of {_named('unit', units)}{outside})"
        )
        yield loads[0], ("island.short-of-capacity", "warning", message)
    elif units and demand + sum(g for g in shunts if g > 0) + losses < least:
        units.sort(key=lambda unit: -(unit.p_min or 0))
        message = (
            f"the load of {demand:g} MW on {_place(island)} is under its minimum of {least:g} MW "
            f"(the p_min of {_named('unit', units)}{outside})"
        )
        yield units[0], ("island.under-minimum", "warning", message)


def _pinned_voltages(island: Island, by_id: Mapping[str, Substation]) -> Iterator[Verdict]:
    """A fixed voltage needs something at its bus to hold it there."""
    held = {node for node, unit in island.units if unit.q_min is None or unit.q_min != unit.q_max}
    held |= {node for node, _ in island.exchanges}
    for node1, node2, branch in island.links:
        if isinstance(branch, Transformer) and branch.ratio_changer:
            held |= {node1, node2}
    sites = (by_id[id] for id, node in island.sites.items() if node not in held)
    pinned = [s for s in sites if s.v_min and s.v_min == s.v_max]
    if pinned:
        message = f"v_min = v_max = {pinned[0].v_min:g} pu, and nothing there controls the voltage"
        if others := pinned[1:]:
            message += f"; likewise at {_named('substation', others)}"
        yield pinned[0], ("voltage.pinned", "warning", message)


def _ohms_for_per_unit(island: Island) -> Iterator[Verdict]:
    """Impedances through which the load cannot pass are nearly always ohms."""
    needs: defaultdict[int, float] = defaultdict(float)  # per unit, net of the node's own sources
    for node, load in island.loads:
        needs[node] += load.p / BASE_MVA
    for node, unit in island.units:
        needs[node] -= math.inf if unit.p_max is None else max(unit.p_max, 0) / BASE_MVA
    for node, exchange in island.exchanges:
        needs[node] -= math.inf if exchange.capacity is None else exchange.capacity / BASE_MVA
    drop, power, branches = least_drop(needs, island.links)
    are_large = branches and is_weak(branches[0])
    if drop > (_COLLAPSE if are_large else _COLLAPSE_OF_A_MESH):
        worst = branches[0]
        message = (
            f"r {worst.r:g} pu and x {worst.x:g} pu look like ohms: to carry {power * BASE_MVA:g} "
            f"MW through {_named('branch', branches)}, the voltage would drop by {drop:.3g} pu"
        )
        yield worst, ("impedance.not-per-unit", "warning", message)


def _by_size(loads: Iterable[Load]) -> list[Load]:
    return sorted(loads, key=lambda load: -abs(load.p))


def _place(island: Island) -> str:
    return f"the island of {_named('substation', list(island.sites))}"


def _named(noun: str, items: Sequence[Element | str]) -> str:
    """As in "load '4'", or "loads '4', '9', '2' and 4 more"."""
    ids = [repr(item if isinstance(item, str) else item.id) for item in items[:3]]
    if len(items) < 2:
        return f"{noun} {ids[0]}" if ids else f"no {noun}"
    more = f" and {len(items) - 3:,} more" if items[3:] else ""
    return f"{plural(noun)} {', '.join(ids)}{more}"
