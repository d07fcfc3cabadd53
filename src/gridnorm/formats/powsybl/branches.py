"""Corrected impedances in ohms and siemens, for each kind of equipment that is read as a branch."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from gridnorm.formats.common.changes import changed, changes_of
from gridnorm.formats.common.numbers import kv_at, ohms_per_unit, scaled
from gridnorm.formats.powsybl import tables
from gridnorm.formats.powsybl.edits import Edits
from gridnorm.formats.powsybl.tables import LEGS, Row, rows
from gridnorm.model import Branch, Network, Transformer
from gridnorm.model.parts import per_unit

_SHUNTS = ("g1", "b1", "g2", "b2")


def edit_branches(network: Network, edits: Edits) -> None:
    """Add the new cells of each corrected line and transformer to the edits."""
    # A phase shifter that is on the threshold has no correction, yet T1 sets its step aside.
    shifters = {id: each for id, each in network.transformers.items() if each.non_impedant}
    branches = changed(network.branches) | shifters
    if not branches:
        return

    live = edits.live
    for row, line in _among(branches, rows(live, "lines", "r x g1 b1 g2 b2", branches)):
        edits.set("lines", row, **_line_cells(line, row))
    halves = tables.rows_by_id(live, "boundary_lines", "r x g b")
    for row, line in _among(branches, list(halves.values())):
        edits.set("boundary_lines", row, **_cells(line, ohms_per_unit(line.side1)))
    ties = rows(live, "tie_lines", "boundary_line1_id boundary_line2_id")
    for row, tie in _among(branches, ties):
        for side in "12":
            half = halves[row[f"boundary_line{side}_id"]]
            edits.set("boundary_lines", half, **_half(tie, side))
    _edit_transformers(branches, edits)


def _among(branches: Mapping[str, Branch], table: list[Row]) -> Iterator[tuple[Row, Branch]]:
    return ((row, branches[row["id"]]) for row in table if row["id"] in branches)


def _series(branch: Branch, base: float) -> dict[str, float]:
    """The changed ones of r and x, in ohms. Neither may round back under the threshold."""
    cells = {}
    for name, value in changes_of(branch).items():
        if name in ("r", "x"):
            cells[name] = scaled(value, base, lambda ohms: ohms / base, away_from=0)
    return cells


def _cells(branch: Branch, base: float) -> dict[str, float]:
    """The changed ones of r, x, g and b, for equipment with one shunt."""
    cells = _series(branch, base)
    changes = changes_of(branch)
    if "b1" in changes or "b2" in changes:
        cells["b"] = (branch.b1 + branch.b2) / base
    if "g1" in changes or "g2" in changes:
        cells["g"] = (branch.g1 + branch.g2) / base
    return cells


def _half(tie: Branch, side: str) -> dict[str, float]:
    """The changed cells of one half of a tie line."""
    base = ohms_per_unit(tie.side1)
    changes = changes_of(tie)
    cells = {name: ohms / 2 for name, ohms in _series(tie, base).items()}
    for part in "gb":
        if part + side in changes:
            cells[part] = changes[part + side] / base
    return cells


def _line_cells(line: Branch, row: Row) -> dict[str, float]:
    base = ohms_per_unit(line.side1, line.side2)
    cells = _series(line, base)
    changes = changes_of(line)
    kv1, kv2 = kv_at(line.side1), kv_at(line.side2)

    ohms = row | cells
    series = complex(ohms["r"], ohms["x"])
    y1 = siemens_of(complex(line.g1, line.b1), series, kv1, kv2)
    y2 = siemens_of(complex(line.g2, line.b2), series, kv2, kv1)
    siemens = {"g1": y1.real, "b1": y1.imag, "g2": y2.real, "b2": y2.imag}
    if kv1 == kv2:
        return cells | {name: value for name, value in siemens.items() if name in changes}

    # Between two voltages, a per-unit shunt is the siemens plus a term that depends on r and x.
    # The siemens stay, unless they are only there to cancel that term and have to follow it,
    # or the term is new and would move the voltage behind a closed line.
    in_siemens = sum(abs(row[name]) for name in _SHUNTS) * base
    are_cancelling = sum(abs(getattr(line, name)) for name in _SHUNTS) < in_siemens / 2
    is_new = line.non_impedant and line.closed
    if are_cancelling or is_new or changes.keys() & _SHUNTS:
        return cells | siemens
    return cells


def siemens_of(shunt: complex, series_ohms: complex, kv: float, other_kv: float) -> complex:
    """A line's per-unit shunt in siemens: the inverse of `shunt_per_unit`."""
    mismatch = per_unit.mismatch_shunt(series_ohms, kv, other_kv)
    return (shunt * per_unit.BASE_MVA - mismatch) / (kv * kv)


class _Winding(NamedTuple):
    """Where a transformer or a leg has its cells. `leg` ends the names of a leg's columns."""

    id: str
    table: str
    row: Row
    leg: str


def _windings(live: Any, only: Mapping[str, Branch]) -> Iterator[_Winding]:
    for row in rows(live, "2_windings_transformers", "r x g b", only):
        yield _Winding(row["id"], "2_windings_transformers", row, "")
    columns = " ".join(f"{part}{leg}" for part in "rxgb" for leg in LEGS.values())
    for row in rows(live, "3_windings_transformers", columns):
        for leg in LEGS.values():
            yield _Winding(tables.leg_id(row["id"], leg), "3_windings_transformers", row, leg)


def _edit_transformers(branches: Mapping[str, Branch], edits: Edits) -> None:
    steps = {
        kind: tables.grouped(rows(edits.live, f"{kind}_tap_changer_steps", "side r x"))
        for kind in ("ratio", "phase")
    }
    for id, table, row, leg in _windings(edits.live, branches):
        transformer = branches.get(id)
        if not isinstance(transformer, Transformer):
            continue
        new = _cells(transformer, ohms_per_unit(transformer.side2))
        if id in steps["phase"] and new.get("x") == 0:
            reason = "its steps are percentages of x, and would all become 0 with it"
            edits.reasons[transformer.kind, id] = reason
            continue
        edits.set(table, row, **{name + leg: value for name, value in new.items()})

        old = {part: row[part + leg] for part in "rx"}
        # Only `repair` mends a ratio step. Otherwise those follow x, as percentages do.
        is_mended = "ratio_changer" in changes_of(transformer)
        kinds = ["phase", "ratio"] if is_mended else ["phase"]
        for kind in kinds:
            for position, step in enumerate(steps[kind].get(id, ())):
                cells = _step_cells(transformer, kind, position, step, old, new)
                edits.set(f"{kind}_tap_changer_steps", step, **cells)


def _step_cells(
    transformer: Transformer, kind: str, position: int, step: Row, old: Row, new: Row
) -> dict[str, float]:
    """The new percentages of a step, for a transformer whose own r and x go from `old` to `new`."""
    changer = getattr(transformer, f"{kind}_changer")
    given = getattr(transformer.given, f"{kind}_changer")
    parts = [part for part in "rx" if part in new or (part == "x" and transformer.non_impedant)]
    if changer and position == changer.position:
        return dict.fromkeys(parts, 0.0)  # the corrected values are those of the current step
    if transformer.non_impedant and changer == given:  # the whole table leaves zero with it
        return {}
    moved = [part for part in parts if old[part] and new.get(part)]
    return {part: (100 + step[part]) * old[part] / new[part] - 100 for part in moved}  # same ohms
