"""Grids that have no operating point at all, and runs that are cut short."""

import math
import sys
from concurrent.futures import ThreadPoolExecutor

import attrs
import pytest

import gridnorm
from gridnorm import (
    GridnormError,
    InvalidValueError,
    Load,
    Network,
    ReactiveDiagram,
    Shunt,
    feasibility,
)
from helpers import DATA, LAKE, NORTH, SOUTH, line, unit
from public_cases import PGLIB_CASES


def grid_with(*elements):
    grid = Network("n", [NORTH, SOUTH, LAKE, unit(), line(), Load("Town", SOUTH, p=50)])
    for element in elements:
        if element.id in grid.of_kind(element.kind):
            grid.replace(element)
        else:
            grid.add(element)
    return grid


@pytest.mark.parametrize(
    ("element", "words"),
    [
        (Load("Far", LAKE, p=1), "load 'Far' is on an island with no source"),
        (line(x=0), "branch 'L' has no impedance"),
        (attrs.evolve(SOUTH, v_max=math.nan), "the v_max of substation 'South' is missing or NaN"),
        (attrs.evolve(SOUTH, v_min=1.1), "substation 'South' has v_min 1.1 and v_max 1.05 pu"),
        (unit(p_min=200), "generator 'G' has p_min 200 and p_max 100 MW"),
        (unit(diagram=ReactiveDiagram.rectangle(9, -9)), "generator 'G' has q_min 9 and q_max -9"),
        (unit(diagram=ReactiveDiagram.rectangle(None, 9)), "the q_min of generator 'G' is missing"),
        (line(x=30), "cannot carry the load"),
    ],
)
def test_the_message_names_the_cause(element, words):
    assert feasibility(grid_with()).feasible is True
    answer = feasibility(grid_with(element))
    assert (answer.feasible, answer.obstacles, bool(answer)) == (None, (), False)
    assert words in answer.message


def test_a_grid_whose_loads_were_not_read_is_not_feasible():
    answer = feasibility(gridnorm.read(DATA / "weak_mesh.m"))
    assert answer.feasible is None
    assert "demand=True" in answer.message


def test_a_collapsed_state_is_no_answer():
    """So much reactive power is dear that the least widening lets the voltage fall to its floor."""
    bank = Shunt("Coil", SOUTH, b=-90)
    answer = feasibility(grid_with(line(x=0.001), bank))
    assert answer.feasible is None
    assert "the voltage collapses at bus" in answer.message


def test_the_time_limit_ends_a_run():
    grid = gridnorm.read(PGLIB_CASES / "pglib_opf_case118_ieee.m", demand=True)
    answer = feasibility(grid, time_limit=1e-3)
    assert answer.feasible is None
    assert answer.message.endswith("within the time limit of 0.001 s.")


@pytest.mark.parametrize("time_limit", [0, -1, math.nan, None, "1"])
def test_a_time_limit_is_a_number_above_zero(time_limit):
    with pytest.raises(InvalidValueError, match="time_limit"):
        feasibility(grid_with(), time_limit=time_limit)


def test_a_path_is_refused_with_what_to_pass():
    with pytest.raises(InvalidValueError, match="a Network, as read returns it"):
        feasibility("case.m")


def test_the_missing_extra_is_named(monkeypatch, cli):
    monkeypatch.setitem(sys.modules, "casadi", None)
    with pytest.raises(GridnormError, match=r"gridnorm\[feasibility\]"):
        feasibility(grid_with())
    status, _, err = cli("normalize", DATA / "weak_mesh.m", DATA / "weak_mesh.m", "--feasibility")
    assert (status, err.count("gridnorm[feasibility]")) == (2, 1)


def test_threads_get_the_answers_that_one_thread_gets():
    grids = [grid_with(unit(p_max=20 + number)) for number in range(12)]
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(feasibility, grids)) == list(map(feasibility, grids))
