"""Random grids that have a solution by construction.

The voltages are chosen, the injections follow from them, and limits and ratings go around both.
"""

import cmath

from gridnorm import (
    Branch,
    Generator,
    Load,
    Network,
    ReactiveDiagram,
    Shunt,
    Substation,
    TapChanger,
    TapStep,
    Transformer,
)

MOST_LOSSES = 0.25  # of the output


def solved_grid(rng):
    """None if its losses are above MOST_LOSSES."""
    size, spread = rng.randint(2, 7), rng.choice([0.005, 0.03, 0.1])
    voltages = [
        cmath.rect(1 + rng.uniform(-spread, spread), rng.uniform(-2, 2) * spread)
        for _ in range(size)
    ]

    def margin(most):
        return rng.choice([1e-6, rng.uniform(1e-6, most)])

    sites = [
        Substation(n, nominal_v=110, v_min=abs(v) - margin(0.1), v_max=abs(v) + margin(0.1))
        for n, v in enumerate(voltages)
    ]
    pairs = [(rng.randrange(n), n)[:: rng.choice([1, -1])] for n in range(1, size)]
    pairs += [
        rng.choice([rng.choice(pairs), rng.sample(range(size), 2)])
        for _ in range(rng.randint(0, 2))
    ]
    elements, sent = [], [0j] * size
    for number, (a, b) in enumerate(pairs):
        x = rng.choice([0.01, 0.1, 0.5]) * rng.uniform(0.5, 1.5)
        z, y = complex(x * rng.choice([0, 0.1, 1, 3]), x), rng.choice([0, 0.05j, 0.002 - 0.01j])
        ratio, angle = rng.choice([(1, 0), (1, 0), (rng.uniform(0.95, 1.05), 0), (1, 0.05)])
        v1, v2 = voltages[a] * cmath.rect(ratio, angle), voltages[b]
        s1, s2 = (
            v * ((v - other) / z + y * v).conjugate() * 100 for v, other in ((v1, v2), (v2, v1))
        )
        sent[a], sent[b] = sent[a] + s1, sent[b] + s2
        inputs = {"r": z.real, "x": x, "g1": y.real, "g2": y.real, "b1": y.imag, "b2": y.imag}
        inputs["mva_rating"] = rng.choice([None, max(abs(s1), abs(s2)) + margin(50)])
        if (ratio, angle) != (1, 0):
            inputs |= {"ratio": ratio, "phase_changer": TapChanger([TapStep(angle=angle)])}
        elements.append(
            (Transformer if "ratio" in inputs else Branch)(number, sites[a], sites[b], **inputs)
        )
    output = 0
    for site, v, s in zip(sites, voltages, sent, strict=True):
        if rng.random() < 0.2:
            elements.append(
                shunt := Shunt(site.id, site, g=rng.uniform(0, 0.05), b=rng.uniform(-0.2, 0.2))
            )
            s += complex(shunt.g, -shunt.b) * abs(v) ** 2 * 100
        if s.real <= 0 and rng.random() < 0.9:
            elements.append(Load(site.id, site, p=-s.real, q=-s.imag))
            continue
        own = rng.choice([0, 20 + 5j])
        p, q = (s + own).real, (s + own).imag
        diagram = ReactiveDiagram.rectangle(q - margin(50), q + margin(50))
        limits = {"p_min": p - margin(20), "p_max": p + margin(20), "diagram": diagram}
        elements += (
            Generator(site.id, site, p_target=p, **limits),
            Load(site.id, site, p=own.real, q=own.imag),
        )
        output += max(p, 0)
    is_plausible = output > 0 and sum(sent).real <= MOST_LOSSES * output
    return Network("solved", [*sites, *elements]) if is_plausible else None
