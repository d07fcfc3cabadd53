"""The columns of each table in export versions 1.0 to 1.3, and what their cells hold."""

import contextlib
import re
from collections.abc import Callable, Sequence
from typing import Any

from gridnorm.formats.common.numbers import MISSING
from gridnorm.formats.io.text import convert_column, excerpt, parse_number
from gridnorm.model.parts.reactive_diagram import VERTICES

# A "+n" marks a column that the n-th later layout of its table added.
_Q = "minQmaxP|minQ0|minQminP|maxQmaxP|maxQ0|maxQminP"
_COLUMNS = {
    "substations": "variant|num|unused1|unused2|nomV|minV|maxV|fault|curative|country|id"
    "|description",
    "substations_override": "num|minV|maxV|id",
    "buses": "variant|num|substation|cc|sc+1|v|theta|p|q|slack bus+1|fault|curative|id",
    "branches": "variant|num|bus1|bus2|3wt num|sub.1|sub.2|r|x|g1|g2|b1|b2|cst ratio|ratio tc"
    "|phase tc|p1|p2|q1|q2|patl1|patl2|merged|fault|curative|id|description",
    "generators": f"variant|num|bus|con. bus|substation|minP|maxP|{_Q}|v regul.|v regul. bus+1"
    "|targetV|condenser+2|targetP|targetQ|fault|curative|id|description|P|Q",
    "batteries": f"variant|num|bus|con. bus|substation|p0|q0|minP|maxP|{_Q}|v regul.+1|targetV+1"
    "|v regul. bus+1|fault|curative|id|description|P|Q",
    "tct": "variant|num|tap|var ratio|r+1|x|g+1|b+1|angle|fault|curative",
    "rtc": "variant|num|tap|table|onLoad|targetV+1|fault|curative|id",
    "ptc": "variant|num|tap|table|fault|curative|id",
    "loads": "variant|num|bus|substation|p0|q0|fault|curative|id|description|P|Q",
    "shunts": "variant|num|bus|con. bus|substation|minB|maxB|inter. points|b|fault|curative|id"
    "|description|P|Q|sections count",
    "static_var_compensators": "variant|num|bus|con. bus|substation|minB|maxB|v regul."
    "|v regul. bus+1|targetV|targetQ|fault|curative|id|description|P|Q",
    "vsc_converter_stations": f"variant|num|bus|con. bus|substation|minP|maxP|{_Q}|v regul."
    "|targetV|targetQ|lossFactor|fault|curative|id|description|P|Q",
    "lcc_converter_stations": "variant|num|bus|con. bus|substation|q0+1|lossFactor|powerFactor"
    "|fault|curative|id|description|P|Q",
    "hvdc": "variant|num|type|converterStation1|converterStation2|r|nomV|convertersMode|ac emul.+1"
    "|targetP|P offset+1|k+1|maxP|fault|curative|id|description",
}

# Those that some versions lack, or that no rule needs. An absent one reads as None.
OPTIONAL = {
    "description",
    "v regul.",
    "v regul. bus",
    "targetV",
    "targetQ",
    "q0",
    "slack bus",
    "patl1",
    "patl2",
    "merged",
    "ac emul.",
}

# The column of each field that a rule can correct.
LIMIT_COLUMNS = {"v_min": "minV", "v_max": "maxV"}
BRANCH_COLUMNS = {name: name for name in ("r", "x", "g1", "g2", "b1", "b2")}
_VERTICES = "minQminP", "maxQminP", "minQ0", "maxQ0", "minQmaxP", "maxQmaxP"
UNIT_COLUMNS = {"p_min": "minP", "p_max": "maxP"} | dict(zip(VERTICES, _VERTICES, strict=True))


def layouts(table: str) -> list[list[str]]:
    """Each known order of the table's columns, newest first."""
    columns = [column.partition("+") for column in _COLUMNS[table].split("|")]
    versions = {name: int(added or 0) for name, _, added in columns}  # the first that has each
    newest = max(versions.values())
    return [
        [name for name, first in versions.items() if first <= version]
        for version in range(newest, -1, -1)
    ]


def header_names(table: str, line: str) -> list[str] | None:
    """The columns that a header line names, in our spelling; None for any other line."""
    known = {name.lower(): name for name in layouts(table)[0]} | {"preventive": "curative"}
    names = []
    for cell in re.findall(r'"([^"]*)"', line):
        without_unit = cell.partition("(")[0]
        name = " ".join(without_unit.lower().split())
        names.append(known.get(name, name))
    if "num" in names and "variant" in names:
        return names
    return None


# Each converter takes a whole column, which is several times faster than a call for each cell.
Converter = Callable[[Sequence[str]], list[Any]]


def numbers(cells: Sequence[str]) -> list[Any]:
    values = _all(float, parse_number, cells)
    if MISSING not in values:  # for speed alone
        return values
    return [None if each == MISSING else each for each in values]


def wholes(cells: Sequence[str]) -> list[Any]:
    return _all(int, _whole, cells)


def booleans(cells: Sequence[str]) -> list[Any]:
    return convert_column(_boolean, cells)


def texts(cells: Sequence[str]) -> list[Any]:
    return [_text(cell) for cell in cells]


def _all(quick: type, careful: Callable[[str], Any], cells: Sequence[str]) -> list[Any]:
    """Convert with Python's own type if that is safe, and else with the function that explains."""
    if "_" not in "".join(cells):  # Python alone reads 1_000
        with contextlib.suppress(ValueError):
            return convert_column(quick, cells)
    return convert_column(careful, cells)


def _boolean(cell: str) -> bool:
    if cell.lower() not in ("true", "false"):
        raise ValueError(f"expected true or false, found {excerpt(cell)}")
    return cell.lower() == "true"


def _whole(cell: str) -> int:
    number = parse_number(cell)
    if not number.is_integer():
        raise ValueError(f"expected a whole number, found {excerpt(cell)}")
    return int(number)


def _text(cell: str) -> str:
    if cell[0] == cell[-1] and cell[0] in "\"'" and len(cell) > 1:
        return cell[1:-1]
    if cell[0] in "\"'\u201c" or cell[-1] in '"\u201d':
        raise ValueError(f"expected text between two straight double quotes, found {excerpt(cell)}")
    return cell


_CONVERTERS: dict[str, Converter] = {
    name: converter
    for converter, names in (
        (texts, "unused1|country|id|description|convertersMode"),
        (booleans, "slack bus|merged|v regul.|condenser|onLoad|ac emul."),
        (wholes, "variant|num|substation|cc|bus|bus1|bus2|3wt num|sub.1|sub.2|ratio tc|phase tc"),
        (wholes, "tap|table|type|converterStation1|converterStation2"),
    )
    for name in names.split("|")
}


def converter_for(table: str, column: str) -> Converter:
    """The converter of a column. One that no known version has may hold anything."""
    if column not in layouts(table)[0]:
        return list
    return _CONVERTERS.get(column, numbers)
