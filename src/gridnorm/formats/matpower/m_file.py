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
from gridnorm.formats.matpower.matlab.statement import TextListError
from gridnorm.model import Network

_PARTS = ("baseMVA", "bus", "gen", "branch")


def read_m_file(path: Path, *, demand: bool = False) -> Network:
    return to_network(load_m_file(path, demand=demand))


def load_m_file(path: Path, *, demand: bool = False) -> Case:
    _, case = evaluate(read_text(path), demand=demand)
    return case


def evaluate(file: TextFile, *, demand: bool) -> tuple[Script, Case]:
    """Follow the statements of a file, and give the case that they leave."""
    script = Script(file, _wanted_columns(demand))
    try:
        case = _case_of(script, file, demand)
        for table, matrix in case.tables.items():
            for name in case.used_columns(table):
                if INDEX[name] < matrix.width:
                    matrix.column(INDEX[name])  # raises if unsupported code assigned it
    except UnsupportedError as error:
        raise script.refusal(error) from None
    return script, case


def _wanted_columns(demand: bool) -> dict[str, set[int]]:
    """The columns to convert as the file is read. The others stay text until they are used."""
    wanted = {table: USED[table] + FOR_SOLVER[table] for table in USED}
    wanted["gen"] += CURVE
    if demand:
        wanted = {table: names + FOR_CHECKS[table] for table, names in wanted.items()}
        wanted["bus"] += DEMAND
    return {table: {INDEX[name] for name in names} for table, names in wanted.items()}


def _case_of(script: Script, file: TextFile, demand: bool) -> Case:
    names = variable_names(script)

    def part(name: str) -> Value:
        value = script.value(names[name])
        if value is None:
            raise file_error(file.path, f"expected a MATPOWER case, and {names[name]} is never set")
        return value

    base_mva = number(part("baseMVA"))
    tables = {table: as_matrix(part(table)) for table in USED}
    costs: Matrix | Literal["unread"] | None = "unread"
    if demand:
        costs = _costs(script, names.get("gencost"))
        for table in DC_TABLES:
            if names.get(table) in script.variables:
                tables[table] = as_matrix(part(table))
    version = _version(script)
    row_names = {table: _row_names(script, f"{names[table]}_name") for table in USED}
    path = file.path
    return Case(path.stem, path, base_mva, tables, version, demand, costs, row_names, file.line_at)


def _row_names(script: Script, variable: str) -> list[str]:
    value = script.variables.get(variable)
    return value.texts if isinstance(value, TextListError) else []


def variable_names(script: Script) -> dict[str, str]:
    """The variable that holds each part of the case."""
    if len(script.outputs) >= len(_PARTS):  # version 1 returns its parts one by one
        names = dict(zip(_PARTS, script.outputs, strict=False))
        if len(script.outputs) > 5:  # the fifth is the areas
            names["gencost"] = script.outputs[-1]
        return names
    if not script.outputs and "mpc.bus" not in script.variables and "bus" in script.variables:
        return {part: part for part in (*_PARTS, "gencost")}
    struct = script.outputs[0] if script.outputs else "mpc"
    return {part: f"{struct}.{part}" for part in (*_PARTS, "version", "gencost", *DC_TABLES)}


def _costs(script: Script, name: str | None) -> Matrix | Literal["unread"] | None:
    try:
        value = script.value(name) if name else None
        if value is None:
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
