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
        declared = (attrs.fields_dict(cls) for cls in type(config).__mro__[::-1] if attrs.has(cls))
        default: Any = next(each[field.name] for each in declared if field.name in each).default
        default = default.factory() if getattr(default, "takes_self", None) is False else default
        yield ShownSetting(field.name, text, differs(default, value))


def settings_line(config: Config) -> str:
    """The convention, and whatever differs from the defaults."""
    overrides = count(len(config.voltage_overrides), "voltage override")
    changed = [
        overrides if name == "voltage_overrides" else f"{name} = {text}"
        for name, text, is_changed in shown_settings(config)
        if is_changed and name != "convention"
    ]
    return f"{config.convention} convention, {', '.join(changed) or 'default settings'}"
