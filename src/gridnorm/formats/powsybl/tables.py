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


def powsybl_error() -> type[Exception]:
    """The class of pypowsybl's errors, which cannot be imported before it is needed."""
    error: type[Exception] = require("pypowsybl", "powsybl").PyPowsyblError
    return error


def is_live(source: object) -> bool:
    """Whether this is a pypowsybl network, told without importing pypowsybl."""
    names = ((cls.__module__.partition(".")[0], cls.__name__) for cls in type(source).__mro__)
    return ("pypowsybl", "Network") in names


@contextlib.contextmanager
def powsybl_errors(origin: Path | str, work: str) -> Iterator[None]:
    """Turn pypowsybl's errors into ours, which say what `work` it could not do."""
    release = installed_release()
    is_supported = release.startswith(tuple(f"{each}." for each in SUPPORTED))
    theirs: tuple[type[Exception], ...] = (powsybl_error(), UnicodeError, _MissingError)
    if not is_supported:  # its tables may have changed in any way
        theirs += (AttributeError, KeyError, ValueError)
    try:
        yield
    except GridnormError:
        raise
    except theirs as error:
        # Its frames hold a view of our buffer, which Python 3.13 complains of as it frees them.
        traceback.clear_frames(error.__traceback__)
        message = f"pypowsybl cannot {work}: {error}"
        if isinstance(error, _MissingError) or not is_supported:
            message += f" ({release} is installed; gridnorm supports {' and '.join(SUPPORTED)})"
        raise file_error(origin, message) from error


@contextlib.contextmanager
def in_physical_units(live: Any) -> Iterator[None]:
    """Have a network give kV and ohms for a while, whatever its owner has set."""
    was_per_unit = live.per_unit
    live.per_unit = False
    try:
        yield
    finally:
        live.per_unit = was_per_unit


def frame_of(live: Any, table: str, columns: str, **selection: Any) -> Any:
    """The index and the named columns of `get_<table>`. Naming them saves most of the time."""
    get = getattr(live, f"get_{table}", None)
    if get is None:
        raise _MissingError(f"it has no table {table}")
    names = list(dict.fromkeys(columns.split()))
    return _complete(get(attributes=names, **selection), table, columns)


def rows(live: Any, table: str, columns: str, only: Container[str] | None = None) -> list[Row]:
    """A dict for each row of a table, or only for those with these ids."""
    if only is None:
        return _records(frame_of(live, table, columns))
    ids = [id for id in frame_of(live, table, "").index.tolist() if id in only]
    return _records(frame_of(live, table, columns, id=ids)) if ids else []


def extension(live: Any, name: str, columns: str) -> list[Row]:
    try:
        return _records(_complete(live.get_extensions(name), name, columns))
    except powsybl_error() as error:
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
    """The frame, if it has all the columns. pypowsybl passes over one that it does not know."""
    present = {*frame, *frame.index.names}
    missing = [name for name in columns.split() if name not in present]
    if missing:
        raise _MissingError(f"its table {table} has no column {', '.join(missing)}")
    return frame


def _records(frame: Any) -> list[Row]:
    frame = frame.reset_index()
    names = list(frame.columns)
    cells = zip(*(frame[name].tolist() for name in names), strict=True)
    return [dict(zip(names, row, strict=True)) for row in cells]
