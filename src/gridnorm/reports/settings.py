"""A config as the reports show it."""

from collections.abc import Iterator
from typing import NamedTuple

from gridnorm.model.config import Config, settings_of
from gridnorm.model.support.display import show


class ShownSetting(NamedTuple):
    name: str
    text: str
    changed: bool  # from its default


def shown_settings(config: Config) -> Iterator[ShownSetting]:
    for field in settings_of(type(config)):
        value = getattr(config, field.name)
        if field.name == "voltage_overrides":
            text = "; ".join(map(str, value)) or "none"
        else:
            text = show(value, field.metadata.get("unit", ""))
        yield ShownSetting(field.name, text, value != field.default)
