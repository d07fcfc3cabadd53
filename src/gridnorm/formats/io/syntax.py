"""JSON and TOML files as plain data."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any

from gridnorm.formats.io.problems import file_error
from gridnorm.formats.io.text import TextFile, read_text

# tomllib needs memory by the square of the number of parts in a key.
_DEEP_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){50}""")


def parse_json(path: Path, **options: Any) -> dict[str, Any]:
    file = read_text(path, any_line_length=True)  # JSON is often one line
    try:
        data = json.loads(file.text, **options)
    except json.JSONDecodeError as error:
        message = f"not valid JSON: {error.msg}"
        raise file_error(path, message, error.lineno, str(error.colno)) from None
    except RecursionError:
        raise file_error(path, "its JSON is nested too deeply") from None
    except ValueError as error:
        raise file_error(path, f"not valid JSON: {error}") from None
    if not isinstance(data, dict):
        raise file_error(path, "expected a JSON object")
    return data


def without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """An `object_pairs_hook` that refuses two values for a key. JSON's own keeps the last."""
    data = dict(pairs)
    if len(data) == len(pairs):
        return data
    for key, value in pairs:
        is_nan = value != value
        if data[key] != value and not is_nan:
            raise ValueError(f"{key!r} is set twice")
    return data


def parse_toml(file: TextFile) -> dict[str, Any]:
    try:
        if _DEEP_KEY.search(file.text):
            raise RecursionError
        return tomllib.loads(file.text)
    except RecursionError:
        raise file_error(file.path, "its TOML is nested too deeply") from None
    except ValueError as error:
        raise file_error(file.path, f"not valid TOML: {error}") from None
