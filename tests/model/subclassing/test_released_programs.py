"""Ways of subclassing that programs for an earlier release rely on."""

import attrs
import pytest

import gridnorm
from gridnorm import Branch, Generator, Network, Substation, Transformer
from helpers import LAKE, NORTH, SOUTH, changes, line, shifter, unit


@attrs.frozen(kw_only=True)
class Regulated(Generator):
    v_target: float = 410.0  # in kV
    is_reference: str = "north"


class Cable(gridnorm.Branch):
    @property
    def mva_rating(self):
        return 1 / (self.x or 1)


def test_a_field_or_property_named_like_a_set_point_stays_the_subclasss_own(tmp_path):
    own = Regulated.from_element(unit(v_target=1.02, is_reference=True))
    cable, load = Cable("C", NORTH, SOUTH), gridnorm.Load("D", SOUTH, p=50)
    clean = Network("n", [NORTH, SOUTH, own, cable, load]).normalize("repair")
    assert (own.v_target, own.is_reference, clean.branches["C"].mva_rating) == (410, "north", 1e4)
    assert [entry.field for entry in clean.audit] == ["x"]
    gridnorm.write(clean, tmp_path / "a.json")
    assert gridnorm.read(tmp_path / "a.json") == clean
    assert Cable.from_element(gridnorm.Branch("L", NORTH, SOUTH, x=0.5)).mva_rating == 2
    pytest.importorskip("numpy")
    assert gridnorm.to_case(clean)["gen"][0, 5] == 1


@pytest.mark.parametrize(("convention", "x"), [("documented", 0.3), ("repair", 0.01)])
def test_a_branch_with_a_phase_tap_of_its_own_still_has_it_taken(convention, x):
    class Shifting(gridnorm.Branch):
        def take_phase_tap(self, config):
            return super().take_phase_tap(config).correct("tap", "why", x=0.3)

    assert Shifting.from_element(line()).normalize(convention).x == x


def test_a_transformers_findings_follow_its_corrections_in_the_trail():
    clean = shifter(0.05, r=-0.001, x=0.04).normalize()
    rules = [entry.rule for entry in clean.trail]
    assert rules == [*["impedance.phase-tap"] * 2, "transformer.negative-impedance"]


def test_a_transformer_gives_the_working_of_its_ratio():
    working = shifter(0.05, ratio=0.5).ratio_working
    assert working.rule == "transformer.ratio"
    assert working.reason == "effective_ratio = 0.5 * 1.02 = 0.51\nphase_shift = 0.1 rad"


def test_a_transformer_that_calls_the_rules_of_a_branch_alone_keeps_its_reactance():
    class AsBranch(Transformer):
        def normalize(self, config):
            return Branch.normalize(self, config)

    assert AsBranch.from_element(shifter(0.05, x=0.04)).normalize().x == 0.04


class WithOwnHelpers:
    __slots__ = ()

    def _in_per_unit(self, *arguments):
        raise AssertionError("a helper of the subclass was called")

    _per_unit = _repair = _check = _findings = _overridden = _refresh = _in_per_unit


@pytest.mark.parametrize("convention", ["documented", "solver", "repair"])
@pytest.mark.parametrize(
    ("base", "build"),
    [
        (Substation, lambda cls: cls.from_kv("S", nominal_v=400, v_min=100, v_max_override=420)),
        (Branch, lambda cls: cls.from_ohms("L", NORTH, LAKE, x=1e-5)),
        (Transformer, lambda cls: cls.from_ohms("T", NORTH, LAKE, x=1e-5)),
        (Generator, lambda cls: unit(cls, p_max=None)),
    ],
)
def test_a_helper_with_an_ordinary_name_replaces_nothing_of_ours(base, build, convention):
    own = build(type("Own", (WithOwnHelpers, base), {})).normalize(convention)
    assert changes(own) == changes(build(base).normalize(convention)) != []
