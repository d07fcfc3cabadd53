"""Runs the examples in the README and the manual.

A `python` block is run, and what it prints must equal the `text` block after it. In a `console`
block, each `$` line must print the lines below it. A `toml` block is saved under the name
in its first comment, and so is a `python` block that starts like `# house.py`.
A `python source=Class.method` block must equal that method's source.
`pytest tests/test_docs.py --refresh-docs` rewrites listings, outputs and figures.
"""

import contextlib
import inspect
import io
import re
import shlex
import shutil
import subprocess
import sys
import types
from pathlib import Path

import matplotlib
import pytest
from mypy import api as mypy

import gridnorm
from gridnorm.testing import check_rules
from helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
LISTING = re.compile(r"^```python source=(\w+)\.([\w,]+)\n.*?^```$", re.MULTILINE | re.DOTALL)

TYPED_PROGRAM = """
from collections.abc import Mapping
from typing import Self, assert_type

import gridnorm
from gridnorm import Branch, Config, Generator, Network, Transformer

class WindFarm(Generator):
    def normalize(self, config: Config) -> Self:
        return super().normalize(config)

class Mine(Network):
    def normalize(self, config: Config | None = None) -> Self:
        return super().normalize(config)

class Shifter(Transformer, Branch):
    def take_phase_tap(self, config: Config) -> Self:
        return Branch.take_phase_tap(self, config)

grid = Network("n").normalize("repair").normalize().normalize(Config(convention="solver"))
assert_type(grid.of_kind(WindFarm), Mapping[str, WindFarm])
grid.of_kind("generator")["G"].anything
grid.transformers["T"].ratio_working.reason
gridnorm.explain(grid, 7, "repair")
gridnorm.compare(grid, "documented", "repair")
gridnorm.normalize_files(["a.m"], config="repair")
"""


def with_real_listings(text):
    def listing(block):
        owner, names = block.groups()
        cls = getattr(gridnorm, owner)
        members = (vars(cls)[name] for name in names.split(","))
        methods = (inspect.getsource(getattr(each, "fget", each)) for each in members)
        file = inspect.getfile(cls).replace("\\", "/").rpartition("gridnorm/")[2]
        body = f"class {owner}:  # in {file}\n" + "\n".join(methods)
        return f"```python source={owner}.{names}\n{body}```"

    return LISTING.sub(listing, text)


def shell(command):
    return subprocess.run(command, shell=True, check=True, capture_output=True, text=True).stdout


def with_real_outputs(text, namespace, cli):
    printed = io.StringIO()

    def take_printed():
        output = printed.getvalue()
        printed.seek(0)
        printed.truncate()
        return output

    def output_of(command):
        if command.startswith("gridnorm "):
            return "".join(cli(*shlex.split(command)[1:])[1:])
        if command.startswith("git "):
            shell("git init -q && git add docs && git -c user.name=a -c user.email=a commit -qm a")
        return shell(command)

    def run(block):
        language, body = block.groups()
        if language == "text":
            body = take_printed()
        assert take_printed() == "", "the block before printed something that the page omits"
        if language == "toml" or re.match(r"# \w+\.py\n", body):
            Path(body.split()[1]).write_text(body)
        elif language == "python":
            with contextlib.redirect_stdout(printed):
                exec(body, namespace)
        elif language == "console":
            commands = re.findall(r"^\$ (.*)$", body, re.MULTILINE)
            body = "".join(f"$ {command}\n{output_of(command)}" for command in commands)
        return f"```{language}\n{body}```"

    result = BLOCK.sub(run, text)
    assert take_printed() == ""
    return result


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_print_what_the_page_shows(page, tmp_path, monkeypatch, cli, request):
    shutil.copytree(ROOT / "docs", tmp_path / "docs")  # all that a reader's clone has for them
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    module = types.ModuleType("example")
    monkeypatch.setitem(sys.modules, "example", module)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "house", raising=False)
    request.addfinalizer(lambda: sys.modules.pop("house", None))

    text = page.read_text(encoding="utf-8")
    real = with_real_outputs(with_real_listings(text), vars(module), cli)
    if request.config.getoption("--refresh-docs"):
        page.write_text(text := real, encoding="utf-8")
        for figure in tmp_path.glob("*.png"):
            shutil.copy(figure, ROOT / "docs/figures")
    assert text == real
    for subject in vars(module).values():
        if isinstance(subject, gridnorm.Element | gridnorm.Network):
            check_rules(subject, skip=["settled"] * (type(subject).__name__ == "SecureNetwork"))
    shown = set(re.findall(r"figures/([\w-]+\.png)", text))
    drawn = {figure.name for figure in tmp_path.glob("*.png")}
    assert shown == drawn or page.name == "README.md"  # which borrows one from the manual


def test_the_examples_and_what_the_api_page_allows_pass_strict_type_checks(tmp_path):
    """In one run of mypy, which then reads gridnorm and its dependencies once."""
    (tmp_path / "api.py").write_text(TYPED_PROGRAM)
    for page in (ROOT / "README.md", ROOT / "docs/tutorial.md", ROOT / "docs/extending.md"):
        blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
        script = "\n".join(body for language, body in blocks if language == "python")
        (tmp_path / f"{page.stem}.py").write_text(script)
    scripts = map(str, tmp_path.glob("*.py"))
    report, _, status = mypy.run(["--strict", "--cache-dir", str(tmp_path / "cache"), *scripts])
    assert status == 0, report


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / (target or page.name)
        assert linked.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", linked.read_text("utf-8").lower())
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]


def test_the_api_page_names_everything_that_is_exported():
    page = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    assert [name for name in gridnorm.__all__ if f"`{name}" not in page] == []
