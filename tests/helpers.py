"""Small builders and sample files that the tests share."""

import codecs
import importlib.metadata
from pathlib import Path

import attrs

import gridnorm
from gridnorm import (
    Branch,
    Config,
    Element,
    Finding,
    Generator,
    ReactiveDiagram,
    Substation,
    TapChanger,
    TapStep,
    Terminal,
    Transformer,
)
from gridnorm.model.support.copying import copy_unchecked

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests/data"
EXAMPLE = ROOT / "docs/example"
TYPED_BY_HAND = DATA / "typed_by_hand.m"

BUS = "1 3 0 0 0 0 1 1 0 400 1 1.1 0.9;\n2 1 90 0 0 0 1 1 0 20 1 1.1 0.9;"
GEN = "1 50 0 60 -40 1 100 1 100 10;"
BRANCH = "1 2 0.01 0.1 0.2 0 0 0 0 0 1;"

DOCUMENTED, SOLVER, REPAIR = Config(), Config(convention="solver"), Config(convention="repair")
NORTH = Substation("North", nominal_v=400, v_min=0.95, v_max=1.05)
SOUTH = Substation("South", nominal_v=400, v_min=0.95, v_max=1.05)
LAKE = Substation("Lake", nominal_v=225, v_min=0.9, v_max=1.1)

SAVED_AS = {
    "bom": lambda text: codecs.BOM_UTF8 + text.encode(),
    "utf16": lambda text: text.encode("utf-16"),
    "utf16-be": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf16-unmarked": lambda text: text.encode("utf-16-le"),
    "cp1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "no-last-line-end": lambda text: text.rstrip("\n").encode(),
}


def hexagon(at_p_min, at_zero, at_p_max):
    names = attrs.fields_dict(ReactiveDiagram)
    return ReactiveDiagram(**dict(zip(names, (*at_p_min, *at_zero, *at_p_max), strict=True)))


def unit(cls=Generator, terminal=NORTH, id="G", **inputs):
    sound = {"p_target": 50, "p_min": 10, "p_max": 100}
    return cls(id, terminal, **sound | {"diagram": ReactiveDiagram.rectangle(-40, 60)} | inputs)


def line(side1=NORTH, side2=SOUTH, id="L", **inputs):
    return Branch(id, side1, side2, **{"x": 0.01} | inputs)


def shifter(step_x, side2=LAKE, **inputs):
    changer = TapChanger([TapStep(x=0.5), TapStep(ratio=1.02, x=step_x, angle=0.1)], 1)
    return Transformer("T", NORTH, side2, phase_changer=changer, **inputs)


def changes(element):
    return [(entry.rule, entry.field, entry.before, entry.after) for entry in element.corrections]


def found(element):
    return {finding.rule: finding.severity for finding in element.findings}


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


def table(folder, name):
    return folder / f"ampl_network_{name}.txt"


@attrs.frozen(kw_only=True)
class WindFarm(Generator):
    q_cap: float = 40.0

    def normalize(self, config):
        farm = super().normalize(config)
        if farm.q_max is None or farm.q_max <= self.q_cap:
            return farm
        return farm.correct("wind.q-cap", "the grid code caps reactive output", q_max=self.q_cap)


@attrs.frozen(kw_only=True)
class BankConfig(Config):
    b_max: float = 2.0


@attrs.frozen(kw_only=True)
class ShuntBank(Element):
    terminal: Terminal = attrs.field(converter=Terminal.of)
    b: float = attrs.field(metadata={"unit": "pu"})

    def normalize(self, config):
        return self.correct("bank.size", "too large", b=min(self.b, config.b_max))


def through_json(network, folder):
    gridnorm.write(network, folder / "grid.json")
    return gridnorm.read(folder / "grid.json")


def warnings_of(network):
    findings = network.normalize(REPAIR).audit.findings
    return {finding.rule: str(finding) for finding in findings if finding.severity != "info"}


def reasons(element):
    """Those of its corrections and results, each once."""
    told = [(e.rule, e.reason) for e in element.trail if not isinstance(e, Finding)]
    return [f"{rule}: {reason}" for rule, reason in dict.fromkeys(told)]


def has_pypowsybl_1_17():
    return not importlib.metadata.version("pypowsybl").startswith("1.16.")


def after(base, rule):
    """A subclass that applies `rule` to what our rules give."""

    class Mine(base):
        def normalize(self, config):
            return rule(super().normalize(config))

    return Mine


def corrected_by(element):
    return [entry.rule for entry in element.corrections]


def normalized_twice(element, config):
    """With the rules really run twice. By itself, an element skips the config that it last had."""
    return copy_unchecked(element.normalize(config), normalized_with=None).normalize(config)


def as_wind_farms(grid):
    for each in grid.generators.values():
        grid.replace(WindFarm.from_element(each))
    return grid
