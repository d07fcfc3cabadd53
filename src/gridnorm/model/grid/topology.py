"""How a network's elements hang together: its buses, and the islands that they form."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Sequence

from gridnorm.model.branch import Branch
from gridnorm.model.element import Element
from gridnorm.model.equipment import Switch
from gridnorm.model.parts import Bus, Terminal
from gridnorm.model.substation import Substation

Check = Callable[[Element, Terminal], None]


class Topology:
    """The buses of a network, what is connected to each, and their islands.

    Buses go by number and elements by slot, in flat lists, so that a large grid stays quick. It
    holds no element and never changes, so a normalized network shares that of its input.
    """

    def __init__(self, elements: Sequence[Element | None], check: Check | None = None) -> None:
        """Walk the elements. `check` gets each terminal, but only once if elements share it."""
        self.buses: list[Terminal] = []  # a terminal on each bus
        self.end_buses: list[int] = []  # for each connected end, its bus
        self.end_owners: list[int] = []  # and its element
        self.open_ends: list[Terminal] = []
        self.disconnected: list[int] = []  # the elements whose every end is open
        self.links: tuple[list[int], list[int]] = [], []  # the two buses of each closed branch
        self._switches: list[tuple[int, int]] = []  # and of each closed switch
        self._numbers: dict[Bus, int] = {}
        self._connect(elements, check)

        if not self.buses:  # nothing is connected, so each substation is a bare bus
            self.buses = [each.terminal() for each in elements if isinstance(each, Substation)]
        self.islands = self.groups(zip(*self.links, strict=True))
        self.sites = [bus.substation for bus in self.buses]
        self.voltages = [bus.nominal_v for bus in self.buses]
        self.component_zero = self._islands_numbered_zero()

    def bus_of(self, end: Terminal) -> int | None:
        """The number of the bus that an end is on, or None if it is open."""
        return self._numbers[end.node] if end.connected else None

    def groups(self, links: Iterable[tuple[int, int]] = ()) -> list[int]:
        """For each bus, the lowest one that closed switches and `links` join it to."""
        parent = list(range(len(self.buses)))
        for a, b in itertools.chain(links, self._switches):
            # Union-find: climb to the root of each bus, and halve the path for the next time.
            while a != parent[a]:
                parent[a] = parent[parent[a]]
                a = parent[a]
            while b != parent[b]:
                parent[b] = parent[parent[b]]
                b = parent[b]
            if a < b:
                parent[b] = a
            else:
                parent[a] = b

        for bus, above in enumerate(parent):  # a parent has the lower number, so it is settled
            parent[bus] = parent[above]
        return parent

    def _islands_numbered_zero(self) -> set[int]:
        """The islands of connected component 0: several, if DC links join them.

        Where the input numbers no components, it is the largest island.
        """
        components = [bus.component for bus in self.buses]
        if set(components) == {None}:
            [(largest, _)] = Counter(self.islands).most_common(1)
            return {largest}
        numbered = zip(self.islands, components, strict=True)
        return {island for island, component in numbered if component == 0}

    def _connect(self, elements: Sequence[Element | None], check: Check | None) -> None:
        """Note each end of each element. This loop is most of the time that a Network takes."""
        for slot, element in enumerate(elements):
            if element is None:
                continue
            ends = element.terminals
            connected = 0
            for end in ends:
                bus = self._numbers.get(end.substation if end.bus is None else end.node)
                if bus is None or self.buses[bus] is not end:  # or else it has been seen
                    bus = self._take_new_end(element, end, check)
                if bus is not None:
                    self.end_buses.append(bus)
                    self.end_owners.append(slot)
                    connected += 1

            if ends and not connected:
                self.disconnected.append(slot)
            elif connected == len(ends) == 2 and isinstance(element, Branch):
                self.links[0].append(self.end_buses[-2])
                self.links[1].append(self.end_buses[-1])
            elif connected > 1 and isinstance(element, Branch | Switch):
                self._join(element)

    def _take_new_end(self, element: Element, end: Terminal, check: Check | None) -> int | None:
        """Check an end, and give the number of its bus, which may be new; None if it is open."""
        if check:
            check(element, end)
        if not end.connected:
            self.open_ends.append(end)
            return None

        bus = self._numbers.setdefault(end.node, len(self.buses))
        if bus == len(self.buses):
            self.buses.append(end)
            if end.component is not None:  # it was read: ends added in code join it
                self._numbers.setdefault(end.substation, bus)
        return bus

    def _join(self, link: Branch | Switch) -> None:
        """Note a closed switch, or a closed branch of a subclass that has a third terminal."""
        bus1, bus2 = self.bus_of(link.side1), self.bus_of(link.side2)
        if bus1 is None or bus2 is None:
            return
        if isinstance(link, Switch):
            self._switches.append((bus1, bus2))
        else:
            self.links[0].append(bus1)
            self.links[1].append(bus2)
