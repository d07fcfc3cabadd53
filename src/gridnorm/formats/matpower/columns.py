"""MATPOWER's names for the columns of its tables."""

COLUMNS = {
    "bus": "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN "
    "LAM_P LAM_Q MU_VMAX MU_VMIN",
    "gen": "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN PC1 PC2 QC1MIN QC1MAX QC2MIN "
    "QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF MU_PMAX MU_PMIN MU_QMAX MU_QMIN",
    "branch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX "
    "PF QF PT QT MU_SF MU_ST MU_ANGMIN MU_ANGMAX",
    "dcline": "DC_F_BUS DC_T_BUS DC_STATUS DC_PF DC_PT DC_QF DC_QT DC_VF DC_VT DC_PMIN DC_PMAX "
    "DC_QMINF DC_QMAXF DC_QMINT DC_QMAXT",
    "dcconv": "DC_BUS AC_BUS",
    "convdc": "DC_BUS AC_BUS",
}
INDEX = {name: index for names in COLUMNS.values() for index, name in enumerate(names.split())}
"""Counted from 0."""

WIDTHS = {"bus": 13, "gen": 21, "branch": 13}
"""Of a whole case, without a solver's results."""

CURVE = ("PC1", "PC2", "QC1MIN", "QC1MAX", "QC2MIN", "QC2MAX")


def _numbered(table: str, *spans: tuple[int, int]) -> dict[str, int]:
    """The columns in these spans with their numbers, which count from 1."""
    names = COLUMNS[table].split()
    return {names[n - 1]: n for first, last in spans for n in range(first, last + 1)}


IDX_FUNCTIONS = {
    "idx_bus": {"PQ": 1, "PV": 2, "REF": 3, "NONE": 4} | _numbered("bus", (1, 17)),
    "idx_gen": _numbered("gen", (1, 10), (22, 25), (11, 21)),
    "idx_brch": _numbered("branch", (1, 11), (14, 19), (12, 13), (20, 21)),
    "idx_cost": {"PW_LINEAR": 1, "POLYNOMIAL": 2}
    | {"MODEL": 1, "STARTUP": 2, "SHUTDOWN": 3, "NCOST": 4, "COST": 5},
}
"""What each function returns, in its order, which is not always that of the columns."""
