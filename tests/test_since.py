"""`--since`: the report and the exit status cover what is new, and the copy stays the same."""

import csv
import json
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import pytest

import gridnorm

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
    assert (data["since"], data["totals"]["correction"]) == ({"known": 1, "gone": 1}, 1)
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
    counts = '"since": {"known": 2, "gone": 2}' if format == "json" else "2 known entries left out"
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
