"""A load flow's verdict covers the whole grid, and says so where the tool was not tried."""

import json
import shutil
import tracemalloc

import pandapower as pp
import pandapower.networks
import pypower.api
import pytest
from pandapower.control import ConstControl

import flows
import gridnorm
from gridnorm import Load, Network
from helpers import BUS, DATA, LAKE, NORTH, SOUTH, edit, has_pypowsybl_1_17, line, unit
from made_up_nets import feeder, fresh

pytestmark = pytest.mark.filterwarnings("ignore")


def tried(source):
    return gridnorm.try_load_flow(gridnorm.read(source, demand=True).normalize("repair"), source)


def test_pandapower_names_the_load_that_it_leaves_dark(cli, tmp_path):
    net = fresh(pandapower.networks.case33bw)
    net.line.loc[0, "in_service"] = False
    trial = tried(net)
    assert (trial.after.solves, trial.after.unsupplied_mw) == (True, pytest.approx(3.715))
    assert str(trial).endswith("; 3.715 MW of load has no voltage")

    pp.to_json(net, str(tmp_path / "net.json"))
    report = json.loads(cli("normalize", tmp_path / "net.json", "--solve", "--format", "json")[1])
    assert report["trial"]["after"]["unsupplied_mw"] == pytest.approx(3.715)


def test_so_do_the_other_two_tools(tmp_path):
    loads = [Load("Near", SOUTH, p=40), Load("Far", LAKE, p=7)]
    grid = Network("n", [NORTH, SOUTH, LAKE, line(), unit(v_target=1), *loads]).normalize()
    live = gridnorm.to_pypowsybl(grid)
    for trial in (gridnorm.try_load_flow(grid), tried(live)):
        assert (trial.after.solves, trial.after.unsupplied_mw) == (True, 7)
    assert "no voltage" not in str(tried(feeder()))


@pytest.mark.parametrize(("mw", "solves"), [(20, True), (9e4, False)])
def test_pypowsybl_tries_a_second_island_too(mw, solves):
    sites = [gridnorm.Substation(id, nominal_v=400) for id in "ABCDE"]
    grid = Network("n", sites)
    for first, second in ((0, 1), (1, 2), (3, 4)):
        grid.add(line(sites[first], sites[second], id=f"L{first}"))
    for site, load in ((sites[0], sites[2]), (sites[3], sites[4])):
        grid.add(unit(terminal=site, id=f"G{site.id}", v_target=1))
        grid.add(Load(f"D{load.id}", load, p=mw if load.id == "E" else 50))
    after = tried(gridnorm.to_pypowsybl(grid.normalize())).after
    assert (after.solves, len(after.voltages)) == (solves, 5 * solves)


@pytest.mark.skipif(not has_pypowsybl_1_17(), reason="IIDM 1.18 needs pypowsybl 1.17")
def test_a_file_that_only_our_loader_takes_was_not_tried():
    trial = tried(DATA / "powsybl/curve_inverted_1_18.xiidm")
    assert (trial.before.solves, trial.before.was_tried, trial.after.solves) == (False, False, True)
    assert "was not tried as given, and solves as corrected" in str(trial)
    assert "maximum reactive power" in str(trial)


def of_a_newer_format(net):
    if pp.__version__.startswith("3.0."):
        pytest.skip("pandapower 3.0 loads a newer format")
    net.version = net.format_version = "99.0.0"
    return pp.to_json(net)


def with_an_unknown_controller(net):
    ConstControl(net, "load", "p_mw", net.load.index[0])
    return pp.to_json(net).replace(ConstControl.__module__, "house_controllers")


@pytest.mark.parametrize("saved", [of_a_newer_format, with_an_unknown_controller])
def test_nor_was_a_net_that_pandapower_cannot_load(cli, tmp_path, saved):
    (tmp_path / "new.json").write_text(saved(feeder()))
    status, out, _ = cli("normalize", tmp_path / "new.json", "--solve")
    assert (status, "was not tried as given and as corrected" in out) == (1, True)
    assert ("fails" in out, "No finding" in out) == (False, False)
    row = cli("normalize", tmp_path / "new.json", "--solve", "--format", "csv")[1].split("\n")[1]
    assert ",not tried,not tried," in row


def out_of_memory(*_):
    raise MemoryError


def test_nor_was_one_on_which_memory_ran_out(case, monkeypatch):
    monkeypatch.setattr(pypower.api, "runpf", out_of_memory)
    trial = tried(case())
    assert (trial.after.solves, trial.after.was_tried) == (False, False)


def test_a_large_bus_number_takes_no_memory(case):
    path = case(bus=BUS.replace("\n2 ", "\n1e10 "), branch="1 1e10 0.01 0.1 0.2 0 0 0 0 0 1;")
    tried(flows.as_case([1e-3j], 1 + 0j))  # which imports all that it needs
    tracemalloc.start()
    voltages = tried(path).after.voltages
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (list(voltages), peak < 1e8) == (["1", "10000000000"], True)


WEAK_LINE = "1 2 0.03 1.5 0 0 0 0 0 0 1;"
DC_LINE = "mpc.dcline = [1 2 {} 86 85 0 0 1 1 0 350 -100 100 -100 100 0 0];"


