"""Imports point one way, and no module imports another's private name."""

import ast

import pytest

from helpers import ROOT

SOURCE = ROOT / "src/gridnorm"

# From the bottom up. A module may import from its own layer, and from those before it.
PACKAGE = [
    "_version errors catalogue",
    "extras model",
    "formats",
    "solvers",
    "reports",
    "recipe testing",
    "batch",
    "cli",
    "__init__ __main__",
]
MODEL = [
    "support",
    "compat",
    "config parts",
    "history",
    "audit checks",
    "passes",
    "element",
    "substation branch transformer generator",
    "equipment",
    "grid",
    "diagnosis",
    "passes.grid_checks passes.grid_rules",
    "network",
    "rebuilding",
    "__init__",
]


def imports_in(path):
    """Each name that the file imports from us, in full, unless only a type checker does."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    tree.body = [node for node in tree.body if not ast.unparse(node).startswith("if TYPE_CHECKING")]
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("gridnorm"):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (each.name for each in node.names if each.name.startswith("gridnorm"))


def layer_of(name, layers):
    """A layer that names one file comes after the layer of its folder."""
    parts = name.split(".")
    places = {parts[0], ".".join(parts[:2])}
    return max(n for n, layer in enumerate(layers) if places & set(layer.split()))


@pytest.mark.parametrize(("package", "layers"), [("gridnorm", PACKAGE), ("gridnorm.model", MODEL)])
def test_imports_point_one_way(package, layers):
    folder = SOURCE.parent.joinpath(*package.split("."))
    upwards = []
    for path in folder.rglob("*.py"):
        module = ".".join(path.relative_to(folder).with_suffix("").parts)
        for name in imports_in(path):
            inside = name.removeprefix(f"{package}.")
            if inside != name and layer_of(inside, layers) > layer_of(module, layers):
                upwards.append(f"{module} imports {name}")
    assert upwards == []


def test_no_module_imports_a_private_name():
    names = [name for path in SOURCE.rglob("*.py") for name in imports_in(path)]
    private = [name for name in names if "._" in name and name != "gridnorm._version.__version__"]
    assert private == []
