"""Two questions that readers and reports ask about what a network holds."""

from typing import TYPE_CHECKING

from gridnorm.model.generator import Generator
from gridnorm.model.support.display import count

if TYPE_CHECKING:
    from gridnorm.model.network import Network


def element_counts(network: "Network") -> str:
    """The number of elements of each kind, as in "2 substations, 1 branch"."""
    if not network.kinds:
        return "no elements"
    return ", ".join(count(len(network.of_kind(kind)), kind) for kind in network.kinds)


def units_of(network: "Network") -> list[Generator]:
    """The generators and the batteries."""
    return [*network.generators.values(), *network.batteries.values()]
