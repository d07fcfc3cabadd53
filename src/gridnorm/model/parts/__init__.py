"""The values of the domain that elements are made of."""

from gridnorm.model.parts.curve import Curve as Curve, Limits as Limits
from gridnorm.model.parts.per_unit import BASE_MVA as BASE_MVA
from gridnorm.model.parts.reactive_diagram import ReactiveDiagram as ReactiveDiagram
from gridnorm.model.parts.source_facts import Tool as Tool
from gridnorm.model.parts.tap_changer import TapChanger as TapChanger, TapStep as TapStep
from gridnorm.model.parts.terminal import Bus as Bus, Site as Site, Terminal as Terminal
