import random
import re

import attrs
import pytest
from hypothesis import settings

import gridnorm
from gridnorm import (
    Branch,
    Exchange,
    Load,
    Network,
    ReactiveDiagram,
    Shunt,
    Substation,
    Switch,
    TapChanger,
    TapStep,
    Transformer,
)
from gridnorm.model.parts.source_facts import SourceFacts, Tool
from helpers import (
    BUS,
    DATA,
    LAKE,
    NORTH,
    REPAIR,
    SOUTH,
    BankConfig,
    ShuntBank,
    line,
    shifter,
    unit,
    warnings_of,
)
from solved_grids import solved_grid

PINNED = attrs.evolve(SOUTH, v_min=1, v_max=1)
OFF = SOUTH.terminal(connected=False)
TWO_STEPS = TapChanger([TapStep(), TapStep(ratio=1.1)])


def warned(*elements, south=SOUTH):
    return list(warnings_of(Network("n", [NORTH, south, LAKE, unit(), *elements])))


@pytest.mark.parametrize(
    ("case", "rule", "message"),
    [
        ("stranded_load", "island.no-source", "15 MW and 5 MVAr .* substation '4'"),
        ("short_of_capacity", "island.short-of-capacity", "50 MW .* 40 MW .* '1', '2'"),
        ("pinned_voltages", "voltage.pinned", "substation 3: v_min = v_max = 0.95 pu"),
        ("ohms_as_pu", "impedance.not-per-unit", "cannot pass: with r 1.2 pu .* 40 MW .* ohms"),
        ("angle_inverted", "case.angle-limits", "branch 2: ANGMIN 30 > ANGMAX -30"),
        ("bad_type", "case.bus-type", "substation 3: BUS_TYPE is 0"),
        ("disp_load", "case.dispatchable-load", "generator 3: .* QMIN -8 and QMAX 8"),
        ("feeder_low", "voltage.out-of-reach", "substation 3: .* 0.9 pu.* at most 0.8283 pu"),
        ("ncost_big", "case.cost", "gencost row 2: NCOST 5 needs 5 numbers after it, not 3"),
        ("no_load", "island.under-minimum", "load of 0 MW .* minimum of 30 MW"),
        ("no_ref", "island.no-reference", "80 MW .*no bus is of type 3"),
        ("ref_only_pq_gen", "island.no-reference", "bus 2 is of type 3, and has no unit"),
        ("q_short", "island.short-of-reactive", "25 MVAr .* above the 0 MVAr"),
        ("rating", "branch.overloaded", "branch 2: .* 63.25 MVA .* rating is 40 MVA"),
        ("tap_kv", "transformer.not-per-unit", "tap of 11.* 110 kV to 10 kV"),
        ("vg_kv", "voltage.set-point", "generator 2: v_target 110 pu .* would be 1 pu"),
        ("double_circuit", "branch.overloaded", "with branch '2' .* 102 MVA .* add up to 60 MVA"),
        ("must_run_behind_rating", "branch.overloaded", "branch 2: .* send out at least 100 MW"),
        ("short_behind_step_ups", "island.short-of-capacity", "300 MW .* 200 MW"),
        ("dc_line_within", "island.short-of-capacity", "200 MW .* capacity of 150 MW"),
        ("vm_zero", "case.start-voltage", "substation 3: .* VM is 0"),
    ],
)
def test_each_cause_is_named_with_its_elements_and_numbers(case, rule, message):
    grid = gridnorm.read(DATA / f"unsolvable/{case}.m", demand=True)
    assert list(found := warnings_of(grid)) == [rule]
    assert re.search(message, found[rule])
    assert rule not in grid.normalize().audit.counts


@pytest.mark.parametrize(
    ("case", "rule"), [("no_gencost", "case.no-costs"), ("shift150", "transformer.vector-group")]
)
def test_what_stops_only_some_solvers_is_info(case, rule):
    clean = gridnorm.read(DATA / f"unsolvable/{case}.m", demand=True).normalize(REPAIR)
    assert clean.audit.tally == {("info", rule): 1}


@pytest.mark.parametrize("path", sorted((DATA / "sound").iterdir()), ids=lambda path: path.stem)
def test_a_sound_case_gets_no_entry(path):
    assert list(gridnorm.read(path, demand=True).normalize(REPAIR).audit) == []


