"""The other constructors that "$from" picks in plain data, and the keys that each one adds."""

from typing import Any

import attrs

from gridnorm.errors import InvalidValueError
from gridnorm.model.parts.nameplate import Nameplate

FROM = "$from"


@attrs.frozen
class Mvar:
    mvar: float
    mw: float = 0.0


@attrs.frozen
class Range:
    low: int
    high: int
    tap: int
    step_percent: float = 0.0
    step_degrees: float = 0.0
    side: int = 1


@attrs.frozen
class Curve:
    points: list[list[float]]
    p_min: float | None = None
    p_max: float | None = None


ROW_KEYS: dict[str, list[type]] = {"kv": [], "ohms": [], "nameplate": [Nameplate], "mvar": [Mvar]}
PART_KEYS: dict[str, type] = {"range": Range, "curve": Curve}


def other_constructor(cls: type, way: object, known: dict[str, Any]) -> Any:
    """The class method that a "$from" names, among the `known` ways."""
    ways = [each for each in known if hasattr(cls, f"from_{each}")]
    if way not in ways:
        expected = " or ".join(map(repr, ways)) or "left out"
        raise InvalidValueError(f'"{FROM}" of a {cls.__name__} must be {expected}, not {way!r}')
    return getattr(cls, f"from_{way}")
