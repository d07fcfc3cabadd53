"""The voltage limits of a net's gens, which `runopp` puts in the place of their buses' own.

It raises on one that is looser than its bus's, and takes an empty cell for no limit at that bus.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from gridnorm.formats.common.changes import changes_of
from gridnorm.formats.pandapower.tables import Net, Row, id_of
from gridnorm.model import Network, Substation

COLUMNS = {"v_min": "min_vm_pu", "v_max": "max_vm_pu"}
TOO_LOOSE = "pandapower takes no limit of a gen that is looser than its bus's"


class _Gen(NamedTuple):
    row: Row
    own: Substation | None  # which holds its limits, if it has any
    bus: Substation

    def limit(self, field: str) -> float | None:
        """The tighter of its own limit and its bus's."""
        limits = [getattr(site, field) for site in (self.own, self.bus) if site]
        tighter = max if field == "v_min" else min
        return tighter((limit for limit in limits if limit is not None), default=None)

    def is_corrected(self, field: str) -> bool:
        return any(field in changes_of(site) for site in (self.own, self.bus) if site)


def new_cells(network: Network, net: Net) -> Iterator[tuple[Row, dict[str, float]]]:
    """The cells that the corrections of the gens' limits, and of their buses', call for."""
    gens = [gen for gen in _gens(network, net) if not any(map(is_empty, (gen.own, gen.bus)))]
    for field, column in COLUMNS.items():
        written = [gen for gen in gens if gen.is_corrected(field)]
        if gens and column not in gens[0].row.cells:
            # A new column needs a cell for every gen, so it is added only if it tightens a bus.
            tightens = any(gen.limit(field) != getattr(gen.bus, field) for gen in written)
            written = gens if tightens else []

        for gen in written:
            limit = gen.limit(field)
            if limit is not None and limit != gen.row.get(column):
                yield gen.row, {column: limit}


def held_back(network: Network, net: Net) -> set[str]:
    """The ids of the gens that cannot have a corrected limit, as their bus's is tighter."""
    ids = set()
    for gen in _gens(network, net):
        changes = changes_of(gen.own) if gen.own else {}
        if any(field in changes and changes[field] != gen.limit(field) for field in COLUMNS):
            ids.add(gen.row.id)
    return ids


def is_empty(site: Substation | None) -> bool:
    """Whether its limits leave no voltage. No copy takes such a range."""
    return site is not None and (site.v_min or 0) > (site.v_max or math.inf)


def _gens(network: Network, net: Net) -> Iterator[_Gen]:
    sites = network.substations
    for row in net.rows("gen"):
        bus = sites.get(id_of("bus", row.get("bus")))
        if bus:
            yield _Gen(row, sites.get(row.id), bus)