def test_the_causes_in_a_case_survive_json_and_show_once_in_explain(tmp_path):
    grid = gridnorm.read(DATA / "unsolvable/bad_type.m", demand=True)
    gridnorm.write(grid.normalize(), tmp_path / "a.json")
    stored = gridnorm.read(tmp_path / "a.json").given
    assert warnings_of(stored) == warnings_of(grid) != {}
    assert gridnorm.explain(stored, "3", REPAIR).count("BUS_TYPE is 0") == 1


def test_a_plain_overload_is_not_blamed_on_ohms():
    found = warnings_of(gridnorm.read(DATA / "unsolvable/load_big.m", demand=True))
    assert "the load cannot pass" in found["island.cannot-carry"]
    assert "ohms" not in str(found)


@pytest.mark.parametrize(
    ("branch", "mw", "reason"),
    [
        (Transformer("T", NORTH, LAKE, x=10), 20, "shed load"),
        (Transformer("T", NORTH, LAKE, x=10, mva_rating=200), 20, "ohms"),
        (line(side2=LAKE, x=0.5), 50_000, "kW"),
    ],
)
def test_ohms_or_kw_are_offered_only_where_the_numbers_fit(branch, mw, reason):
    source = unit(p_max=1e6)
    found = warnings_of(Network("n", [NORTH, LAKE, source, branch, Load("D", LAKE, p=mw)]))
    [message] = [text for text in found.values() if "would drop" in text]
    assert reason in message.rpartition(";")[2]


def test_a_low_voltage_line_is_weak_by_nature():
    ends = [Substation(id, nominal_v=0.4, v_min=0, v_max=1.1) for id in "AB"]
    grid = [*ends, unit(terminal=ends[0], p_min=0), line(*ends, x=90), Load("D", ends[1], p=1)]
    assert list(warnings_of(Network("n", grid))) == ["island.cannot-carry"]


@pytest.mark.parametrize(("mva", "rules"), [(49.9, ["branch.overloaded"]), (50, []), (None, [])])
@pytest.mark.parametrize("ends", [(NORTH, SOUTH), (SOUTH, NORTH)])
def test_a_lone_branch_has_to_carry_the_load_behind_it(ends, mva, rules):
    load = Load("D", SOUTH, p=40, q=30)
    assert warned(line(*ends, mva_rating=mva), load) == rules
    assert warned(line(*ends, mva_rating=mva), line(id="M"), load) == []
    assert warned(line(*ends, mva_rating=mva), unit(id="H", terminal=SOUTH), load) == []


def test_the_side_of_the_largest_unit_can_be_the_one_in_need():
    more = unit(id="H", terminal=SOUTH, p_max=90), Load("D", NORTH, p=150)
    assert warned(line(mva_rating=49), *more) == ["branch.overloaded"]


@pytest.mark.parametrize(
    ("branch", "rules"),
    [
        (line(r=0.26), ["voltage.out-of-reach"]),
        (line(r=0.24), []),
        (line(r=0.26, x=-0.01), []),
        (line(r=-0.01), []),
        (Transformer("T", NORTH, SOUTH, r=0.26, x=0.01, ratio=1.01), []),
        (Transformer("T", SOUTH, NORTH, r=0.24, x=0.01, ratio=1.01), ["voltage.out-of-reach"]),
        (Transformer("T", NORTH, SOUTH, r=0.26, x=0.01, ratio_changer=TWO_STEPS), []),
    ],
)
def test_a_feeder_has_to_hold_the_low_limit_from_its_sources_high_one(branch, rules):
    assert warned(branch, Load("D", SOUTH, p=40)) == rules  # 1.05^2 - 2 * 0.25 * 0.4 = 0.95^2


@pytest.mark.parametrize(
    ("more", "rules"),
    [
        ([], ["island.short-of-reactive"]),
        ([Shunt("C", NORTH, b=0.1)], []),
        ([line(b1=0.05, b2=0.05)], []),
        ([line(side2=SOUTH.terminal(connected=False), b1=0.05, b2=0.05)], []),
        ([ShuntBank("C", terminal=NORTH, b=0)], []),
    ],
)
def test_shunts_and_charging_count_as_reactive_sources(more, rules):
    grid = Network("n", [NORTH, SOUTH, unit(), Load("D", NORTH, p=50, q=70), *more])
    assert list(grid.normalize(BankConfig(convention="repair")).audit.counts) == rules


