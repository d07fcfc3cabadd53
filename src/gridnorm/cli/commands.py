"""The commands that look at a grid: explain, compare and rules."""

from argparse import Namespace

from gridnorm.cli import console
from gridnorm.errors import GridnormError
from gridnorm.formats.files import protect
from gridnorm.formats.settings import Setting, from_assignment
from gridnorm.formats.source import Source, settings_at
from gridnorm.model.config import Config
from gridnorm.model.generator import Generator
from gridnorm.model.network import Network
from gridnorm.model.rules import RULES
from gridnorm.reports import comparison, explanation, plot
from gridnorm.reports.tabular import aligned


def settings_of(options: Namespace) -> list[Setting]:
    settings = [setting for path in options.config for setting in settings_at(path)]
    settings += map(from_assignment, options.set)
    if options.convention:
        settings.append(Setting("convention", options.convention, "--convention"))
    return settings


def load(source: Source, options: Namespace) -> tuple[Network, Config]:
    settings = settings_of(options)
    network = source.read()
    return network, source.config_for(network, settings)


def explain(options: Namespace) -> int:
    source = Source.at(options.input)
    if options.plot:
        protect([*source.files, *options.config], [options.plot])
        plot.check_picture_path(options.plot)
    network, config = load(source, options)
    clean = network.normalize(config)
    console.emit(explanation.explain(clean, options.id) + "\n")
    if options.plot:
        units = [e for e in explanation.find(clean, options.id) if isinstance(e, Generator)]
        if not units:
            raise GridnormError(f"--plot draws a generator or a battery; {options.id!r} is neither")
        plot.save_diagrams(units, options.plot)
    return console.FINE


def compare(options: Namespace) -> int:
    result = comparison.compare(*load(Source.at(options.input), options))
    console.emit(f"{result.describe(None) if options.all else result}\n")
    return console.FINE


def rules(options: Namespace) -> int:
    lines = aligned((rule.label, name, rule.summary) for name, rule in RULES.items())
    console.emit("\n".join(lines) + "\n")
    return console.FINE
