"""Public and made-up grids in real solvers, before and after the rules: `tox -e solvers`.

It prints the tables of docs/solvers.md, and fails if `repair` loses a case, leaves a fault or moves
a flow in silence, if a case that solves gets a warning or an obstacle, or if `to_case` differs in
silence.
"""

import copy
import logging
import re
import sys
import tempfile
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandapower
import pypowsybl

import flows
import gridnorm
from faults import FAULTS, UNMENDABLE
from ipopt_opf import optimal_cost
from limit_cells import limit_in, widened
from public_cases import CASES, MATPOWER_CASES, PGLIB_CASES, load, pandapower_samples

MOST_BUSES = 3500
CONVENTIONS = ("documented", "repair")
TO_DAMAGE = ["case14_ieee", "case30_ieee", "case39_epri", "case118_ieee", "case240_pserc"]
EFFECTS = ["kept", "moved, with a warning", "moved in silence", "now solves", "fails"]
FATES = [
    "harmless",
    "mended",
    "named",
    "missed",
    "a damaged limit is in the first three",
    "`repair` warns too",
]
POWSYBL_SAMPLES = [
    name
    for name in dir(pypowsybl.network)
    if re.fullmatch(r"create_(ieee\d+|\w+_network\w*)", name) and "_dc_" not in name
]


def quiet():
    warnings.simplefilter("ignore")
    logging.disable()


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))


def is_small(path):
    return path.stat().st_size < 3e6 and len(gridnorm.read(path).substations) <= MOST_BUSES


def warnings_of(source):
    clean = gridnorm.read(source, demand=True).normalize(gridnorm.Config(convention="repair"))
    return sorted({found.rule for found in clean.audit.findings if found.severity != "info"})


def outcome(before, after):
    if after is None:
        return "fails"
    if before is None or after <= before + 1e-3 * abs(before):
        return "solves"
    return f"solves, {after / before - 1:+.1%} cost"


def try_damaged(name):
    """For each fault, whether the case solves as it is and under each convention."""
    sound = load(PGLIB_CASES / f"pglib_opf_{name}.m")
    before, results = optimal_cost(sound), []
    for fault in FAULTS:
        fault(damaged := copy.deepcopy(sound))
        cases = [damaged, *(copy.deepcopy(damaged) for _ in CONVENTIONS)]
        for case, convention in zip(cases[1:], CONVENTIONS, strict=True):
            config = gridnorm.Config(convention=convention)
            gridnorm.apply(gridnorm.read(case).normalize(config), case)
        results.append([outcome(before, optimal_cost(case)) == "solves" for case in cases])
    return results


def damaged(pool):
    heading(f"fault, in {len(TO_DAMAGE)} cases", "solve as they are", "`documented`", "`repair`")
    solved = np.sum(list(pool.map(try_damaged, TO_DAMAGE)), axis=0)
    for fault, counts in zip(FAULTS, solved, strict=True):
        row(fault.__name__.replace("_", " "), *counts)
    return (solved[:, 0] == 0).all() and (solved[:, 2] == len(TO_DAMAGE)).all()


def try_unmendable(name, fault):
    """The columns of FATES that count for this fault in this case."""
    sound = load(PGLIB_CASES / f"pglib_opf_{name}.m")
    case = copy.deepcopy(sound)
    fault(case)
    if optimal_cost(case) is not None:
        return ["harmless"]

    clean = gridnorm.read(case, demand=True).normalize("repair")
    gridnorm.apply(clean, case)
    if optimal_cost(case) is not None:
        return ["mended"]

    answer = gridnorm.feasibility(clean)
    if not answer.obstacles or optimal_cost(widened(case, answer)) is None:
        print(f"Missed: {fault.__name__} in {name}. {answer.message}", file=sys.stderr)
        return ["missed"]

    fates = ["named"]
    for obstacle in answer.obstacles[:3]:
        limit = (obstacle.field, obstacle.element_id)
        if limit_in(case, *limit) != limit_in(sound, *limit):
            fates.append("a damaged limit is in the first three")
            break
    if warnings_of(case):
        fates.append("`repair` warns too")
    return fates


def unmendable(pool):
    heading(f"fault, in {len(TO_DAMAGE)} cases", *FATES)
    totals = Counter()
    for fault in UNMENDABLE:
        counts = Counter()
        for fates in pool.map(try_unmendable, TO_DAMAGE, [fault] * len(TO_DAMAGE)):
            counts.update(fates)
        row(fault.__name__.replace("_", " "), *(counts[fate] for fate in FATES))
        totals += counts
    row("all", *(totals[fate] for fate in FATES))
    return True  # this part only reports, as nothing promises that each fault is named


def try_public(path):
    """How it fares as given, and under each convention."""
    before, grid = optimal_cost(load(path)), gridnorm.read(path)
    cells = [outcome(None, before)]
    for convention in CONVENTIONS:
        clean = grid.normalize(gridnorm.Config(convention=convention))
        if not clean.audit.corrections:
            cells.append("unchanged")
            continue
        with tempfile.TemporaryDirectory() as folder:
            gridnorm.write(clean, copied := Path(folder, "copy.m"), source=path)
            cells.append(outcome(before, optimal_cost(load(copied))))
    return path.stem, *cells, warnings_of(path)


def try_sample(name):
    """Its warnings, and for a sample that has any, whether pandapower's OPF solves it."""
    net = getattr(pandapower.networks, name)()
    if not (warned := warnings_of(net)):
        return name, warned, None
    try:
        pandapower.runopp(net, numba=False)
    except pandapower.OPFNotConverged:
        return name, warned, False
    return name, warned, True


