import copy
import math
import pickle

import attrs
from hypothesis import given, strategies as st

import gridnorm
from gridnorm import Network
from gridnorm.model.parts.tap_changer import x_at_steps
from gridnorm.model.rebuilding import before_rules
from helpers import REPAIR, WindFarm
from strategies import configs, networks

RESULTS = {"q_min", "q_max", "q_case", "non_impedant"}


@given(networks(), configs)
def test_the_input_is_never_changed(network, config):
    before = copy.deepcopy(network)
    network.normalize(config)
    assert network == before
    assert not network.audit


@given(networks(), configs)
def test_a_second_pass_changes_nothing(network, config):
    clean = network.normalize(config)
    # A new Network does not know that they are normalized, so it runs the rules again.
    again = Network(clean.name, clean).normalize(config)
    assert [(e.field_values(), e.trail) for e in again] == [
        (e.field_values(), e.trail) for e in clean
    ]


@given(networks(), configs, configs)
def test_the_trail_replays_to_the_output_even_after_another_config(network, first, second):
    once = network.normalize(first)
    for clean in (once, once.normalize(second)):
        for before, after in zip(network, clean, strict=True):
            values, corrected = before.field_values(), set()
            for entry in after.corrections:
                assert entry.field in RESULTS or values[entry.field] == entry.before
                values[entry.field] = entry.after
                corrected.add(entry.field)
            for name in values.keys() - (RESULTS - corrected):
                assert values[name] == after.field_values()[name]


@given(networks(), configs)
def test_an_element_without_an_error_finding_is_consistent(network, config):
    def is_interval(low, high):
        return low <= high and (config.repairs or (math.isfinite(low) and math.isfinite(high)))

    for element in network.normalize(config):
        if any(finding.severity == "error" for finding in element.findings):
            continue
        if element.kind == "substation":
            assert is_interval(element.v_min, element.v_max)
        elif element.kind == "branch":
            changers = [getattr(element, f"{kind}_changer", None) for kind in ("ratio", "phase")]
            x = x_at_steps(element.x, *changers) if config.repairs else element.x
            assert math.hypot(element.r, x) >= config.z_threshold
        elif element.q_min is not None:
            assert is_interval(element.p_min, element.p_max)
            assert is_interval(element.q_min, element.q_max)
            assert all(is_interval(*element.diagram.at(p)) for p in ("p_min", "zero", "p_max"))


@given(networks(), configs)
def test_json_and_pickle_give_back_an_equal_network_that_is_still_normalized(
    tmp_path, network, config
):
    for stored in (network, network.normalize(config)):
        gridnorm.write(stored, tmp_path / "grid.json")
        for back in (gridnorm.read(tmp_path / "grid.json"), pickle.loads(pickle.dumps(stored))):
            assert (back, back.audit, back.config) == (stored, stored.audit, stored.config)
            assert Network(back.name, back).normalize(config) == network.normalize(config)


@given(networks(), configs, st.randoms())
def test_the_order_of_the_elements_changes_no_value(network, config, random):
    def values(elements):
        return {(e.kind, e.id): e.field_values() for e in Network("n", elements).normalize(config)}

    assert values(random.sample(list(network), len(network))) == values(network)


def ours(network):
    return Network("n", [element for element in network if not isinstance(element, WindFarm)])


@given(networks())
def test_repair_is_a_fixed_point_with_no_memory_of_a_pass(network):
    once = ours(network).normalize(REPAIR)
    forgotten = Network("n", map(attrs.evolve, once))
    assert forgotten.normalize(REPAIR).audit.corrections == ()


@given(networks())
def test_repair_leaves_every_well_formed_range_of_a_unit(network):
    for unit in ours(network).normalize(REPAIR).generators.values():
        before, after = ((u.p_min, u.p_max, *u.diagram.vertices) for u in (unit.given, unit))
        for start in range(0, len(before), 2):
            low, high = before[start : start + 2]
            if low is not None and high is not None and low <= high:
                assert after[start : start + 2] == (low, high)
        assert unit.q_min is None or unit.q_min <= unit.q_max  # which no NaN is


@given(networks(), configs, configs)
def test_taking_the_rules_back_gives_the_network_as_it_was(network, first, second):
    clean = network.normalize(first).normalize(second)
    assert clean.given == before_rules(clean) == network
