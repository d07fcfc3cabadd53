"""A config as the reports show it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import attrs

from gridnorm.formats.settings import settings_of
from gridnorm.model.config import Config
from gridnorm.model.history.trail import differs
from gridnorm.model.support.display import count, show


class ShownSetting(NamedTuple):
    name: str
    text: str
    changed: bool  # from the default that it first had, whatever a subclass made of that


def shown_settings(config: Config) -> Iterator[ShownSetting]:
    for field in settings_of(type(config)):
        value = getattr(config, field.name)
        if field.name == "voltage_overrides":
            text = "; ".join(map(str, value)) or "none"
        else:
            text = show(value, field.metadata.get("unit", ""))
        is_changed = differs(_first_default(type(config), field.name), value)
        yield ShownSetting(field.name, text, is_changed)


def _first_default(cls: type, name: str) -> Any:
    """The default of a setting in the class that first declares it."""
    owners = [base for base in cls.__mro__ if attrs.has(base) and name in attrs.fields_dict(base)]
    default: Any = attrs.fields_dict(owners[-1])[name].default
    if hasattr(default, "factory") and not default.takes_self:
        return default.factory()
    return default


def settings_line(config: Config) -> str:
    """The convention, and whatever differs from the defaults."""
    changed = []
    for name, text, is_changed in shown_settings(config):
        if not is_changed or name == "convention":
            continue
        if name == "voltage_overrides":
            changed.append(count(len(config.voltage_overrides), "voltage override"))
        else:
            changed.append(f"{name} = {text}")
    return f"{config.convention} convention, {', '.join(changed) or 'default settings'}"
