"""A pypowsybl network's tables, as plain rows in IIDM's own units."""

import contextlib
import traceback
from collections.abc import Container, Iterator
from pathlib import Path
from typing import Any

from gridnorm.extras import require
from gridnorm.formats.io.problems import file_error

LIVE_ORIGIN = "the pypowsybl network"  # what an error names where there is no file
LEGS = {"ONE": "1", "TWO": "2", "THREE": "3"}

Row = dict[str, Any]


def is_live(source: object) -> bool:
    """Whether this is a pypowsybl network, told without importing pypowsybl."""
    return any(
        cls.__name__ == "Network" and cls.__module__.startswith("pypowsybl.")
        for cls in type(source).__mro__
    )


@contextlib.contextmanager
def powsybl_errors(origin: Path | str, work: str) -> Iterator[None]:
    error_type = require("pypowsybl", "powsybl").PyPowsyblError
    try:
        yield
    except (error_type, UnicodeError) as error:
        # Its frames hold a view of our buffer, which Python 3.13 complains of as it frees them.
        traceback.clear_frames(error.__traceback__)
        raise file_error(origin, f"pypowsybl cannot {work}: {error}") from error


@contextlib.contextmanager
def in_physical_units(live: Any) -> Iterator[None]:
    was_per_unit, live.per_unit = live.per_unit, False
    try:
        yield
    finally:
        live.per_unit = was_per_unit


def rows(live: Any, table: str, columns: str, only: Container[str] | None = None) -> list[Row]:
    """The index and the named columns of `get_<table>`. Naming them saves most of the time."""
    get = getattr(live, f"get_{table}")
    if only is None:
        return _records(get(attributes=columns.split()))
    ids = [id for id in get(attributes=[]).index.tolist() if id in only]
    return _records(get(attributes=columns.split(), id=ids)) if ids else []


def rows_by_id(live: Any, table: str, columns: str) -> dict[str, Row]:
    return {row["id"]: row for row in rows(live, table, columns)}


def grouped(table: list[Row]) -> dict[str, list[Row]]:
    """The rows of each element; for a leg of a three-winding transformer, by our id for it."""
    groups: dict[str, list[Row]] = {}
    for row in sorted(table, key=lambda row: row.get("position", 0)):  # steps come in any order
        groups.setdefault(owner_of(row), []).append(row)
    return groups


def owner_of(row: Row) -> str:
    return leg_id(row["id"], LEGS[row["side"]]) if row.get("side") else str(row["id"])


def leg_id(transformer: str, leg: str) -> str:
    return f"{transformer}_leg{leg}"


def boundary_point_id(boundary_line: str) -> str:
    return f"{boundary_line}_voltageLevel"


def _records(frame: Any) -> list[Row]:
    frame = frame.reset_index()
    names = list(frame.columns)
    cells = zip(*(frame[name].tolist() for name in names), strict=True)
    return [dict(zip(names, row, strict=True)) for row in cells]
