"""Runs the checks that need the whole grid, and puts their findings on the elements."""

from gridnorm.model.config import Config
from gridnorm.model.diagnosis.causes import causes
from gridnorm.model.grid.inventory import Inventory
from gridnorm.model.grid.main_component import outside_main_component
from gridnorm.model.grid.refusals import refusals
from gridnorm.model.grid.stale_ends import stale_ends
from gridnorm.model.history.trail import Finding, Origin, Stage
from gridnorm.model.support.copying import copy_unchecked


def check_grid(inventory: Inventory, config: Config) -> None:
    """Add the findings that need the whole grid. Which checks run depends on the convention."""
    found = list(stale_ends(inventory))
    if config.repairs:
        found += causes(inventory, config)
    else:
        found += outside_main_component(inventory, config)
    _add_findings(inventory, found, config)

    if config.follows_solver:  # these read the findings so far
        _add_findings(inventory, list(refusals(inventory, config)), config)


def _add_findings(inventory: Inventory, findings: list[Finding], config: Config) -> None:
    origin = Origin(config, Stage.GRID)
    for each in findings:
        element = inventory.of_kind(each.kind)[each.element_id]
        trail = (*element.trail, copy_unchecked(each, origin=origin))
        inventory.put(copy_unchecked(element, trail=trail, normalized_with=config))
