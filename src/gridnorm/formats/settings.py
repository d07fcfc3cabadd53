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
from gridnorm.formats.native.classes import CLASS, find_class
from gridnorm.formats.native.converter import converter, is_collection
from gridnorm.formats.native.elements import types_of
from gridnorm.formats.native.faults import faults
from gridnorm.model.config import Config
from gridnorm.model.support.copying import construct, fields_of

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
_KEY_AND_VALUE = re.compile(r"""["']?(\w*)["']?\s*(.*)""")
_WORDS = {"true": True, "false": False, "none": None}
_SIDES = {"LOW_VOLTAGE_LIMIT": "v_min", "HIGH_VOLTAGE_LIMIT": "v_max"}


class Setting(NamedTuple):
    """One value for a Config, and where it was given."""

    name: str
    value: Any
    origin: Path | str
    line: int | None = None
    may_be_foreign: bool = False  # OpenReac has many keys that no class of ours or a user's knows


def configured(base: C, settings: Iterable[Setting]) -> C:
    """`base` with the settings, of which the later ones win.

    They are checked together, as one may make room for another.
    """
    settings = list(settings)
    cls = _class_of(settings, type(base))
    values = check_settings(settings, cls)

    kept = {}
    for field in attrs.fields(type(base)):
        value = getattr(base, field.name)
        # In another class, that class's own defaults apply.
        takes_new_default = cls is not type(base) and value == field.default
        if field.name not in values and not takes_new_default:
            kept[field.name] = value

    try:
        return construct(cls, values, {n: v for n, v in kept.items() if n in fields_of(cls)})
    except (ValueError, TypeError) as error:  # ours, a user's validator, or a required setting
        # The last setting that the message speaks of is the one that broke the config.
        named = [setting for setting in settings if setting.name in str(error)]
        culprit = (named or settings)[-1]
        raise file_error(culprit.origin, str(error), culprit.line) from None


def _class_of(settings: Iterable[Setting], cls: type[C]) -> type[C]:
    """The class that "$class" names, unless `cls` is a subclass of it already."""
    for setting in settings:
        if setting.name != CLASS:
            continue
        try:
            named = find_class(setting.value, Config)
        except InvalidValueError as error:
            raise file_error(setting.origin, str(error), setting.line) from None
        if not issubclass(cls, named):
            cls = named
    return cls


def check_settings(settings: Sequence[Setting], cls: type[Config] = Config) -> dict[str, Any]:
    """The settings by field of `cls` or of their own "$class", with names and types checked."""
    cls = _class_of(settings, cls)
    names = [field.name for field in settings_of(cls)]
    values = {}
    problems = Problems()
    for setting in settings:
        name = setting.name
        if name in names:
            try:
                values[name] = _typed_value(setting, cls)
            except Exception as error:  # cattrs passes on whatever a field's type raises
                for fault in faults(error, name):
                    problems.add(setting.origin, fault, setting.line)
        elif name != CLASS and not setting.may_be_foreign:
            hint = did_you_mean(_FIELD_OF.get(name.lower(), name), names)
            hint = hint or f"; the settings are {', '.join(names)}"
            problems.add(setting.origin, f"unknown setting {name!r}{hint}", setting.line)
    problems.raise_any()
    return values


def _typed_value(setting: Setting, cls: type[Config]) -> Any:
    declared = str if setting.name == "convention" else types_of(cls)[setting.name]
    has_only_text = setting.origin == "--set" or str(setting.origin).endswith(".txt")
    if has_only_text and type(setting.value) is str:
        return _from_text(setting.value, declared)
    return converter.structure(setting.value, declared)


def _from_text(text: str, declared: Any) -> Any:
    """The text as a list, a number or a flag, if the field takes that, and otherwise as it is."""
    if text.startswith(("[", "{")) and not _takes_text(declared):
        try:
            return converter.structure(json.loads(text), declared)
        except json.JSONDecodeError:
            raise InvalidValueError(f'expected JSON, such as ["2", "12"]; found {text}') from None
    for read in (int, parse_number, _as_word, _as_one_item):
        with contextlib.suppress(Exception):
            return converter.structure(read(text), declared)
    return converter.structure(text, declared)


def _as_word(text: str) -> bool | None:
    return _WORDS[text.lower()]


def _as_one_item(text: str) -> list[float]:
    return [parse_number(text)]


def _takes_text(declared: Any) -> bool:
    """Whether an annotation is `str`, or a union with it."""
    if is_collection(declared) or get_origin(declared) is dict:
        return False
    return declared is str or str in get_args(declared)


def from_assignment(text: str) -> Setting:
    """The setting of one --set KEY=VALUE."""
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
    problems = Problems()
    seen = set()
    for number, line in enumerate(read_text(path).text.split("\n"), 1):
        without_comment = line.partition("#")[0].strip()
        key, value = _KEY_AND_VALUE.findall(without_comment)[0]
        name = _FIELD_OF.get(key.lower())
        if name:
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
            limits = value or []
            if not isinstance(limits, list):
                limits = [limits]
            yield Setting("voltage_overrides", [_override(path, each) for each in limits], path)
        else:
            yield Setting(_FIELD_OF.get(key.lower(), key), value, path, may_be_foreign=True)


def _override(path: Path, limit: Any) -> dict[str, Any]:
    """One of OpenReac's specific voltage limits, as the fields of a VoltageOverride."""
    try:
        return {
            "substation": limit["voltageLevelId"],
            "limit": _SIDES[limit["voltageLimitType"]],
            "kv": limit["value"],
            "relative": limit["isRelative"],
        }
    except (KeyError, TypeError) as error:
        keys = f"voltageLevelId, voltageLimitType: {' or '.join(_SIDES)}, isRelative, value"
        message = f"specificVoltageLimits: expected a list of {{{keys}}}; stopped at {error}"
        raise file_error(path, message) from None


def settings_of(cls: type[Config]) -> "list[attrs.Attribute[Any]]":
    """The fields that a user can set."""
    return [field for field in attrs.fields(cls) if field.init and field.name != "voltage_envelope"]
