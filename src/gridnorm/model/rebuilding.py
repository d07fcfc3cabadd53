"""Networks that stand at another point of their history, for the readers, reports and tests.

These are no methods of Network, as a user's subclass may have its own under the same names.
"""

from collections.abc import Iterable
from typing import TypeVar

from gridnorm.model.config import Config
from gridnorm.model.element import Element
from gridnorm.model.grid.inventory import Inventory
from gridnorm.model.history import replay
from gridnorm.model.network import Network

N = TypeVar("N", bound=Network)


def before_rules(network: N) -> N:
    """The network with its given values and the user's own edits, as if never normalized."""
    return network._with_each(replay.before_rules)


def with_elements(network: N, elements: Iterable[Element]) -> N:
    """A copy that holds these elements in place of its own, and has not been normalized."""
    twin = network.copy()
    twin._elements = Inventory(elements)
    twin._config = None
    return twin


def restore_config(network: Network, config: Config | None) -> None:
    """Mark a network as normalized with `config`, as one that was stored after `normalize`."""
    network._config = config
