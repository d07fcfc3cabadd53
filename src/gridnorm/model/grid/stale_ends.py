"""The check that a corrected nominal voltage has reached the terminals too."""

from collections.abc import Iterator

from gridnorm.model.element import Element
from gridnorm.model.grid.inventory import Inventory
from gridnorm.model.history.trail import Finding, finding
from gridnorm.model.substation import Substation
from gridnorm.model.support.display import first_few, show


def stale_ends(inventory: Inventory) -> Iterator[Finding]:
    """A warning on each substation whose nominal voltage was corrected without its ends."""
    for site in inventory.of_kind(Substation.kind).values():
        if not site.trail:  # for speed alone
            continue
        if not any(entry.field == "nominal_v" for entry in site.corrections):
            continue
        stale = list(_owners_of_stale_ends(site, inventory))
        if stale:
            kv = show(site.nominal_v, "kV")
            fault = f"nominal_v is now {kv}, but Z2 and the checks use the old one on"
            message = f"{fault} {first_few(stale, 3)}; correct the nominal_v of those terminals too"
            yield finding("voltage.stale-ends", "warning", message, site)


def _owners_of_stale_ends(site: Substation, inventory: Inventory) -> Iterator[Element]:
    for element in inventory.at(site.id):
        for end in element.terminals:
            if end.substation == site.id and end.nominal_v != site.nominal_v:
                yield element
