"""Puts the work of a subclass's `grid_rules` into a network."""

from collections.abc import Callable, Iterable

from gridnorm.model.config import Config
from gridnorm.model.element import Element
from gridnorm.model.grid.inventory import Inventory
from gridnorm.model.history.passes import check, new_entries, refuse_unrecorded_changes, with_origin
from gridnorm.model.history.replay import replay
from gridnorm.model.history.trail import Correction, Derivation, Origin, Stage
from gridnorm.model.support.copying import copy_unchecked

_ADDED = Derivation("network.added", "a grid-wide rule added it")


def apply_rules(
    inventory: Inventory, rules: Callable[[], Iterable[Element] | None], config: Config
) -> None:
    """The rules may yield new versions of elements, or edit the network themselves."""
    starts = {(element.kind, element.id): element for element in inventory}
    for version in rules() or ():  # each goes in at once, so that a later rule sees it
        current = inventory.find(version)
        if version is not current:
            first = starts.get((version.kind, version.id), current)
            inventory.put(_joined(first, current, version))
    origin = Origin(config, Stage.GRID)
    for element in inventory:
        start = starts.get((element.kind, element.id))
        if start is None:
            new, mark = element.normalize(config), copy_unchecked(_ADDED, origin=origin)
            inventory.put(copy_unchecked(new, trail=(*new.trail, mark)))
        elif type(element) is not type(start):  # it has other rules now
            inventory.put(element.normalize(config))
        elif element is not start:
            inventory.put(check(with_origin(start, element, origin), config))


def drop_added(inventory: Inventory) -> None:
    """Take out what grid-wide rules added, unless the user has built on it since."""
    for element in reversed(list(inventory)):
        if _ADDED in element.trail:
            is_in_use = element.kind == "substation" and inventory.at(element.id)
            since = element.trail[element.trail.index(_ADDED) :]
            if not is_in_use and all(entry.origin for entry in since):
                inventory.drop(element)


def _joined(start: Element, current: Element, version: Element) -> Element:
    """`current` with what a rule added to `version`. Both stem from `start`."""
    refuse_unrecorded_changes(start, version)
    entries = new_entries(current, version)
    new = [e for e in entries if isinstance(e, Correction) or e not in current.trail]
    if not new:
        return current
    return version if current is start else replay(version, [*current.trail, *new])
