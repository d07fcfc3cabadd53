"""Corrections applied to a pypowsybl network, and proved by exporting it again."""

import copy
from pathlib import Path
from typing import Any

from gridnorm.formats.changes import check_source, not_written
from gridnorm.formats.files import atomic_file
from gridnorm.formats.powsybl.branches import update_branches
from gridnorm.formats.powsybl.limits import update_units, update_voltage_limits
from gridnorm.formats.powsybl.reader import LIVE_ORIGIN, load, powsybl_errors, read_live
from gridnorm.model.network import Network

_SIX_DIGITS = 2e-5


def apply_corrections(network: Network, live: Any, origin: Path | str) -> list[str]:
    check_source(network, read_live(live, origin), origin)
    was_per_unit, live.per_unit = live.per_unit, False
    try:
        with powsybl_errors(origin, "take the corrections"):
            update_voltage_limits(network, live)
            update_branches(network, live)
            update_units(network, live)
    finally:
        live.per_unit = was_per_unit
    return not_written(network, read_live(live, origin), _SIX_DIGITS)


def write_xiidm(network: Network, path: Path, source: Any) -> list[str]:
    origin = source if isinstance(source, Path) else LIVE_ORIGIN
    live = load(source) if isinstance(source, Path) else copy.deepcopy(source)
    notes = apply_corrections(network, live, origin)
    with powsybl_errors(path, "write it"), atomic_file(path) as stream:
        stream.write(live.save_to_string("XIIDM").encode())
    return notes
