import math
import re
import zipfile

import attrs
import pypowsybl.network as pn
import pytest

import gridnorm
from gridnorm import Branch, Config, FileError, GridnormError, NotWrittenWarning, Transformer
from helpers import DATA, SAVED_AS, warnings_of

LEG = "84ed55f4-61f5-4d9d-8755-bba7b877a246"
BUILT_IN = [
    pn.create_ieee14,
    pn.create_ieee300,
    pn.create_eurostag_tutorial_example1_with_more_generators_network,
    pn.create_four_substations_node_breaker_network,
    pn.create_metrix_tutorial_six_buses_network,
    pn.create_micro_grid_nl_network,
]


def merged():
    live = pn.create_micro_grid_be_network()
    live.merge([pn.create_micro_grid_nl_network()])
    return live


SAMPLES = [
    getattr(pn, name) for name in dir(pn) if re.fullmatch(r"create_(ieee\d+|\w+_network\w*)", name)
]


def leaves(value):
    if attrs.has(type(value)):
        value = [getattr(value, field.name) for field in attrs.fields(type(value)) if field.init]
    return (
        [leaf for v in value for leaf in leaves(v)] if isinstance(value, list | tuple) else [value]
    )


def assert_alike(exported, direct, lacking=()):
    """To the export's six digits. It has no conductance of shunts, and no type of a branch."""
    assert {(e.kind, e.id) for e in exported} == {(e.kind, e.id) for e in direct}
    for element in exported:
        twin = direct.of_kind(element.kind)[element.id]
        assert element.gridnorm_facts.is_tie_line == twin.gridnorm_facts.is_tie_line
        assert element.corrections == element.findings == ()
        for name in element.field_values().keys() - {"g", *lacking}:
            theirs, ours = (leaves(each.field_values()[name]) for each in (element, twin))
            wanted = [
                pytest.approx(v, rel=1e-5, abs=1e-9) if type(v) is float else v for v in theirs
            ]
            assert ours == wanted, f"{element} {name}"


@pytest.mark.parametrize("create", [*SAMPLES, merged], ids=lambda create: create.__name__)
def test_each_sample_reads_as_its_ampl_export_does(tmp_path, create):
    live = create()
    direct = gridnorm.read(live, demand=True)
    if len(live.get_dc_nodes()):  # which the export cannot take
        assert len(direct.substations) >= len(live.get_voltage_levels())
        assert not direct.normalize(Config(convention="repair")).audit.for_rule("island.no-source")
        return
    live.save(tmp_path / "ampl", "AMPL")
    has_only_currents = set(live.get_loading_limits().reset_index().type) <= {"CURRENT"}
    assert_alike(
        gridnorm.read(tmp_path, demand=True), direct, () if has_only_currents else ["mva_rating"]
    )
    outside = "network.outside-main-component"
    audits = (gridnorm.read(each).normalize().audit.for_rule(outside) for each in (tmp_path, live))
    assert set(next(audits)) == set(next(audits))


def applied(live, config=None):
    """What a new reading shows once the corrections are in, which must need no more of them."""
    assert gridnorm.apply(gridnorm.read(live).normalize(config), live) == []
    again = gridnorm.read(live).normalize(config)
    assert again.audit.corrections == ()
    return again


def two_levels(kv1, kv2):
    live = pn.create_empty()
    live.create_substations(id="S")
    ids = ["A", "B"]
    live.create_voltage_levels(
        id=ids, substation_id=["S"] * 2, nominal_v=[kv1, kv2], topology_kind=["BUS_BREAKER"] * 2
    )
    live.create_buses(id=["a", "b"], voltage_level_id=ids)
    return live, {
        "voltage_level1_id": "A",
        "bus1_id": "a",
        "voltage_level2_id": "B",
        "bus2_id": "b",
    }


@pytest.mark.parametrize("z_null", [1e-4, 0.012345649])
@pytest.mark.parametrize("convention", ["documented", "solver", "repair"])
@pytest.mark.parametrize("create", BUILT_IN)
def test_a_corrected_network_reads_with_nothing_left_to_correct(create, convention, z_null):
    assert applied(create(), Config(convention=convention, z_null=z_null)).substations


