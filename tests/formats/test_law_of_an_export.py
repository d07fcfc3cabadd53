"""An edit reaches every output, or is listed: the copies, `to_case` and `to_pypowsybl` alike."""

import copy
import random
import warnings

import attrs
import pandapower as pp
import pandapower.networks
import pypowsybl
import pypowsybl.network as pn
import pytest
from pypowsybl.loadflow import Parameters, VoltageInitMode, run_ac

import gridnorm
from gridnorm import (
    FileError,
    InvalidValueError,
    Load,
    Network,
    NotWrittenWarning,
    ReactiveDiagram,
    Substation,
    TapChanger,
    TapStep,
    Transformer,
)
from gridnorm.formats.common.copy_check import Lack
from gridnorm.formats.matpower.columns import INDEX
from helpers import LAKE, NORTH, SOUTH, line, unit
from made_up_nets import fresh

pytestmark = pytest.mark.filterwarnings("ignore")

OHMS = 400**2 / 100  # in 1 pu, at side 2 of the transformer TWT


def with_warnings(export, network):
    with warnings.catch_warnings(record=True, action="always") as caught:
        exported = export(network)
    return exported, " ".join(str(w.message) for w in caught if w.category is NotWrittenWarning)


def cell(case, table, id, column):
    return case[table][list(case[f"{table}_name"]).index(id), INDEX[column]]


def seen_in_case(case):
    """The values that the edits concern."""
    return {
        "x": cell(case, "branch", "TWT", "BR_X"),
        "v_max": cell(case, "bus", "S3VL1", "VMAX"),
        "p_max": cell(case, "gen", "GH1", "PMAX"),
    }


def seen_in_live(live):
    return {
        "x": live.get_2_windings_transformers(all_attributes=True).x_at_current_tap["TWT"] / OHMS,
        "v_max": live.get_voltage_levels().high_voltage_limit["S3VL1"] / 400,
        "p_max": live.get_generators().max_p["GH1"],
    }


def four_substations(folder, format):
    live = pn.create_four_substations_node_breaker_network()
    if format == "XIIDM":
        live.save(folder / "a.xiidm", "XIIDM")
        return folder / "a.xiidm", folder / "b.xiidm"
    (folder / "a").mkdir()
    live.save(folder / "a/ampl", "AMPL")
    return folder / "a", folder / "b"


@pytest.mark.parametrize("seed", range(18))
def test_each_output_has_the_same_values_and_they_are_the_networks(seed, tmp_path):
    rng = random.Random(seed)
    convention = list(gridnorm.Convention)[seed % 3]
    source, path = four_substations(tmp_path, ["XIIDM", "AMPL"][seed % 2])
    grid = gridnorm.read(source, demand=True).normalize(convention)
    stepped = seen_in_case(gridnorm.to_case(grid.given))["x"]

    edits = [
        (grid.branches["TWT"], {"x": 3 * grid.branches["TWT"].x}),
        (grid.substations["S3VL1"], {rng.choice(["v_max", "v_max_override"]): 1.04}),
        (grid.generators["GH1"], {"p_max": 95}),
    ]
    for element, changes in rng.sample(edits, rng.randint(0, 3)):
        grid.replace(element.correct("mine", "why", **changes))
    if rng.random() < 0.3:
        grid = grid.normalize(convention)

    transformer, site = grid.branches["TWT"], grid.substations["S3VL1"]
    expected = {
        "x": transformer.x if transformer.corrections else stepped,
        "v_max": site.v_max,
        "p_max": grid.generators["GH1"].p_max,
    }
    is_pending = site.v_max_override not in (None, site.v_max)

    notes = " ".join(gridnorm.write(grid, path, source))
    case, case_notes = with_warnings(gridnorm.to_case, grid)
    live, live_notes = with_warnings(gridnorm.to_pypowsybl, grid)
    of_the_copy = gridnorm.to_case(gridnorm.read(path, demand=True))
    views = [seen_in_case(case), seen_in_live(live), seen_in_case(of_the_copy)]
    if path.is_file():
        views.append(seen_in_live(pn.load(path)))
    assert views == [pytest.approx(expected, rel=1e-5)] * len(views)
    assert ["override" in each for each in (notes, case_notes, live_notes)] == [is_pending] * 3


def case9_with(**columns):
    net = fresh(pandapower.networks.case9)
    for column, cells in columns.items():
        net.gen[column] = cells
    return net


def limits_in_runopp(net):
    pp.runopp(net := copy.deepcopy(net), numba=False)
    return net._ppc["bus"][net.gen.bus, 11:13].round(6).tolist()


