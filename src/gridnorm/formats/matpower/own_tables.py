"""A case's own tables for PYPOWER's power flow, which knows no DC line."""

from typing import Any

from gridnorm.extras import require
from gridnorm.formats.io.problems import file_error
from gridnorm.formats.matpower.case import REFERENCE, Case
from gridnorm.formats.matpower.columns import COLUMNS, INDEX, WIDTHS

_FOR_A_POWER_FLOW = ("VM", "VA", "QG", "VG")


def own_tables(case: Case) -> dict[str, Any]:
    """The dict that `runpf` takes. It needs more columns than MATPOWER does."""
    np = require("numpy", "solve")
    arrays = {}
    for table, width in WIDTHS.items():
        arrays[table] = np.zeros((case.tables[table].height, width))
        for name in COLUMNS[table].split()[: min(width, case.tables[table].width)]:
            cells = case.column(table, name)
            if cells is not None:
                arrays[table][:, INDEX[name]] = list(cells)
            elif name in _FOR_A_POWER_FLOW:
                message = f"code that gridnorm does not evaluate sets {name}"
                raise file_error(case.origin, f"{message}; write the case out with savecase")

    for line in dc_lines_in_service(case):
        _add_end(np, arrays, line["DC_F_BUS"], -line["DC_PF"], line["DC_QF"], line["DC_VF"])
        _add_end(np, arrays, line["DC_T_BUS"], line["DC_PT"], line["DC_QT"], line["DC_VT"])
    return {"version": "2", "baseMVA": case.base_mva, **arrays}


def dc_lines_in_service(case: Case) -> list[dict[str, float]]:
    if "dcline" not in case.tables or not case.tables["dcline"].height:
        return []
    names = case.used_columns("dcline")
    columns = [case.cells("dcline", INDEX[name]) for name in names]
    lines = [dict(zip(names, cells, strict=True)) for cells in zip(*columns, strict=True)]
    return [line for line in lines if line["DC_STATUS"] > 0]


def _add_end(np: Any, arrays: dict[str, Any], number: float, p: float, q: float, v: float) -> None:
    """Add what one end injects: to its bus's load, or as the unit of a reference that has none."""
    bus, gen = arrays["bus"], arrays["gen"]
    is_here = bus[:, INDEX["BUS_I"]] == number
    is_reference = (bus[is_here, INDEX["BUS_TYPE"]] == REFERENCE).any()
    has_unit = ((gen[:, INDEX["GEN_BUS"]] == number) & (gen[:, INDEX["GEN_STATUS"]] > 0)).any()
    if has_unit or not is_reference:
        bus[is_here, INDEX["PD"]] -= p
        bus[is_here, INDEX["QD"]] -= q
        return

    unit = np.zeros(WIDTHS["gen"])
    for name, value in {"GEN_BUS": number, "PG": p, "QG": q, "VG": v, "GEN_STATUS": 1}.items():
        unit[INDEX[name]] = value
    arrays["gen"] = np.vstack([gen, unit])
