"""Make power-grid data fit for an optimal power flow, and say exactly what changed."""

from gridnorm._version import __version__
from gridnorm.batch import normalize_files
from gridnorm.errors import (
    AuditError,
    FileError,
    GridnormError,
    InvalidValueError,
    NarrowingWarning,
    NotWrittenWarning,
    Problem,
)
from gridnorm.formats.frames import to_frames
from gridnorm.formats.matpower.export.tables import to_case
from gridnorm.formats.native.hooks import configure_converter
from gridnorm.formats.output import apply, write
from gridnorm.formats.powsybl.export.live import to_pypowsybl
from gridnorm.formats.source import read, read_config
from gridnorm.model import Audit, Branch, Element, Generator, Network, Substation, Transformer
from gridnorm.model.config import Config, Convention, VoltageOverride
from gridnorm.model.equipment import Battery, Exchange, Load, Shunt, Switch
from gridnorm.model.history.trail import Correction, Finding, Severity
from gridnorm.model.parts import ReactiveDiagram, TapChanger, TapStep, Terminal
from gridnorm.model.parts.reactive_bounds import QCase
from gridnorm.reports.audit import report
from gridnorm.reports.comparison import Comparison, Difference, compare
from gridnorm.reports.explanation import explain
from gridnorm.reports.plot import plot_diagram
from gridnorm.reports.summary import FileResult, Summary
from gridnorm.solvers.opf.answer import Feasibility, Obstacle
from gridnorm.solvers.opf.search import feasibility
from gridnorm.solvers.trial import Trial, try_load_flow

# fmt: off
__all__ = [  # noqa: RUF022 (by topic)
    "Network", "Element", "Substation", "Branch", "Transformer", "Generator",
    "Battery", "Exchange", "Load", "Shunt", "Switch",
    "Terminal", "ReactiveDiagram", "QCase", "TapChanger", "TapStep",
    "Config", "Convention", "VoltageOverride", "read_config",
    "Audit", "Correction", "Finding", "Severity", "report", "explain", "plot_diagram",
    "read", "write", "apply", "to_case", "to_pypowsybl", "to_frames", "configure_converter",
    "compare", "Comparison", "Difference",
    "try_load_flow", "Trial", "feasibility", "Feasibility", "Obstacle",
    "normalize_files", "Summary", "FileResult",
    "GridnormError", "InvalidValueError", "AuditError", "FileError", "Problem",
    "NarrowingWarning", "NotWrittenWarning", "__version__",
]