@pytest.mark.parametrize("version", ["1.0", "1.1", "1.2", "1.3"])
@pytest.mark.parametrize("header", [True, False])
def test_every_export_version_reads_alike(tmp_path, version, header):
    live = pn.create_micro_grid_be_network()
    live.create_batteries(
        id="B",
        voltage_level_id=live.get_generators()["voltage_level_id"].iloc[0],
        bus_id=live.get_generators(all_attributes=True)["bus_breaker_bus_id"].iloc[0],
        min_p=-5,
        max_p=5,
        target_p=1,
        target_q=0,
    )
    options = {"export-version": version, "export-ratio-tap-changer-voltage-target": "true"}
    live.save(tmp_path / "foo", "AMPL", {f"iidm.export.ampl.{k}": v for k, v in options.items()})
    if not header:
        for file in tmp_path.iterdir():
            file.write_text(re.sub(r"(?m)^#.*\n", "", file.read_text()))
    grid = gridnorm.read(tmp_path / "foo")
    for file in tmp_path.iterdir():
        if not file.read_text():  # as the message on an empty table advises
            file.unlink()
    assert_alike(gridnorm.read(tmp_path / "foo", demand=True), gridnorm.read(live, demand=True))
    assert not grid.batteries["B"].regulating


@pytest.mark.parametrize(
    ("name", "format"),
    [
        ("a.xiidm", "XIIDM"),
        ("a.xiidm.bz2", "XIIDM"),
        ("a.jiidm", "JIIDM"),
        ("a.biidm", "BIIDM"),
        ("a.raw", "PSS/E"),
        ("a.zip", "CGMES"),
        ("folder/a", "CGMES"),
    ],
)
def test_files_read(tmp_path, name, format):
    (tmp_path / "folder").mkdir()
    pn.create_ieee14().save(tmp_path / name, format)
    grid = gridnorm.read(tmp_path / name.partition("/")[0])
    assert (len(grid.branches), len(grid.generators)) == (20, 5)


def test_one_cgmes_profile_alone_is_refused(tmp_path):
    pn.create_ieee14().save(tmp_path / "a", "CGMES")
    with pytest.raises(FileError, match="one CGMES profile without set points"):
        gridnorm.read(tmp_path / "a_EQ.xml")
    with pytest.raises(FileError, match="one CGMES profile without equipment"):
        gridnorm.read(tmp_path / "a_SSH.xml")


def test_one_cgmes_file_that_holds_its_set_points_reads(tmp_path):
    pn.create_ieee14().save(tmp_path / "a", "CGMES")
    first, *others = ((tmp_path / f"a_{name}.xml").read_text() for name in ("EQ", "SSH", "TP"))
    profiles = "".join(re.findall(r"<md:Model.profile>.*", "".join(others)))
    bodies = [text.partition("</md:FullModel>")[2].replace("</rdf:RDF>", "") for text in others]
    whole = first.replace("</md:FullModel>", f"{profiles}</md:FullModel>")
    (tmp_path / "all.xml").write_text(whole.replace("</rdf:RDF>", f"{''.join(bodies)}</rdf:RDF>"))
    assert gridnorm.read(tmp_path / "all.xml").generators["B2-G"].p_target == 40


@pytest.mark.parametrize(
    ("name", "format"),
    [("A.XIIDM", "XIIDM"), ("a.Xml", "XIIDM"), ("a.json", "JIIDM"), ("a.Raw", "PSS/E")],
)
def test_a_suffix_may_be_in_any_letter_case(tmp_path, name, format):
    (tmp_path / name).write_text(pn.create_ieee14().save_to_string(format))
    with zipfile.ZipFile(tmp_path / "packed.ZIP", "w") as archive:
        archive.write(tmp_path / name, name)
    assert len(gridnorm.read(tmp_path / name)) == len(gridnorm.read(tmp_path / "packed.ZIP")) > 30


