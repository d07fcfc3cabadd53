"""What a reader knows of an element beyond its values.

These are data like any input, so they go with the element through every edit. The checks, the
exports and the reports read them; no rule does.
"""

import enum

import attrs

from gridnorm.model import compat
from gridnorm.model.support.display import repr_without_defaults


class Tool(enum.StrEnum):
    """Whose data an element was read from. Each tool's solvers have their own ways."""

    MATPOWER = "matpower"
    PANDAPOWER = "pandapower"
    POWSYBL = "powsybl"


@attrs.frozen
class Fault:
    """Something in the input, outside the model, that stops its solver. `repair` reports it."""

    rule: str
    message: str
    severity: str = "warning"


@attrs.frozen(kw_only=True, repr=False)
class SourceFacts:
    name: str = ""  # what the source calls it, besides its id
    tool: Tool | None = None  # on substations, branches and units
    faults: tuple[Fault, ...] = ()
    not_modelled: tuple[str, ...] = ()  # what the source's power flow does with it, and we do not
    not_in_opf: tuple[str, ...] = ()  # a limit or a freedom that only its optimal power flow has

    # Of a substation.
    is_voltage_level: bool = False  # of an IIDM network, unlike a star or a boundary point
    has_dc_grid: bool = False  # its network has a detailed one
    refusals: tuple[str, ...] = ()  # other causes in its network for which OpenReac stops
    main_bus: str = ""  # the first bus of PowSyBl's largest AC island, if that bus is here
    # Its buses with what PowSyBl takes for a generator, and is no Generator. None if unknown.
    generator_buses: tuple[str, ...] | None = None
    is_isolated: bool = False  # it takes its branches out of service with it
    has_no_load: bool = False  # the loads of its grid were read, and there are none
    had_demand: bool = False  # on the first of its grid: loads or shunts were read with it
    options: tuple[str, ...] = ()  # of its grid's power flow, which are not modelled

    # Of a branch.
    is_tie_line: bool = False  # between two nominal voltages, on the base of side 1, with no ratio
    country: str = ""  # of an IIDM line or two-winding transformer with both ends in it
    is_in_iidm: bool = False  # and so is not exported to OpenReac if both its ends are on one bus
    is_rating_ignored: bool = False
    has_current_limit: bool = False  # its rating is a current, as MVA at the nominal voltage
    angle_limits: tuple[float, float] | None = None  # degrees, by which side 1 may lead side 2
    in_physical_units: bool = False  # the input does not give its impedance per unit

    # Of a unit.
    no_reference: str = ""  # why its grid has no reference, in a format that marks them
    holds_voltage: bool = False  # an optimal power flow keeps its v_target, whatever the limits
    holds_power: bool = False  # and its p_target
    opf_mw: float | None = None  # its fixed output there, where that may differ from its target
    unused_q_target: float = 0.0  # that of a battery that holds a voltage; -99999 if missing
    unused_v_target: float = 0.0  # that of a unit that holds none, for when it has to
    inverted_points: tuple[float, ...] = ()  # the MW at which its curve has minQ > maxQ
    curve: tuple[tuple[float, float, float], ...] = ()  # p, q_min and q_max at each of its points

    # Of a load or a DC line that the source's optimal power flow may move: its limits there.
    p_range: tuple[float, float] | None = None
    q_range: tuple[float, float] | None = None

    # Of an exchange.
    dc_link: str = ""  # the DC line that it is one of the two ends of
    set_point: float | None = None  # the voltage that it holds

    __repr__ = repr_without_defaults
    __getstate__ = compat.pickled_fields
    __setstate__ = compat.restore_fields


NO_FACTS = SourceFacts()
