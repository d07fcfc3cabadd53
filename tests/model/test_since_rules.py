"""Which entries `Audit.since` takes for known."""

import math

import pytest

from gridnorm import Audit, Correction, Finding, InvalidValueError, Load, Network
from helpers import NORTH, SOUTH, line, shifter, unit


def told(*messages, severity="warning"):
    return Audit.of(Finding("bus", "B", "rule", severity, message) for message in messages)


def changed(before, after):
    return Audit.of([Correction("bus", "B", "rule", "p", before, after, "why")])


@pytest.mark.parametrize(
    ("earlier", "now", "is_new"),
    [
        (told("50 MW under"), told("55 MW below"), False),
        (told("50 MW under"), told("455 MW under"), True),
        (told("1,000 and 1e-05"), told("999 and 1.1e-05"), False),
        (told("-50"), told("50"), True),
        (
            told("unit '1' of the bus's 'O\\'5' has 5"),
            told("unit '9' of the bus's \"7\" has 5"),
            False,
        ),
        (told("b1 is 5"), told("b2 is 5"), False),
        (told("up to inf"), told("up to 5"), True),
        (told("5"), told("5 and 5"), True),
        (changed(100, 10), changed(110, 9), False),
        (changed(100, 10), changed(100, 20), True),
        (changed(None, math.inf), changed(None, math.inf), False),
        (changed(None, 1), changed(0, 1), True),
        (changed(float("nan"), 1), changed(float("nan"), 1.1), False),
        (changed(True, False), changed(False, False), True),
    ],
)
def test_with_a_tolerance_each_number_has_to_stay_within_it(earlier, now, is_new):
    assert (len(now.since(earlier)), len(now.since(earlier, tolerance=0.2))) == (0, is_new)


def test_an_entry_that_is_new_for_its_numbers_shows_the_earlier_ones_and_is_not_gone():
    now = Audit.of([*told("455 MW"), *changed(9, 1)])
    new = now.since(Audit.of([*told("50 MW"), *changed(2, 1)]), 0.2)
    assert list(new) == list(new.for_rule("rule")) == list(now)
    for words in ("455 MW (the earlier numbers: 50)", "(why; earlier: p 2 -> 1)", ", 0 gone"):
        assert words in str(new)


def test_each_earlier_entry_makes_one_known_and_an_identical_one_first():
    new = told("switch 1", "switch 2").since(told("switch 2"))
    assert [each.message for each in new] == ["switch 1"]
    new = told("10", "21", "300").since(told("310", "5", "20"), 0.1)
    assert [each.message for each in new] == ["10"]
    assert "2 known entries left out, 0 gone; 2 of the known with other numbers" in str(new)


def test_an_error_is_neither_left_out_nor_gone():
    new = told("5", severity="error").since(told("5", severity="error"), 0)
    assert (len(new), "0 known entries left out, 0 gone" in str(new)) == (1, True)


def test_the_whole_text_names_those_that_are_gone():
    assert told().since(told("old")).describe(None).endswith("gone\n  rule: bus B: old")


def test_an_islands_finding_is_known_on_another_element_of_that_island_alone():
    def audit(first, second, *others):
        loads = Load("A", NORTH, p=first), Load("B", SOUTH, p=second)
        return Network("n", [NORTH, SOUTH, unit(), *loads, *others]).normalize("repair").audit

    earlier, now = audit(90, 80, line()), audit(80, 95, line())
    assert [each.element_id for each in (*earlier, *now)] == ["A", "B"]
    assert (len(now.since(earlier)), len(now.since(earlier, 0.1))) == (0, 0)
    assert len(audit(80, 400, line()).since(earlier, 0.1)) == 1
    apart = unit(terminal=SOUTH, id="H")
    assert len(audit(50, 150, apart).since(audit(150, 50, apart))) == 1


@pytest.mark.parametrize("tolerance", [-0.1, math.nan, "0.2"])
def test_a_tolerance_that_is_no_share_is_refused(tolerance):
    with pytest.raises(InvalidValueError, match="tolerance must be"):
        told().since(told(), tolerance)


def test_a_corrected_step_that_is_not_the_current_one_takes_a_short_line():
    changer = shifter(0.1).phase_changer
    steps = [changer.step] * 30
    before = shifter(0.1).correct("a", "", phase_changer=type(changer)([*steps, changer.steps[0]]))
    entry = before.correct("b", "", phase_changer=type(changer)([*steps, changer.step])).trail[-1]
    assert len(entry.change) < 160
    assert "ratio=1.02, x=0.1" in entry.change


def test_a_tolerance_of_one_or_more_is_warned_of():
    with pytest.warns(UserWarning, match="accepts any growth"):
        Audit().since(Audit(), tolerance=1)
