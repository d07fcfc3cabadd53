"""A Config from layers of settings: TOML, param_algo.txt, OpenReac's JSON, or KEY=VALUE."""

import contextlib
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, get_args, get_origin

import attrs

from gridnorm.errors import InvalidValueError, did_you_mean
from gridnorm.formats.io.problems import Problems, file_error
from gridnorm.formats.io.syntax import parse_json, parse_toml, without_duplicates
from gridnorm.formats.io.text import parse_number, read_text
from gridnorm.formats.native.converter import CLASS, converter, find_class, is_collection
from gridnorm.formats.native.elements import types_of
from gridnorm.formats.native.faults import faults
from gridnorm.model.config import Config
from gridnorm.model.support.copying import construct

C = TypeVar("C", bound=Config)

# Each field's other names, in param_algo.txt and in OpenReac's JSON.
_KEYS = {
    "min_plausible_low_voltage_limit": ("minPlausibleLowVoltageLimit",),
    "max_plausible_high_voltage_limit": ("maxPlausibleHighVoltageLimit",),
    "ignore_voltage_bounds": ("minNominalVoltageIgnoredVoltageBounds",),
    "epsilon_nominal_voltage": ("minNominalVoltageIgnoredBus",),
    "z_null": ("Znull", "lowImpedanceThreshold"),
    "p_null": ("Pnull", "minPlausibleActivePowerThreshold"),
    "pq_max": ("PQmax", "maxPlausiblePowerLimit"),
    "default_p_min": ("defaultPmin", "lowActivePowerDefaultLimit"),
    "default_p_max": ("defaultPmax", "highActivePowerDefaultLimit"),
    "default_qmax_pmax_ratio": ("defaultQmaxPmaxRatio", "defaultQmaxPmaxRatio"),
    "minimal_qp_range": ("minimalQPrange", "defaultMinimalQPRange"),
}
_FIELD_OF = {key.lower(): field for field, keys in _KEYS.items() for key in (field, *keys)}
_NUMBERS = (*_KEYS, "z_solvable")
_WORDS = {"true": True, "false": False, "none": None}
_SIDES = {"LOW_VOLTAGE_LIMIT": "v_min", "HIGH_VOLTAGE_LIMIT": "v_max"}


class Setting(NamedTuple):
    name: str
    value: Any
    origin: Path | str
    line: int | None = None
    may_be_foreign: bool = False  # OpenReac has many keys that no class of ours or a user's knows


def configured(base: C, settings: Iterable[Setting]) -> C:
    """Later settings win. They are checked together, as one may make room for another."""
    settings = list(settings)
    cls = _class_of(settings, type(base))
    kept = {field.name: getattr(base, field.name) for field in attrs.fields(type(base))}
    if cls is not type(base):  # so that the class's own defaults apply
        shared = (f for f in attrs.fields(type(base)) if f.name in attrs.fields_dict(cls))
        kept = {f.name: kept[f.name] for f in shared if kept[f.name] != f.default}
    values = check_settings(settings, cls)
    try:
        return construct(cls, values, {name: kept[name] for name in kept.keys() - values.keys()})
    except (ValueError, TypeError) as error:  # ours, a user's validator, or a required setting
        # The last setting that the message speaks of is the one that broke the config.
        named = [setting for setting in settings if setting.name in str(error)]
        culprit = (named or settings)[-1]
        raise file_error(culprit.origin, str(error), culprit.line) from None


def _class_of(settings: Iterable[Setting], cls: type[C]) -> type[C]:
    """The one that "$class" names, unless `cls` is a subclass of it already."""
    for _, value, origin, line, _ in (setting for setting in settings if setting.name == CLASS):
        try:
            named = find_class(value, Config)
        except InvalidValueError as error:
            raise file_error(origin, str(error), line) from None
        cls = cls if issubclass(cls, named) else named
    return cls