@pytest.mark.parametrize("status", [1, 0])
def test_a_dc_line_is_taken_as_its_two_injections(case, status):
    trial = tried(case(branch=WEAK_LINE, after=DC_LINE.format(status)))
    assert (trial.after.solves, "took 1 DC line" in trial.caveat) == (status, status)


def test_a_dc_line_may_be_all_that_feeds_an_island(case):
    bus = BUS.replace("2 1 90", "2 3 85") + "\n3 1 1 0 0 0 1 1 0 20 1 1.1 0.9;"
    path = case(bus=bus, branch="2 3 0.01 0.1 0 0 0 0 0 0 1;", after=DC_LINE.format(1))
    assert list(tried(path).after.voltages) == ["1", "2", "3"]


@pytest.mark.parametrize("table", ["convdc", "dcconv"])
def test_an_island_with_a_converter_gets_no_advice_and_no_answer(cli, case, table):
    path = case(gen="1 30 0 60 -40 1 100 1 30 0;", after=f"mpc.{table} = [1 2 2 1 50];")
    status, out, _ = cli("normalize", path, "--convention", "repair", "--solve", "--feasibility")
    assert (status, "shed load" in out) == (1, False)
    assert f"It ran without the DC grid in {table}" in out
    assert f"looked for: the case has a DC grid in {table}" in out
    assert "info case.dc-grid (1)" in out


@pytest.mark.covered
@pytest.mark.parametrize(
    ("kind", "gen", "rules"),
    [
        (2, "3 80 0 30 -30 1 100 1 80 0;", ["island.no-reference"]),
        (1, "", ["case.dead-bus"]),
        (4, "3 80 0 30 -30 1 100 1 80 0;", []),
    ],
)
def test_a_bus_that_stands_alone_is_named_where_it_stops_the_solver(case, kind, gen, rules):
    bus = f"{BUS}\n3 {kind} 0 0 0 0 1 1 0 20 1 1.1 0.9;"
    path = case(bus=bus, gen=f"1 50 0 60 -40 1 100 1 100 10;\n{gen}")
    audit = gridnorm.read(path, demand=True).normalize("repair").audit
    assert [each.rule for each in audit.findings if each.severity == "warning"] == rules
    assert tried(path).after.solves == (not rules)


@pytest.mark.covered
def test_a_bus_whose_unit_is_off_stands_alone_too(case):
    bus = f"{BUS}\n3 2 0 0 0 0 1 1 0 20 1 1.1 0.9;\n4 1 0 0 0 5 1 1 0 20 1 1.1 0.9;"
    path = case(bus=bus, gen="1 50 0 60 -40 1 100 1 100 10;\n3 80 0 30 -30 1 100 0 80 0;")
    audit = gridnorm.read(path, demand=True).normalize("repair").audit
    assert [each.element_id for each in audit.for_rule("case.dead-bus")] == ["3", "4"]
    assert not tried(path).after.solves


@pytest.mark.parametrize("table", ["gen", "sgen", "load", "storage"])
def test_a_missing_column_that_stops_runopp_is_named_and_written(table, tmp_path):
    net = feeder(min_vm_pu=0.9, max_vm_pu=1.1)
    more = {"max_e_mwh": 5} if table == "storage" else {}
    getattr(pp, f"create_{table}")(net, 1, 0.5, controllable=True, **more)
    with pytest.raises(KeyError):
        pp.runopp(net, numba=False)
    pp.to_json(net, str(source := tmp_path / "a.json"))

    clean = gridnorm.read(net).normalize("repair")
    [finding] = clean.audit.for_rule("element.no-column")
    assert f"the {table} table has no min_p_mw" in finding.message
    assert gridnorm.write(clean, tmp_path / "b.json", source) == gridnorm.apply(clean, net) == []
    for copy in (net, pp.from_json(str(tmp_path / "b.json"))):
        pp.runopp(copy, numba=False)
        assert copy.OPF_converged


def test_out_of_memory_is_one_line_and_status_2(cli, case, monkeypatch):
    monkeypatch.setattr(Network, "normalize", out_of_memory)
    assert cli("normalize", case()) == (2, "", "gridnorm: error: out of memory\n")
    assert cli("normalize", case(), case())[2].count(": out of memory\n") == 2


def test_an_input_may_follow_a_flag(cli, case):
    assert cli("normalize", case(), "--all", case())[1].startswith("2 files")
    assert "agree" in cli("compare", case(), "--all", case())[1]
    assert "unrecognized arguments: --al" in cli("normalize", case(), "--al", case())[2]
    assert "unrecognized arguments: --all" in cli("--all", "rules")[2]


def test_a_whole_number_too_large_for_a_float_is_just_another_value(cli, case, tmp_path):
    path = shutil.copy(case(gen="1 50 0 60 -40 1 100 1 99999 10;"), tmp_path / "grid.m")
    cli("normalize", path, "--report", tmp_path / "earlier.json")
    edit(tmp_path / "earlier.json", '"before": 99999.0', f'"before": {10**400}')
    for flags, status in (([], 0), (["--tolerance", "0.2"], 1)):
        outcome = cli("normalize", path, "--since", tmp_path / "earlier.json", "--strict", *flags)
        assert outcome[0] == status
