"""A pypowsybl network's tables, as plain rows in IIDM's own units."""

import contextlib
import traceback
from collections.abc import Container, Iterator
from pathlib import Path
from typing import Any

from gridnorm.errors import GridnormError
from gridnorm.extras import require
from gridnorm.formats.io.problems import file_error

LIVE_ORIGIN = "the pypowsybl network"  # what an error names where there is no file
LEGS = {"ONE": "1", "TWO": "2", "THREE": "3"}
SUPPORTED = ("1.16", "1.17")  # as in the powsybl extra

Row = dict[str, Any]


class _MissingError(Exception):
    """A table or a column that every supported release has."""


def installed_release() -> str:
    return str(require("pypowsybl", "powsybl").__version__)


def is_live(source: object) -> bool:
    """Whether this is a pypowsybl network, told without importing pypowsybl."""
    names = ((cls.__module__.partition(".")[0], cls.__name__) for cls in type(source).__mro__)
    return ("pypowsybl", "Network") in names


@contextlib.contextmanager
def powsybl_errors(origin: Path | str, work: str) -> Iterator[None]:
    error_type, release = require("pypowsybl", "powsybl").PyPowsyblError, installed_release()
    is_supported = release.startswith(tuple(f"{each}." for each in SUPPORTED))
    of_changed_tables = () if is_supported else (AttributeError, KeyError, ValueError)
    try:
        yield
    except GridnormError:
        raise
    except (error_type, UnicodeError, _MissingError, *of_changed_tables) as error:
        # Its frames hold a view of our buffer, which Python 3.13 complains of as it frees them.
        traceback.clear_frames(error.__traceback__)
        message = f"pypowsybl cannot {work}: {error}"
        if isinstance(error, _MissingError) or not is_supported:
            message += f" ({release} is installed; gridnorm supports {' and '.join(SUPPORTED)})"
        raise file_error(origin, message) from error


@contextlib.contextmanager
def in_physical_units(live: Any) -> Iterator[None]:
    was_per_unit, live.per_unit = live.per_unit, False
    try:
        yield
    finally:
        live.per_unit = was_per_unit


def frame_of(live: Any, table: str, columns: str, **selection: Any) -> Any:
    """The index and the named columns of `get_<table>`. Naming them saves most of the time."""
    if not (get := getattr(live, f"get_{table}", None)):
        raise _MissingError(f"it has no table {table}")
    return _complete(get(attributes=[*dict.fromkeys(columns.split())], **selection), table, columns)


def rows(live: Any, table: str, columns: str, only: Container[str] | None = None) -> list[Row]:
    if only is None:
        return _records(frame_of(live, table, columns))
    ids = [id for id in frame_of(live, table, "").index.tolist() if id in only]
    return _records(frame_of(live, table, columns, id=ids)) if ids else []


def extension(live: Any, name: str, columns: str) -> list[Row]:
    try:
        return _records(_complete(live.get_extensions(name), name, columns))
    except require("pypowsybl", "powsybl").PyPowsyblError as error:
        raise _MissingError(f"it has no extension {name}: {error}") from error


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


def _complete(frame: Any, table: str, columns: str) -> Any:
    """pypowsybl passes over a column that it does not know."""
    if missing := [name for name in columns.split() if name not in (*frame, *frame.index.names)]:
        raise _MissingError(f"its table {table} has no column {', '.join(missing)}")
    return frame


def _records(frame: Any) -> list[Row]:
    frame = frame.reset_index()
    names = list(frame.columns)
    cells = zip(*(frame[name].tolist() for name in names), strict=True)
    return [dict(zip(names, row, strict=True)) for row in cells]