@pytest.mark.parametrize(
    ("marks", "rules"), [((0, 0), []), ((1, 0), ["island.no-reference"]), ((1, 1), [])]
)
def test_where_references_are_marked_each_island_with_load_needs_one(marks, rules):
    units = [
        unit(id=s.id, terminal=s, is_reference=bool(m))
        for s, m in zip((NORTH, LAKE), marks, strict=True)
    ]
    loads = Load("D", NORTH, p=50), Load("E", LAKE, p=50)
    assert list(warnings_of(Network("n", [NORTH, LAKE, *units, *loads]))) == rules


@pytest.mark.parametrize(("v", "advice"), [(0, "near 1 pu"), (410, "1.025 pu"), (1.1, None)])
def test_a_set_point_has_to_be_per_unit(v, advice):
    messages = [found.message for found in unit(v_target=v).normalize(REPAIR).findings]
    assert [message.endswith(advice) for message in messages] == [True] * bool(advice)


@pytest.mark.parametrize(
    ("ratio", "found"),
    [
        (0, ["transformer.no-ratio"]),
        (-1, ["transformer.no-ratio"]),
        (400 / 225, ["transformer.not-per-unit"]),
        (11, ["transformer.not-per-unit"]),
        (2.5, []),
    ],
)
def test_a_ratio_has_to_be_positive_and_per_unit(ratio, found):
    assert warned(Transformer("T", NORTH, LAKE, x=0.1, ratio=ratio)) == found


FROM_POWSYBL = SourceFacts(tool=Tool.POWSYBL)


@pytest.mark.parametrize(
    ("branches", "rules"),
    [
        ([line(x=0)], []),
        ([line(x=0.9e-8), line(id="M", x=5e-5)], []),
        ([line(x=1e-8)], ["impedance.made-up-drop"]),
        ([line(x=5e-7), line(id="M", x=0.1)], ["impedance.short-loop"]),
        ([line(x=0, gridnorm_facts=FROM_POWSYBL)], ["impedance.made-up-drop"]),
        ([line(side2=OFF, x=5e-7)], ["impedance.made-up-drop"]),
        ([line(NORTH.terminal(connected=False), OFF, x=5e-7)], []),
        ([shifter(0, x=0.04)], ["impedance.hard-start"]),
    ],
)
def test_a_mended_branch_is_warned_of_wherever_a_solver_could_take_it(branches, rules):
    assert warned(*branches) == rules


def test_a_mended_line_between_two_voltages_is_warned_of():
    assert warned(Branch.from_ohms("L", NORTH, LAKE, x=1e-4)) == ["impedance.two-voltages"]


@pytest.mark.parametrize(
    ("mw", "rules"),
    [
        (9.99, ["island.under-minimum"]),
        (10, []),
        (100, []),
        (100.1, ["island.short-of-capacity"]),
    ],
)
def test_without_losses_the_load_lies_between_the_minimum_and_the_capacity(mw, rules):
    assert warned(line(), Load("D", SOUTH, p=mw)) == rules


def test_a_resistive_shunt_takes_up_a_minimum():
    assert warned(Load("D", NORTH, p=1), Shunt("S", NORTH, g=0.1)) == []


def test_without_any_load_no_balance_is_judged_and_an_open_one_needs_nothing():
    assert warned(line()) == []
    assert warned(Load("D", NORTH, p=50), Load("E", LAKE.terminal(connected=False), p=9)) == []


@pytest.mark.parametrize(
    ("capacity", "rules"), [(None, []), (30, []), (29, ["island.short-of-capacity"])]
)
def test_an_exchange_supplies_an_island_up_to_its_capacity(capacity, rules):
    island = Load("E", LAKE, p=30), Exchange("DC", LAKE, capacity=capacity)
    assert warned(Load("D", NORTH, p=50), *island) == rules


def test_a_switch_joins_two_buses_while_it_is_closed():
    load, off = Load("D", SOUTH, p=50), SOUTH.terminal(connected=False)
    assert warned(Switch("S", NORTH, SOUTH), load, south=PINNED) == []
    assert "island.no-source" in warned(Switch("S", NORTH, off), line(side2=off), load)


