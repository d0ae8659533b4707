"""Records what SurPyval and RePyability say of generated cases, so the tests need neither.

Run it with a Python that has both: python tests/peers/record.py
"""

import json
import math
from importlib.metadata import version
from pathlib import Path

import numpy as np
import surpyval
from repyability import NodeState, NonRepairableRBD


def fit_case(law, shape, units, failures, rng):
    if law == "dn":
        lives = rng.wald(5000, 5000 / shape**2, units)
    else:
        lives = 5000 * rng.weibull(shape, units)
    ends = np.sort(lives)[failures] * rng.choice([0.6, 1.0, 1.3], units)
    ages, censored = np.minimum(lives, ends).round(1), lives > ends
    if law == "dn":
        mean, spread = surpyval.InverseGaussian.fit(ages, censored.astype(int)).params
        fitted = math.sqrt(mean / spread)
    elif law == "weibull":
        scale, fitted = surpyval.Weibull.fit(ages, censored.astype(int)).params
        mean = scale * math.gamma(1 + 1 / fitted)
    else:
        mean, fitted = 1 / surpyval.Exponential.fit(ages, censored.astype(int)).params[0], None
    return {
        "law": law,
        "failed": sorted(ages[~censored].tolist()),
        "survived": sorted(ages[censored].tolist()),
        "mttf_hours": mean,
        "shape": fitted,
    }


def k_out_of_n(nodes, tolerate):
    edges = [edge for node in nodes for edge in (("in", node), (node, "out"))]
    return NonRepairableRBD(edges, nodes, k={"out": len(nodes) - tolerate})


def structure_case(count, tolerate, shape, rng):
    law = surpyval.Weibull.from_params([5000 / math.gamma(1 + 1 / shape), shape])
    diagram = k_out_of_n(dict.fromkeys(range(count), law), tolerate)
    ages, down = rng.choice([0.0, 700.0, 1900.0], count).tolist(), list(range(tolerate // 2))
    state = {unit: NodeState(age, alive=unit not in down) for unit, age in enumerate(ages)}
    return {
        "tolerate": tolerate,
        "shape": shape,
        "mttf_hours": 5000,
        "age_hours": ages,
        "down": down,
        "survival_400_hours": float(np.squeeze(diagram.sf_given_state(400.0, state))),
        "gamma_life_hours": float(diagram.remaining_life(0.9, state)),
    }


if __name__ == "__main__":
    rng = np.random.default_rng(2021)
    fits = [("exponential", 1, 60, 12), ("weibull", 0.7, 80, 15), ("weibull", 2.5, 100, 10)]
    fits += [("weibull", 1.4, 40, 35), ("dn", 0.5, 80, 30), ("dn", 1.0, 50, 40)]
    structures = [(12, 3, 2.0), (30, 6, 0.8), (40, 8, 3.0)]
    results = {
        "versions": {name: version(name) for name in ("surpyval", "repyability")},
        "fits": [fit_case(*case, rng) for case in fits],
        "structures": [structure_case(*case, rng) for case in structures],
    }
    Path(__file__).with_name("results.json").write_text(json.dumps(results) + "\n")
