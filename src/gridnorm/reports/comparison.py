"""The values on which two configs disagree."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

import attrs

from gridnorm.model.config import Config, Convention
from gridnorm.model.display import count, show_pair
from gridnorm.model.element import Element
from gridnorm.model.network import Network
from gridnorm.reports.tabular import aligned


@attrs.frozen
class Difference:
    kind: str
    element_id: str
    field: str
    first: Any
    second: Any
    unit: str


@attrs.frozen(repr=False)
class Comparison:
    labels: tuple[str, str]
    differences: tuple[Difference, ...]

    @property
    def counts(self) -> Counter[str]:
        """The number of elements that differ, by kind."""
        return Counter(kind for kind, _ in dict.fromkeys(map(_owner, self.differences)))

    def describe(self, examples: int | None = 12) -> str:
        """The counts, then the first differences of each kind: all of them with None."""
        lines = [self._headline]
        for kind, elements in self.counts.items():
            found = [difference for difference in self.differences if difference.kind == kind]
            rows = [
                (each.element_id, each.field, *show_pair(each.first, each.second, each.unit))
                for each in found[:examples]
            ]
            lines += ["", f"{count(elements, kind)}, {count(len(found), 'value')}"]
            lines += aligned([("id", "field", *self.labels), *rows], "  ")
            if len(rows) < len(found):
                lines.append(f"  and {len(found) - len(rows):,} more")
        return "\n".join(lines)

    def __str__(self) -> str:
        return self.describe()

    def __repr__(self) -> str:
        return f"<Comparison: {self._headline}>"

    @property
    def _headline(self) -> str:
        kinds = ", ".join(count(number, kind) for kind, number in self.counts.items())
        outcome = f"differ on {kinds}" if kinds else "agree on every value"
        return f"{' and '.join(self.labels)} {outcome}"


def compare(
    network: Network, first: Config | None = None, second: Config | None = None
) -> Comparison:
    """Normalize with each config and list what differs.

    Without `second`, that is `first` in the other convention. A network that is normalized
    already is compared from its given values.
    """
    first = first or network.config or Config()
    if second is None:
        other = Convention.DOCUMENTED if first.follows_solver else Convention.SOLVER
        second = attrs.evolve(first, convention=other)
    if network.config:
        network = network._holding([element.given for element in network])
    pairs = zip(network.normalize(first), network.normalize(second), strict=True)
    differences = tuple(each for a, b in pairs if a is not b for each in _differences(a, b))
    if first != second and attrs.evolve(first, convention=second.convention) == second:
        return Comparison((first.convention.value, second.convention.value), differences)
    return Comparison(("first", "second"), differences)


def _differences(first: Element, second: Element) -> Iterator[Difference]:
    theirs = second.field_values()
    for field, a in first.field_values().items():
        b = theirs[field]
        # Two ways to one mean can round apart.
        close = isinstance(a, float) and isinstance(b, float) and math.isclose(a, b, abs_tol=1e-12)
        if a != b and not close:
            yield Difference(first.kind, first.id, field, a, b, first.field_units()[field])


def _owner(difference: Difference) -> tuple[str, str]:
    return difference.kind, difference.element_id