CDF = """\
 01/01/26 MADE UP               100.0 2026 W TWO BUSES
BUS DATA FOLLOWS                             2 ITEMS
   1 North     HV  1  1  3 1.000    0.0      0.0      0.0     50.0     0.0   110.0  1.000    40.0   -30.0   0.0    0.0        0
   2 South     HV  1  1  0 1.000    0.0     50.0     10.0      0.0     0.0   110.0  0.0       0.0     0.0   0.0    0.0        0
-999
BRANCH DATA FOLLOWS                          1 ITEMS
   1    2  1  1 1 0  0.01000   0.05000     0.0000     0     0     0    0 0  0.0       0.0 0.0    0.0     0.0    0.0   0.0
-999
END OF DATA
"""  # noqa: E501

DGS = """\
$$General;ID(a:40);Descr(a:40);Val(a:40)
1;Version;5.0
$$ElmNet;ID(a:40);loc_name(a:40);fold_id(p);frnom(r)
2;Grid;;50
$$ElmTerm;ID(a:40);loc_name(a:40);fold_id(p);iUsage(i);uknom(r)
3;North;2;0;110
4;South;2;0;110
$$TypLne;ID(a:40);loc_name(a:40);fold_id(p);rline(r);xline(r);bline(r)
5;Cable;;0.121;0.605;0
$$ElmLne;ID(a:40);loc_name(a:40);fold_id(p);typ_id(p);dline(r)
6;Vallée;2;5;10
$$StaCubic;ID(a:40);loc_name(a:40);fold_id(p);obj_bus(i);obj_id(p)
7;A;3;0;6
8;B;4;1;6
"""


@pytest.mark.parametrize(
    ("name", "text"), [("a.txt", CDF), ("a.CDF", CDF.replace("\n", "  \n")), ("a.DGS", DGS)]
)
def test_ieee_cdf_and_powerfactory_files_read(tmp_path, name, text):
    (tmp_path / name).write_text(text, encoding="utf-8")
    [line] = gridnorm.read(tmp_path / name).branches.values()
    assert (line.r, line.x) == pytest.approx((0.01, 0.05))
    assert line.id in ("L1-2-1", "Vallée")


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("no_target", "generator 'G' has no target_p"),
        ("no_tap_position", "transformer 'T' has no tap position"),
    ],
)
def test_a_missing_set_point_is_named(name, message):
    with pytest.raises(FileError, match=f"{message}.*set points"):
        gridnorm.read(DATA / f"powsybl/{name}.xiidm")


def test_what_the_export_drops_or_refuses_is_read():
    spare = gridnorm.read(DATA / "powsybl/line_open_both_ends.xiidm").branches["SPARE"]
    assert [end.connected for end in spare.terminals] == [False, False]
    for name in ("name_with_line_break", "detailed_dc"):
        assert gridnorm.read(DATA / f"powsybl/{name}.xiidm").generators["G"].p_max == 500
    live = next(create for create in SAMPLES if "more_generators" in create.__name__)()
    live.create_batteries(
        id="B", voltage_level_id="VLGEN", bus_id="NGEN", min_p=-5, max_p=5, target_p=1, target_q=0
    )
    live.update_batteries(id="B", connected=False)
    battery = gridnorm.read(live).batteries["B"]
    assert (battery.terminal.connected, math.isfinite(battery.diagram.q_max_at_zero)) == (
        False,
        True,
    )


UCTE = """##C 2007.05.01
##N
##ZFR
FNORTH11 Vallée       0 2 400.00 0.00000 0.00000 -100.00 0.00000 0.00000 -500.00 100.000 -100.00
FSOUTH11 Plaine       0 0        100.000 0.00000 0.00000 0.00000
##L
FNORTH11 FSOUTH11 1 0 0.0000 0.0500 0.000000   1000
"""


