"""Runs seeded random histories on a git revision and on the working tree, and lists what differs.

    python tests/scripts/histories.py REVISION [HISTORIES]

A history builds a grid of our classes, subclasses and mixins. It then edits, normalizes, stores
and copies that grid in a random order, and notes its whole state after each step. The tests miss
many changes to how subclasses behave, so run this after any change to `model/passes`.
"""

import difflib
import json
import pickle
import random
import sys
import warnings

import attrs
import cattrs

import gridnorm
import history_classes as classes
from gridnorm import Config, Network, ReactiveDiagram, TapChanger, TapStep, VoltageOverride
from revisions import WORKING_TREE, output_under, source_at

STEPS = 8
DIFFERENCES_SHOWN = 5

LOW_LIMITS = [None, -1, 0, 0.3, 0.9, 0.95, 1.1, 95, 380]
HIGH_LIMITS = [None, 0.2, 0.9, 1.05, 1.1, 2, 105, 420]
IMPEDANCES = [0, 1e-9, 1e-5, 1e-4, -2e-5, 0.01, 0.04, 0.3, 4]
POWERS = [None, -9999, -50, 0, 10, 10.5, 100, 12000]
EDITS = {
    "substation": {"v_min": LOW_LIMITS, "v_max": HIGH_LIMITS, "v_max_override": HIGH_LIMITS},
    "branch": {"r": IMPEDANCES, "x": IMPEDANCES, "b1": [0, 0.1]},
    "generator": {"p_max": POWERS, "p_min": POWERS, "q_max": POWERS, "q_min_at_zero": POWERS},
    "battery": {"p_target": [0, 5], "regulating": [True, False]},
    "load": {"p": [0, 30, 5000]},
}


def random_substation(draw, id):
    cls = draw.choice(classes.SUBSTATIONS)
    return cls(
        id,
        nominal_v=draw.choice([None, 0.4, 20, 225, 400, 400]),
        v_min=draw.choice(LOW_LIMITS),
        v_max=draw.choice(HIGH_LIMITS),
        v_min_override=draw.choice([None, None, None, 0.92]),
    )


def random_end(draw, sites):
    return draw.choice(sites).terminal(connected=draw.random() < 0.9)


def random_changer(draw):
    steps = [
        TapStep(ratio=1.02, x=draw.choice([None, 0, 0.05]), angle=draw.choice([0, 0.1, 2.6]))
        for _ in range(2)
    ]
    return draw.choice([None, TapChanger(steps, 1)])


def random_branch(draw, id, sites):
    cls = draw.choice(classes.BRANCHES)
    inputs = {
        "r": draw.choice(IMPEDANCES),
        "x": draw.choice(IMPEDANCES),
        "b1": draw.choice([0, 0.1]),
        "mva_rating": draw.choice([None, 5, 500]),
    }
    if issubclass(cls, gridnorm.Transformer):
        inputs["ratio"] = draw.choice([1, 1, 1.05, 20])
        inputs["ratio_changer"] = random_changer(draw)
        inputs["phase_changer"] = random_changer(draw)
    return cls(id, random_end(draw, sites), random_end(draw, sites), **inputs)


def random_unit(draw, id, sites):
    cls = draw.choice(classes.UNITS)
    vertices = {name: draw.choice(POWERS) for name in attrs.fields_dict(ReactiveDiagram)}
    return cls(
        id,
        random_end(draw, sites),
        p_target=draw.choice([-20, 0, 10, 50, 200]),
        p_min=draw.choice(POWERS),
        p_max=draw.choice(POWERS),
        diagram=draw.choice([ReactiveDiagram(**vertices), ReactiveDiagram.rectangle(-40, 60)]),
        v_target=draw.choice([None, 1.02, 400]),
        is_reference=draw.random() < 0.3,
    )


