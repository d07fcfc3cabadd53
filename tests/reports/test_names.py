"""The names that a source gives its elements, in each reader and each report."""

import csv
import io
import json
import math
import pickle

import numpy as np
import pypowsybl.network as pn
import pytest
import scipy.io
from markdown_it import MarkdownIt

import gridnorm
from gridnorm import InvalidValueError, Network, Substation, compare
from gridnorm.formats.common.facts import with_name
from helpers import DATA, NORTH, TYPED_BY_HAND, edit, through_json
from made_up_nets import feeder
from public_cases import MATPOWER_CASES, load

BRUSSELS = "8bbd7e74-ae20-4dce-8780-c20f8e18c2e0"
HOSTILE = "=<b>*a*|\x1b[2J\n&amp;"
covered = pytest.mark.covered


def names(elements):
    return [element.gridnorm_facts.name for element in elements.values()]


def named(name, id="A", **inputs):
    """A normalized network whose one substation has this name, and a correction."""
    return Network("n", [with_name(Substation(id, v_min=0.9, **inputs), name)]).normalize()


@pytest.fixture(scope="module")
def belgium():
    return gridnorm.read(pn.create_micro_grid_be_network(), demand=True)


def test_a_voltage_level_has_its_substations_name_too(belgium):
    assert belgium.substations[BRUSSELS].gridnorm_facts.name == "PP_Brussels 110.0"
    assert names(belgium.generators) == ["BE-G1", "BE-G2"]
    assert {"BE-Line_2", "BE-TR2_1", "BE-TR3_1 leg 2", "BE-Line_4"} <= set(names(belgium.branches))


@pytest.mark.filterwarnings("ignore::gridnorm.NotWrittenWarning")
def test_names_are_stored_and_handed_on(belgium, tmp_path):
    exported = gridnorm.read(gridnorm.to_pypowsybl(belgium.normalize("repair")))
    for copy in (through_json(belgium, tmp_path), exported):
        assert names(copy.generators) == names(belgium.generators)
        assert copy.substations[BRUSSELS].gridnorm_facts.name == "PP_Brussels 110.0"


def test_ampl_tables_give_their_descriptions(tmp_path):
    pn.create_micro_grid_be_network().save(tmp_path / "ampl", "AMPL")
    assert names(gridnorm.read(tmp_path).generators) == ["BE-G1", "BE-G2"]


def test_a_name_in_pandapower_may_be_anything():
    net = feeder(buses=6)
    net.bus["name"] = ["Mill", 7, 8.0, math.nan, "  ", "bus:5"]
    assert names(gridnorm.read(net).substations) == ["Mill", "7", "8", "", "", ""]


def test_a_case_gives_its_bus_name_in_each_of_its_forms(tmp_path):
    written = ["North; 100% ]", "l'Est", "South }", "Spare"]
    assert names(gridnorm.read(TYPED_BY_HAND).substations) == written
    case = load(TYPED_BY_HAND) | {"bus_name": np.array(written, object).reshape(4, 1)}
    scipy.io.savemat(tmp_path / "case.mat", {"mpc": case})
    for source in (case, tmp_path / "case.mat"):
        assert names(gridnorm.read(source).substations) == written
    assert names(gridnorm.read(MATPOWER_CASES / "case14.m").substations)[0] == "Bus 1     HV"


@pytest.mark.parametrize(
    "code",
    [
        "mpc.bus_name = {'a'; 'b'; 'c'};",
        "mpc.bus_name = {'a'; upper('b')};",
        "mpc.bus_name = {'a'; 'b'}; mpc.bus_name{1} = 'c';",
        "if rand > 0.5, mpc.bus_name = {'a'; 'b'}; end",
    ],
)
def test_names_that_may_be_wrong_are_left_out(case, code):
    assert names(gridnorm.read(case(code)).substations) == ["", ""]


@pytest.mark.parametrize("format", ["text", "markdown", "html"])
def test_each_report_has_the_name_beside_the_id(format):
    assert "A (Mill)" in gridnorm.report(named("Mill"), format)
    assert gridnorm.report(named("A"), format) == gridnorm.report(named(None), format)


@covered
def test_so_has_the_audit_whose_entries_stay_as_they_are():
    audit = named("Mill").audit
    for part in (audit, audit.for_element("A"), audit.since(gridnorm.Audit())):
        assert "substation A (Mill): v_max" in str(pickle.loads(pickle.dumps(part)))
    assert audit == named(None).audit
    assert f"A ({'x' * 57}...): " in str(named("x" * 9000).audit)


def test_json_gets_one_key_and_csv_none():
    plain, mill = (json.loads(gridnorm.report(named(name), "json")) for name in (None, "Mill"))
    assert mill == plain | {"names": {"substation": {"A": "Mill"}}}
    assert gridnorm.report(named("Mill"), "csv") == gridnorm.report(named(None), "csv")


def test_a_comparison_has_the_name_and_takes_a_new_one_for_no_change():
    result = compare(named("Mill"), named("Mill", v_max=1.1))
    assert "A (Mill)  v_max" in str(result)
    assert compare(named("Mill"), named("Weir")).agree
    assert not named("Weir").audit.since(named("Mill").audit)


def test_an_obstacle_and_a_load_flow_have_it(cli, tmp_path):
    path = tmp_path / "named.m"
    path.write_text((DATA / "unsolvable/pinned_voltages.m").read_text())
    edit(path, "mpc.gen = [", "mpc.bus_name = {'Dam'; 'Mill'; 'Weir'};\nmpc.gen = [")
    out = cli("normalize", path, "--feasibility", "--solve", "--units", "physical")[1]
    assert "substation 2 (Mill): v_min 111.1 kV -> " in out
    assert "pu at bus '3' (Weir)" in out


def test_explain_takes_a_name_where_no_id_matches(belgium):
    assert gridnorm.explain(belgium, "BE-G2").partition("\n")[0].endswith("' (BE-G2)")
    with pytest.raises(InvalidValueError, match=f"give an id: .*{BRUSSELS}"):
        gridnorm.explain(belgium, "PP_Brussels")
    with pytest.raises(InvalidValueError, match="did you mean 'BE-G2'"):
        gridnorm.explain(belgium, "BE G2")
    both = Network("n", [NORTH, with_name(Substation("A"), "North")])
    assert gridnorm.explain(both, "North").startswith("Substation 'North'")


def test_a_name_stays_text(tmp_path):
    clean = named(HOSTILE, nominal_v=400)
    for text in (str(clean.audit), gridnorm.report(clean), gridnorm.explain(clean, "A")):
        assert "\x1b" not in text
        assert "\\x1b[2J\\n" in text
    assert "<b>" not in gridnorm.report(clean, "html")

    tokens = MarkdownIt("commonmark").enable("table").parse(gridnorm.report(clean, "markdown"))
    assert {child.type for token in tokens for child in token.children or ()} == {"text"}
    _, row = csv.reader(io.StringIO(gridnorm.report(clean, "csv", units="physical")))
    assert row[-1].startswith("'=<b>")

    gridnorm.write(clean, tmp_path / "named.xiidm")
    assert pn.load(tmp_path / "named.xiidm").get_voltage_levels().name["A"].startswith("=<b>")
