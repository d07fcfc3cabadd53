"""Changes to a pypowsybl network, gathered first and then made all or not at all."""

import contextlib
import functools
import math
import sys
from collections.abc import Callable, Iterator
from typing import Any

from gridnorm.errors import GridnormError
from gridnorm.extras import require
from gridnorm.formats.common.numbers import bounded
from gridnorm.formats.powsybl.tables import Row, powsybl_error, rows
from gridnorm.model.parts import Curve, Limits

_KEYS = ("id", "position", "side")
_RANGES = (("low_voltage_limit", "high_voltage_limit"), ("min_p", "max_p"))

# The places in a pair of versions.
_OLD = 0
_NEW = 1

ReactiveLimits = Curve | Limits


class Edits:
    """The new cells and reactive limits, each beside the old ones so that they can be undone."""

    def __init__(self, live: Any) -> None:
        self.live = live
        self.reasons: dict[tuple[str, str], str] = {}  # why an element is left as it is
        self._cells: dict[str, list[tuple[Row, Row]]] = {}  # by table, each row's old and new cells
        self._limits: dict[str, tuple[ReactiveLimits, ReactiveLimits]] = {}

    def __bool__(self) -> bool:
        return bool(self._cells or self._limits)

    def set(self, table: str, row: Row, **cells: float) -> None:
        """Note new cells for a row, which is as it stands in the table and has those columns."""
        new = {name: bounded(value) for name, value in cells.items() if value != row[name]}
        for pair in _RANGES:  # a range goes as a whole
            if new.keys() & pair:
                new = {name: row[name] for name in pair} | new
        if not new:
            return
        key = {name: row[name] for name in _KEYS if row.get(name, "") != ""}
        old = {name: row[name] for name in new}
        self._cells.setdefault(table, []).append((key | old, key | new))

    def set_reactive_limits(self, id: str, old: ReactiveLimits, new: ReactiveLimits) -> None:
        if new != old:
            self._limits[id] = old, new

    @contextlib.contextmanager
    def made(self) -> Iterator[None]:
        """Make the edits. If that or the block under it fails, even by Ctrl-C, undo them."""
        try:
            for step in self._steps(_NEW):
                step()
            self._check()
            yield
        except BaseException:
            for step in self._steps(_OLD):
                with contextlib.suppress(Exception):  # the others have to have their turn
                    step()
            raise

    def _steps(self, version: int) -> Iterator[Callable[[], None]]:
        """The calls that give the network its _OLD or its _NEW values."""
        for table, pairs in self._cells.items():
            batches: dict[tuple[str, ...], list[Row]] = {}  # a call for each row is very slow
            for pair in pairs:
                row = pair[version]
                batches.setdefault(tuple(row), []).append(row)
            for batch in batches.values():
                yield functools.partial(_update, getattr(self.live, f"update_{table}"), batch)

        boxes: list[Row] = []
        points: list[Row] = []
        for id, versions in self._limits.items():
            limits = versions[version]
            if isinstance(limits, Curve):
                points += [{"id": id, "p": bounded(p)} | _q(q) for p, q in limits.points.items()]
            else:
                boxes.append({"id": id} | _q(limits))
        yield functools.partial(_call, self.live.create_minmax_reactive_limits, boxes)
        yield functools.partial(_call, self.live.create_curve_reactive_limits, points)
        yield self._mark_as_incomplete

    def _mark_as_incomplete(self) -> None:
        """Tell pypowsybl 1.17 that the network lacks a set point, if it has failed to see that.

        That can happen after a new target, and it then refuses to save the network. A load with no
        set point tells it, if it meets that one first.
        """
        try:
            self.live.get_validation_level()
        except powsybl_error():
            level = "gridnorm-level"
            bus = "gridnorm-bus"
            load = "f5a5a608"  # Java hashes this to 0, so it comes first
            self.live.create_voltage_levels(id=level, nominal_v=1, topology_kind="BUS_BREAKER")
            self.live.create_buses(id=bus, voltage_level_id=level)
            self.live.create_loads(id=load, voltage_level_id=level, bus_id=bus)
            try:
                self.live.get_validation_level()
            finally:
                self.live.remove_elements([load, level])

    def _check(self) -> None:
        """Raise unless each new cell is there, in IIDM's own unit."""
        for table, pairs in self._cells.items():
            columns = {name for _, new in pairs for name in new} - {"id", "position"}
            ids: set[str] | None = {new["id"] for _, new in pairs}
            if table.endswith("steps"):  # whose key is more than an id
                columns.add("side")
                ids = None
            now = {_key(row): row for row in rows(self.live, table, " ".join(columns), ids)}
            for _, new in pairs:
                for name, value in new.items():
                    found = now[_key(new)][name]
                    if found != value and not math.isnan(value):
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
