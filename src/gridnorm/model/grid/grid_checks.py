"""Runs the checks that need the whole grid, and puts their findings on the elements."""

from gridnorm.model.config import Config
from gridnorm.model.diagnosis.causes import causes
from gridnorm.model.grid.inventory import Inventory, stale_ends
from gridnorm.model.grid.main_component import outside_main_component
from gridnorm.model.grid.refusals import refusals
from gridnorm.model.history.trail import Finding, Origin, Stage
from gridnorm.model.support.copying import copy_unchecked


def check_grid(inventory: Inventory, config: Config) -> None:
    check = causes if config.repairs else outside_main_component
    _add_findings(inventory, [*stale_ends(inventory), *check(inventory, config)], config)
    if config.follows_solver:  # these read the findings so far
        _add_findings(inventory, [*refusals(inventory, config)], config)


def _add_findings(inventory: Inventory, findings: list[Finding], config: Config) -> None:
    origin = Origin(config, Stage.GRID)
    for each in findings:
        element = inventory.of_kind(each.kind)[each.element_id]
        trail = (*element.trail, copy_unchecked(each, origin=origin))
        inventory.put(copy_unchecked(element, trail=trail, normalized_with=config))
