"""The four places where OpenReac's code, the `solver` convention, departs from its description."""

import math
from collections.abc import Sequence

from gridnorm.model.config import Config
from gridnorm.model.parts.overrides import Range


def voltage_envelope(given: Sequence[Range]) -> tuple[float, float]:
    """1. OpenReac narrows the floor and the ceiling to the network's own extremes (V0) ..."""
    lows = [low for low, _ in given if low and low > 0]
    highs = [high for _, high in given if high and high > 0 and lows]
    return min(lows, default=0.0), max(highs, default=math.inf)


def leaves_no_room(low: float | None, high: float | None, config: Config) -> bool:
    """... and does not let equal limits fix a voltage (V3)."""
    if low is None or high is None:
        return False
    return low > high or (low == high and config.follows_solver)


def why_non_impedant(r: float, x: float, config: Config) -> str | None:
    """2. To OpenReac, an impedance on the threshold is null too (Z1)."""
    least = config.z_threshold
    square, threshold = r * r + x * x, least * least
    if square > threshold or (square == threshold and not config.follows_solver):
        return None
    below = "<=" if config.follows_solver else "<"
    setting = "z_null" if least == config.z_null else "z_solvable"
    return f"|z| = hypot({r:g}, {x:g}) = {math.hypot(r, x):g} {below} {setting} {least:g}"


def cancels_shunts_of_transformers(config: Config) -> bool:
    """3. The description cancels those of lines alone (Z2)."""
    return config.follows_solver


def why_too_small(vertices: tuple[float, float, float, float], config: Config) -> str | None:
    """4. OpenReac takes three distances in a part of the diagram, not its whole span (G4)."""
    smallest = config.minimal_qp_range
    if config.follows_solver:
        low1, high1, low2, high2 = vertices
        size = max(abs(high1 - low1), abs(high2 - low2), abs(high2 - low1))
        return f"{size:g} <= minimal_qp_range {smallest:g}" if size <= smallest else None
    size = max(vertices) - min(vertices)
    return f"{size:g} < minimal_qp_range {smallest:g}" if size < smallest else None
