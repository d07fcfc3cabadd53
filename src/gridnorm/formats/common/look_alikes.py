"""Data that looks like a format of ours and is none, with what to do about it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gridnorm.formats.io.problems import file_error

HOW_TO_LOAD = "load it in pandapower, and save it with pandapower.to_json"
_POWER_MODELS = 'this is data of PowerModels; export it there with export_file("case.m", data)'
_CASE = "this is a case saved as JSON; load it in Python, and pass the dict to gridnorm.read"


def refuse_power_models(data: Mapping[str, Any], origin: Path | str) -> None:
    if "multinetwork" in data or ("per_unit" in data and isinstance(data.get("bus"), Mapping)):
        raise file_error(origin, _POWER_MODELS)


def refuse_other_json(data: Mapping[str, Any], path: Path) -> None:
    if data.keys() >= {"bus", "ext_grid"}:
        raise file_error(path, f"this is the JSON of an old pandapower; {HOW_TO_LOAD}")
    refuse_power_models(data, path)
    if data.keys() >= {"bus", "gen", "branch"}:
        raise file_error(path, _CASE)
