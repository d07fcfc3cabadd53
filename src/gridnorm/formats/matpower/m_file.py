"""A case from a .m file."""

from pathlib import Path
from typing import Literal

from gridnorm.formats.io.problems import file_error
from gridnorm.formats.io.text import TextFile, read_text
from gridnorm.formats.matpower.case import DC_TABLES, DEMAND, FOR_CHECKS, FOR_SOLVER, USED, Case
from gridnorm.formats.matpower.columns import CURVE, INDEX
from gridnorm.formats.matpower.mapping import to_network
from gridnorm.formats.matpower.matlab.expression import Value, as_matrix, number
from gridnorm.formats.matpower.matlab.matrix import Matrix
from gridnorm.formats.matpower.matlab.scanner import UnsupportedError
from gridnorm.formats.matpower.matlab.script import Script
from gridnorm.model import Network

_PARTS = ("baseMVA", "bus", "gen", "branch")


def read_m_file(path: Path, *, demand: bool = False) -> Network:
    return to_network(evaluate(read_text(path), demand=demand)[1])


def evaluate(file: TextFile, *, demand: bool) -> tuple[Script, Case]:
    more = {"gen": CURVE, "bus": DEMAND if demand else (), "branch": ()}
    wanted = {t: USED[t] + more[t] + FOR_SOLVER[t] + FOR_CHECKS[t] * demand for t in USED}
    script = Script(file, {t: {INDEX[name] for name in wanted[t]} for t in USED})
    names = variable_names(script)

    def part(name: str) -> Value:
        if (value := script.value(names[name])) is None:
            raise file_error(file.path, f"expected a MATPOWER case, and {names[name]} is never set")
        return value

    try:
        base_mva = number(part("baseMVA"))
        tables = {table: as_matrix(part(table)) for table in USED}
        for table in DC_TABLES if demand else ():
            if names.get(table) in script.variables:
                tables[table] = as_matrix(part(table))
        name, version = file.path.stem, _version(script)
        costs = _costs(script, names.get("gencost")) if demand else "unread"
        case = Case(name, file.path, base_mva, tables, version, demand, costs, file.line_at)
        for table, matrix in tables.items():
            for name in case.used_columns(table):
                if INDEX[name] < matrix.width:
                    matrix.column(INDEX[name])  # raises if unsupported code assigned it
    except UnsupportedError as error:
        raise script.refusal(error) from None
    return script, case


def variable_names(script: Script) -> dict[str, str]:
    """Version 2 returns one struct; version 1 returns its parts one by one."""
    if len(script.outputs) >= len(_PARTS):
        costs = {"gencost": script.outputs[-1]} if script.outputs[5:] else {}
        return dict(zip(_PARTS, script.outputs, strict=False)) | costs
    if not script.outputs and "mpc.bus" not in script.variables and "bus" in script.variables:
        return {part: part for part in (*_PARTS, "gencost")}
    struct = script.outputs[0] if script.outputs else "mpc"
    return {part: f"{struct}.{part}" for part in (*_PARTS, "version", "gencost", *DC_TABLES)}


def _costs(script: Script, name: str | None) -> Matrix | Literal["unread"] | None:
    try:
        if name is None or (value := script.value(name)) is None:
            return None
        costs = as_matrix(value)
        return Matrix(list(map(costs.column, range(costs.width))), costs.height)
    except UnsupportedError:
        return "unread"


def _version(script: Script) -> str:
    name = variable_names(script).get("version")
    if name is None:
        return "1"
    version = script.variables.get(name, "2")
    return version if isinstance(version, str) else "2"
