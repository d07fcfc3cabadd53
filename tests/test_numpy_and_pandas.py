"""Values from NumPy and pandas, in the model's fields."""

import attrs
import numpy as np
import pandas as pd
import pytest

import gridnorm
from gridnorm import (
    Battery,
    Config,
    Generator,
    GridnormError,
    Network,
    ReactiveDiagram,
    Substation,
    TapStep,
    Terminal,
)
from helpers import (
    NORTH,
    line,
    through_json,
    unit,
)


@attrs.frozen(kw_only=True)
class Profiled(Generator):
    profile: np.ndarray = attrs.field(metadata={"unit": "MW"})


class TestAnArrayAsAField:
    def test_it_is_corrected_explained_compared_and_reported(self):
        given = unit(Profiled, profile=np.ones(3), p_max=None)
        assert given.correct("mine", "why", profile=np.ones(3)) is given
        grid = Network("n", [NORTH, given.correct("mine", "why", profile=np.zeros(2))])
        clean = grid.normalize()
        assert clean.normalize(Config(p_null=0.1)).audit.counts == {"mine": 1, "active.max": 1}
        assert "profile [1. 1. 1.] MW -> [0. 0.] MW" in gridnorm.explain(clean, "G")
        assert [d.field for d in gridnorm.compare(grid.given, clean).differences] == [
            "p_max",
            "profile",
        ]
        for format in ("text", "csv", "html"):
            assert "profile" in gridnorm.report(clean, format)

    def test_json_names_it(self, tmp_path):
        with pytest.raises(GridnormError, match=r"'G' cannot be stored .* its field 'profile'"):
            through_json(Network("n", [NORTH, unit(Profiled, profile=np.ones(3))]), tmp_path)


def test_numpy_scalars_become_plain_values_and_nan_means_missing():
    battery = unit(
        Battery, id=np.str_("B"), p_min=np.int64(1), p_max=np.float32("nan"), regulating=np.False_
    )
    assert (
        repr((battery.id, battery.p_min, battery.p_max, battery.regulating))
        == "('B', 1.0, None, False)"
    )


@pytest.mark.parametrize("id", [7, np.int64(7), 7.0, "7"])
def test_a_whole_number_is_an_id_wherever_one_is_taken(id):
    grid = Network("n", [Substation(id), unit(id=id, terminal=Terminal(id, bus=id))]).normalize()
    assert (grid.substations[id].id, grid.elements_at(id)[0].terminal.bus) == ("7", "7")
    assert len(grid.audit.for_element(id)) == 2
    assert gridnorm.explain(grid, id, kind="generator").startswith("Generator '7'")


def test_pandas_na_is_missing():
    assert Substation("S", nominal_v=pd.NA, v_min=pd.NA) == Substation("S")
    assert Terminal("S", bus=pd.NA, component=pd.NA) == Terminal("S")
    assert TapStep(x=pd.NA) == TapStep()


def test_pandas_na_is_no_id_and_no_impedance():
    with pytest.raises(GridnormError, match="id must be"):
        Substation(pd.NA)
    with pytest.raises(GridnormError, match="x must be a number"):
        line(x=pd.NA)


def test_a_curve_may_be_an_array():
    points = [(0, -60, 80), (100, -30, 40)]
    assert ReactiveDiagram.from_curve(np.array(points)) == ReactiveDiagram.from_curve(points)
