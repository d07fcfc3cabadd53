"""Voltage limits that the rules settle in a way that the user may not expect."""

import attrs
import pytest

from gridnorm import Config, Network, Substation, VoltageOverride
from helpers import NORTH, REPAIR, SOUTH, found


def messages(network, config):
    return [
        each.message for each in network.normalize(config).audit.for_rule("voltage.override-cut")
    ]


@pytest.mark.parametrize(
    ("kv", "is_warned"), [(400, False), (110, True), (100, False), (20, False)]
)
def test_limits_that_could_be_kv_or_percent_are_warned_of(kv, is_warned):
    site = Substation("A", nominal_v=kv, v_min=100, v_max=110).normalize(REPAIR)
    assert ("voltage.two-readings" in found(site)) == is_warned


@pytest.mark.parametrize(("limit", "kv"), [("v_max", 440), ("v_min", 360)])
def test_an_override_that_solver_cuts_back_says_why(limit, kv):
    grid = Network("n", [NORTH, SOUTH])
    overrides = [VoltageOverride("North", limit, kv)]
    [message] = messages(grid, Config(convention="solver", voltage_overrides=overrides))
    assert message.startswith(f"the override of {limit} to {kv / 400:g} pu did not hold")
    assert "the widest that the grid itself gives" in message
    assert messages(grid, Config(voltage_overrides=overrides)) == []


@pytest.mark.parametrize(
    ("override", "config", "cause"),
    [
        (1.7, Config(), "widen the config's plausible limits"),
        (0.9, Config(), "leaves no room above v_min"),
        (1.1, Config(ignore_voltage_bounds=400), "ignore_voltage_bounds 400"),
    ],
)
def test_so_does_one_that_another_rule_replaces(override, config, cause):
    [message] = messages(Network("n", [attrs.evolve(NORTH, v_max_override=override)]), config)
    assert cause in message
