"""Bytes in and out: bounded reads, atomic writes, and inputs that stay as they are."""

import contextlib
import os
import shutil
import stat
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from gridnorm.formats.io.problems import file_error

MAX_FILE_BYTES = 500_000_000

StrPath = str | os.PathLike[str]


@contextlib.contextmanager
def os_errors(path: Path) -> Iterator[None]:
    """Turn the system's complaint into ours."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise file_error(path, error.strerror or str(error)) from error


def check_size(path: Path, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise file_error(path, f"too large: the limit on size is {MAX_FILE_BYTES // 10**6} MB")


def read_bytes(path: Path) -> bytes:
    with os_errors(path):
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise file_error(path, "expected a regular file")
        check_size(path, status.st_size)
        return path.read_bytes()


def identity(path: Path) -> object:
    """A value that is equal for two names of one file, links included."""
    try:
        status = path.stat()
    except OSError:
        return os.path.normcase(os.path.realpath(path))
    return status.st_dev, status.st_ino


def protect(inputs: Iterable[Path], outputs: Iterable[Path]) -> None:
    """Refuse an output that is one of the inputs."""
    protected = set(map(identity, inputs))
    for output in outputs:
        if identity(output) in protected:
            message = "this is an input, and is never overwritten; pick another name"
            raise file_error(output, message)


def check_writable(path: Path) -> None:
    with os_errors(path):
        if path.is_dir():
            raise file_error(path, "this is a folder; expected the name of a file")
        if not path.parent.is_dir():
            raise file_error(path, f"the folder {path.parent} does not exist")


@contextlib.contextmanager
def atomic_file(path: Path) -> Iterator[BinaryIO]:
    """A file that appears at `path` whole, or not at all."""
    check_writable(path)
    with os_errors(path):
        in_place = _opened_in_place(path)
        if in_place:
            with in_place as stream:
                yield stream
            return

        target = Path(os.path.realpath(path))
        draft = _draft_of(target)
        try:
            with draft.open("xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


@contextlib.contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """As `atomic_file`, for a library that writes only to a name of its own liking."""
    with os_errors(path), tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, f"draft{path.suffix.lower()}")
        yield draft
        with draft.open("rb") as source, atomic_file(path) as stream:
            shutil.copyfileobj(source, stream)


@contextlib.contextmanager
def atomic_folder(path: Path) -> Iterator[Path]:
    """A folder to fill. It appears whole; into an existing one, each of its files moves whole."""
    with os_errors(path):
        target = Path(os.path.realpath(path))
        exists = target.is_dir()
        draft = _draft_of(target / "draft" if exists else target)
        try:
            draft.mkdir(parents=True)
            yield draft
            if exists:
                for file in list(draft.iterdir()):
                    file.replace(target / file.name)
            else:
                draft.rename(target)
        finally:
            shutil.rmtree(draft, ignore_errors=True)


def _opened_in_place(path: Path) -> BinaryIO | None:
    """A stream to a pipe, a device or an open log, which must not be replaced; else None."""
    descriptor = _descriptor_of(path)
    if descriptor:
        return os.fdopen(os.dup(descriptor), "wb")
    if path.exists() and not path.is_file():
        return path.open("wb")
    return None


def _descriptor_of(path: Path) -> int | None:
    """Where the caller has opened this file for us, as for /dev/stdout or /dev/fd/3."""
    descriptors = [1, 2]
    if path.name.isdecimal():
        descriptors.append(int(path.name))
    for descriptor in descriptors:
        with contextlib.suppress(OSError, OverflowError):
            if os.path.samestat(os.fstat(descriptor), path.stat()):
                return descriptor
    return None


def _draft_of(target: Path) -> Path:
    return target.with_name(f".gridnorm-{os.urandom(6).hex()}.tmp")
