"""The compare command, for two conventions or two grids."""

from argparse import Namespace
from pathlib import Path

import attrs

from gridnorm.cli import console
from gridnorm.cli.options import recipe_of
from gridnorm.formats.common.changes import has_demand, lost_its_demand, was_normalized
from gridnorm.formats.source import Format, Source
from gridnorm.model import Network
from gridnorm.recipe import Recipe
from gridnorm.reports.comparison import Comparison, compare, with_what_the_rules_hide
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
    source = Source.at(path)
    network, config = recipe.load(source)
    result = compare(network, config)
    settings = f"Settings of {result.labels[0]}: {settings_line(config)}."
    return result, [settings, *recipe.notes_on(source, config)]


def _of_grids(first: Path, second: Path, recipe: Recipe) -> tuple[Comparison, list[str]]:
    """Two grids side by side, and the notes to print below that."""
    grids = _two_grids([Source.at(first), Source.at(second)], recipe)
    result = attrs.evolve(compare(*grids), labels=(str(first), str(second)))
    if recipe.settings:
        result = with_what_the_rules_hide(result, *grids)

    unread = "costs" if any(map(has_demand, grids)) else "loads, shunts, costs"
    notes = [f"Not compared: {unread}, and anything else that gridnorm does not read."]
    for label, grid in zip(result.labels, grids, strict=True):
        if grid.config:
            notes.append(f"Settings of {label}: {settings_line(grid.config)}.")
    return result, notes


def _two_grids(sources: list[Source], recipe: Recipe) -> tuple[Network, Network]:
    """The two grids with their loads, unless one was stored without them."""
    grids = [_one_of_two(source, recipe, demand=True) for source in sources]
    stored = [g for g, source in zip(grids, sources, strict=True) if source.format is Format.OURS]
    if not all(has_demand(grid) or lost_its_demand(grid) for grid in stored):
        grids = [_one_of_two(source, recipe, demand=False) for source in sources]
    return grids[0], grids[1]


def _one_of_two(source: Source, recipe: Recipe, *, demand: bool) -> Network:
    """A grid as it is read, unless a config flag asks for it to be normalized."""
    if recipe.settings:
        network, config = attrs.evolve(recipe, demand=demand).load(source)
        return network.normalize(config)

    network = source.read(demand=demand)
    if was_normalized(network):  # to prepare a stored result would undo what its rules concluded
        return network
    return recipe.prepared(network)
