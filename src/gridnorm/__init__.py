"""Make power-grid data fit for an optimal power flow, and say exactly what changed."""

from gridnorm._version import __version__
from gridnorm.batch import normalize_files
from gridnorm.errors import AuditError, FileError, GridnormError, NotWrittenWarning
from gridnorm.formats.frames import to_frames
from gridnorm.formats.output import apply, write
from gridnorm.formats.source import read, read_config
from gridnorm.model.audit import Audit
from gridnorm.model.battery import Battery
from gridnorm.model.branch import Branch
from gridnorm.model.config import Config, VoltageOverride
from gridnorm.model.element import Element
from gridnorm.model.generator import Generator, QCase
from gridnorm.model.network import Network
from gridnorm.model.reactive_diagram import ReactiveDiagram
from gridnorm.model.substation import Substation
from gridnorm.model.tap_changer import TapChanger, TapStep
from gridnorm.model.terminal import Terminal
from gridnorm.model.trail import Correction, Finding, Severity
from gridnorm.model.transformer import Transformer
from gridnorm.reports.audit import report
from gridnorm.reports.comparison import compare
from gridnorm.reports.explanation import explain
from gridnorm.reports.plot import plot_diagram

__all__ = [
    "Audit",
    "AuditError",
    "Battery",
    "Branch",
    "Config",
    "Correction",
    "Element",
    "FileError",
    "Finding",
    "Generator",
    "GridnormError",
    "Network",
    "NotWrittenWarning",
    "QCase",
    "ReactiveDiagram",
    "Severity",
    "Substation",
    "TapChanger",
    "TapStep",
    "Terminal",
    "Transformer",
    "VoltageOverride",
    "__version__",
    "apply",
    "compare",
    "explain",
    "normalize_files",
    "plot_diagram",
    "read",
    "read_config",
    "report",
    "to_frames",
    "write",
]
