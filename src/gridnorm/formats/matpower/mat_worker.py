"""The process in which SciPy handles a .mat file. A request and its answer are pickled."""

import importlib
import io
import itertools
import pickle
import sys
from pathlib import Path
from typing import Any

Cells = dict[tuple[str, int, int], float]  # by table, row and column

_HEADER_BYTES = 128
_OBJECTS_AT = slice(116, 124)  # in the header: where the variable with MATLAB's objects starts


def load(scipy_io: Any, data: bytes | bytearray) -> Any:
    """The variables of a file: `mpc` alone if it is there, as the rest may be anything."""
    try:
        own = scipy_io.loadmat(io.BytesIO(data), simplify_cells=True, variable_names=["mpc"])
        return own if "mpc" in own else scipy_io.loadmat(io.BytesIO(data), simplify_cells=True)
    except NotImplementedError:
        sys.exit("it has version 7.3; save it again with -v7")


def edit(scipy_io: Any, data: bytes, holder: str | None, cells: Cells) -> tuple[bytes, Any]:
    """The file with new cells, and its variables. Those that hold none keep their very bytes."""
    header = data[:_HEADER_BYTES]
    if header[-2:] != b"IM":
        sys.exit("it has version 4 or a big-endian byte order; save it again with -v7")
    objects_at = int.from_bytes(header[_OBJECTS_AT], "little")

    copy = bytearray(header)
    start = _HEADER_BYTES
    while start < len(data):
        if start == objects_at:
            copy[_OBJECTS_AT] = len(copy).to_bytes(8, "little")
        size = int.from_bytes(data[start + 4 : start + 8], "little")  # after 4 bytes for its type
        end = start + 8 + size
        as_a_file = _with_cells(scipy_io, header + data[start:end], holder, cells)
        copy += as_a_file[_HEADER_BYTES:]
        start = end
    return bytes(copy), load(scipy_io, copy)


def _with_cells(scipy_io: Any, data: bytes, holder: str | None, cells: Cells) -> bytes:
    """A file of one variable, saved anew if it is the struct or a table that the cells are in."""
    edited = {holder} if holder else {table for table, _, _ in cells}
    names = scipy_io.loadmat(io.BytesIO(data), variable_names=list(edited)).keys() & edited
    if not names:
        return data

    [name] = names
    typed = scipy_io.loadmat(io.BytesIO(data), mat_dtype=True)[name]
    raw = scipy_io.loadmat(io.BytesIO(data), mat_dtype=False)[name]
    variable = _as_saved(typed, raw)
    if holder:
        for table in {table for table, _, _ in cells}:
            variable[0, 0][table] = _edited_table(variable[0, 0][table], table, cells)
    else:
        variable = _edited_table(variable, name, cells)

    file = io.BytesIO()
    scipy_io.savemat(file, {name: variable}, long_field_names=True, do_compression=True)
    return file.getvalue()


def _edited_table(array: Any, name: str, cells: Cells) -> Any:
    """A copy of a table in floats, with its cells, and as wide as those need."""
    own = {(row, column): value for (table, row, column), value in cells.items() if table == name}
    if array.shape[1] == 1:  # one row, saved as a column
        array = array.T
    width = max(array.shape[1], *(column + 1 for _, column in own))
    array = array.take(range(width), axis=1, mode="clip") + 0.0
    for place, value in own.items():
        array[place] = value
    return array


def _as_saved(typed: Any, raw: Any) -> Any:
    """A variable as it was saved, from SciPy's two ways to load it.

    `typed` has MATLAB's types without imaginary parts, and `raw` has the types of the bytes.
    """
    dtype = getattr(raw, "dtype", None)
    if dtype is None or dtype.kind == "c":
        return raw
    if dtype.kind == "O" and raw.size and raw.flat[0] is None:
        return {}  # a struct with no fields, which SciPy loads as None and saves from this
    for name in dtype.names or ():
        _as_saved(typed[name], raw[name])
    if dtype.kind == "O":
        for place in itertools.product(*map(range, raw.shape)):
            typed[place] = _as_saved(typed[place], raw[place])
    return typed


def _limit_memory(size: int) -> None:
    """Cap this process's memory, as a damaged size field can ask for all there is."""
    if sys.platform == "linux":
        import resource

        used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        if resource.getrlimit(resource.RLIMIT_AS)[0] == resource.RLIM_INFINITY:
            most = used + 2**29 + 200 * size
            resource.setrlimit(resource.RLIMIT_AS, (most, most))


def main() -> None:
    scipy_io = importlib.import_module("scipy.io")
    work, data, *arguments = pickle.load(sys.stdin.buffer)
    _limit_memory(len(data))
    answer = load(scipy_io, data) if work == "load" else edit(scipy_io, data, *arguments)
    pickle.dump(answer, sys.stdout.buffer)


if __name__ == "__main__":
    main()
