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
    """For `object_pairs_hook`. JSON's own parser would keep the last value in silence."""
    data = dict(pairs)
    for key, value in pairs if len(data) < len(pairs) else ():
        if data[key] != value and value == value:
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
