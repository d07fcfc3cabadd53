"""Where a case, as a dict of NumPy tables, has the limit that an obstacle names."""

import copy

from gridnorm.formats.matpower.columns import INDEX

CELLS = {
    "v_min": ("bus", "VMIN"),
    "v_max": ("bus", "VMAX"),
    "p_min": ("gen", "PMIN"),
    "p_max": ("gen", "PMAX"),
    "q_min": ("gen", "QMIN"),
    "q_max": ("gen", "QMAX"),
    "mva_rating": ("branch", "RATE_A"),
    "angle_min": ("branch", "ANGMIN"),
    "angle_max": ("branch", "ANGMAX"),
}


def _place(case, field, id):
    """The table, row and column. A bus's id is its number, and any other id counts the rows."""
    table, column = CELLS[field]
    row = int(id) - 1
    if table == "bus":
        row = list(case["bus"][:, INDEX["BUS_I"]]).index(int(id))
    return case[table], row, INDEX[column]


def limit_in(case, field, id):
    table, row, column = _place(case, field, id)
    return table[row, column]


def put(case, field, id, value):
    table, row, column = _place(case, field, id)
    table[row, column] = value


def widened(case, answer):
    """A copy in which each obstacle has the value that it needs."""
    case = copy.deepcopy(case)
    for obstacle in answer.obstacles:
        put(case, obstacle.field, obstacle.element_id, obstacle.needed)
    return case
