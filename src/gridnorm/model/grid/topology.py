"""How a network's elements hang together: its buses, and the islands that they form."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence

from gridnorm.model.branch import Branch
from gridnorm.model.element import Element
from gridnorm.model.equipment import Switch
from gridnorm.model.parts import Bus, Terminal
from gridnorm.model.substation import Substation

Check = Callable[[Element, Terminal], None]


class Topology:
    """Buses go by number and elements by slot, in flat lists: a large grid stays quick.

    It holds no element and never changes, so a normalized network shares that of its input.
    """

    def __init__(self, elements: Sequence[Element | None], check: Check) -> None:
        """`check` is called with each terminal, but only once for one that elements share."""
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
            self.buses = [s.terminal() for s in elements if isinstance(s, Substation)]
        self.islands = self.groups(zip(*self.links, strict=True))
        self.sites = [bus.substation for bus in self.buses]
        self.voltages = [bus.nominal_v for bus in self.buses]
        self.component_zero = self._islands_numbered_zero()

    def bus_of(self, end: Terminal) -> int | None:
        """None for an open end."""
        return self._numbers[end.node] if end.connected else None

    def groups(self, links: Iterable[tuple[int, int]] = ()) -> list[int]:
        """For each bus, the lowest one that closed switches and `links` join it to."""
        parent = list(range(len(self.buses)))
        for pairs in (links, self._switches):
            for a, b in pairs:  # union-find with path halving
                while a != parent[a]:
                    parent[a] = a = parent[parent[a]]
                while b != parent[b]:
                    parent[b] = b = parent[parent[b]]
                if a < b:
                    parent[b] = a
                else:
                    parent[a] = b
        for bus, above in enumerate(parent):  # a parent is never above its child, so it is settled
            parent[bus] = parent[above]
        return parent

    def _islands_numbered_zero(self) -> set[int]:
        """Several, if DC links join them. Where the input has no numbers, the largest island."""
        components = [bus.component for bus in self.buses]
        if set(components) == {None}:
            return {Counter(self.islands).most_common(1)[0][0]}
        return {island for island, n in zip(self.islands, components, strict=True) if n == 0}

    def _connect(self, elements: Sequence[Element | None], check: Check) -> None:
        buses, numbers, (sides1, sides2) = self.buses, self._numbers, self.links
        end_buses, end_owners = self.end_buses, self.end_owners
        for slot, element in enumerate(elements):
            if element is None or not (ends := element.terminals):
                continue
            connected = 0
            for end in ends:
                bus = numbers.get(end.substation if end.bus is None else end.node)
                if bus is None or buses[bus] is not end:
                    check(element, end)
                    if not end.connected:
                        self.open_ends.append(end)
                        continue
                    if bus is None:
                        bus = numbers[end.node] = len(buses)
                        buses.append(end)
                        if end.component is not None:  # it was read: ends added in code join it
                            numbers.setdefault(end.substation, bus)
                end_buses.append(bus)
                end_owners.append(slot)
                connected += 1
            if not connected:
                self.disconnected.append(slot)
            elif connected == len(ends) == 2 and isinstance(element, Branch):
                sides1.append(end_buses[-2])
                sides2.append(end_buses[-1])
            elif isinstance(element, Branch | Switch):
                self._join(element)

    def _join(self, link: Branch | Switch) -> None:
        """A switch, or a branch that is open or has a third terminal."""
        bus1, bus2 = self.bus_of(link.side1), self.bus_of(link.side2)
        if bus1 is None or bus2 is None:
            return
        if isinstance(link, Switch):
            self._switches.append((bus1, bus2))
        else:
            self.links[0].append(bus1)
            self.links[1].append(bus2)
