"""`--since`: the report and the exit status cover what is new, and the copy stays the same."""

import csv
import datetime
import json
import math
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import attrs
import pytest

import gridnorm
from helpers import LAKE, NORTH, shifter

pytestmark = pytest.mark.covered

KNOWN = "1 50 0 60 -40 1 100 1 {} 10;"
GONE, NEW = "\n2 5 0 60 -40 1 100 1 20 -99999;", "\n2 5 0 60 -40 1 100 1 99999 0;"
COUNTS = "1 known entry left out, 1 gone"


@pytest.fixture(params=["--report", "-o"])
def monday(request, case, cli, tmp_path):
    cli("normalize", case(gen=KNOWN.format(99999) + GONE), request.param, tmp_path / "monday.json")
    return tmp_path / "monday.json"


@pytest.fixture
def today(monday, case):
    return case(gen=KNOWN.format(88888) + NEW)


def test_the_gate_fails_only_on_something_new(cli, case, monday, today):
    assert cli("normalize", today, "--strict", "--since", monday)[0] == 1
    same = case(gen=KNOWN.format(77777))
    assert [cli("normalize", same, "--strict", *f)[0] for f in ([], ["--since", monday])] == [1, 0]


def test_each_format_has_the_new_entry_and_the_counts(cli, monday, today):
    def report(format):
        return cli("normalize", today, "--since", monday, "--format", format)[1:]

    for format in ("text", "html"):
        text = report(format)[0]
        assert (COUNTS in text, "99999 MW" in text, "88888" in text) == (True, True, False)
    data = json.loads(report("json")[0])
    assert [each["element_id"] for each in data["corrections"]] == ["2"]
    assert (data["since"], data["totals"]["correction"]) == (
        {"known": 1, "gone": 1, "changed": 1},
        1,
    )
    table, note = report("csv")
    assert [row["element_id"] for row in csv.DictReader(table.splitlines())] == ["2"]
    assert COUNTS in note


def test_the_copy_is_the_same(cli, monday, today, tmp_path):
    cli("normalize", today, "-o", tmp_path / "a.m")
    cli("normalize", today, "-o", tmp_path / "b.m", "--since", monday)
    assert (tmp_path / "a.m").read_bytes() == (tmp_path / "b.m").read_bytes() != today.read_bytes()


@pytest.mark.parametrize("format", ["text", "json", "csv", "html"])
def test_many_inputs_are_each_held_against_it(cli, monday, today, format):
    _, out, err = cli("normalize", today, today, "--since", monday, "--format", format)
    counts = '"since": {"known": 2, "gone": 2,' if format == "json" else "2 known entries left out"
    assert counts in (err if format == "csv" else out)


def test_a_worker_holds_its_input_against_the_earlier_audit(case):
    monday = gridnorm.read(case(gen=KNOWN.format(99999))).normalize().audit
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        today = case(gen=KNOWN.format(88888) + NEW)
        summary = gridnorm.normalize_files([today], since=monday, executor=pool)
    assert summary.counts == {("correction", "active.max"): 1}
    assert "1 known entry left out, 0 gone" in str(summary)


def test_what_is_no_audit_is_refused_by_name(cli, case, tmp_path):
    source = case()
    given = gridnorm.read(source)
    gridnorm.write(given, tmp_path / "given.json")
    (tmp_path / "of_given.json").write_text(gridnorm.report(given, "json"))
    (tmp_path / "typed.json").write_text('{"name": "n"}')
    (tmp_path / "cut.json").write_text('{"format": "gridnorm-audit", "config": {"a": 1}}')
    cli("normalize", source, source, "--report", tmp_path / "summary.json")
    cli("normalize", source, "--report", tmp_path / "audit.csv")
    for path in [*tmp_path.iterdir(), tmp_path / "absent.json"]:
        status, out, err = cli("normalize", source, "--since", path, "-o", tmp_path / "out.m")
        assert (status, out, err.startswith(f"gridnorm: error: {path}")) == (2, "", True)
    assert not (tmp_path / "out.m").exists()


