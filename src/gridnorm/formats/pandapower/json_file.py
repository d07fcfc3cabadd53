"""pandapower's JSON as plain data. Unlike its own loader, this imports nothing."""

import json
import math
import re
from pathlib import Path
from typing import Any

from gridnorm.formats.common.look_alikes import HOW_TO_LOAD
from gridnorm.formats.io.files import atomic_file
from gridnorm.formats.io.problems import file_error
from gridnorm.formats.io.syntax import parse_json
from gridnorm.formats.pandapower.reader import read_net
from gridnorm.formats.pandapower.tables import Columns, Net, Row
from gridnorm.formats.pandapower.writer import planned
from gridnorm.model import Network

_CONTENT = "_object"  # where it keeps what an object of some class holds
_MARK = re.compile(rb'"_class"\s*:\s*"pandapowerNet"')


def is_pandapower_json(path: Path) -> bool:
    """Whether a file bears pandapower's mark: at its start, or with sorted keys at its end."""
    if path.suffix.lower() != ".json" or not path.is_file():
        return False
    with path.open("rb") as file:
        start = file.read(2000)
        file.seek(max(path.stat().st_size - 2000, 0))
        end = file.read()
    as_ascii = (start + end).replace(b"\0", b"")  # in case it is UTF-16
    return bool(_MARK.search(as_ascii))


def read_net_file(path: Path, *, demand: bool = False) -> Network:
    return read_net(_Document(path).net, demand=demand)


def write_net_file(network: Network, path: Path, source: Path) -> list[str]:
    document = _Document(source)
    columns, notes = planned(network, document.net)
    text = document.with_cells(columns)
    with atomic_file(path) as stream:
        stream.write(text.encode())
    return notes


class _Document:
    """A file's JSON, and the `net` in it."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._whole = parse_json(path)
        self._members = self._content(self._whole, "the net")
        values = {name: _plain(self._members.get(name)) for name in ("name", "f_hz", "version")}
        if str(values["version"]).startswith(("0.", "1.")):  # it holds kW, with other signs
            fault = f"this net is from pandapower {values['version']}"
            raise file_error(path, f"{fault}; {HOW_TO_LOAD}")
        options = self._members.get("user_pf_options")
        if isinstance(options, dict):
            values["user_pf_options"] = {name: _plain(value) for name, value in options.items()}
        self.net = Net(self._rows, values | {"name": values["name"] or path.stem}, path)

    def with_cells(self, columns: Columns) -> str:
        """The file's text. Only the tables with a new cell are written anew."""
        for name in dict.fromkeys(table for table, _ in columns):
            own = {column: cells for (table, column), cells in columns.items() if table == name}
            self._put_columns(name, own)
        was_text = isinstance(self._whole[_CONTENT], str)
        content = json.dumps(self._members) if was_text else self._members
        return json.dumps(self._whole | {_CONTENT: content}, indent=2) + "\n"

    def _put_columns(self, name: str, columns: dict[str, dict[Any, float]]) -> None:
        member = self._members[name]
        table = self._table(name)
        for column, cells in columns.items():
            _put(table, column, cells)
            if isinstance(member.get("dtype"), dict):
                member["dtype"][column] = "float64"
        member[_CONTENT] = json.dumps(table, separators=(",", ":"))

    def _rows(self, name: str) -> list[Row]:
        if self._members.get(name) is None:
            return []
        table = self._table(name)
        try:
            return [
                Row(name, index, dict(zip(table["columns"], map(_plain, cells), strict=True)))
                for index, cells in zip(table["index"], table["data"], strict=True)
            ]
        except (KeyError, TypeError, ValueError):
            message = f"the table {name} is damaged: expected columns, index and data that fit"
            raise file_error(self._path, message) from None

    def _table(self, name: str) -> dict[str, Any]:
        member = self._members[name]
        if isinstance(member, dict) and member.get("orient", "split") != "split":
            raise file_error(self._path, f"the table {name} has an old layout; {HOW_TO_LOAD}")
        return self._content(member, f"the table {name}")

    def _content(self, member: Any, what: str) -> dict[str, Any]:
        content = member.get(_CONTENT) if isinstance(member, dict) else None
        try:
            content = json.loads(content) if isinstance(content, str) else content
        except (ValueError, RecursionError) as error:
            message = f"{what} is encrypted or damaged, and no JSON: {error}"
            raise file_error(self._path, message) from None
        if not isinstance(content, dict):
            raise file_error(self._path, f'{what} is damaged: expected its "{_CONTENT}"')
        return content


def _plain(value: Any) -> Any:
    """A cell as a plain value. A NumPy scalar is unwrapped, and any other object is None."""
    if isinstance(value, dict):
        value = value.get(_CONTENT) if value.get("_module") == "numpy" else None
    return None if isinstance(value, dict | list) else value


def _put(table: dict[str, Any], column: str, cells: dict[Any, float]) -> None:
    if column not in table["columns"]:
        table["columns"].append(column)
        table["data"] = [[*row, None] for row in table["data"]]
    place = table["columns"].index(column)
    for index, row in zip(table["index"], table["data"], strict=True):
        if index in cells:  # to pandapower, an empty limit is an infinite one
            row[place] = cells[index] if math.isfinite(cells[index]) else None
