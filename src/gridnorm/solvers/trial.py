"""A load flow on a grid as it was given, and on its corrected copy."""

import copy
import os
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import attrs

from gridnorm.extras import require
from gridnorm.formats.common.changes import has_demand
from gridnorm.formats.common.load_flow import Difference, require_load, summary
from gridnorm.formats.io.files import StrPath
from gridnorm.formats.io.text import read_text
from gridnorm.formats.matpower.arrays import case_in, is_case
from gridnorm.formats.matpower.export.tables import case_of
from gridnorm.formats.matpower.m_file import load_m_file
from gridnorm.formats.matpower.mat_file import load_mat_file
from gridnorm.formats.output import COPY_SUFFIX, correct_in_place, writer_for
from gridnorm.formats.pandapower.reader import is_pandapower
from gridnorm.formats.powsybl import loader
from gridnorm.formats.powsybl.tables import is_live
from gridnorm.formats.source import Format, Source
from gridnorm.model import Network, compat
from gridnorm.model.support.display import count, printable
from gridnorm.model.support.fields import invalid_value
from gridnorm.solvers.tools import PANDAPOWER, PYPOWER, PYPOWSYBL, LoadFlow, Tool


@attrs.frozen
class Trial:
    """A tool's load flow `before` and `after` the corrections.

    Each of the two has `solves`, `voltages` (per unit, by bus) and the tool's `message`.
    `caveat` says so if the tool solved another grid than the network, and is empty otherwise.
    """

    tool: str
    before: LoadFlow
    after: LoadFlow
    caveat: str = attrs.field(default="", repr=False)

    __getstate__ = compat.pickled_fields
    __setstate__ = compat.restore_fields

    @property
    def largest_change(self) -> float | None:
        """The largest change of any bus's voltage, per unit. None unless both solve."""
        if not (self.before.solves and self.after.solves):
            return None
        before = self.before.voltages
        after = self.after.voltages
        changes = [abs(after[bus] - before[bus]) for bus in after if bus in before]
        return max(changes, default=0.0)

    def __str__(self) -> str:
        voltages = (self.after if self.after.solves else self.before).voltages.values()
        span = f"at {min(voltages, default=0):.2f} to {max(voltages, default=0):.2f} pu"
        match self.before.solves, self.after.solves:
            case True, True:
                outcome = f"the load flow solves as given and as corrected, {span}"
            case False, True:
                outcome = f"the load flow fails as given, and solves as corrected, {span}"
            case True, False:
                both = f"the load flow solves as given, {span}, and fails as corrected"
                outcome = f"the corrections made a sound grid fail: {both}"
            case _:
                outcome = "the load flow fails as given and as corrected"
        return printable(f"{self.tool}: {outcome}")


def try_load_flow(network: Network, source: StrPath | Any = None) -> Trial:
    """Ask a real solver whether a load flow solves, before and after the corrections.

    With the `source` that the network was read from, a path or a live object, that format's own
    tool runs on it and on its corrected copy. The source stays as it is. Without one, and for AMPL
    tables and our own files, PYPOWER runs on `to_case` of the given and the corrected network.
    """
    if not isinstance(network, Network):
        raise invalid_value(Trial, "network", "a Network, as normalize returns it", network)
    if isinstance(source, str | os.PathLike):
        source = Source.at(source)
    if isinstance(source, Source) and source.format in _FILES:
        return _on_files(network, source)
    if is_live(source) or is_pandapower(source):
        return _on_objects(network, source, PYPOWSYBL if is_live(source) else PANDAPOWER)
    if isinstance(source, Mapping) and is_case(source):
        return _on_objects(network, dict(source), PYPOWER)
    if not isinstance(source, Source | Mapping | None):
        raise invalid_value(Trial, "source", "a path, or what the network was read from", source)
    if isinstance(source, Source) and source.tables and not has_demand(network):
        network = _with_demand(network, source.read(demand=True))
    return _on_cases(network)


def _on_files(network: Network, source: Source) -> Trial:
    tool, load = _FILES[source.format]
    with tool.quietly() as name, tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"corrected{COPY_SUFFIX[source.format]}")
        caveat = _lacks(writer_for(path, source)(network))
        before = tool.flow(lambda: load(source.path))
        after = tool.flow(lambda: load(path))
    return Trial(name, before, after, caveat)


def _on_objects(network: Network, source: Any, tool: Tool) -> Trial:
    with tool.quietly() as name:
        given = copy.deepcopy(source)
        corrected = copy.deepcopy(source)
        caveat = _lacks(correct_in_place(network, corrected))
        if tool is PYPOWER:
            given = case_in(given, demand=False).as_dict()
            corrected = case_in(corrected, demand=False).as_dict()
        before = tool.flow(lambda: given)
        after = tool.flow(lambda: corrected)
    return Trial(name, before, after, caveat)


def _on_cases(network: Network) -> Trial:
    require_load(network)
    found: list[Difference] = []
    with PYPOWER.quietly() as name:
        before = PYPOWER.flow(lambda: case_of(network.given, []))
        after = PYPOWER.flow(lambda: case_of(network, found))
    caveat = f"The case is not the same grid: {summary(found)}." if found else ""
    return Trial(name, before, after, caveat)


def _with_demand(network: Network, whole: Network) -> Network:
    """A copy of the network with the loads and shunts that only `whole` was read with."""
    network = network.copy()
    for element in whole:
        if element.id not in network.of_kind(element.kind):
            network.add(element)
    return network


def _lacks(notes: list[str]) -> str:
    return f"The copy lists {count(len(notes), 'item')} as not written." if notes else ""


def _pandapower_net(path: Path) -> Any:
    text = read_text(path, any_line_length=True).text
    return require("pandapower", "pandapower").from_json_string(text, convert=True)


_FILES: dict[Format, tuple[Tool, Callable[[Path], Any]]] = {
    Format.MATPOWER: (PYPOWER, lambda path: load_m_file(path, demand=True).as_dict()),
    Format.MAT: (PYPOWER, lambda path: load_mat_file(path).as_dict()),
    Format.PANDAPOWER: (PANDAPOWER, _pandapower_net),
    Format.POWSYBL: (PYPOWSYBL, lambda path: loader.load(path).live),
}