def public(pool):
    results = list(pool.map(try_public, filter(is_small, CASES)))
    solving = [each for each in results if each[1] == "solves"]
    heading(f"of {len(solving)} cases that solve", "unchanged", "corrected, and solve", "others")
    for column, convention in enumerate(CONVENTIONS, 2):
        counts = Counter(each[column] for each in solving)
        odd = [f"{e[0]} {e[column]}" for e in solving if e[column] not in ("unchanged", "solves")]
        row(f"`{convention}`", counts["unchanged"], counts["solves"], "; ".join(odd) or "none")

    # PGLib has solved each of its variants, though not with MATPOWER, which stops at such a load.
    variants = list(filter(is_small, PGLIB_CASES.glob("*/*.m")))
    warned_of = dict(zip(variants, pool.map(warnings_of, variants), strict=True))
    stop = [path.stem for path, rules in warned_of.items() if rules == ["case.dispatchable-load"]]
    print(f"Variants that stop MATPOWER: {stop}")
    print(f"Failing as given: {[each[0] for each in results if each[1] == 'fails']}")
    alarms = [each[0] for each in solving if each[-1]]
    alarms += [path.stem for path, rules in warned_of.items() if rules and path.stem not in stop]
    samples = list(pool.map(try_sample, pandapower_samples()))
    alarms += [name for name, _, solves in samples if solves]
    print(f"Warned of, and failing: {[name for name, _, solves in samples if solves is False]}")
    print(f"False alarms, with {len(variants)} variants and {len(samples)} samples: {alarms}")
    return not alarms and all(each[3] in ("solves", "unchanged") for each in solving)


def try_feasibility(path):
    """Whether the case is known to solve, and the answer of `feasibility`."""
    is_published = path.is_relative_to(PGLIB_CASES)  # PGLib gives a solution for each of its own
    solves = is_published or optimal_cost(load(path)) is not None
    return solves, gridnorm.feasibility(gridnorm.read(path, demand=True))


def feasible(pool):
    groups = {
        "PGLib, typical": PGLIB_CASES.glob("*.m"),
        "PGLib, congested": PGLIB_CASES.glob("api/*.m"),
        "PGLib, small angles": PGLIB_CASES.glob("sad/*.m"),
        "MATPOWER": MATPOWER_CASES.glob("case*.m"),
    }
    heading("cases", "known to solve", "of those, feasible")
    others = {}
    holds = True
    for label, paths in groups.items():
        paths = sorted(filter(is_small, paths))
        verdicts = []
        for path, (solves, answer) in zip(paths, pool.map(try_feasibility, paths), strict=True):
            if solves:
                verdicts.append(bool(answer))
            else:
                others[path] = answer
        row(label, len(verdicts), sum(verdicts))
        holds &= all(verdicts)

    heading("case that fails", "`repair` warns of", "`feasibility`", "solves once widened")
    for path, answer in others.items():
        warned = ", ".join(f"`{rule}`" for rule in warnings_of(path)) or "nothing"
        cured = ""
        if answer.obstacles:
            cured = "no" if optimal_cost(widened(load(path), answer)) is None else "yes"
        row(path.stem, warned, in_brief(answer), cured)
    return holds


def in_brief(answer):
    if answer.feasible is None:
        return answer.message
    fields = Counter(obstacle.field for obstacle in answer.obstacles)
    return ", ".join(f"{number} `{field}`" for field, number in fields.items()) or "feasible"


def grid_of(solver, name):
    if solver == "PYPOWER":
        return load(name)
    return getattr(pandapower.networks if solver == "pandapower" else pypowsybl.network, name)()


def try_flow(solver, source):
    build, flow = flows.SOLVERS[solver]
    grid = build(*source) if isinstance(source, tuple) else grid_of(solver, source)
    return flows.effect_of_repair(grid, flow)


def public_grids():
    return {"PYPOWER": CASES, "pandapower": pandapower_samples(), "pypowsybl": POWSYBL_SAMPLES}


def kept_flows(pool):
    heading("grids", "solver", *EFFECTS)
    made_up = [(lines, power) for lines in flows.SHORT_LINES for power in flows.LOADS]
    holds = True
    for label, sources in (
        ("public", public_grids()),
        ("short lines", dict.fromkeys(flows.SOLVERS, made_up)),
    ):
        for solver, grids in sources.items():
            effects = list(pool.map(try_flow, [solver] * len(grids), grids))
            row(label, solver, *map(effects.count, EFFECTS))
            holds &= "moved in silence" not in effects
    return holds


def try_export(solver, name):
    gap = {"PYPOWER": flows.gap_of_case, "pandapower": flows.gap_of_net}.get(
        solver, flows.gap_of_live
    )
    return gap(grid_of(solver, name))


def exports(pool):
    heading("source's solver", "grids that it solves", "`to_case` agrees", "the others, in pu")
    holds = True
    for solver, grids in public_grids().items():
        results = zip(grids, pool.map(try_export, [solver] * len(grids), grids), strict=True)
        gaps = [(Path(name).stem, *result) for name, result in results if result]
        odd = [each for each in gaps if not each[1] <= flows.MOST_PU]
        told = (f"{name} {gap:.1g}{'' if warned else ' IN SILENCE'}" for name, gap, warned in odd)
        row(solver, len(gaps), len(gaps) - len(odd), "; ".join(told) or "none")
        holds &= all(warned for *_, warned in odd)
    return holds


PARTS = {
    "damaged": damaged,
    "unmendable": unmendable,
    "public": public,
    "feasible": feasible,
    "flows": kept_flows,
    "export": exports,
}

if __name__ == "__main__":
    # Spawned, as pypowsybl's threads do not survive a fork.
    with ProcessPoolExecutor(mp_context=get_context("spawn"), initializer=quiet) as processes:
        results = [PARTS[name](processes) for name in sys.argv[1:] or PARTS]
    sys.exit(int(not all(results)))
