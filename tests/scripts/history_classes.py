"""Subclasses and mixins for histories.py, each written in a way that a released program may be."""

import functools

import attrs

from gridnorm import (
    Battery,
    Branch,
    Element,
    Generator,
    Load,
    Network,
    Substation,
    Terminal,
    Transformer,
)


@attrs.frozen(kw_only=True, slots=False)
class Surveyed(Element):
    """A mixin that reads what the other classes did."""

    year: int = 2009

    def normalize(self, config):
        element = super().normalize(config)
        seen = f"{len(element.corrections)} corrections and {len(element.findings)} findings"
        return element.flag("survey", "info", seen)


class WithOwnHelpers:
    """Ordinary names, which must replace nothing of ours."""

    __slots__ = ()

    def _in_per_unit(self):
        raise AssertionError

    _repair = _check = _overridden = _per_unit = _refresh_results = _in_per_unit


class HighFloor(Substation):
    def raise_low_limit(self, config):
        return self.correct("floor", "the house floor", v_min=max(self.v_min or 0, 0.9))


class Widened(WithOwnHelpers, Substation):
    def prepare(self, config):
        return self.correct("widen", "by a step", v_max=self.v_max and self.v_max + 0.01)


@attrs.frozen(kw_only=True)
class SurveyedSite(Surveyed, Substation):
    pass


class Cable(WithOwnHelpers, Branch):
    def normalize(self, config):
        cable = super().normalize(config)
        return cable.correct("cable", "it is longer", x=cable.x * 2)


class OwnTap(Branch):
    def take_phase_tap(self, config):
        return super().take_phase_tap(config).correct("tap", "its own", x=0.3)


class SkipsTransformer(Transformer):
    def normalize(self, config):
        return Branch.normalize(self, config)


class CableFirst(Cable, Transformer):
    pass


class CableLast(Transformer, Cable):
    pass


class MovesTap(Transformer):
    def normalize(self, config):
        transformer = super().normalize(config)
        changer = transformer.phase_changer and attrs.evolve(transformer.phase_changer, position=0)
        return transformer.correct("move", "to the first step", phase_changer=changer)


@attrs.frozen(kw_only=True)
class SurveyedLast(Transformer, Surveyed):
    pass


def decorated(method):
    @functools.wraps(method)
    def wrapper(self, config):
        return method(self, config)

    return wrapper


@attrs.frozen(kw_only=True)
class Capped(WithOwnHelpers, Generator):
    q_cap: float = 40.0

    @decorated
    def normalize(self, config):
        unit = super().normalize(config)
        if unit.q_max is None or unit.q_max <= self.q_cap:
            return unit
        return unit.correct("cap", "the grid code", q_max=self.q_cap)


class Derated(Generator):
    def normalize(self, config, share=0.5):
        unit = super().normalize(config)
        return unit.correct("derate", "it is old", p_max=unit.p_max and unit.p_max * share)


class PreparesItself(Generator):
    def prepare(self, config):
        return self.correct("start", "a little more", p_target=self.p_target + 1)

    def normalize(self, config):
        return super(PreparesItself, self.prepare(config)).normalize(config)


class NarrowsDiagram(Battery):
    def normalize(self, config):
        return super().normalize(config).correct("narrow", "at 0", q_max_at_zero=5)


@attrs.frozen(kw_only=True)
class SurveyedUnit(Surveyed, Derated):
    pass


@attrs.frozen(kw_only=True)
class Bank(Element):
    terminal: Terminal
    b: float

    def normalize(self, config):
        return self.correct("bank", "too large", b=min(self.b, 2))


class Secure(Network):
    def grid_rules(self, config):
        if "spare" not in self.loads:
            self.add(Load("spare", self.substations["S0"], p=1))
        for unit in self.generators.values():
            yield unit.correct("share", "of the capacity", p_max=unit.p_max and min(unit.p_max, 80))


SUBSTATIONS = [Substation, Substation, HighFloor, Widened, SurveyedSite]
BRANCHES = [Branch, Branch, Cable, OwnTap]
BRANCHES += [Transformer, Transformer, SkipsTransformer, CableFirst, CableLast, MovesTap]
BRANCHES += [SurveyedLast]
UNITS = [Generator, Generator, Battery, Capped, Derated, PreparesItself, NarrowsDiagram]
UNITS += [SurveyedUnit]
NETWORKS = [Network, Network, Secure]
