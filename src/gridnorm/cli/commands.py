"""The two small commands: explain and rules."""

from argparse import Namespace

from gridnorm.catalogue import RULES
from gridnorm.cli import console
from gridnorm.cli.options import recipe_of
from gridnorm.errors import GridnormError
from gridnorm.formats.common.changes import was_normalized
from gridnorm.formats.io.files import protect
from gridnorm.formats.source import Format, Source
from gridnorm.model import Generator, Network
from gridnorm.recipe import Recipe
from gridnorm.reports import explanation, plot
from gridnorm.reports.tabular import aligned


def explain(options: Namespace) -> int:
    source = Source.at(options.input)
    if options.plot:
        protect([*source.files, *options.config], [options.plot])
        plot.check_picture_path(options.plot)

    clean = _normalized(source, recipe_of(options))
    text = explanation.explain(clean, options.id, kind=options.kind, units=options.units)
    console.emit(text + "\n")

    if options.plot:
        found = explanation.find(clean, options.id, options.kind)
        units = [element for element in found if isinstance(element, Generator)]
        if not units:
            raise GridnormError(f"--plot draws a generator or a battery; {options.id!r} is neither")
        plot.save_diagrams(units, options.plot)
    return console.FINE


def _normalized(source: Source, recipe: Recipe) -> Network:
    """The input under the flags' config. Without any, a stored result is taken as it stands."""
    if source.format is Format.OURS and not (recipe.settings or recipe.prepare):
        stored = source.read()
        return stored if was_normalized(stored) else stored.normalize()
    network, config = recipe.load(source)
    return network.normalize(config)


def rules(options: Namespace) -> int:
    lines = aligned((rule.label, name, rule.summary) for name, rule in RULES.items())
    console.emit("\n".join(lines) + "\n")
    return console.FINE