def test_a_gens_limit_is_never_written_looser_than_its_buses():
    net = case9_with(max_vm_pu=1.08)
    before = limits_in_runopp(net)
    notes = gridnorm.apply(gridnorm.read(net).normalize(), net)
    assert limits_in_runopp(net) == before == [[1.08, 0.9]] * 2
    assert len([note for note in notes if "looser" in note and not isinstance(note, Lack)]) == 2


@pytest.mark.parametrize(
    ("site", "change", "limits"),
    [
        ("bus:1", {"v_max": 1.05}, [[1.05, 0.9], [1.08, 0.9]]),
        ("bus:1", {"v_min": 0.95}, [[1.08, 0.95], [1.08, 0.9]]),
        ("gen:0", {"v_min": 0.95}, [[1.08, 0.95], [1.08, 0.9]]),
    ],
)
def test_a_tighter_limit_at_one_gen_holds_and_moves_no_other(site, change, limits):
    net = case9_with(max_vm_pu=1.08)
    grid = gridnorm.read(net)
    grid.replace(grid.substations[site].correct("mine", "why", **change))
    gridnorm.apply(grid.normalize("repair"), net)
    assert limits_in_runopp(net) == limits


def test_a_copy_that_keeps_the_loads_that_were_all_removed_says_so(cli, case, tmp_path):
    grid = gridnorm.read(source := case(), demand=True)
    assert gridnorm.write(grid, tmp_path / "b.m", source) == []
    grid.remove(grid.loads["2"])
    [note] = gridnorm.write(grid.normalize(), tmp_path / "b.m", source)
    assert (isinstance(note, Lack), "all were removed" in note) == (True, True)

    gridnorm.write(grid, tmp_path / "bare.json")
    assert cli("compare", source, tmp_path / "bare.json", "--exit-code")[0] == 1


@pytest.mark.parametrize("character", ["\x01", "\t", "\n", "\r"])
def test_an_id_that_xiidm_would_change_is_refused_by_name(character, tmp_path):
    grid = Network("n", [Substation(f"A{character}B", nominal_v=400)])
    live = gridnorm.to_pypowsybl(grid)
    for network, source in ((grid, None), (gridnorm.read(live), live)):
        with pytest.raises(FileError, match=r"substation 'A\\.*B': XIIDM cannot hold"):
            gridnorm.write(network, tmp_path / "b.xiidm", source)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("kv", [1e-200, 1e200])
def test_a_nominal_voltage_that_has_no_base_impedance_is_refused(kv):
    site = attrs.evolve(NORTH, nominal_v=kv)
    with pytest.raises(InvalidValueError, match=r"substation 'North'.* a nominal voltage of"):
        gridnorm.to_pypowsybl(Network("n", [site, line(site, site)]))


def feeding(*elements, **inputs):
    slack = unit(**{"v_target": 1, "is_reference": True, "p_min": 0} | inputs)
    return Network("n", [NORTH, SOUTH, LAKE, slack, line(), Load("D", SOUTH, p=40), *elements])


VECTOR_GROUP = TapChanger([TapStep(angle=2.618)])


@pytest.mark.parametrize(
    ("grid", "words", "cure"),
    [
        (feeding(p_target=0), "distributed_slack=False", {"distributed_slack": False}),
        (feeding(p_max=None, p_target=9), "distributed_slack=False", {"distributed_slack": False}),
        (
            feeding(
                Transformer("T", SOUTH, LAKE, x=0.1, r=0.02, phase_changer=VECTOR_GROUP),
                Load("Far", LAKE, p=20, q=5),
            ),
            "voltage_init_mode=DC_VALUES",
            {"voltage_init_mode": VoltageInitMode.DC_VALUES},
        ),
        (
            feeding(diagram=ReactiveDiagram.rectangle(-0.4, 0.4)),
            "generator 'G': its reactive range is under 1 MVAr",
            {"use_reactive_limits": False},
        ),
    ],
)
def test_the_parameter_that_powsybls_load_flow_needs_is_named(grid, words, cure):
    live, warning = with_warnings(gridnorm.to_pypowsybl, grid.normalize("repair"))
    converged = pypowsybl.loadflow.ComponentStatus.CONVERGED
    assert words in warning
    assert run_ac(live)[0].status != converged
    assert run_ac(live, Parameters(**cure))[0].status == converged
    assert with_warnings(gridnorm.to_pypowsybl, feeding().normalize("repair"))[1] == ""
