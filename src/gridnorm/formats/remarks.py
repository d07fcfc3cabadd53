"""The remarks that several readers leave on a network; `model/history/remarks.py` has the kinds."""

from collections.abc import Mapping

from gridnorm.model.element import Element
from gridnorm.model.history.remarks import APPROXIMATE, NO_LOAD, RATED_CURRENT
from gridnorm.model.network import Network, topology_of


def remark(network: Network, element: Element, rule: str, text: str) -> None:
    network.replace(network.of_kind(element.kind)[element.id].derive(rule, text))


def remark_on_all(network: Network, rule: str, text: str) -> None:
    if site := next(iter(network.substations.values()), None):
        remark(network, site, rule, text)


def note_demand(network: Network, *, rates_currents: bool) -> None:
    """What the checks of `repair` have to know of a network that was read with its loads."""
    if not network.loads:
        remark_on_all(network, NO_LOAD, "the input has no load")
    if rates_currents and any(branch.mva_rating for branch in network.branches.values()):
        remark_on_all(network, RATED_CURRENT, "the input's ratings limit currents, at 1 pu")


def note_reference_angles(network: Network, degrees: Mapping[str, float]) -> None:
    """The model holds no angle, which matters only between the references of one island."""
    if len(set(degrees.values())) < 2:
        return
    topology, firsts = topology_of(network), dict[int, float]()
    for id, angle in degrees.items():
        if (bus := topology.bus_of((unit := network.generators[id]).terminal)) is not None:
            first = firsts.setdefault(topology.islands[bus], angle)
            if angle != first:
                text = f"its angle is {angle - first:g} degrees from another reference's"
                remark(network, unit, APPROXIMATE, text)
