"""The objects in `data/release-1.0.pickle` and `data/format-7.json`, as release 1.0 built them."""

import gridnorm
from gridnorm import Config, Load, Network, VoltageOverride
from helpers import DATA, LAKE, NORTH, SOUTH, WindFarm, line, shifter, unit


def given_grid():
    farm = unit(WindFarm, p_max=99999, v_target=1.02, is_reference=True)
    links = [line(x=0), shifter(0.05, x=0.04, mva_rating=80)]
    return Network("n", [NORTH, SOUTH, LAKE, *links, farm, Load("D", LAKE, p=30)])


def clean_grid():
    config = Config(convention="solver", voltage_overrides=[VoltageOverride("Lake", "v_max", 240)])
    return given_grid().normalize(config)


def objects():
    clean = clean_grid()
    new = clean.audit.since(given_grid().normalize().audit, tolerance=0.2)
    str(clean.audit), str(new)  # these fill their caches, which a pickle holds too
    return {
        "given": given_grid(),
        "clean": clean,
        "read": gridnorm.read(DATA / "unsolvable/bad_type.m", demand=True),
        "new": new,
        "comparison": gridnorm.compare(given_grid(), "documented", "repair"),
        "explanation": gridnorm.explain(clean, "G"),
    }
