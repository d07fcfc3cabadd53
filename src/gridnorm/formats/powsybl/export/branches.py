"""Lines, transformers and switches in a new pypowsybl network, in ohms and siemens."""

import math

import attrs

from gridnorm.formats.common.load_flow import has_own_x, is_mended, open_ended, pi_model_of
from gridnorm.formats.common.numbers import kv_at, ohms_per_unit
from gridnorm.formats.powsybl.branches import siemens_of
from gridnorm.formats.powsybl.export.draft import Draft
from gridnorm.formats.powsybl.export.injections import add_shunt
from gridnorm.formats.powsybl.tables import Row
from gridnorm.model import Branch, Transformer
from gridnorm.model.compat import solver_input
from gridnorm.model.equipment import Shunt, Switch
from gridnorm.model.parts import TapChanger
from gridnorm.model.parts.per_unit import base_impedance, pi_model

_RATING = {"name": "permanent_limit", "type": "APPARENT_POWER", "acceptable_duration": -1}


def add_branch(draft: Draft, branch: Branch) -> None:
    side1, side2 = branch.side1, branch.side2
    if not branch.closed:
        sites = (draft.network.substations[end.substation] for end in (side1, side2))
        if any(site.gridnorm_facts.is_isolated for site in sites):  # so it is wholly out of service
            side1 = attrs.evolve(side1, connected=False)
            side2 = attrs.evolve(side2, connected=False)
    elif side1.substation == side2.substation and side1.bus == side2.bus:
        draft.note(branch, "PowSyBl leaves out a branch with both ends on one bus")
    row = draft.named(branch) | draft.place(side1, "1") | draft.place(side2, "2")
    if isinstance(branch, Transformer):
        draft.tables["2_windings_transformers"].append(row | _winding(draft, branch, row["id"]))
    else:
        draft.tables["lines"].append(row | _line(draft, branch))

    mva = solver_input(branch, "mva_rating") or 0
    if 0 < mva < math.inf:
        limit = {"element_id": row["id"], "value": mva} | _RATING
        draft.tables["loading_limits"] += limit | {"side": "ONE"}, limit | {"side": "TWO"}


def add_switch(draft: Draft, switch: Switch) -> None:
    side1, side2 = switch.side1, switch.side2
    if side1.substation != side2.substation:
        draft.note(switch, "it joins two voltage levels, so it becomes a line with no impedance")
        row = draft.named(switch) | draft.place(side1, "1") | draft.place(side2, "2")
        draft.tables["lines"].append(row | pi_model(0j, 0j, 0j))
        return

    bus1 = draft.bus_at(side1)
    bus2 = draft.bus_at(side2)
    if bus1 == bus2:
        draft.note(switch, "it joins a bus to itself, so it is left out")
    else:
        place = {"voltage_level_id": side1.substation, "bus1_id": bus1, "bus2_id": bus2}
        state = {"kind": "BREAKER", "open": not (side1.connected and side2.connected)}
        draft.tables["switches"].append(draft.named(switch) | place | state)


def _line(draft: Draft, line: Branch) -> Row:
    kv1, kv2 = kv_at(line.side1), kv_at(line.side2)
    _, series, y1, y2 = pi_model_of(line)
    if line.gridnorm_facts.is_tie_line:  # which that has brought to the base of side 2
        draft.note(line, "this tie line becomes a line, which is on another per-unit base")
        kv1 = kv2
    base = base_impedance(kv1, kv2)
    ohms = series * base
    balanced = ohms  # the impedance that its shunts go with
    if line.non_impedant and not line.closed:  # Z2 left the shunts that go with its given x
        balanced = complex(line.r, line.given.x) * base
    return pi_model(ohms, siemens_of(y1, balanced, kv1, kv2), siemens_of(y2, balanced, kv2, kv1))


def _winding(draft: Draft, transformer: Transformer, id: str) -> Row:
    side1, side2 = transformer.side1, transformer.side2
    base = ohms_per_unit(side2)
    _, series, y1, y2 = pi_model_of(transformer)
    if y2 and side2.connected:
        draft.note(transformer, "its shunt at side 2 becomes a shunt compensator on that bus")
        add_shunt(draft, Shunt(draft.new_id(f"{id}_shunt"), side2, g=y2.real, b=y2.imag))
    elif y2:
        draft.note(transformer, "its shunt at the open side 2 is added to that of side 1")
        y1 = open_ended(transformer, series, y1, y2)
    for kind in ("ratio", "phase"):
        if getattr(transformer, f"{kind}_changer"):
            _add_changer(draft, transformer, id, kind)
    return {
        "rated_u1": kv_at(side1),
        "rated_u2": kv_at(side2) * transformer.ratio,
        "r": transformer.r * base,
        "x": transformer.x * base,
        "g": y1.real / base,
        "b": y1.imag / base,
    }


def _add_changer(draft: Draft, transformer: Transformer, id: str, kind: str) -> None:
    """Add a changer with its steps, whose reactances IIDM has as percentages of x."""
    changer: TapChanger = getattr(transformer, f"{kind}_changer")
    row = {"id": id, "low_tap": 0, "tap": changer.position, "regulating": False}
    mode = {"oltc": True} if kind == "ratio" else {"regulation_mode": "CURRENT_LIMITER"}
    draft.tables[f"{kind}_tap_changers"].append(row | mode)

    x = transformer.x
    has_new_x = is_mended(transformer)
    if kind == "ratio" and not has_new_x:  # these steps follow a corrected x
        x = transformer.given.x or x
    if not x and any(step.x for step in changer.steps):
        draft.note(transformer, "its steps lose their reactances, as percentages of an x of 0")

    for position, step in enumerate(changer.steps):
        cells = {"id": id, "rho": step.ratio, "x": 0.0, "r": 0.0, "g": 0.0, "b": 0.0}
        is_current = position == changer.position
        is_set_aside = has_new_x and (is_current or not step.x)
        if kind == "phase" and is_current and has_own_x(transformer):
            is_set_aside = True
        if x and step.x is not None and not is_set_aside:
            cells["x"] = 100 * (step.x / x - 1)
        if kind == "phase":
            cells["alpha"] = math.degrees(step.angle)
        draft.tables[f"{kind}_steps"].append(cells)
