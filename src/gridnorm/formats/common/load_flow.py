"""A network as a load flow sees it, for `to_case` and `to_pypowsybl`."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from gridnorm.errors import InvalidValueError
from gridnorm.formats.common.facts import boundary_point_id
from gridnorm.model import Branch, Generator, Network, Substation, Transformer
from gridnorm.model.equipment import Exchange, Load, Shunt, Switch
from gridnorm.model.parts.tap_changer import x_at_steps
from gridnorm.model.support.display import first_few

OUR_KINDS = (Substation, Branch, Switch, Generator, Load, Shunt, Exchange)

# The defaults of PowSyBl's load flow.
IDLE_MW = 1e-4
_CHECKED_ABOVE_KV = 20
_PLAUSIBLE_TARGETS = (0.8, 1.2)


class Difference(NamedTuple):
    """One way in which an export is not the network, and the element that it concerns."""

    subject: str
    text: str

    def as_note(self) -> str:
        return type(self.text)(f"{self.subject}: {self.text}")  # a Lack stays one


def summary(differences: Iterable[Difference]) -> str:
    """The differences in one text: each kind once, with its first few elements."""
    subjects: defaultdict[str, list[str]] = defaultdict(list)
    for subject, text in differences:
        subjects[text].append(subject)
    return "; ".join(f"{first_few(names, 5)}: {text}" for text, names in subjects.items())


class PiModel(NamedTuple):
    ratio: float
    series: complex
    shunt1: complex
    shunt2: complex


def pi_model_of(branch: Branch) -> PiModel:
    """A branch as a load flow takes it: at its current steps, and on the base of side 2."""
    ratio = branch.effective_ratio
    if ratio <= 0:
        if branch.side1.connected or branch.side2.connected:
            raise InvalidValueError(f"{branch}: a solver needs a ratio above 0, not {ratio:g}")
        ratio = 1.0

    series = complex(branch.r, _reactance(branch))
    y1 = complex(branch.g1, branch.b1)
    y2 = complex(branch.g2, branch.b2)
    kv1, kv2 = branch.side1.nominal_v, branch.side2.nominal_v
    if branch.gridnorm_facts.is_tie_line and kv1 and kv2:
        square = (kv1 / kv2) ** 2  # from the base of side 1 to that of side 2
        return PiModel(kv1 / kv2, series * square, y1 / square, y2 / square)
    if branch.side2.substation == boundary_point_id(branch.id):  # its shunt is all at our end
        return PiModel(ratio, series, y1 + y2, 0j)
    return PiModel(ratio, series, y1, y2)


def open_ended(branch: Branch, series: complex, near: complex, far: complex) -> complex:
    """The admittance of a branch that is open at its far end."""
    if branch.non_impedant:  # between two nominal voltages, its shunts go with the given x
        series = complex(series.real, branch.given.x)
    return near + far / (1 + series * far)


def _reactance(branch: Branch) -> float:
    """The reactance at the current steps, each of which is a factor on the given x."""
    if not isinstance(branch, Transformer) or is_mended(branch):
        return branch.x
    given_x = branch.given.x
    if not has_own_x(branch):
        return x_at_steps(given_x, branch.ratio_changer, branch.phase_changer)
    if not given_x:
        return branch.x
    return branch.x * (x_at_steps(given_x, branch.ratio_changer, None) / given_x)


def has_own_x(branch: Branch) -> bool:
    """Whether another rule than T2, or the user, set its x. That is then its phase step's too."""
    rules = [entry.rule for entry in branch.corrections if entry.field == "x"]
    return bool(rules) and rules[-1] != "impedance.phase-tap" and branch.x != branch.given.x


def is_mended(branch: Branch) -> bool:
    """Whether a rule gave it a made-up reactance, which then holds at any step."""
    return branch.non_impedant or any(e.rule == "impedance.reactance" for e in branch.trail)


def default_set_point(v_min: float | None, v_max: float | None) -> float:
    """The voltage that a unit holds if it has to and has no target: 1 pu, or the nearest limit."""
    voltage = 1.0
    if v_min is not None:
        voltage = max(voltage, v_min)
    if v_max is not None:
        voltage = min(voltage, v_max)
    return voltage or 1.0


def why_powsybl_frees_the_voltage(unit: Generator, v_target: float) -> str | None:
    """Why PowSyBl's load flow takes the unit off voltage control, or None if it does not."""
    if abs(unit.p_target) < IDLE_MW < (unit.p_min or 0):
        return "it is not started"
    low, high = _PLAUSIBLE_TARGETS
    if (unit.terminal.nominal_v or 0) > _CHECKED_ABOVE_KV and not low <= v_target <= high:
        return f"its target is outside [{low}, {high}] pu"
    return None


def require_load(network: Network) -> None:
    """Raise if the network has no load, unless its loads were read and there are none."""
    loads = (each for each in network if isinstance(each, Load))
    has_load = any(load.terminal.connected and (load.p or load.q) for load in loads)
    if not has_load and not any(each.gridnorm_facts.has_no_load for each in network):
        fault = f"{network.name} has no load, so a solver would solve an empty grid"
        raise InvalidValueError(f"{fault}; add a Load, or read the input with demand=True")
