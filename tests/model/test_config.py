import pytest

import gridnorm
from gridnorm import (
    Config,
    GridnormError,
    Network,
)
from helpers import REPAIR, BankConfig, WindFarm, unit


def test_no_config_means_the_default_and_a_name_means_its_convention():
    given = unit(WindFarm, p_max=None)
    assert given.normalize() == given.normalize(Config())
    assert given.normalize("repair") == given.normalize(REPAIR) != given.normalize()
    assert Network("n").normalize("Repair").config == Config(convention="REPAIR") == REPAIR
    assert gridnorm.compare(Network("n"), "repair", "solver").labels == ("repair", "solver")
    with pytest.raises(GridnormError, match=r"Config\(convention=\.\.\.\), not <class"):
        given.normalize(Config)


@pytest.mark.parametrize("cls", [Config, BankConfig])
def test_the_envelope_narrows_the_floor(cls):
    assert cls(voltage_envelope=(0.9, 1.1)).voltage_floor == 0.9


@pytest.mark.parametrize(
    ("field", "refused", "accepted"),
    [
        ("min_plausible_low_voltage_limit", 0, 0.01),
        ("max_plausible_high_voltage_limit", 0.5, 0.51),
        ("ignore_voltage_bounds", -1, 0),
        ("epsilon_nominal_voltage", 0, 0.1),
        ("z_null", 0.1, 0.09),
        ("z_null", 0, 1e-9),
        ("p_null", 1, 0.9),
        ("p_null", 0, 1e-9),
        ("pq_max", 0, 1000),
        ("default_p_min", 1001, 1000),
        ("default_p_max", 9001, 9000),
        ("default_qmax_pmax_ratio", 0, 0.1),
        ("minimal_qp_range", -1, 0),
        ("convention", "openreac", "solver"),
        ("voltage_overrides", [1], ()),
    ],
)
def test_a_setting_has_a_valid_range(field, refused, accepted):
    assert getattr(Config(**{field: accepted}), field) == accepted
    with pytest.raises(GridnormError, match=f"Config: {field} must be"):
        Config(**{field: refused})
