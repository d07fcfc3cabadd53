"""A branch as a load flow sees it, where that differs from the values that OpenReac reads."""

from typing import NamedTuple

from gridnorm.errors import InvalidValueError
from gridnorm.formats.common.ids import boundary_point_id
from gridnorm.model.branch import Branch
from gridnorm.model.transformer import Transformer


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
    if not isinstance(branch, Transformer) or _is_mended(branch):
        return complex(branch.r, branch.x)
    phase, ratio = (c.step.x if c else None for c in (branch.phase_changer, branch.ratio_changer))
    x = branch.x if phase is None else phase
    if ratio is not None:
        x = x * ratio / branch.given.x if branch.given.x else x or ratio
    return complex(branch.r, x)


def _is_mended(branch: Branch) -> bool:
    return branch.non_impedant or any(e.rule == "impedance.reactance" for e in branch.trail)
