"""The permanent limits of a pypowsybl network's branches, in MVA."""

import math
from collections.abc import Mapping
from typing import Any

from gridnorm.formats.common.bases import mva_of
from gridnorm.formats.powsybl.tables import LEGS, frame_of, leg_id
from gridnorm.model.parts import Terminal

_PERMANENT = -1  # as the duration of a limit

Limits = Mapping[tuple[str, str, str], float]  # by id, side and type


def limits_of(live: Any) -> Limits:
    frame = frame_of(live, "loading_limits", "element_type value").reset_index()
    frame = frame[(frame.acceptable_duration == _PERMANENT) & frame.value.between(1e-9, 1e100)]
    names = "element_type", "element_id", "side", "type", "value"
    limits = {}
    for owner, id, side, kind, value in zip(*(frame[n].tolist() for n in names), strict=True):
        if owner == "THREE_WINDINGS_TRANSFORMER":
            id, side = leg_id(id, LEGS[side]), "ONE"
        limits[id, side, kind] = value
    return limits


def rating(limits: Limits, *ends: tuple[str, str, Terminal]) -> float | None:
    """The least limit at these ends, each with its element's id and its side."""
    least = math.inf
    for id, side, end in ends:
        if mva := limits.get((id, side, "APPARENT_POWER")):
            least = min(least, mva)
        if amperes := limits.get((id, side, "CURRENT")):
            least = min(least, mva_of(amperes, end))
    return least if least < math.inf else None
