"""How a network's elements hang together, and which part of it OpenReac optimizes."""

import copy
import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Sequence

import attrs

from gridnorm.model.branch import Branch
from gridnorm.model.config import Config
from gridnorm.model.element import Element
from gridnorm.model.substation import Substation
from gridnorm.model.terminal import Bus, Terminal


@attrs.define
class Topology:
    """Buses go by number and elements by position, in flat lists: a large grid stays quick."""

    numbers: dict[Bus, int] = attrs.Factory(dict)
    buses: list[Terminal] = attrs.Factory(list)  # a terminal on each bus
    # For each connected end, its bus and its element.
    end_buses: list[int] = attrs.Factory(list)
    end_elements: list[int] = attrs.Factory(list)
    # For each closed branch, its two buses.
    sides1: list[int] = attrs.Factory(list)
    sides2: list[int] = attrs.Factory(list)
    substations: dict[str, int] = attrs.Factory(dict)
    unplugged: list[int] = attrs.Factory(list)  # elements whose every end is open
    is_numbered: bool = False  # whether the input numbers its connected components

    def copy(self) -> "Topology":
        return Topology(*map(copy.copy, attrs.astuple(self, recurse=False)))

    def extend(
        self, elements: Iterable[Element], start: int, check: Callable[[Element, Terminal], None]
    ) -> None:
        """Take in the elements from position `start` on. `check` sees each new terminal."""
        numbers, buses, end_buses = self.numbers, self.buses, self.end_buses
        for position, element in enumerate(elements, start):
            kind = element.kind
            if kind == Substation.kind:
                self.substations[element.id] = position
                continue
            ends, connected = element.terminals, 0
            for end in ends:
                bus = numbers.get(end.node)
                if bus is None or buses[bus] is not end:
                    check(element, end)
                    if not end.connected:
                        continue
                    bus = self._number(end)
                end_buses.append(bus)
                self.end_elements.append(position)
                connected += 1
            if connected == 2 and kind == Branch.kind:
                self.sides1.append(end_buses[-2])
                self.sides2.append(end_buses[-1])
            elif ends and not connected:
                self.unplugged.append(position)

    def outsiders(self, config: Config, elements: Sequence[Element]) -> set[int]:
        """The positions of the elements that OpenReac would leave out."""
        if not self.buses:  # nothing is connected, so each substation is a bare bus
            bare = self.copy()
            for site in elements:
                if isinstance(site, Substation):
                    bare._number(site.terminal())
            return bare.outsiders(config, elements) if bare.buses else set()
        outside = self._outside_buses(config)
        stranded = map(outside.__contains__, self.end_buses)
        sites = {end.substation for bus, end in enumerate(self.buses) if bus not in outside}
        return {
            *itertools.compress(self.end_elements, stranded),
            *(position for site, position in self.substations.items() if site not in sites),
            *self.unplugged,
        }

    def _number(self, end: Terminal) -> int:
        bus = self.numbers.setdefault(end.node, len(self.buses))
        if bus == len(self.buses):
            self.buses.append(end)
            if end.component is not None:  # from a file: an end added in code means this bus
                self.numbers.setdefault(end.substation, bus)
                self.is_numbered = True
        return bus

    def _outside_buses(self, config: Config) -> set[int]:
        """The buses that closed branches do not join to the reference bus."""
        sides, size = (self.sides1, self.sides2), len(self.buses)
        islands = _islands(size, *sides)
        voltages = [bus.nominal_v for bus in self.buses]
        too_low = {
            kv for kv in set(voltages) if kv is not None and kv < config.epsilon_nominal_voltage
        }
        zero = self._component_zero(islands)
        if too_low or len(zero) > 1:  # else the one island of component 0 is the answer
            eligible = [b for b in range(size) if islands[b] in zero and voltages[b] not in too_low]
            kept = set(eligible)
            links = [a in kept and b in kept for a, b in zip(*sides, strict=True)]
            sides = [*itertools.compress(sides[0], links)], [*itertools.compress(sides[1], links)]
            islands, degrees = _islands(size, *sides), Counter(sides[0] + sides[1])
            zero = {islands[self._reference(eligible, voltages, degrees)]} if eligible else set()
        return {bus for bus, island in enumerate(islands) if island not in zero}

    def _component_zero(self, islands: list[int]) -> set[int]:
        """The islands that the input numbers 0, several if DC links join them; or the largest."""
        if self.is_numbered:
            return {i for i, bus in zip(islands, self.buses, strict=True) if bus.component == 0}
        return {Counter(islands).most_common(1)[0][0]}

    def _reference(
        self, buses: list[int], voltages: list[float | None], links: Counter[int]
    ) -> int:
        """Of the high-voltage buses, the last one with the most closed branches."""
        levels = {voltages[bus] for bus in buses}
        threshold = 0.9 * min(300, max(kv or 0 for kv in levels))
        high = {kv for kv in levels if kv is None or kv >= threshold}
        candidates = [bus for bus in buses if voltages[bus] in high]
        most = max(map(links.__getitem__, candidates))
        return max(
            (bus for bus in candidates if links[bus] == most),
            key=lambda bus: (
                self.substations[self.buses[bus].substation],
                self.buses[bus].bus or "",
            ),
        )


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
