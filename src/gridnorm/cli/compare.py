"""The compare command, for two conventions or two grids."""

import contextlib
from argparse import Namespace
from pathlib import Path

import attrs

from gridnorm.cli import console
from gridnorm.cli.options import recipe_of
from gridnorm.errors import FileError
from gridnorm.formats.common.changes import has_demand
from gridnorm.formats.source import Format, Source
from gridnorm.model import Network
from gridnorm.recipe import Recipe
from gridnorm.reports.comparison import Comparison, compare, was_normalized
from gridnorm.reports.comparison_text import comparison_report
from gridnorm.reports.settings import settings_line


def run(options: Namespace) -> int:
    recipe = recipe_of(options)
    if options.other is None:
        result, notes = _of_conventions(options.input, recipe)
    else:
        result, notes = _of_grids(options.input, options.other, recipe)

    text = comparison_report(result, options.format, notes, full=options.all)
    console.emit(text, utf8=options.format != "text")
    if options.exit_code and not result.agree:
        return console.REFUSED
    return console.FINE


def _of_conventions(path: Path, recipe: Recipe) -> tuple[Comparison, list[str]]:
    """One grid under two conventions, and the notes to print below that."""
    network, config = recipe.load(Source.at(path))
    result = compare(network, config)
    return result, [f"Settings of {result.labels[0]}: {settings_line(config)}."]


def _of_grids(first: Path, second: Path, recipe: Recipe) -> tuple[Comparison, list[str]]:
    """Two grids side by side, and the notes to print below that."""
    grids = _two_grids([Source.at(first), Source.at(second)], recipe)
    result = attrs.evolve(compare(*grids), labels=(str(first), str(second)))

    unread = "costs" if any(map(has_demand, grids)) else "loads, shunts, costs"
    notes = [f"Not compared: {unread}, and anything else that gridnorm does not read."]
    for label, grid in zip(result.labels, grids, strict=True):
        if grid.config:
            notes.append(f"Settings of {label}: {settings_line(grid.config)}.")
    return result, notes


def _two_grids(sources: list[Source], recipe: Recipe) -> tuple[Network, Network]:
    """The two grids with their loads, unless one's cannot be read or were not stored."""
    with contextlib.suppress(FileError):
        first, second = grids = [_one_of_two(s, recipe, demand=True) for s in sources]
        stored = [g for g, s in zip(grids, sources, strict=True) if s.format is Format.OURS]
        if all(map(has_demand, stored)):
            return first, second
    first, second = (_one_of_two(source, recipe, demand=False) for source in sources)
    return first, second


def _one_of_two(source: Source, recipe: Recipe, *, demand: bool) -> Network:
    """A grid as it is read, unless a config flag asks for it to be normalized."""
    if recipe.settings:
        network, config = recipe.load(source, demand=demand)
        return network.normalize(config)

    network = source.read(demand=demand)
    if was_normalized(network):  # to prepare a stored result would undo what its rules concluded
        return network
    return recipe.prepared(network)
