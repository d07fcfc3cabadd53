"""The commands that look at a grid: explain, compare and rules."""

import contextlib
import sys
from argparse import Namespace
from inspect import ismodule
from pathlib import Path

import attrs

from gridnorm.catalogue import RULES
from gridnorm.cli import console
from gridnorm.cli.prepare import Preparation
from gridnorm.errors import FileError, GridnormError
from gridnorm.formats.common.changes import has_demand
from gridnorm.formats.io.files import protect
from gridnorm.formats.settings import Setting, from_assignment
from gridnorm.formats.source import Format, Source, settings_at
from gridnorm.model import Generator, Network
from gridnorm.recipe import Recipe
from gridnorm.reports import comparison, explanation, plot
from gridnorm.reports.settings import settings_line
from gridnorm.reports.tabular import aligned


def recipe_of(options: Namespace) -> Recipe:
    settings = [setting for path in options.config for setting in settings_at(path)]
    settings += map(from_assignment, options.set)
    if options.convention:
        settings.append(Setting("convention", options.convention, "--convention"))
    if options.prepare[1:]:
        text = f"only the last --prepare runs, which is {options.prepare[-1]}"
        console.tell(f"{text}; to run several functions, call them from one", "note")
    prepare = Preparation.named(options.prepare[-1]) if options.prepare else None
    if prepare:  # its module, and any other that it imports
        code = [vars(module).get("__file__") for module in filter(ismodule, sys.modules.values())]
        outputs = [vars(options).get(flag) for flag in ("report", "output", "plot")]
        protect(map(Path, filter(None, code)), map(Path, filter(None, outputs)))
    return Recipe(settings=settings, prepare=prepare)


def explain(options: Namespace) -> int:
    source = Source.at(options.input)
    if options.plot:
        protect([*source.files, *options.config], [options.plot])
        plot.check_picture_path(options.plot)
    network, config = recipe_of(options).load(source)
    clean = network.normalize(config)
    console.emit(explanation.explain(clean, options.id, kind=options.kind) + "\n")
    if options.plot:
        found = explanation.find(clean, options.id, options.kind)
        units = [element for element in found if isinstance(element, Generator)]
        if not units:
            raise GridnormError(f"--plot draws a generator or a battery; {options.id!r} is neither")
        plot.save_diagrams(units, options.plot)
    return console.FINE


def compare(options: Namespace) -> int:
    recipe = recipe_of(options)
    if options.other is None:
        network, config = recipe.load(Source.at(options.input))
        result = comparison.compare(network, config)
        notes = [f"Settings of {result.labels[0]}: {settings_line(config)}."]
    else:
        grids = _two_grids([Source.at(options.input), Source.at(options.other)], recipe)
        labels = str(options.input), str(options.other)
        result = attrs.evolve(comparison.compare(*grids), labels=labels)
        configs = zip(labels, (grid.config for grid in grids), strict=True)
        unread = "costs" if any(map(has_demand, grids)) else "loads, shunts, costs"
        notes = [f"Not compared: {unread}, and anything else that gridnorm does not read."]
        notes += (f"Settings of {label}: {settings_line(each)}." for label, each in configs if each)
    text = comparison.comparison_report(result, options.format, notes, full=options.all)
    console.emit(text, utf8=options.format != "text")
    return console.REFUSED if options.exit_code and not result.agree else console.FINE


def _two_grids(sources: list[Source], recipe: Recipe) -> tuple[Network, Network]:
    """With their loads, unless one's cannot be read or were not stored."""
    with contextlib.suppress(FileError):
        first, second = grids = [_one_of_two(s, recipe, demand=True) for s in sources]
        stored = [g for g, s in zip(grids, sources, strict=True) if s.format is Format.OURS]
        if all(map(has_demand, stored)):
            return first, second
    first, second = (_one_of_two(source, recipe, demand=False) for source in sources)
    return first, second


def _one_of_two(source: Source, recipe: Recipe, *, demand: bool) -> Network:
    """As it is read, unless a config flag asks for it to be normalized."""
    if not recipe.settings:  # to prepare a stored result would undo what its rules concluded
        network = source.read(demand=demand)
        return network if comparison.was_normalized(network) else recipe.prepared(network)
    network, config = recipe.load(source, demand=demand)
    return network.normalize(config)


def rules(options: Namespace) -> int:
    lines = aligned((rule.label, name, rule.summary) for name, rule in RULES.items())
    console.emit("\n".join(lines) + "\n")
    return console.FINE
