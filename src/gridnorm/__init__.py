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
from gridnorm.model.audit import Audit
from gridnorm.model.branch import Branch
from gridnorm.model.config import Config, Convention, VoltageOverride
from gridnorm.model.element import Element
from gridnorm.model.equipment.battery import Battery
from gridnorm.model.equipment.exchange import Exchange
from gridnorm.model.equipment.load import Load
from gridnorm.model.equipment.shunt import Shunt
from gridnorm.model.equipment.switch import Switch
from gridnorm.model.generator import Generator
from gridnorm.model.history.trail import Correction, Finding, Severity
from gridnorm.model.network import Network
from gridnorm.model.parts.reactive_bounds import QCase
from gridnorm.model.parts.reactive_diagram import ReactiveDiagram
from gridnorm.model.parts.tap_changer import TapChanger, TapStep
from gridnorm.model.parts.terminal import Terminal
from gridnorm.model.substation import Substation
from gridnorm.model.transformer import Transformer
from gridnorm.reports.audit import report
from gridnorm.reports.comparison import Comparison, Difference, compare
from gridnorm.reports.explanation import explain
from gridnorm.reports.plot import plot_diagram
from gridnorm.reports.summary import FileResult, Summary
from gridnorm.solvers.trial import Trial, try_load_flow

__all__ = [
    "Audit",
    "AuditError",
    "Battery",
    "Branch",
    "Comparison",
    "Config",
    "Convention",
    "Correction",
    "Difference",
    "Element",
    "Exchange",
    "FileError",
    "FileResult",
    "Finding",
    "Generator",
    "GridnormError",
    "InvalidValueError",
    "Load",
    "NarrowingWarning",
    "Network",
    "NotWrittenWarning",
    "Problem",
    "QCase",
    "ReactiveDiagram",
    "Severity",
    "Shunt",
    "Substation",
    "Summary",
    "Switch",
    "TapChanger",
    "TapStep",
    "Terminal",
    "Transformer",
    "Trial",
    "VoltageOverride",
    "__version__",
    "apply",
    "compare",
    "configure_converter",
    "explain",
    "normalize_files",
    "plot_diagram",
    "read",
    "read_config",
    "report",
    "to_case",
    "to_frames",
    "to_pypowsybl",
    "try_load_flow",
    "write",
]