def check_settings(settings: Sequence[Setting], cls: type[Config] = Config) -> dict[str, Any]:
    """The settings by field of `cls` or of their own "$class", with names and types checked."""
    cls = _class_of(settings, cls)
    names = [field.name for field in settings_of(cls)]
    values, problems = {}, Problems()
    for name, value, origin, line, may_be_foreign in settings:
        if name == CLASS or (may_be_foreign and name not in names):
            continue
        if name not in names:
            hint = did_you_mean(_FIELD_OF.get(name.lower(), name), names)
            hint = hint or f"; the settings are {', '.join(names)}"
            problems.add(origin, f"unknown setting {name!r}{hint}", line)
            continue
        try:
            declared = str if name == "convention" else types_of(cls)[name]
            is_typed_in = (origin == "--set" or str(origin).endswith(".txt")) and type(value) is str
            values[name] = (_from_text if is_typed_in else converter.structure)(value, declared)
        except Exception as error:  # cattrs passes on whatever a field's type raises
            for fault in faults(error, name):
                problems.add(origin, fault, line)
    problems.raise_any()
    return values


def _from_text(text: str, declared: Any) -> Any:
    """As a list, a number or a flag, if the field takes that, and otherwise as it is."""
    if text.startswith(("[", "{")) and str not in (declared, *_alternatives(declared)):
        try:
            return converter.structure(json.loads(text), declared)
        except json.JSONDecodeError:
            raise InvalidValueError(f'expected JSON, such as ["2", "12"]; found {text}') from None
    for read in (int, parse_number, lambda w: _WORDS[w.lower()], lambda w: [parse_number(w)]):
        with contextlib.suppress(Exception):
            return converter.structure(read(text), declared)
    return converter.structure(text, declared)


def _alternatives(declared: Any) -> tuple[Any, ...]:
    return () if is_collection(declared) or get_origin(declared) is dict else get_args(declared)


def from_assignment(text: str) -> Setting:
    name, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise file_error("--set", f"expected KEY=VALUE, found {text!r}")
    try:
        return Setting(name, parse_number(value) if name in _NUMBERS else value, "--set")
    except ValueError as error:
        raise file_error(f"--set {name}", str(error)) from None


def from_file(path: Path) -> list[Setting]:
    readers = {".toml": _from_toml, ".json": _from_openreac_json, ".txt": _from_param_algo}
    if path.suffix.lower() not in readers:
        raise file_error(path, "expected a config: .toml, OpenReac's .json or param_algo.txt")
    return list(readers[path.suffix.lower()](path))


def _from_toml(path: Path) -> Iterator[Setting]:
    file = read_text(path)
    for name, value in parse_toml(file).items():
        found = re.search(rf"^[ \t\[\"]*{re.escape(name)}\b", file.text, re.MULTILINE)
        yield Setting(name, value, path, file.line_at(found.end()) if found else None)


def _from_param_algo(path: Path) -> Iterator[Setting]:
    problems, seen = Problems(), set()
    for number, line in enumerate(read_text(path).text.split("\n"), 1):
        key, value = re.findall(r"""["']?(\w*)["']?\s*(.*)""", line.partition("#")[0].strip())[0]
        if name := _FIELD_OF.get(key.lower()):
            try:
                if name in seen:
                    raise ValueError("it is set twice")
                seen.add(name)
                yield Setting(name, parse_number(value), path, number)
            except ValueError as error:
                problems.add(path, f"{key}: {error}", number, "2")
        elif key:
            yield Setting(key, value.strip("\"'"), path, number, may_be_foreign=True)
    problems.raise_any()


def _from_openreac_json(path: Path) -> Iterator[Setting]:
    data = parse_json(path, object_pairs_hook=without_duplicates)
    if "format_version" in data:
        raise file_error(path, "this is gridnorm's output; expected OpenReac's parameters")
    for key, value in data.items():
        if key == "specificVoltageLimits":
            limits = value if isinstance(value, list) else [value] if value else []
            yield Setting("voltage_overrides", [_override(path, each) for each in limits], path)
        else:
            yield Setting(_FIELD_OF.get(key.lower(), key), value, path, may_be_foreign=True)


def _override(path: Path, limit: Any) -> dict[str, Any]:
    try:
        place = {"substation": limit["voltageLevelId"], "limit": _SIDES[limit["voltageLimitType"]]}
        return place | {"kv": limit["value"], "relative": limit["isRelative"]}
    except (KeyError, TypeError) as error:
        keys = f"voltageLevelId, voltageLimitType: {' or '.join(_SIDES)}, isRelative, value"
        message = f"specificVoltageLimits: expected a list of {{{keys}}}; stopped at {error}"
        raise file_error(path, message) from None


def settings_of(cls: type[Config]) -> "list[attrs.Attribute[Any]]":
    """The fields that a user can set."""
    return [field for field in attrs.fields(cls) if field.init and field.name != "voltage_envelope"]
