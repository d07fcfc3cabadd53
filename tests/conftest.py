import shutil
import traceback
import warnings

import pytest
from hypothesis import HealthCheck, settings

from gridnorm.cli import main
from helpers import BRANCH, BUS, EXAMPLE, GEN, ROOT

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=20,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.register_profile("thorough", settings.get_profile("seeded"), max_examples=150)
settings.load_profile("seeded")


def pytest_configure(config):
    """In pyproject.toml, these two would import gridnorm before coverage starts."""
    config.addinivalue_line("filterwarnings", "error::gridnorm.NotWrittenWarning")
    config.addinivalue_line("filterwarnings", "ignore::gridnorm.NarrowingWarning")


def pytest_addoption(parser):
    parser.addoption(
        "--refresh-docs", action="store_true", help="rewrite the docs' outputs and figures"
    )


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Coverage triples the time of what it watches, so other folders' tests have to ask for it."""
    for item in items:
        if item.path.is_relative_to(ROOT / "tests/model"):
            item.add_marker("covered")


@pytest.fixture(autouse=True)
def deprecated_calls(monkeypatch):
    """pypowsybl puts a deprecated column down to its own module, so the stack tells who read it."""
    ours, show = [], warnings.showwarning

    def sort(message, category, filename, *more):
        if category is not DeprecationWarning or "pypowsybl" not in filename:
            show(message, category, filename, *more)
        elif any("gridnorm." in f.f_globals["__name__"] for f, _ in traceback.walk_stack(None)):
            ours.append(str(message))

    warnings.filterwarnings("always", category=DeprecationWarning, module="pypowsybl")
    monkeypatch.setattr(warnings, "showwarning", sort)
    yield
    assert ours == []


@pytest.fixture
def tables(tmp_path):
    """A copy of the example grid that a test may edit."""
    return shutil.copytree(EXAMPLE, tmp_path / "example")


@pytest.fixture
def case(tmp_path):
    """Writes a MATPOWER case of two buses; what comes `after` its tables starts on line 13."""

    def write(after="", bus=BUS, gen=GEN, branch=BRANCH, base=100):
        path = tmp_path / "small.m"
        tables = f"mpc.bus = [\n{bus}\n];\nmpc.gen = [\n{gen}\n];\nmpc.branch = [\n{branch}\n];"
        path.write_text(f"function mpc = small\nmpc.baseMVA = {base};\n{tables}\n{after}\n")
        return path

    return write


@pytest.fixture
def cli(capsys):
    """Runs a command, and gives its exit status, standard output and standard error."""

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run
