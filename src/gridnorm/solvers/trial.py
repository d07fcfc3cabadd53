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
from gridnorm.formats.matpower.case import CONVERTER_TABLES, Case
from gridnorm.formats.matpower.export.tables import case_of
from gridnorm.formats.matpower.m_file import load_m_file
from gridnorm.formats.matpower.mat_file import load_mat_file
from gridnorm.formats.matpower.own_tables import dc_lines_in_service, own_tables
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

    Each of the two has `solves`, `voltages` (per unit, by bus), the tool's `message`, the
    `unsupplied_mw` that it left without a voltage, and `was_tried`.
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
        text = f"{self.tool}: {self._outcome()}"
        shown = self.after if self.after.solves else self.before
        if shown.solves and shown.unsupplied_mw:
            text += f"; {shown.unsupplied_mw:.4g} MW of load has no voltage"
        return printable(text)

    def _outcome(self) -> str:
        before = _verb(self.before)
        after = _verb(self.after)
        if before == after:
            outcome = f"{before} as given and as corrected"
        else:
            outcome = f"{before} as given, and {after} as corrected"

        if self.after.solves:
            outcome += f", {_span(self.after)}"
        elif self.before.solves:
            outcome = f"solves as given, {_span(self.before)}, and {after} as corrected"

        untried = [flow for flow in (self.before, self.after) if not flow.was_tried]
        if untried:
            return f"the load flow {outcome} (not tried: {untried[0].message.rstrip('.')})"
        if self.before.solves and not self.after.solves:
            return f"the corrections made a sound grid fail: the load flow {outcome}"
        return f"the load flow {outcome}"


def _verb(flow: LoadFlow) -> str:
    if not flow.was_tried:
        return "was not tried"
    return "solves" if flow.solves else "fails"


def _span(flow: LoadFlow) -> str:
    voltages = flow.voltages.values()
    return f"at {min(voltages, default=0):.2f} to {max(voltages, default=0):.2f} pu"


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
        if tool is PYPOWER:
            return _on_own_tables(name, load(source.path), load(path), caveat)
        before = tool.flow(lambda: load(source.path))
        after = tool.flow(lambda: load(path))
    return Trial(name, before, after, caveat)


def _on_objects(network: Network, source: Any, tool: Tool) -> Trial:
    with tool.quietly() as name:
        given = copy.deepcopy(source)
        corrected = copy.deepcopy(source)
        caveat = _lacks(correct_in_place(network, corrected))
        if tool is PYPOWER:
            cases = case_in(given, demand=True), case_in(corrected, demand=True)
            return _on_own_tables(name, *cases, caveat)
        before = tool.flow(lambda: given)
        after = tool.flow(lambda: corrected)
    return Trial(name, before, after, caveat)


def _on_own_tables(name: str, given: Case, corrected: Case, caveat: str) -> Trial:
    before = PYPOWER.flow(lambda: own_tables(given))
    after = PYPOWER.flow(lambda: own_tables(corrected))

    caveats = [caveat]
    lines = dc_lines_in_service(given)
    if lines:
        caveats.append(f"It took {count(len(lines), 'DC line')}, as a fixed injection at each end.")
    for table in given.tables.keys() & CONVERTER_TABLES:
        caveats.append(f"It ran without the DC grid in {table}, which gridnorm does not read.")
    return Trial(name, before, after, " ".join(filter(None, caveats)))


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
    Format.MATPOWER: (PYPOWER, lambda path: load_m_file(path, demand=True)),
    Format.MAT: (PYPOWER, lambda path: load_mat_file(path, demand=True)),
    Format.PANDAPOWER: (PANDAPOWER, _pandapower_net),
    Format.POWSYBL: (PYPOWSYBL, loader.load_unmended),
}
