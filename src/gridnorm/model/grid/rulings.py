"""How the work of grid-wide rules and checks gets into a network, held to the trail like a pass."""

from collections.abc import Callable, Iterable

from gridnorm.model.config import Config
from gridnorm.model.element import Element
from gridnorm.model.grid.inventory import Inventory
from gridnorm.model.history.passes import added, refuse_untold_changes, reviewed, stamped
from gridnorm.model.history.retelling import retold
from gridnorm.model.history.trail import Correction, Derivation, Finding, Note, Origin, Stage
from gridnorm.model.parts.building import copied

Verdict = tuple[Element, Note]
"""What a grid-wide check yields: a finding, and the element that it goes on."""

_ADDED = Derivation("network.added", "a grid-wide rule added it")


def apply_rules(
    inventory: Inventory, rules: Callable[[], Iterable[Element]], config: Config
) -> None:
    """The rules may yield new versions of elements, or edit the network themselves."""
    starts = {(element.kind, element.id): element for element in inventory}
    for version in rules():  # each goes in at once, so that a later rule sees it
        current = inventory.find(version)
        if version is not current:
            first = starts.get((version.kind, version.id), current)
            inventory.put(_joined(first, current, version))
    origin = Origin(config, Stage.GRID)
    for element in inventory:
        start = starts.get((element.kind, element.id))
        if start is None:
            new = element.normalize(config)
            inventory.put(copied(new, trail=(*new.trail, copied(_ADDED, origin=origin))))
        elif type(element) is not type(start):  # it has other rules now
            inventory.put(element.normalize(config))
        elif element is not start:
            inventory.put(reviewed(stamped(start, element, origin), config))


def drop_added(inventory: Inventory) -> None:
    """Take out what grid-wide rules added, unless the user has built on it since."""
    for element in reversed(list(inventory)):
        if _ADDED in element.trail and not (
            element.kind == "substation" and inventory.at(element.id)
        ):
            since = element.trail[element.trail.index(_ADDED) :]
            if all(entry.origin for entry in since):
                inventory.drop(element)


def note_verdicts(inventory: Inventory, verdicts: Iterable[Verdict], config: Config) -> None:
    origin = Origin(config, Stage.GRID)
    for subject, note in list(verdicts):
        element = inventory.find(subject)
        trail = (*element.trail, Finding(element.kind, element.id, *note, origin))
        inventory.put(copied(element, trail=trail, normalized_with=config))


def _joined(start: Element, current: Element, version: Element) -> Element:
    """`current` with what a rule added to `version`. Both stem from `start`."""
    refuse_untold_changes(start, version)
    new = [
        e for e in added(current, version) if isinstance(e, Correction) or e not in current.trail
    ]
    if not new:
        return current
    return version if current is start else retold(version, [*current.trail, *new])
