"""The process in which SciPy handles a .mat file. A request and its answer are pickled."""

import importlib
import io
import itertools
import pickle
import sys
from pathlib import Path
from typing import Any

_HEADER_BYTES = 128
_OBJECTS_AT = slice(116, 124)  # in the header: where the variable with MATLAB's objects starts


def load(scipy_io: Any, data: bytes | bytearray) -> Any:
    """`mpc` alone if it is there, as the rest of a saved workspace may be anything."""
    try:
        own = scipy_io.loadmat(io.BytesIO(data), simplify_cells=True, variable_names=["mpc"])
        return own if "mpc" in own else scipy_io.loadmat(io.BytesIO(data), simplify_cells=True)
    except NotImplementedError:
        sys.exit("it has version 7.3; save it again with -v7")


def edit(
    scipy_io: Any, data: bytes, holder: str | None, cells: dict[tuple[str, int, int], float]
) -> tuple[bytes, Any]:
    """The file with new cells, and its variables. Those that hold none keep their very bytes."""
    if data[_HEADER_BYTES - 2 : _HEADER_BYTES] != b"IM":
        sys.exit("it has version 4 or a big-endian byte order; save it again with -v7")
    edited = [holder] if holder else list({table for table, _, _ in cells})
    copy, start = bytearray(header := data[:_HEADER_BYTES]), _HEADER_BYTES
    while start < len(data):  # each variable starts with its type and its size
        if start == int.from_bytes(header[_OBJECTS_AT], "little"):
            copy[_OBJECTS_AT] = len(copy).to_bytes(8, "little")
        end = start + 8 + int.from_bytes(data[start + 4 : start + 8], "little")
        file, start = io.BytesIO(header + data[start:end]), end
        for name in scipy_io.loadmat(file, variable_names=edited).keys() & edited:
            own = {cell: value for cell, value in cells.items() if name == (holder or cell[0])}
            typed, raw = (scipy_io.loadmat(file, mat_dtype=b)[name] for b in (True, False))
            variable = _as_saved(typed, raw)
            tables = variable[0, 0] if holder else {name: variable}
            for table in {table for table, _, _ in own}:
                old = tables[table].T if tables[table].shape[1] == 1 else tables[table]
                width = max(old.shape[1], *(c + 1 for t, _, c in own if t == table))
                tables[table] = old.take(range(width), axis=1, mode="clip") + 0.0  # as floats
            for (table, row, column), value in own.items():
                tables[table][row, column] = value
            file, saved = io.BytesIO(), {name: variable if holder else tables[name]}
            scipy_io.savemat(file, saved, long_field_names=True, do_compression=True)
        copy += file.getvalue()[_HEADER_BYTES:]
    return bytes(copy), load(scipy_io, copy)


def _as_saved(typed: Any, raw: Any) -> Any:
    """SciPy gives either MATLAB's types without imaginary parts, or the types of the bytes."""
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
    """A damaged size field can ask for all the memory there is."""
    if sys.platform == "linux":
        import resource

        used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        if resource.getrlimit(resource.RLIMIT_AS)[0] == resource.RLIM_INFINITY:
            resource.setrlimit(resource.RLIMIT_AS, (used + 2**29 + 200 * size,) * 2)


def main() -> None:
    scipy_io = importlib.import_module("scipy.io")
    work, data, *arguments = pickle.load(sys.stdin.buffer)
    _limit_memory(len(data))
    answer = load(scipy_io, data) if work == "load" else edit(scipy_io, data, *arguments)
    pickle.dump(answer, sys.stdout.buffer)


if __name__ == "__main__":
    main()
