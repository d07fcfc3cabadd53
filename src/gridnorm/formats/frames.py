"""Elements and the audit as pandas DataFrames."""

from operator import attrgetter
from typing import TYPE_CHECKING, Any

import attrs

from gridnorm.extras import require
from gridnorm.model import Branch, Element, Network
from gridnorm.model.equipment import Load, Shunt
from gridnorm.model.history.trail import Correction, Finding
from gridnorm.model.parts import Terminal
from gridnorm.model.support.display import plural

if TYPE_CHECKING:
    import pandas as pd

_NAMES = {kind: plural(kind) for kind in ("substation", "branch", "generator", "battery")}


def to_frames(network: Network) -> "dict[str, pd.DataFrame]":
    """A frame by id for each kind, named as on Network, with "corrections" and "findings"."""
    pandas = require("pandas", "pandas")
    frames = {}
    for kind in dict.fromkeys([*_NAMES, *network.kinds]):
        elements = network.of_kind(kind)
        rows = [_row(element) for element in elements.values()]
        is_demand = any(isinstance(element, Load | Shunt) for element in elements.values())
        name = f"{kind}s" if is_demand else _NAMES.get(kind, kind)
        frames[name] = pandas.DataFrame(rows, pandas.Index(list(elements), name="id"))

    for name, cls in (("corrections", Correction), ("findings", Finding)):
        columns = [column for column in attrs.fields_dict(cls) if column != "origin"]
        cells = list(map(attrgetter(*columns), getattr(network.audit, name)))
        frames[name] = pandas.DataFrame(cells, columns=columns)
    return frames


def _row(element: Element) -> dict[str, Any]:
    row: dict[str, Any] = {"class": type(element).__name__}
    for name, value in element.field_values().items():
        if isinstance(value, Terminal):
            row[f"{name}_substation"] = value.substation
            row[f"{name}_bus"] = value.bus
            row[f"{name}_connected"] = value.connected
        else:
            row[name] = value
    if isinstance(element, Branch):
        row |= {"effective_ratio": element.effective_ratio, "phase_shift": element.phase_shift}
    return row
