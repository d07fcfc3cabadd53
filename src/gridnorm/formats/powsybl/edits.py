"""Changes to a pypowsybl network, gathered first and then made all or not at all."""

import contextlib
import math
import sys
from collections.abc import Callable, Iterator
from typing import Any

from gridnorm.errors import GridnormError
from gridnorm.extras import require
from gridnorm.formats.common.numbers import bounded
from gridnorm.formats.powsybl.tables import Row, rows
from gridnorm.model.parts import Curve, Limits

_KEYS = ("id", "position", "side")
_RANGES = (("low_voltage_limit", "high_voltage_limit"), ("min_p", "max_p"))

ReactiveLimits = Curve | Limits


class Edits:
    def __init__(self, live: Any) -> None:
        self.live = live
        self.reasons: dict[tuple[str, str], str] = {}  # why an element is left as it is
        self._cells: dict[str, list[tuple[Row, Row]]] = {}  # by table, each row's old and new cells
        self._limits: dict[str, tuple[ReactiveLimits, ReactiveLimits]] = {}

    def __bool__(self) -> bool:
        return bool(self._cells or self._limits)

    def set(self, table: str, row: Row, **cells: float) -> None:
        """`row` is as it stands in the table, and has those columns."""
        new = {name: bounded(value) for name, value in cells.items() if value != row[name]}
        for pair in _RANGES:  # a range goes as a whole
            if new.keys() & pair:
                new = {name: row[name] for name in pair} | new
        if new:
            key = {name: row[name] for name in _KEYS if row.get(name, "") != ""}
            self._cells.setdefault(table, []).append((key | {n: row[n] for n in new}, key | new))

    def set_reactive_limits(self, id: str, old: ReactiveLimits, new: ReactiveLimits) -> None:
        if new != old:
            self._limits[id] = old, new

    @contextlib.contextmanager
    def made(self) -> Iterator[None]:
        """If this or the block under it fails, even by Ctrl-C, the old values come back."""
        try:
            self._send(new=True)
            self._check()
            yield
        except BaseException:
            self._send(new=False)
            raise

    def _send(self, *, new: bool) -> None:
        """Going back, one step that fails must not keep the others from their turn."""
        for step, *arguments in (*self._steps(new), (self._mark_as_incomplete,)):
            with contextlib.nullcontext() if new else contextlib.suppress(Exception):
                step(*arguments)

    def _steps(self, new: bool) -> Iterator[tuple[Any, ...]]:
        for table, pairs in self._cells.items():
            batches: dict[tuple[str, ...], list[Row]] = {}  # a call for each row is very slow
            for pair in pairs:
                batches.setdefault(tuple(pair[new]), []).append(pair[new])
            for batch in batches.values():
                yield _update, getattr(self.live, f"update_{table}"), batch
        boxes, points = list[Row](), list[Row]()
        for id, versions in self._limits.items():
            if isinstance(limits := versions[new], Curve):
                points += [{"id": id, "p": bounded(p)} | _q(q) for p, q in limits.points.items()]
            else:
                boxes.append({"id": id} | _q(limits))
        yield _call, self.live.create_minmax_reactive_limits, boxes
        yield _call, self.live.create_curve_reactive_limits, points

    def _mark_as_incomplete(self) -> None:
        """After a new target, pypowsybl 1.17 can fail to see that a network lacks a set point.

        It then refuses to save it. A load with no set point tells it, if it meets that one first.
        """
        try:
            self.live.get_validation_level()
        except require("pypowsybl", "powsybl").PyPowsyblError:
            level, bus, load = "gridnorm-level", "gridnorm-bus", "f5a5a608"  # 0 as Java hashes it
            self.live.create_voltage_levels(id=level, nominal_v=1, topology_kind="BUS_BREAKER")
            self.live.create_buses(id=bus, voltage_level_id=level)
            self.live.create_loads(id=load, voltage_level_id=level, bus_id=bus)
            try:
                self.live.get_validation_level()
            finally:
                self.live.remove_elements([load, level])

    def _check(self) -> None:
        """Each new cell has to be there, in IIDM's own unit."""
        for table, pairs in self._cells.items():
            columns = {name for _, new in pairs for name in new} - {"id", "position"}
            ids: set[str] | None = {new["id"] for _, new in pairs}
            if table.endswith("steps"):  # whose key is more than an id
                columns, ids = columns | {"side"}, None
            now = {_key(row): row for row in rows(self.live, table, " ".join(columns), ids)}
            for _, new in pairs:
                for name, value in new.items():
                    if (found := now[_key(new)][name]) != value and not math.isnan(value):
                        fault = f"{found!r}, not {value!r}, as {name} of {new['id']!r}"
                        raise GridnormError(f"pypowsybl holds {fault}; nothing was changed")


def _q(limits: Limits) -> Row:
    return {"min_q": bounded(limits[0]), "max_q": bounded(limits[1])}


def _key(row: Row) -> tuple[Any, ...]:
    return tuple(row.get(name, "") for name in _KEYS)


def _update(update: Callable[..., None], batch: list[Row]) -> None:
    for low, high in _RANGES:
        if low in batch[0]:  # IIDM checks low <= high after each cell, so the high end makes way
            _call(update, [{"id": row["id"], high: sys.float_info.max} for row in batch])
            _call(update, [{"id": row["id"], low: row[low]} for row in batch])
            batch = [{name: cell for name, cell in row.items() if name != low} for row in batch]
    _call(update, batch)


def _call(method: Callable[..., None], batch: list[Row]) -> None:
    if batch:
        frame = require("pandas", "powsybl").DataFrame(batch)
        method(frame.set_index([name for name in _KEYS if name in batch[0]]))
