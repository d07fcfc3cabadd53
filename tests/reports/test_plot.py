import io
import math

import pytest
from matplotlib.figure import Figure

import gridnorm
from gridnorm import GridnormError, ReactiveDiagram
from helpers import DOCUMENTED, NORTH, hexagon, unit


def drawn(element):
    ax = Figure().add_subplot()
    assert gridnorm.plot_diagram(element, ax) is ax
    ax.figure.savefig(io.BytesIO(), format="svg")
    return ax, {line.get_label().split()[0]: line.get_xydata().tolist() for line in ax.lines}


def test_a_plot_has_both_hexagons_the_target_and_the_bounds():
    diagram = hexagon((60, -40), (-80, 100), (-20, 20))
    ax, lines = drawn(unit(p_min=20, p_target=40, diagram=diagram).normalize(DOCUMENTED))
    assert lines["given"][:3] == [[0, -80], [20, 60], [100, -20]]
    assert lines["corrected"][:3] == [[0, -80], [20, -40], [100, -20]]
    assert (lines["bounds"], lines["target"][0][0]) == ([[40, -35], [40, 50]], 40)
    assert ("MW" in ax.get_xlabel(), "MVAr" in ax.get_ylabel()) == (True, True)


def test_the_bounds_touch_the_outline_where_p_min_is_0():
    diagram = hexagon((-40, 60), (-80, 100), (-20, 20))
    _, lines = drawn(unit(p_min=0, diagram=diagram).normalize(DOCUMENTED))
    assert lines["corrected"][1:5] == [[0, -40], [100, -20], [100, 20], [0, 60]]


@pytest.mark.parametrize(
    "inputs",
    [
        {"p_max": math.inf, "diagram": ReactiveDiagram.rectangle(-1.79769e308, 1.79769e308)},
        {"p_min": None, "p_max": 99999, "diagram": ReactiveDiagram()},
        {"p_min": 50, "p_max": 50, "diagram": ReactiveDiagram.rectangle(3, 3)},
        {"p_min": -700, "p_max": 0, "p_target": -600},
        {"p_target": 500, "id": "$\\oops$"},
        {"p_target": 0, "p_max": None, "diagram": ReactiveDiagram()},
    ],
    ids=["unbounded", "missing", "collapsed", "pumping", "outside", "excluded"],
)
def test_all_stays_inside_a_frame_of_the_corrected_size(inputs):
    ax, lines = drawn(unit(**inputs).normalize(DOCUMENTED))
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    assert 1 < right - left < 2000
    assert 1 < top - bottom < 2000
    points = [point for name in ("given", "corrected", "bounds") for point in lines.get(name, [])]
    assert all(left < p < right and bottom < q < top for p, q in points)


def test_only_a_unit_has_a_diagram():
    with pytest.raises(GridnormError, match="not substation 'North'"):
        gridnorm.plot_diagram(NORTH)


def test_the_vertices_bear_their_published_symbols():
    ax, _ = drawn(unit(diagram=hexagon((-45, 55), (-60, 70), (-30, 40))).normalize())
    assert {text.get_text(): text.xy for text in ax.texts} == {
        "qp0": (0, -60),
        "Qp0": (0, 70),
        "qp": (10, -45),
        "Qp": (10, 55),
        "qP": (100, -30),
        "QP": (100, 40),
        "p_min": (10, 0),
        "p_max": (100, 0),
    }
