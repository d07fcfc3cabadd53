"""A network's entries as a report shows them: with the source's names, and in the chosen units."""

from collections.abc import Iterable

import attrs

from gridnorm.model import Element, Network, Substation
from gridnorm.model.audit import Audit
from gridnorm.model.audit.names import Names, names_of, with_name_shown
from gridnorm.model.history.trail import Correction, Finding, Item
from gridnorm.model.support.copying import copy_unchecked
from gridnorm.reports.selection import Selection
from gridnorm.reports.units import in_physical_units, physical
from gridnorm.solvers.opf.answer import Feasibility, Obstacle


@attrs.frozen
class Display:
    """What it gives are copies for a reader, and no longer entries of the network."""

    network: Network
    is_physical: bool = False

    def name_of(self, entry: Item) -> str:
        element = self._owner_of(entry)
        return element.gridnorm_facts.name if element else ""

    def names_of(self, entries: Iterable[Item]) -> Names:
        return names_of(filter(None, map(self._owner_of, entries)))

    def in_its_units(self, entry: Item) -> Item:
        element = self._owner_of(entry) if self.is_physical else None
        if element and isinstance(entry, Correction):
            return in_physical_units(entry, element)
        return entry

    def for_reading(self, selection: Selection) -> Selection:
        """The selection with each name beside its id."""
        audit, since, gone = selection
        names = self.names_of([*audit, *gone])
        entries = [with_name_shown(self._with_its_base(self.in_its_units(e)), names) for e in audit]
        shown = Audit.of(entries, is_normalized=audit.is_normalized)
        return Selection(shown, since, [with_name_shown(entry, names) for entry in gone])

    def answer(self, answer: Feasibility) -> Feasibility:
        """The answer with its obstacles in the chosen units."""
        if not self.is_physical:
            return answer
        return attrs.evolve(answer, obstacles=tuple(map(self._in_physical_units, answer.obstacles)))

    def _with_its_base(self, entry: Item) -> Item:
        """A finding keeps its numbers per unit, so one on a substation says what 1 pu is."""
        if not (self.is_physical and isinstance(entry, Finding) and " pu" in entry.message):
            return entry
        site = self._owner_of(entry)
        if not (isinstance(site, Substation) and site.nominal_v):
            return entry
        return copy_unchecked(
            entry, message=f"{entry.message} (1 pu is {site.nominal_v:g} kV here)"
        )

    def _in_physical_units(self, obstacle: Obstacle) -> Obstacle:
        element = self.network.of_kind(obstacle.kind)[obstacle.element_id]
        limit, unit = physical(element, obstacle.field, obstacle.limit, obstacle.unit)
        needed, _ = physical(element, obstacle.field, obstacle.needed, obstacle.unit)
        return attrs.evolve(obstacle, limit=limit, needed=needed, unit=unit)

    def _owner_of(self, entry: Item | Obstacle) -> Element | None:
        """The element of an entry. One that is gone may have none."""
        element: Element | None = self.network.of_kind(entry.kind).get(entry.element_id)
        return element