@pytest.mark.parametrize(
    ("control", "rules"),
    [
        (unit(id="H", terminal=SOUTH), []),
        (unit(id="H", terminal=LAKE), []),
        (Exchange("SVC", SOUTH, capacity=0), []),
        (Transformer("T", NORTH, SOUTH, x=1, ratio_changer=TWO_STEPS), []),
        (unit(id="H", terminal=SOUTH, diagram=ReactiveDiagram.rectangle(0, 0)), ["voltage.pinned"]),
    ],
)
def test_pinned_voltages_must_not_outnumber_the_controls(control, rules):
    north = attrs.evolve(NORTH, v_min=1, v_max=1)
    grid = Network("n", [north, PINNED, LAKE, unit(), line(), line(LAKE, id="M"), control])
    assert list(warnings_of(grid)) == rules


def test_one_branch_in_ohms_is_found_unless_another_way_leads_around_it():
    far = Substation("Far", v_min=0.9, v_max=1.1)
    grid = [far, line(), line(side2=LAKE, id="ohms", x=20), line(LAKE, far, "M")]
    grid += [Load("D", SOUTH, p=50), Load("E", far, p=10)]
    assert warned(*grid) == ["impedance.not-per-unit"]
    assert warned(*grid, line(SOUTH, far, "N")) == []


def test_no_grid_with_a_solution_gets_a_warning():
    grids = [solved_grid(random.Random(seed)) for seed in range(20 * settings().max_examples)]
    assert sum(map(bool, grids)) > len(grids) / 3
    assert {seed: found for seed, g in enumerate(grids) if g and (found := warnings_of(g))} == {}


@pytest.mark.parametrize(
    ("inputs", "mw", "verdict"),
    [
        ({"r": 0.01, "mva_rating": 100}, 45, "can take"),  # the rating allows 1.1 MW of losses
        ({"r": 0.01, "mva_rating": 100}, 49, None),
        ({"r": 0.001}, 43, "can take"),  # 60 MVAr allow 6 MW
        ({"r": 0.001}, 45, None),
        ({"r": 0.05}, 33, "are likely to take"),
        ({"r": 0.05}, 34, None),
    ],
)
def test_a_minimum_is_too_high_if_no_losses_or_no_plausible_ones_take_it_up(inputs, mw, verdict):
    grid = Network("n", [NORTH, SOUTH, unit(p_min=50), line(**inputs), Load("D", SOUTH, p=mw)])
    assert [verdict in text for text in warnings_of(grid).values()] == [True] * bool(verdict)


def test_a_shortage_is_only_likely_beside_a_negative_resistance():
    grid = Network("n", [NORTH, SOUTH, unit(), line(r=-0.01), Load("D", SOUTH, p=101)])
    assert "likely above" in warnings_of(grid)["island.short-of-capacity"]


@pytest.mark.parametrize(("mva", "more"), [(100, []), (60, ["branch.overloaded"])])
def test_beside_a_shortage_a_rating_is_judged_by_the_load_that_can_be_supplied(mva, more):
    found = warned(line(mva_rating=mva), Load("D", SOUTH, p=150))
    assert sorted(found) == [*more, "island.short-of-capacity"]


@pytest.mark.parametrize(
    ("second", "rules"),
    [
        (line(id="M", r=0.52, x=0.02), ["voltage.out-of-reach"]),
        (line(SOUTH, NORTH, id="M", r=0.52, x=0.02), ["voltage.out-of-reach"]),
        (line(id="M", r=0.44, x=0.02), []),
        (Transformer("M", NORTH, SOUTH, r=0.52, x=0.02, ratio=1.1), []),
    ],
)
def test_parallel_circuits_are_one_feeder(second, rules):
    assert warned(line(r=0.52, x=0.02), second, Load("D", SOUTH, p=40)) == rules


@pytest.mark.parametrize(
    ("inner", "text"), [({}, "which has to send out at least 80 MW"), ({"r": 0.1}, "likely has to")]
)
def test_power_that_has_to_leave_counts_less_the_losses_on_its_way(inner, text):
    far = unit(id="H", terminal=LAKE, p_target=80, p_min=80, p_max=80)
    branches = line(mva_rating=40), line(SOUTH, LAKE, "M", **inner)
    grid = Network("n", [NORTH, SOUTH, LAKE, unit(), far, *branches, Load("D", NORTH, p=100)])
    assert text in warnings_of(grid)["branch.overloaded"]


