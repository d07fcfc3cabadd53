"""How a network's elements hang together, and which part of it OpenReac optimizes."""

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import compress

from gridnorm.model.branch import Branch
from gridnorm.model.config import Config
from gridnorm.model.element import Element
from gridnorm.model.substation import Substation
from gridnorm.model.terminal import Bus, Terminal

Check = Callable[[Element, Terminal], None]


class Topology:
    """Buses go by number and elements by position, in flat lists: a large grid stays quick.

    It never changes, so a normalized network shares that of its input.
    """

    def __init__(self, elements: Sequence[Element], check: Check) -> None:
        """`check` is called with each terminal, but only once for one that elements share."""
        self._buses: list[Terminal] = []  # a terminal on each bus
        self._substations: dict[str, int] = {}
        self._unplugged: list[int] = []  # the elements whose every end is open
        self._end_buses: list[int] = []  # for each connected end, its bus
        self._end_elements: list[int] = []  # and its element
        self._sides: tuple[list[int], list[int]] = [], []  # the two buses of each closed branch
        self._connect(elements, check)
        if not self._buses:  # nothing is connected, so each substation is a bare bus
            self._buses = [site.terminal() for site in elements if isinstance(site, Substation)]
        self._voltages = [bus.nominal_v for bus in self._buses]
        self._islands = _islands(len(self._buses), *self._sides)
        self._component_zero = self._islands_numbered_zero()

    def outsiders(self, config: Config) -> set[int]:
        """The positions of the elements that OpenReac would leave out."""
        outside = self._outside_buses(config)
        sites = {end.substation for bus, end in enumerate(self._buses) if bus not in outside}
        return {
            *compress(self._end_elements, map(outside.__contains__, self._end_buses)),
            *(position for site, position in self._substations.items() if site not in sites),
            *self._unplugged,
        }

    def _connect(self, elements: Sequence[Element], check: Check) -> None:
        buses, end_buses, end_elements = self._buses, self._end_buses, self._end_elements
        (sides1, sides2), numbers = self._sides, dict[Bus, int]()
        for position, element in enumerate(elements):
            if isinstance(element, Substation):
                self._substations[element.id] = position
                continue
            ends, connected = element.terminals, 0
            for end in ends:
                bus = numbers.get(node := end.node)
                if bus is None or buses[bus] is not end:
                    check(element, end)
                    if not end.connected:
                        continue
                    if bus is None:
                        bus = numbers[node] = len(buses)
                        buses.append(end)
                        if end.component is not None:  # it was read: ends added in code join it
                            numbers.setdefault(end.substation, bus)
                end_buses.append(bus)
                end_elements.append(position)
                connected += 1
            if connected == 2 and isinstance(element, Branch):
                sides1.append(end_buses[-2])
                sides2.append(end_buses[-1])
            elif ends and not connected:
                self._unplugged.append(position)

    def _islands_numbered_zero(self) -> set[int]:
        """Several, if DC links join them. Where the input has no numbers, the largest island."""
        components = [bus.component for bus in self._buses]
        if set(components) == {None}:
            return {Counter(self._islands).most_common(1)[0][0]}
        return {island for island, n in zip(self._islands, components, strict=True) if n == 0}

    def _outside_buses(self, config: Config) -> set[int]:
        """The buses that closed branches do not join to the reference bus."""
        islands, main, voltages = self._islands, self._component_zero, self._voltages
        epsilon = config.epsilon_nominal_voltage
        too_low = {kv for kv in set(voltages) if kv is not None and kv < epsilon}
        if too_low or len(main) > 1:  # else any reference gives the one island of component 0
            eligible = {
                b for b, kv in enumerate(voltages) if islands[b] in main and kv not in too_low
            }
            kept = [a in eligible and b in eligible for a, b in zip(*self._sides, strict=True)]
            sides1, sides2 = (list(compress(side, kept)) for side in self._sides)
            islands = _islands(len(voltages), sides1, sides2)
            main = (
                {islands[self._reference(eligible, Counter(sides1 + sides2))]}
                if eligible
                else set()
            )
        return {bus for bus, island in enumerate(islands) if island not in main}

    def _reference(self, buses: set[int], branch_counts: Counter[int]) -> int:
        """Of the high-voltage buses, the last one with the most closed branches."""
        threshold = 0.9 * min(300, max(self._voltages[bus] or 0 for bus in buses))

        def rank(bus: int) -> tuple[bool, int, int, str]:
            end = self._buses[bus]
            is_high = end.nominal_v is None or end.nominal_v >= threshold
            return is_high, branch_counts[bus], self._substations[end.substation], end.bus or ""

        return max(buses, key=rank)


def _islands(size: int, sides1: list[int], sides2: list[int]) -> list[int]:
    """For each bus, the lowest bus of its island, by union-find with path halving."""
    parent = list(range(size))
    for a, b in zip(sides1, sides2, strict=True):
        while a != parent[a]:
            parent[a] = a = parent[parent[a]]
        while b != parent[b]:
            parent[b] = b = parent[parent[b]]
        if a < b:
            parent[b] = a
        else:
            parent[a] = b
    for bus in range(size):  # a parent is never above its child, so it is settled first
        parent[bus] = parent[parent[bus]]
    return parent
