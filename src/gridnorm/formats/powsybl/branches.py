"""Corrected impedances in ohms and siemens, for each kind of equipment that is read as a branch."""

from collections.abc import Iterator, Mapping

from gridnorm.formats.common.changes import changed, changes_of
from gridnorm.formats.common.numbers import kv_at, ohms_per_unit, scaled
from gridnorm.formats.powsybl import tables
from gridnorm.formats.powsybl.edits import Edits
from gridnorm.formats.powsybl.tables import LEGS, Row, rows
from gridnorm.model import Branch, Network, Transformer
from gridnorm.model.parts import per_unit

_SHUNTS = ("g1", "b1", "g2", "b2")


def edit_branches(network: Network, edits: Edits) -> None:
    # A phase shifter that is on the threshold has no correction, yet T1 sets its step aside.
    shifters = {id: t for id, t in network.transformers.items() if t.non_impedant}
    if not (branches := changed(network.branches) | shifters):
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
            edits.set("boundary_lines", halves[row[f"boundary_line{side}_id"]], **_half(tie, side))
    _edit_transformers(branches, edits)


def _among(branches: Mapping[str, Branch], table: list[Row]) -> Iterator[tuple[Row, Branch]]:
    return ((row, branches[row["id"]]) for row in table if row["id"] in branches)


def _series(branch: Branch, base: float) -> dict[str, float]:
    """The changed ones of r and x. Neither may round back under the threshold."""
    changes = {name: value for name, value in changes_of(branch).items() if name in ("r", "x")}
    return {n: scaled(v, base, lambda ohms: ohms / base, away_from=0) for n, v in changes.items()}


def _cells(branch: Branch, base: float) -> dict[str, float]:
    """The changed ones of r, x, g and b, for equipment with one shunt."""
    totals = {"g": branch.g1 + branch.g2, "b": branch.b1 + branch.b2}
    parts = {name[0] for name in changes_of(branch) if name in _SHUNTS}
    return _series(branch, base) | {part: totals[part] / base for part in sorted(parts)}


def _half(tie: Branch, side: str) -> dict[str, float]:
    base, changes = ohms_per_unit(tie.side1), changes_of(tie)
    shunts = {part: changes[part + side] / base for part in "gb" if part + side in changes}
    return {name: ohms / 2 for name, ohms in _series(tie, base).items()} | shunts


def _line_cells(line: Branch, row: Row) -> dict[str, float]:
    base = ohms_per_unit(line.side1, line.side2)
    cells, changes = _series(line, base), changes_of(line)
    kv1, kv2 = kv_at(line.side1), kv_at(line.side2)
    ohms = row | cells
    series = complex(ohms["r"], ohms["x"])
    y1 = siemens_of(complex(line.g1, line.b1), series, kv1, kv2)
    y2 = siemens_of(complex(line.g2, line.b2), series, kv2, kv1)
    siemens = dict(zip(_SHUNTS, (y1.real, y1.imag, y2.real, y2.imag), strict=True))
    if kv1 == kv2:
        return cells | {name: value for name, value in siemens.items() if name in changes}
    # Between two voltages, a per-unit shunt is the siemens plus a term that depends on r and x.
    # The siemens stay, unless they are only there to cancel that term and have to follow it,
    # or the term is new and would move the voltage behind a closed line.
    in_siemens = sum(abs(row[name]) for name in _SHUNTS) * base
    are_cancelling = sum(abs(getattr(line, name)) for name in _SHUNTS) < in_siemens / 2
    is_new = line.non_impedant and line.closed
    return cells | siemens if are_cancelling or is_new or changes.keys() & _SHUNTS else cells


def siemens_of(shunt: complex, series_ohms: complex, kv: float, other_kv: float) -> complex:
    """The inverse of `shunt_per_unit`."""
    mismatch = per_unit.mismatch_shunt(series_ohms, kv, other_kv)
    return (shunt * per_unit.BASE_MVA - mismatch) / (kv * kv)


def _edit_transformers(branches: Mapping[str, Branch], edits: Edits) -> None:
    live, columns = edits.live, " ".join(f"{part}{leg}" for part in "rxgb" for leg in "123")
    pairs = rows(live, "2_windings_transformers", "r x g b", branches)
    windings = [("2", row["id"], row, "") for row in pairs]
    for row in rows(live, "3_windings_transformers", columns):
        windings += [("3", tables.leg_id(row["id"], leg), row, leg) for leg in LEGS.values()]
    ratio_steps = tables.grouped(rows(live, "ratio_tap_changer_steps", "side r x"))
    steps = tables.grouped(rows(live, "phase_tap_changer_steps", "side r x"))
    for number, id, row, leg in windings:
        if not isinstance(transformer := branches.get(id), Transformer):
            continue
        new = _cells(transformer, ohms_per_unit(transformer.side2))
        if id in steps and new.get("x") == 0:
            reason = "its steps are percentages of x, and would all become 0 with it"
            edits.reasons[transformer.kind, id] = reason
            continue
        edits.set(f"{number}_windings_transformers", row, **{n + leg: v for n, v in new.items()})
        old = {part: row[part + leg] for part in "rx"}
        # Only `repair` mends a ratio step. Otherwise those follow x, as percentages do.
        is_mended = "ratio_changer" in changes_of(transformer)
        for kind, table in (("phase", steps), ("ratio", ratio_steps if is_mended else {})):
            for position, step in enumerate(table.get(id, ())):
                cells = _step_cells(transformer, kind, position, step, old, new)
                edits.set(f"{kind}_tap_changer_steps", step, **cells)


def _step_cells(
    transformer: Transformer, kind: str, position: int, step: Row, old: Row, new: Row
) -> dict[str, float]:
    """A step is a percentage of the transformer's own r and x, so it changes when they do."""
    changer, given = (getattr(t, f"{kind}_changer") for t in (transformer, transformer.given))
    parts = [part for part in "rx" if part in new or (part == "x" and transformer.non_impedant)]
    if changer and position == changer.position:
        return dict.fromkeys(parts, 0.0)  # the corrected values are those of the current step
    if transformer.non_impedant and changer == given:  # the whole table leaves zero with it
        return {}
    moved = [part for part in parts if old[part] and new.get(part)]
    return {part: (100 + step[part]) * old[part] / new[part] - 100 for part in moved}  # same ohms
