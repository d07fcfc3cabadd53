"""All that differs between the releases of pypowsybl that we support."""

import math
import re
from pathlib import Path
from typing import Any

from gridnorm.formats.io.problems import file_error
from gridnorm.formats.powsybl import tables
from gridnorm.formats.powsybl.tables import Row, rows

SWAP_INVERTED_POINTS = {"iidm.import.repair-invalid-reactive-curve-limits": "true"}
"""1.17 swaps a curve's minQ > maxQ as it loads a file. One of IIDM 1.18 needs this parameter."""


def is_from_1_17() -> bool:
    numbers = [int(part) for part in re.findall(r"\d+", tables.installed_release())]
    return numbers[:2] >= [1, 17]


def check_version(path: Path, iidm_version: str | None) -> None:
    """Refuse a file that needs a newer release. 1.16 would only call its format unsupported."""
    if iidm_version == "1.18" and not is_from_1_17():
        needs = f"which needs pypowsybl 1.17, and {tables.installed_release()} is installed"
        raise file_error(path, f"this file is of IIDM 1.18, {needs}")


def regulating_rows(live: Any, table: str, columns: str) -> list[Row]:
    """`rows` of what can hold a voltage, each with `holds_voltage`, `target_q` and `target_v`."""
    if is_from_1_17():
        return _from_1_17(live, table, columns)
    if table == "batteries":
        return _batteries_of_1_16(live, columns)
    return _of_1_16(live, table, columns)


def _from_1_17(live: Any, table: str, columns: str) -> list[Row]:
    local_v = "local_target_v_ac" if table == "voltage_source_converters" else "local_target_v"
    regulation = f"regulating regulation_mode regulation_value local_target_q {local_v}"
    found = rows(live, table, f"{columns} {regulation}")
    for row in found:
        is_of_voltage = row["regulation_mode"].startswith("VOLTAGE")
        remote = row["regulation_value"]  # NaN if it regulates at its own terminal
        row["holds_voltage"] = row["regulating"] and is_of_voltage
        row["target_v"] = remote if is_of_voltage and not math.isnan(remote) else row[local_v]
        row["target_q"] = row["local_target_q"] if is_of_voltage else _reactive_target(table, row)
    return found


def _reactive_target(table: str, row: Row) -> float:
    """The MVAr that 1.17's load flow takes from equipment that is not in voltage mode."""
    local: float = row["local_target_q"]
    remote: float = row["regulation_value"]
    if table == "static_var_compensators" and not math.isnan(remote):
        return remote
    if table == "batteries" or not math.isnan(local):
        return local
    if table == "generators" and row["regulating"]:
        return 0.0
    return remote


def _of_1_16(live: Any, table: str, columns: str) -> list[Row]:
    if table == "static_var_compensators":
        found = rows(live, table, f"{columns} regulating regulation_mode target_q target_v")
        for row in found:
            row["holds_voltage"] = row["regulating"] and row["regulation_mode"] == "VOLTAGE"
        return found
    kv = "target_v_ac" if table == "voltage_source_converters" else "target_v"
    found = rows(live, table, f"{columns} voltage_regulator_on target_q {kv}")
    for row in found:
        row["holds_voltage"] = row["voltage_regulator_on"]
        row["target_v"] = row[kv]
    return found


def _batteries_of_1_16(live: Any, columns: str) -> list[Row]:
    """The rows of the batteries, whose regulation is an extension that only some have."""
    found = rows(live, "batteries", f"{columns.replace('regulated_element_id', '')} target_q")
    names = "voltage_regulator_on target_v regulated_element_id"
    regulation = {row["id"]: row for row in tables.extension(live, "voltageRegulation", names)}
    for row in found:
        own = regulation.get(row["id"], {})
        row["holds_voltage"] = bool(own.get("voltage_regulator_on"))
        row["target_v"] = own.get("target_v", math.nan)
        row["regulated_element_id"] = own.get("regulated_element_id") or row["id"]
    return found


def regulation_cells(kv: float, q: float) -> Row:
    """The cells of a new unit's regulation. One that holds no voltage has NaN as `kv`."""
    if is_from_1_17():
        mode = {"regulating": kv > 0, "regulation_mode": "VOLTAGE"}
        return mode | {"local_target_v": kv, "local_target_q": q}
    return {"voltage_regulator_on": kv > 0, "target_v": kv, "target_q": q}


def take_battery_regulation(batteries: list[Row]) -> list[Row]:
    """Under 1.16, take the regulation out of new batteries' rows, and give its extension's rows."""
    if is_from_1_17():
        return []
    extension = []
    for row in batteries:
        is_on = row.pop("voltage_regulator_on")
        kv = row.pop("target_v")
        if is_on:
            extension.append({"id": row["id"], "voltage_regulator_on": True, "target_v": kv})
    return extension
