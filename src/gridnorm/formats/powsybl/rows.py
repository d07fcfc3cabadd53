"""pypowsybl's tables as plain rows, and its updates in batches."""

from collections.abc import Callable
from typing import Any

Rows = dict[Any, dict[str, Any]]


def rows_of(frame: Any) -> Rows:
    rows: Rows = frame.to_dict("index")
    return rows


def send(update: Callable[..., None], rows: list[dict[str, Any]]) -> None:
    """One call for all the rows that have the same columns; a call for each is very slow."""
    batches: dict[tuple[str, ...], list[dict[str, Any]]] = {}
    for row in rows:
        batches.setdefault(tuple(row), []).append(row)
    for columns, batch in batches.items():
        if len(columns) > 1:
            update(**{column: [row[column] for row in batch] for column in columns})