@pytest.mark.parametrize("way", SAVED_AS)
@pytest.mark.parametrize("suffix", ["uct", "xiidm", "raw"])
def test_a_file_as_people_save_it_reads_like_a_clean_one(tmp_path, suffix, way):
    if suffix == "raw":
        text = pn.create_ieee14().save_to_string("PSS/E")
    else:
        text = UCTE if suffix == "uct" else pn.load_from_string("a.uct", UCTE).save_to_string()
    path = tmp_path / f"a.{suffix}"
    path.write_bytes(text.encode())
    clean = gridnorm.read(path)
    path.write_bytes(SAVED_AS[way](text))
    assert gridnorm.read(path) == clean
    assert clean.generators


def test_a_transformer_of_ratio_1_is_known_as_one(tmp_path):
    live, ends = two_levels(400, 225)
    live.create_2_windings_transformers(
        id="T", rated_u1=400, rated_u2=225, r=0, x=0, g=0, b=1e-4, **ends
    )
    live.save(tmp_path / "ampl", "AMPL")
    assert type(gridnorm.read(tmp_path).branches["T"]) is Branch
    transformer = applied(live).branches["T"]
    assert (type(transformer), transformer.b1) == (Transformer, pytest.approx(0.050625))
    assert live.get_2_windings_transformers().loc["T", "x"] == pytest.approx(0.050625)


@pytest.mark.parametrize("convention", ["documented", "solver"])
def test_a_short_line_from_12_5_to_12_kv_loses_its_huge_shunts(convention):
    live, ends = two_levels(12.5, 12)
    live.create_lines(id="L", r=0, x=1e-5, g1=0, b1=0, g2=0, b2=0, **ends)
    given = gridnorm.read(live).branches["L"]
    assert (given.b1, given.b2) == pytest.approx((-6250, 6000))
    line = applied(live, Config(convention=convention)).branches["L"]
    assert (line.x, line.b1, line.b2) == (1e-4, 0, 0)


@pytest.mark.parametrize("voltages", [(63, 20), (12.5, 380), (400, 380)])
def test_cancelled_shunts_read_as_exactly_0(voltages):
    live, ends = two_levels(*voltages)
    live.create_lines(id="L", r=0, x=1e-5, g1=0, b1=0, g2=0, b2=0, **ends)
    line = applied(live, Config(convention="solver")).branches["L"]
    assert (line.b1, line.b2) == (0, 0)


def test_a_phase_shifter_takes_its_steps_reactance_and_the_other_steps_keep_their_ohms():
    live = pn.create_four_substations_node_breaker_network()

    def step_ohms():
        x = live.get_2_windings_transformers().loc["TWT", "x"]
        return list(x * (1 + live.get_phase_tap_changer_steps()["x"] / 100))

    live.update_phase_tap_changers(id="TWT", tap=3)
    before = step_ohms()
    applied(live)
    assert step_ohms() == pytest.approx(before)
    assert live.get_2_windings_transformers().loc["TWT", "x"] == pytest.approx(before[3], rel=1e-5)


def test_a_phase_shifter_with_x_0_gets_the_threshold_at_its_step():
    live = pn.create_four_substations_node_breaker_network()
    live.update_2_windings_transformers(id="TWT", r=0, x=0)
    transformer = applied(live).transformers["TWT"]
    assert transformer.x == transformer.phase_changer.step.x == 1e-4


def test_a_ratio_changer_with_side_2_open_keeps_its_impedance():
    live = pn.create_eurostag_tutorial_example1_network()
    live.update_2_windings_transformers(id="NHV2_NLOAD", connected2=False)
    transformer = gridnorm.read(live).normalize().transformers["NHV2_NLOAD"]
    assert (transformer.side2.connected, transformer.x, transformer.corrections) == (
        False,
        pytest.approx(0.0179988, rel=1e-5),
        (),
    )


def test_a_three_winding_transformer_with_a_leg_open_and_a_star_point_that_takes_no_limits():
    live = pn.create_micro_grid_be_network()
    live.update_3_windings_transformers(id=LEG, connected3=False, r3=0, x3=0)
    clean = gridnorm.read(live).normalize()
    assert [clean.transformers[f"{LEG}_leg{n}"].closed for n in (1, 2, 3)] == [True, True, False]
    with pytest.warns(NotWrittenWarning):
        assert gridnorm.apply(clean, live) == [
            f"1 star point ('{LEG}'): IIDM holds no limits there"
        ]
    assert live.get_3_windings_transformers().loc[LEG, "x3"] == pytest.approx(0.16)


