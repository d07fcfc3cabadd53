"""From the flags that the commands share to a Recipe."""

import sys
from argparse import Namespace
from inspect import ismodule
from pathlib import Path

from gridnorm.cli import console
from gridnorm.cli.prepare import Preparation
from gridnorm.formats.io.files import protect
from gridnorm.formats.settings import Setting, from_assignment
from gridnorm.formats.source import settings_at
from gridnorm.recipe import Recipe


def recipe_of(options: Namespace) -> Recipe:
    """The settings in their order of precedence, and the user's function, which is imported."""
    settings = [setting for path in options.config for setting in settings_at(path)]
    settings += map(from_assignment, options.set)
    if options.convention:
        settings.append(Setting("convention", options.convention, "--convention"))
    if not options.prepare:
        return Recipe(settings=settings, demand=options.demand)

    if len(options.prepare) > 1:
        text = f"only the last --prepare runs, which is {options.prepare[-1]}"
        console.tell(f"{text}; to run several functions, call them from one", "note")
    prepare = Preparation.named(options.prepare[-1])
    _protect_imported_code(options)
    return Recipe(settings=settings, demand=options.demand, prepare=prepare)


def _protect_imported_code(options: Namespace) -> None:
    """Refuse an output that would overwrite the module of --prepare, or one that it imports."""
    modules = [module for module in sys.modules.values() if ismodule(module)]
    code = [vars(module).get("__file__") for module in modules]
    outputs = [vars(options).get(flag) for flag in ("report", "output", "plot")]
    protect([Path(file) for file in code if file], [Path(file) for file in outputs if file])
