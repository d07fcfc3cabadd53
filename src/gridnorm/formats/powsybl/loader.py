"""Has pypowsybl load a file, and keeps what it forgets of that file."""

import logging
from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

from gridnorm.extras import require
from gridnorm.formats.io import files
from gridnorm.formats.powsybl import psse, releases
from gridnorm.formats.powsybl.curves import InvertedPoints
from gridnorm.formats.powsybl.inverted_points import inverted_points
from gridnorm.formats.powsybl.limits import LevelLimits
from gridnorm.formats.powsybl.members import as_archive, clean_members
from gridnorm.formats.powsybl.reader import InFile, read_live
from gridnorm.formats.powsybl.tables import powsybl_errors
from gridnorm.formats.powsybl.xiidm import Form
from gridnorm.model import Network
from gridnorm.model.support.copying import copy_validated


class Loaded(NamedTuple):
    """A pypowsybl network, and what its file held beyond it."""

    live: Any
    origin: Path | str
    form: Form = Form()
    unfit_limits: Mapping[str, LevelLimits] = {}
    was_per_unit: bool = False
    inverted: InvertedPoints = MappingProxyType({})
    network: Network | None = None  # what was read from it, if it has not changed since

    def read(self, *, demand: bool) -> Network:
        file = InFile(self.was_per_unit, self.inverted)
        network = read_live(self.live, self.origin, file, demand=demand)
        for id, (low, high, of_buses) in self.unfit_limits.items():
            site = copy_validated(network.substations[id], v_min=low, v_max=high)
            if of_buses:
                message = f"it has one pair of limits, which are the widest of {of_buses}"
                site = site.flag("voltage.shared-level", "info", message)
            network.replace(site)
        return network


def load(path: Path) -> Loaded:
    """The pypowsybl network in a file, or in a folder of CGMES profiles."""
    import_quietly()
    with files.os_errors(path), powsybl_errors(path, "load it"):
        return _load_plain_xiidm(path) or _load_members(path)


def load_unmended(path: Path) -> Any:
    """The network as pypowsybl's own import takes it, whose errors are left as they are.

    Only the way in which the text was packed and encoded is evened out.
    """
    with files.os_errors(path):
        members = clean_members(path)
    return import_quietly().load_from_binary_buffer(as_archive(members))


def _load_plain_xiidm(path: Path) -> Loaded | None:
    """Load a file that needs no cleaning by its name, which saves a copy of a large one."""
    if path.suffix != ".xiidm" or not path.is_file():
        return None
    data = files.read_bytes(path)
    if not data.startswith(b'<?xml version="1.0" encoding="UTF-8"?>') or not data.isascii():
        return None

    form = Form.of(data)
    releases.check_version(path, form.version)
    inverted, parameters = _points_to_swap(data)
    del data  # before pypowsybl needs the memory
    # Java does not follow a change of working folder.
    live = import_quietly().load(path.absolute(), parameters)
    return Loaded(live, path, form, inverted=inverted)


def _load_members(path: Path) -> Loaded:
    members = clean_members(path)
    name, data = next(iter(members.items()))
    is_psse = name.endswith((".raw", ".rawx"))
    form = Form.of(data) if len(members) == 1 else Form()
    releases.check_version(path, form.version)
    inverted, parameters = _points_to_swap(*members.values())
    try:
        live = import_quietly().load_from_binary_buffer(as_archive(members), parameters)
    except Exception:
        if is_psse:
            psse.name_the_fault(path, name, data)
        raise

    unfit_limits = psse.set_voltage_limits(live, name, data) if is_psse else {}
    was_per_unit = is_psse or name.endswith(".txt")
    return Loaded(live, path, form, unfit_limits, was_per_unit, inverted)


def _points_to_swap(*contents: bytes) -> tuple[InvertedPoints, dict[str, str]]:
    """The points that pypowsybl will swap, and its parameters: it may swap only what we saw."""
    if not releases.is_from_1_17():
        return {}, {}
    points = {id: powers for data in contents for id, powers in inverted_points(data).items()}
    if not points:
        return {}, {}
    return points, releases.SWAP_INVERTED_POINTS


def import_quietly() -> Any:
    """Import pypowsybl.network, without its warning about an extra that gridnorm does not use."""
    logger = logging.getLogger("powsybl")
    mute = logging.Filter("nothing")  # which lets only a logger of that name pass
    logger.addFilter(mute)
    try:
        return require("pypowsybl.network", "powsybl")
    finally:
        logger.removeFilter(mute)
