"""The power that a part of a grid takes from the branches, whatever its units do."""

import math
import operator
from typing import NamedTuple

from gridnorm.model.generator import Generator

# Of `size`, which counts power where it is made and where it is used: a third of the output.
_LOSS_SHARE = 0.2


class Needs(NamedTuple):
    """Per unit, and negative for a source. Those of two parts add up."""

    least_p: float = 0.0
    least_q: float = 0.0
    most_p: float = 0.0
    most_losses: float = 0.0  # that the ratings of its branches allow
    size: float = 0.0  # its loads, shunts and minimum outputs, whatever their signs
    sources: float = 0

    def plus(self, other: "Needs") -> "Needs":
        return Needs._make(map(operator.add, self, other))

    def minus(self, other: "Needs") -> "Needs":
        """Two unbounded values leave NaN, with which no check finds anything."""
        return Needs._make(map(operator.sub, self, other))

    @property
    def plausible_losses(self) -> float:
        """For a whole island; any part of it may have them all."""
        return _LOSS_SHARE * self.size

    def surplus(self, losses: float = math.inf) -> float:
        """What it has to send out with these losses, or with the highest that are possible."""
        return -self.most_p - min(losses, self.most_losses)


def active_range(unit: Generator) -> tuple[float, float]:
    """In MW, as an optimal power flow takes it."""
    if (fixed := unit.gridnorm_facts.opf_mw) is not None and unit.p_min == unit.p_max:
        return fixed, fixed
    return -math.inf if unit.p_min is None else unit.p_min, highest(unit.p_max)


def highest(*limits: float | None) -> float:
    return max(math.inf if limit is None else limit for limit in limits)
