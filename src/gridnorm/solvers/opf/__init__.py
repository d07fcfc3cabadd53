"""Whether an optimal power flow can solve: one AC problem in which every limit is soft.

grid.py       the nodes, branches and injections that take part.
limits.py     the limits on them, as the source's own optimal power flow has those.
problem.py    the power-flow equations.
ipopt.py      the call to the solver.
obstacles.py  the limits that the solver's point lies outside.
answer.py     what the user gets, and its wording.
search.py     `feasibility`, which runs all that.
"""
