"""A network as a load flow sees it, for `to_case` and `to_pypowsybl`."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from gridnorm.errors import InvalidValueError
from gridnorm.formats.common.facts import boundary_point_id
from gridnorm.model import Branch, Generator, Network, Substation, Transformer
from gridnorm.model.equipment import Exchange, Load, Shunt, Switch
from gridnorm.model.support.display import first_few

OUR_KINDS = (Substation, Branch, Switch, Generator, Load, Shunt, Exchange)
# The defaults of PowSyBl's load flow.
_IDLE_MW, _CHECKED_ABOVE_KV, _PLAUSIBLE_TARGETS = 1e-4, 20, (0.8, 1.2)


class Difference(NamedTuple):
    subject: str
    text: str

    def as_note(self) -> str:
        return type(self.text)(f"{self.subject}: {self.text}")  # a Lack stays one


def summary(differences: Iterable[Difference]) -> str:
    """Each kind once, with its first few elements."""
    subjects = defaultdict[str, list[str]](list)
    for subject, text in differences:
        subjects[text].append(subject)
    return "; ".join(f"{first_few(names, 5)}: {text}" for text, names in subjects.items())


class PiModel(NamedTuple):
    ratio: float
    series: complex
    shunt1: complex
    shunt2: complex


def pi_model_of(branch: Branch) -> PiModel:
    ratio, series = branch.effective_ratio, _impedance(branch)
    if ratio <= 0 and (branch.side1.connected or branch.side2.connected):
        raise InvalidValueError(f"{branch}: a solver needs a ratio above 0, not {ratio:g}")
    y1, y2 = complex(branch.g1, branch.b1), complex(branch.g2, branch.b2)
    kv1, kv2 = branch.side1.nominal_v, branch.side2.nominal_v
    if branch.gridnorm_facts.is_tie_line and kv1 and kv2:
        square = (kv1 / kv2) ** 2  # from the base of side 1 to that of side 2
        return PiModel(kv1 / kv2, series * square, y1 / square, y2 / square)
    if branch.side2.substation == boundary_point_id(branch.id):  # its shunt is all at our end
        y1, y2 = y1 + y2, 0j
    return PiModel(ratio if ratio > 0 else 1.0, series, y1, y2)


def open_ended(branch: Branch, series: complex, near: complex, far: complex) -> complex:
    """The admittance of a branch that is open at its far end."""
    if branch.non_impedant:  # between two nominal voltages, its shunts go with the given x
        series = complex(series.real, branch.given.x)
    return near + far / (1 + series * far)


def _impedance(branch: Branch) -> complex:
    """At the current steps. Each one's reactance is a factor on the given one, as in PowSyBl."""
    if not isinstance(branch, Transformer) or is_mended(branch):
        return complex(branch.r, branch.x)
    phase, ratio = (c.step.x if c else None for c in (branch.phase_changer, branch.ratio_changer))
    x = branch.x if phase is None else phase
    if ratio is not None:
        x = x * ratio / branch.given.x if branch.given.x else x or ratio
    return complex(branch.r, x)


def is_mended(branch: Branch) -> bool:
    return branch.non_impedant or any(e.rule == "impedance.reactance" for e in branch.trail)


def why_powsybl_frees_the_voltage(unit: Generator, v_target: float) -> str | None:
    if abs(unit.p_target) < _IDLE_MW < (unit.p_min or 0):
        return "it is not started"
    low, high = _PLAUSIBLE_TARGETS
    if (unit.terminal.nominal_v or 0) > _CHECKED_ABOVE_KV and not low <= v_target <= high:
        return f"its target is outside [{low}, {high}] pu"
    return None


def require_load(network: Network) -> None:
    """Unless its loads were read, and there are none."""
    loads = (each for each in network if isinstance(each, Load))
    has_load = any(load.terminal.connected and (load.p or load.q) for load in loads)
    if not has_load and not any(each.gridnorm_facts.has_no_load for each in network):
        fault = f"{network.name} has no load, so a solver would solve an empty grid"
        raise InvalidValueError(f"{fault}; add a Load, or read the input with demand=True")
