"""A case from a .m file."""

from pathlib import Path

from gridnorm.formats.matpower.case import USED, Case
from gridnorm.formats.matpower.columns import INDEX
from gridnorm.formats.matpower.expression import Value, as_matrix, number
from gridnorm.formats.matpower.mapping import to_network
from gridnorm.formats.matpower.scanner import UnsupportedError
from gridnorm.formats.matpower.script import Script
from gridnorm.formats.problems import file_error
from gridnorm.formats.text import read_text
from gridnorm.model.network import Network

_PARTS = ("baseMVA", "bus", "gen", "branch")


def read_m_file(path: Path) -> Network:
    return to_network(case_of(Script(read_text(path))))


def variable_names(script: Script) -> dict[str, str]:
    """Version 2 returns one struct; version 1 returns its parts one by one."""
    if len(script.outputs) >= len(_PARTS):
        return dict(zip(_PARTS, script.outputs, strict=False))
    if not script.outputs and "mpc.bus" not in script.variables and "bus" in script.variables:
        return {part: part for part in _PARTS}
    struct = script.outputs[0] if script.outputs else "mpc"
    return {part: f"{struct}.{part}" for part in (*_PARTS, "version")}


def case_of(script: Script) -> Case:
    file, names = script.scanner.file, variable_names(script)

    def part(name: str) -> Value:
        if (value := script.value(names[name])) is None:
            raise file_error(file.path, f"expected a MATPOWER case, and {names[name]} is never set")
        return value

    try:
        base_mva = number(part("baseMVA"))
        tables = {table: as_matrix(part(table)) for table in USED}
        case = Case(file.path.stem, file.path, base_mva, tables, _version(script), file.line_at)
        for table, matrix in tables.items():  # raises if unsupported code assigned one that we use
            used = [INDEX[name] for name in case.used_columns(table)]
            matrix.select((), [index for index in used if index < matrix.width])
    except UnsupportedError as error:
        raise script.refusal(error) from None
    return case


def _version(script: Script) -> str:
    name = variable_names(script).get("version")
    if name is None:
        return "1"
    version = script.variables.get(name, "2")
    return version if isinstance(version, str) else "2"