@pytest.mark.parametrize("flag", ["--report", "-o"])
def test_the_earlier_audit_is_never_overwritten(cli, monday, today, flag):
    before = monday.read_bytes()
    status, _, err = cli("normalize", today, "--since", monday, flag, monday)
    assert (status, "never overwritten" in err, monday.read_bytes()) == (2, True, before)


def test_a_report_that_left_entries_out_gets_a_note(cli, monday, today, tmp_path):
    cli("normalize", today, "--since", monday, "--report", tmp_path / "part.json")
    assert (
        "itself made with --since" in cli("normalize", today, "--since", tmp_path / "part.json")[2]
    )


def test_a_tolerance_makes_a_grown_entry_new_for_one_input_and_for_many(cli, case, monday):
    today = case(gen=KNOWN.format(50000) + GONE)
    for inputs in ([today], [today, today]):
        flags = *inputs, "--since", monday, "--strict", "--tolerance"
        assert [cli("normalize", *flags, share)[0] for share in (0.6, 0.2)] == [0, 1]
    for format in ("text", "markdown", "json", "csv", "html"):
        out = cli("normalize", today, "--since", monday, "--tolerance", 0, "--format", format)[1]
        assert "earlier: p_max 99999 MW" in out


@pytest.mark.parametrize("format", ["text", "markdown", "json", "csv", "html"])
def test_all_names_the_entries_that_are_gone(cli, monday, today, format):
    flags = "normalize", today, "--since", monday, "--format", format
    assert ["active.min" in cli(*flags, *more)[1] for more in ([], ["--all"])] == [False, True]


def test_a_faulty_tolerance_is_refused_before_any_work(cli, monday, today):
    for flags in (["0.2"], ["-1", "--since", monday], ["nan", "--since", monday]):
        status, out, err = cli("normalize", today, today, "--tolerance", *flags)
        assert (status, out, "tolerance" in err) == (2, "", True)


@attrs.frozen(kw_only=True)
class Odd(gridnorm.Transformer):
    tags: frozenset[str] = frozenset("abc")
    day: datetime.date | None = None
    pair: tuple[float, float] = (math.nan, math.inf)

    def prepare(self, config):
        values = {"tags": frozenset("xyz"), "day": datetime.date(2020, 1, 2), "pair": (1.0, 2.0)}
        return self.correct("odd", "", **values, mva_rating=math.inf, phase_changer=None)


def test_a_report_held_against_itself_has_nothing_new_whatever_its_values(cli, tmp_path):
    grid = gridnorm.Network("n", [NORTH, LAKE, Odd.from_element(shifter(0.1, x=0.1))])
    gridnorm.write(grid, path := tmp_path / "grid.json")
    cli("normalize", path, "--report", tmp_path / "report.json")
    out = cli("normalize", path, "--since", tmp_path / "report.json", "--tolerance", 0)[1]
    assert out.endswith("0 corrections, 0 info findings; 5 known entries left out, 0 gone\n")


@pytest.mark.parametrize(
    ("tolerance", "status", "is_warned"), [("20", 0, True), ("20%", 1, False), ("0.2", 1, False)]
)
def test_a_tolerance_that_accepts_any_growth_is_warned_of(cli, case, tolerance, status, is_warned):
    earlier = case().with_name("earlier.json")
    cli("normalize", case(gen="1 50 0 60 -40 1 100 1 9999 10;"), "--report", earlier)
    grown = case(gen="1 50 0 60 -40 1 100 1 999900 10;")
    outcome = cli("normalize", grown, "--since", earlier, "--strict", "--tolerance", tolerance)
    assert (outcome[0], "accepts any growth" in outcome[2]) == (status, is_warned)


def test_python_warns_of_that_tolerance_too(case):
    audit = gridnorm.read(case()).normalize().audit
    with pytest.warns(UserWarning, match="20% is 0.2"):
        gridnorm.normalize_files([case()], since=audit, tolerance=20)
