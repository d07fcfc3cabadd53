"""Why PowSyBl's load flow may fail on an export with its default parameters, and the cure."""

import math
from collections import defaultdict
from collections.abc import Iterator

from gridnorm.formats.common.load_flow import IDLE_MW, Difference
from gridnorm.formats.common.narrowing import Risk
from gridnorm.formats.powsybl.export.draft import Draft
from gridnorm.model import Element, Generator, units_of
from gridnorm.model.compat import solver_input
from gridnorm.model.equipment import Exchange, Load

# The defaults of PowSyBl's load flow.
_MW_LEFT_TO_THE_SLACK = 1.0
_PLAUSIBLE_MW = 10_000
_LEAST_REACTIVE_RANGE = 1.0  # MVAr

_LOSSES = 0.05  # as a share of the load: few grids have more
_LARGE_SHIFT = math.radians(25)  # a vector group, and no phase shifter's step

_NO_SHARE = (
    "it takes no share of the slack, and its island's other units may lack the room; "
    "pass distributed_slack=False"
)
_SHIFT = "a flat start may not get across its shift; pass voltage_init_mode=DC_VALUES"
_NARROW = (
    f"its reactive range is under {_LEAST_REACTIVE_RANGE:g} MVAr, so it loses its voltage "
    "control; pass use_reactive_limits=False"
)


def risks(draft: Draft) -> Iterator[Difference]:
    for unit in _without_a_shared_slack(draft):
        yield Difference(str(unit), Risk(_NO_SHARE))
    for branch in draft.network.transformers.values():
        if branch.closed and abs(math.remainder(branch.phase_shift, math.tau)) > _LARGE_SHIFT:
            yield Difference(str(branch), Risk(_SHIFT))
    for unit in units_of(draft.network):
        if unit.terminal.connected and solver_input(unit, "v_target") and _is_narrow(unit):
            yield Difference(str(unit), Risk(_NARROW))


def _without_a_shared_slack(draft: Draft) -> Iterator[Generator]:
    """For each island that likely needs a unit which takes no share, that unit."""
    islands: defaultdict[int, list[Element]] = defaultdict(list)
    for element in draft.network:
        if isinstance(element, Generator | Load | Exchange):
            bus = draft.topology.bus_of(element.terminal)
            if bus is not None:
                islands[draft.topology.islands[bus]].append(element)

    for elements in islands.values():
        units = [each for each in elements if isinstance(each, Generator)]
        left_out = [unit for unit in units if not _takes_a_share(unit)]
        if left_out and not _can_balance(units, elements):
            references = [unit for unit in left_out if solver_input(unit, "is_reference")]
            yield (references or left_out)[0]


def _can_balance(units: list[Generator], elements: list[Element]) -> bool:
    load = sum(each.p for each in elements if isinstance(each, Load))
    brought_in = sum(each.p for each in elements if isinstance(each, Exchange))
    shortfall = load - brought_in - sum(unit.p_target for unit in units)

    room_up = room_down = _MW_LEFT_TO_THE_SLACK
    for unit in filter(_takes_a_share, units):
        low, high = _active_range(unit)
        if unit.p_target > 0:  # a share never changes the sign of an output
            low = max(low, 0)
        else:
            high = min(high, 0)
        room_up += high - unit.p_target
        room_down += unit.p_target - low
    return -room_down <= shortfall <= room_up - _LOSSES * abs(load)


def _takes_a_share(unit: Generator) -> bool:
    low, high = _active_range(unit)
    is_started = abs(unit.p_target) >= IDLE_MW
    return is_started and low < high <= _PLAUSIBLE_MW and low <= unit.p_target <= high


def _active_range(unit: Generator) -> tuple[float, float]:
    low = -math.inf if unit.p_min is None else unit.p_min
    high = math.inf if unit.p_max is None else unit.p_max
    return low, high


def _is_narrow(unit: Generator) -> bool:
    """Whether its reactive range is too small at every output."""
    vertices = unit.diagram.vertices
    for low, high in zip(vertices[::2], vertices[1::2], strict=True):
        if low is None or high is None or abs(high - low) >= _LEAST_REACTIVE_RANGE:
            return False
    return True