def test_an_output_in_kw_cannot_leave_even_without_a_rating():
    sink, sgen = Exchange("X", NORTH), Load("PV", SOUTH, p=-5000)
    found = warnings_of(Network("n", [NORTH, SOUTH, sink, line(x=0.5), sgen]))
    assert re.search("likely that the output cannot pass.* kW", found["island.cannot-carry"])


def test_a_dc_line_within_an_island_takes_up_no_minimum():
    facts = SourceFacts(dc_link="H")
    ends = [Exchange(site.id, site, gridnorm_facts=facts) for site in (NORTH, SOUTH)]
    assert warned(line(), Load("D", SOUTH, p=1), *ends) == ["island.under-minimum"]
    assert warned(Load("D", NORTH, p=1), *ends) == []


def test_a_line_between_far_voltages_is_named_if_it_holds_them_at_equal_kv():
    assert warned(Branch.from_ohms("L", NORTH, LAKE, x=9)) == ["branch.nominal-voltages"]
    assert warned(line(side2=LAKE)) == []


def test_ohms_are_not_blamed_where_the_input_holds_ohms():
    facts, load = SourceFacts(in_physical_units=True), Load("D", SOUTH, p=50)
    assert warned(line(x=20, gridnorm_facts=facts), load) == ["island.cannot-carry"]
    far = line(side2=LAKE, x=20, gridnorm_facts=facts), Load("D", LAKE, p=50)
    found = warnings_of(Network("n", [NORTH, LAKE, unit(), *far]))
    assert found["island.cannot-carry"].endswith("joins 400 kV to 225 kV")


@pytest.mark.parametrize(("tool", "rules"), [(Tool.POWSYBL, []), (None, ["island.no-reference"])])
def test_it_is_the_tool_that_picks_a_reference_and_not_a_component_number(tool, rules):
    lake = attrs.evolve(LAKE, gridnorm_facts=SourceFacts(tool=tool))
    end = attrs.evolve(lake.terminal(), component=0)
    elements = [unit(is_reference=True, p_min=0), unit(id="H", terminal=end), Load("D", end, p=50)]
    assert list(warnings_of(Network("n", [NORTH, lake, *elements]))) == rules


class TestNothingInService:
    @pytest.mark.parametrize("demand", [False, True])
    def test_a_case_whose_buses_are_all_isolated(self, demand):
        grid = gridnorm.read(DATA / "unsolvable/all_isolated.m", demand=demand)
        assert "nothing takes part" in warnings_of(grid)["network.nothing-in-service"]

    def test_a_case_with_closed_lines_and_no_unit_or_load(self, case):
        path = case(gen="1 50 0 60 -40 1 100 0 100 10;", bus=BUS.replace("2 1 90", "2 1 0"))
        assert "network.nothing-in-service" in warnings_of(gridnorm.read(path, demand=True))
        assert warnings_of(gridnorm.read(path)) == {}

    def test_a_grid_that_is_being_built_gets_no_warning(self):
        for elements in ([], [NORTH], [NORTH, SOUTH, line()]):
            assert warnings_of(Network("n", elements)) == {}


@pytest.mark.parametrize(
    ("branch", "is_named"),
    [
        (line(x=0.5, b1=2, b2=2), False),
        (line(x=0.5, b1=2, b2=2.1), True),
        (line(x=-0.5, b1=-3, b2=-3), False),
        (line(side2=SOUTH.terminal(connected=False), x=0.5, b1=3, b2=3), False),
        (Transformer("L", NORTH, SOUTH, x=0.5, b1=5), False),
        (Branch.from_ohms("L", NORTH, LAKE, x=1), False),
    ],
)
def test_charging_that_no_line_has_is_likely_in_the_wrong_unit(branch, is_named):
    found = warnings_of(Network("n", [NORTH, SOUTH, LAKE, branch, unit()]))
    assert ("its charging b1 + b2 is 4.1 pu" in found.get("branch.charging", "")) == is_named
    assert ("branch.charging" in found) == is_named