@pytest.mark.filterwarnings("ignore::gridnorm.NotWrittenWarning")
def test_tie_lines_take_their_correction_in_their_halves():
    live = pn.create_micro_grid_be_network()
    live.merge([pn.create_micro_grid_nl_network()])
    config = Config(z_null=0.02)
    clean = gridnorm.read(live).normalize(config)
    assert any(clean.branches[id].non_impedant for id in live.get_tie_lines().index)
    gridnorm.apply(clean, live)
    assert {entry.kind for entry in gridnorm.read(live).normalize(config).audit.corrections} == {
        "substation"
    }


def test_units_and_limits_arrive_in_their_own_units_even_in_per_unit_mode():
    live = pn.create_eurostag_tutorial_example1_network()
    live.update_voltage_levels(id="VLHV1", low_voltage_limit=0, high_voltage_limit=100)
    live.per_unit = True
    applied(live)
    assert live.per_unit
    live.per_unit = False
    assert list(
        live.get_voltage_levels().loc["VLHV1", ["low_voltage_limit", "high_voltage_limit"]]
    ) == [190, 570]
    assert list(live.get_generators().loc["GEN", ["min_p", "max_p", "min_q", "max_q"]]) == [
        0,
        4999,
        -1499.7,
        1499.7,
    ]


def test_a_reactive_curve_keeps_its_other_points():
    live = pn.create_eurostag_tutorial_example1_network()
    live.create_curve_reactive_limits(
        id=["GEN"] * 3, p=[0, 300, 4999], min_q=[-9, -8, -7], max_q=[9, 8, 9999]
    )
    applied(live)
    points = live.get_reactive_capability_curve_points().loc["GEN"]
    assert points.to_numpy().round(6).tolist() == [[0, -9, 9], [300, -8, 8], [4999, -7, 1499.7]]


def test_a_range_that_iidm_refuses_is_listed():
    live = pn.create_eurostag_tutorial_example1_network()
    live.update_generators(id="GEN", max_p=-10)
    with pytest.warns(NotWrittenWarning, match="'GEN': p_min should be 0 MW"):
        gridnorm.apply(gridnorm.read(live).normalize(), live)


def test_writing_xiidm_leaves_a_live_source_alone(tmp_path):
    live = pn.create_ieee14()
    given = gridnorm.read(live)
    gridnorm.write(given.normalize(), tmp_path / "clean.xiidm", live)
    assert gridnorm.read(live) == given
    assert gridnorm.read(tmp_path / "clean.xiidm").normalize().audit.corrections == ()


def test_another_network_is_refused():
    clean = gridnorm.read(pn.create_ieee14()).normalize()
    with pytest.raises(GridnormError, match="does not match"):
        gridnorm.apply(clean, pn.create_ieee30())


@pytest.mark.parametrize(
    ("name", "rules"),
    [
        ("remote_end_open", []),
        ("high_limit_only", []),
        ("line_225_to_20_kv", ["branch.nominal-voltages"]),
        ("zero_line_two_set_points", ["impedance.made-up-drop"]),
    ],
)
def test_the_warnings_of_repair_are_true(name, rules):
    assert list(warnings_of(gridnorm.read(DATA / f"powsybl/{name}.xiidm", demand=True))) == rules


def test_a_target_is_per_unit_of_the_regulated_terminal_even_if_that_is_open():
    unit = gridnorm.read(DATA / "powsybl/remote_end_open.xiidm").generators["G2"]
    assert unit.v_target == 226 / 225


def test_a_relative_path_follows_the_working_folder(monkeypatch):
    first = gridnorm.read(DATA / "powsybl/no_slack.xiidm")
    monkeypatch.chdir(DATA / "powsybl")
    assert gridnorm.read("no_slack.xiidm") == first