def random_grid(draw):
    sites = [random_substation(draw, f"S{n}") for n in range(draw.randint(2, 5))]
    elements = list(sites)
    for number in range(draw.randint(1, 6)):
        elements.append(random_branch(draw, f"B{number}", sites))
    for number in range(draw.randint(1, 3)):
        elements.append(random_unit(draw, f"G{number}", sites))
    for number in range(draw.randint(0, 2)):
        p = draw.choice([0, 30, 5000])
        elements.append(gridnorm.Load(f"D{number}", random_end(draw, sites), p=p, q=p / 3))
    if draw.random() < 0.3:
        elements.append(classes.Bank("K", terminal=random_end(draw, sites), b=5))
    return draw.choice(classes.NETWORKS)("grid", elements)


def random_config(draw):
    override = VoltageOverride("S0", "v_max", 5, relative=True)
    settings = draw.choice([{}, {}, {}, {"z_null": 1e-2}, {"voltage_overrides": [override]}])
    return Config(convention=draw.choice(list(gridnorm.Convention)), **settings)


def normalize(draw, grid):
    return grid.normalize(random_config(draw))


def normalize_again(draw, grid):
    return grid.normalize(grid.config)


def normalize_one(draw, grid):
    grid.replace(draw.choice(list(grid)).normalize(random_config(draw)))
    return grid


def edit(draw, grid):
    element = draw.choice([each for each in grid if each.kind in EDITS])
    field, values = draw.choice(list(EDITS[element.kind].items()))
    grid.replace(element.correct("edit", "by hand", **{field: draw.choice(values)}))
    return grid


def change_class(draw, grid):
    unit = draw.choice([*grid.generators.values(), *grid.batteries.values()])
    grid.replace(draw.choice(classes.UNITS).from_element(unit))
    return grid


def store(draw, grid):
    return cattrs.structure(json.loads(json.dumps(cattrs.unstructure(grid))), Network)


def pickled(draw, grid):
    return pickle.loads(pickle.dumps(grid))


def start_over(draw, grid):
    return grid.given


ACTIONS = [normalize] * 4 + [edit] * 3
ACTIONS += [normalize_again, normalize_one, change_class, store, pickled, start_over]


def state_of(grid, earlier):
    lines = [f"config {grid.config}"]
    for element in grid:
        lines.append(f"{type(element).__name__} {element} {element.field_values()}")
        for entry in element.trail:
            origin = entry.origin and (entry.origin.stage.value, entry.origin.config.convention)
            lines.append(f"  {entry!r} from {origin}")
    for tolerance in (None, 0.2):
        new = grid.audit.since(earlier.audit, tolerance)
        lines.append(f"new within {tolerance}: {[(e.rule, e.element_id) for e in new]}")
    return lines


def history(seed):
    draw = random.Random(seed)
    grid = random_grid(draw)
    lines = []
    for _ in range(STEPS):
        action = draw.choice(ACTIONS)
        lines.append(action.__name__)
        earlier = grid.copy()
        try:
            grid = action(draw, grid)
        except gridnorm.GridnormError as error:
            lines.append(f"refused: {error}")
        lines += state_of(grid, earlier)
    return lines


def main(revision, number=2000):
    if revision == "--print":
        warnings.simplefilter("ignore")
        json.dump([history(seed) for seed in range(int(number))], sys.stdout)
        return 0

    with source_at(revision) as source:
        old = json.loads(output_under(source, __file__, "--print", number))
    new = json.loads(output_under(WORKING_TREE, __file__, "--print", number))

    seeds = [seed for seed in range(int(number)) if old[seed] != new[seed]]
    for seed in seeds[:DIFFERENCES_SHOWN]:
        changes = difflib.unified_diff(old[seed], new[seed], revision, "now", n=1, lineterm="")
        print(f"History {seed}:", *list(changes)[:20], sep="\n")
    print(f"{len(seeds)} of {number} histories differ")
    return 1 if seeds else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if sys.argv[1:] else __doc__)
