"""What `repair` says of MATPOWER's and PGLib's cases."""

import re

import attrs
import pytest

import gridnorm
from helpers import warnings_of
from public_cases import MATPOWER_CASES, PGLIB_CASES

# MATPOWER's optimal power flow has no solution for these; see docs/solvers.md.
UNSOLVABLE = {"10ba", "118zh", "1197", "136ma", "16am", "16ci", "17me", "28da", "4gs"}


UNSOLVABLE |= {"70da", "85", "94pi"}
STOP_MATPOWER = {"pglib_opf_case89_pegase__api", "pglib_opf_case240_pserc__api"}  # two-sided Q


@pytest.mark.parametrize("case", ["case33bw", "case69", "case85", "case141"])
def test_a_feeder_whose_ohms_were_not_converted_is_found(tmp_path, case):
    text = (MATPOWER_CASES / f"{case}.m").read_text()
    (tmp_path / "a.m").write_text(re.sub(r"(?m)^mpc.branch\(:, \[BR_R.*", "", text))
    assert "impedance.not-per-unit" in warnings_of(gridnorm.read(tmp_path / "a.m", demand=True))


def test_no_small_public_case_that_solves_gets_a_warning():
    cases = [*MATPOWER_CASES.glob("case*.m"), *PGLIB_CASES.rglob("*.m")]
    small = [case for case in cases if case.stat().st_size < 200_000]
    flagged = {case.stem for case in small if warnings_of(gridnorm.read(case, demand=True))}
    assert (len(small) > 100, flagged) == (True, {f"case{n}" for n in UNSOLVABLE} | STOP_MATPOWER)


def test_a_shortage_of_capacity_blames_no_step_up_transformer():
    grid = gridnorm.read(MATPOWER_CASES / "case39.m", demand=True)
    for load in grid.loads.values():
        grid.replace(attrs.evolve(load, p=1.4 * load.p, q=1.4 * load.q))
    assert list(warnings_of(grid)) == ["island.short-of-capacity"]
