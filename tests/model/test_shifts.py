"""Phase shifts that do not add up, in parallel or round a loop."""

import math

import pytest

from gridnorm import Network, Substation, Switch, TapChanger, TapStep, Transformer
from helpers import REPAIR, line, unit

A, B, C, D = (Substation(id, nominal_v=110, v_min=0.9, v_max=1.1) for id in "ABCD")


def shifted(id, side1, side2, degrees, **inputs):
    changer = TapChanger([TapStep(angle=math.radians(degrees))])
    return Transformer(id, side1, side2, x=0.1, phase_changer=changer, **inputs)


def mismatches(*branches, config=REPAIR):
    audit = Network("n", [A, B, C, D, unit(terminal=A), *branches]).normalize(config).audit
    return [str(each) for each in audit.for_rule("transformer.shift-mismatch")]


@pytest.mark.parametrize(
    ("first", "second", "count"),
    [(0, 24.9, 0), (0, 25, 1), (-13, 13, 1), (150, 150, 0), (330, -30, 0), (170, -170, 0)],
)
def test_parallel_branches_may_differ_by_less_than_25_degrees(first, second, count):
    assert len(mismatches(shifted("T", A, B, first), shifted("U", A, B, second))) == count
    assert len(mismatches(shifted("T", A, B, first), shifted("U", B, A, -second))) == count


def test_each_faulty_pair_is_named_once_and_only_under_repair():
    pairs = shifted("T", A, B, 150), line(A, B), shifted("U", B, C, 0), shifted("V", B, C, 30)
    first, second = mismatches(*pairs, line(A, C, "M"))
    assert first.startswith("branch T: the shifts in parallel differ by 150 degrees (150 on 'T'),")
    assert "(30 on 'V', 0 on 'U'), which likely" in second
    assert mismatches(*pairs, config="documented") == []


@pytest.mark.parametrize(
    ("shifts", "count"),
    [
        ((30, 24.9, 0), 0),
        ((30, 25, 0), 1),
        ((150, 150, 60), 0),
        ((150, -150, 0), 0),
        ((0, 0, -55), 1),
    ],
)
def test_the_shifts_round_a_loop_may_add_up_to_less_than_55_degrees(shifts, count):
    ends = zip("TUV", (B, C, D), (C, D, B), shifts, strict=True)
    ring = [shifted(*each, mva_rating=900) for each in ends]
    assert len(mismatches(shifted("Feed", A, B, 150), *ring)) == count


@pytest.mark.parametrize(
    ("degrees", "x", "rating", "count"),
    [
        (30, 0.1, 170, 1),
        (30, 0.1, 180, 0),
        (24, 0.1, 10, 0),
        (30, 0.01, None, 1),
        (30, 0.1, None, 0),
    ],
)
def test_a_smaller_sum_counts_if_its_flow_overloads_the_shifter(degrees, x, rating, count):
    ring = shifted("T", A, B, degrees, mva_rating=rating), line(B, C, x=x), line(C, A, "M", x=x)
    assert len(mismatches(*ring)) == count


@pytest.mark.parametrize("is_closed", [True, False])
def test_a_closed_switch_closes_a_loop_and_only_its_transformers_are_named(is_closed):
    path = (
        shifted("Feed", A, B, 30),
        shifted("T", B, C, 150),
        line(C, D),
        line(D, D.terminal("2"), "M"),
    )
    found = mismatches(*path, Switch("S", D.terminal("2"), B.terminal(connected=is_closed)))
    assert ["add up to 150 degrees (150 on 'T')," in each for each in found] == [True] * is_closed


def test_a_switch_across_one_transformer_is_a_loop_too():
    assert len(mismatches(shifted("T", A, B, 150), Switch("S", A, B))) == 1
