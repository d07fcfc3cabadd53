"""A fault with one right obstacle, for a test and the benchmark of `feasibility`."""

from collections import Counter

import attrs


def with_a_weak_leaf(grid):
    """A copy in which the one branch to a load is rated 2 MVA, and the id of that branch."""
    ends = Counter(end.substation for each in grid.branches.values() for end in each.terminals)
    sites = [load.terminal.substation for load in grid.loads.values() if load.p > 20]
    site = next(site for site in sites if ends[site] == 1)
    [leaf] = [each for each in grid.elements_at(site) if each.kind == "branch"]
    faulty = grid.copy()
    faulty.replace(attrs.evolve(leaf, mva_rating=2))
    return faulty, leaf.id
