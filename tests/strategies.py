"""Random networks, with many values on and around the thresholds."""

import math

from hypothesis import strategies as st

from gridnorm import (
    Battery,
    Branch,
    Config,
    Generator,
    Network,
    ReactiveDiagram,
    Substation,
    TapChanger,
    TapStep,
    Transformer,
)
from gridnorm.model.parts.reactive_diagram import VERTICES
from helpers import WindFarm


def around(values, low, high):
    return st.sampled_from(values) | st.floats(low, high)


unbounded = st.sampled_from([None, math.inf, -math.inf, 1.79769e308, -1.79769e308])
voltages = around([0, 0.5, 0.9, 1, 1.1, 1.5, 400], 0, 2) | st.none() | unbounded
impedances = around([0, 5e-5, 1e-4, -1e-4, 2e-4], -0.1, 0.1)
powers = around([0, 0.005, 0.01, 0.5, 1, -1, 50, -50, 9000, -9000, 9999], -200, 200)
limits = st.one_of(powers, powers, st.floats(-1, 1), unbounded)
steps = st.builds(TapStep, ratio=st.floats(0.9, 1.1), x=impedances, angle=st.floats(-0.3, 0.3))
changers = st.none() | st.builds(TapChanger, st.lists(steps, min_size=1, max_size=2))
diagrams = st.builds(ReactiveDiagram, **dict.fromkeys(VERTICES, limits))

configs = st.builds(
    Config,
    convention=st.sampled_from(["documented", "solver", "repair"]),
    ignore_voltage_bounds=st.sampled_from([0, 20]),
    minimal_qp_range=st.sampled_from([0, 1, 20]),
    z_null=st.sampled_from([1e-4, 0.002]),
)


@st.composite
def networks(draw):
    sites = [
        Substation(
            f"S{number}",
            nominal_v=draw(st.sampled_from([None, 0.4, 20, 400])),
            v_min=draw(voltages),
            v_max=draw(voltages),
            v_min_override=draw(st.none() | voltages),
        )
        for number in range(draw(st.integers(1, 3)))
    ]
    ends = st.sampled_from([s.terminal(connected=c) for s in sites for c in (True, True, False)])
    ids = st.sampled_from(["1", "2", "=é\n"])
    series = {"r": impedances, "x": impedances, "b1": impedances}
    domain = {"p_target": powers, "p_min": limits, "p_max": limits, "diagram": diagrams}
    element = st.one_of(
        st.builds(Branch, ids, ends, ends, **series),
        st.builds(
            Transformer, ids, ends, ends, **series, ratio_changer=changers, phase_changer=changers
        ),
        *(st.builds(cls, ids, ends, **domain) for cls in (Generator, Battery, WindFarm)),
    )
    others = draw(st.lists(element, min_size=1, max_size=4, unique_by=lambda e: (e.kind, e.id)))
    return Network("random", [*sites, *others])
