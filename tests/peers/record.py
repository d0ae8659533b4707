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


def drawn_lives(law, shape, units, rng):
    if law == "dn":
        return rng.wald(5000, 5000 / shape**2, units)
    return 5000 * rng.weibull(shape, units)


def mean_and_shape(law, **data):
    if law == "dn":
        mean, spread = surpyval.InverseGaussian.fit(**data).params
        return mean, math.sqrt(mean / spread)
    if law == "weibull":
        scale, shape = surpyval.Weibull.fit(**data).params
        return scale * math.gamma(1 + 1 / shape), shape
    return 1 / surpyval.Exponential.fit(**data).params[0], None


def fit_case(law, shape, units, failures, rng):
    lives = drawn_lives(law, shape, units, rng)
    ends = np.sort(lives)[failures] * rng.choice([0.6, 1.0, 1.3], units)
    ages, censored = np.minimum(lives, ends).round(1), lives > ends
    mean, fitted = mean_and_shape(law, x=ages, c=censored.astype(int))
    return {
        "law": law,
        "failed": sorted(ages[~censored].tolist()),
        "survived": sorted(ages[censored].tolist()),
        "mttf_hours": mean,
        "shape": fitted,
    }


def incomplete_case(law, shape, entry, look_hours, rng, units=150):
    """Lives that come under watch late, failures that only a look reveals, or both.

    With looks, every third failure is still reported at once.
    """
    entered = {
        "new": np.zeros(units),
        "used": np.where(np.arange(units) % 2, rng.uniform(0, 4000, units).round(), 0.0),
        "late": np.full(units, 1500.0),
    }[entry]
    lives = drawn_lives(law, shape, units, rng).round(1)
    lives, entered = lives[lives > entered], entered[lives > entered]
    running = lives > entered + 4000
    first = last = np.minimum(lives, entered + 4000)
    if look_hours:
        looked = ~running & (np.arange(lives.size) % 3 > 0)
        before = entered + (np.ceil((lives - entered) / look_hours) - 1) * look_hours
        first, last = np.where(looked, before, first), np.where(looked, before + look_hours, last)
    between = first < last
    mean, fitted = mean_and_shape(
        law,
        x=np.column_stack((np.where(between & (first == 0), last, first), last)),
        c=np.select([running, between & (first == 0), between], [1, -1, 2], 0),
        tl=entered,
    )
    return {
        "name": f"{law}-{entry}-{look_hours}",
        "law": law,
        "failed": sorted(last[~running].tolist()),
        "survived": sorted(last[running].tolist()),
        "entered": entered[entered > 0].tolist(),
        "between_inspections": np.column_stack((first, last))[between].tolist(),
        "mttf_hours": mean,
        "shape": fitted,
    }


def kaplan_meier_case(rng):
    """Half of the units are used ones. The probability of failure is that at each failure."""
    entered = np.where(np.arange(80) % 2, rng.uniform(0, 2000, 80).round(), 0.0)
    lives = entered + rng.exponential(5000, 80).round(2)
    ages, running = np.minimum(lives, entered + 3000), lives > entered + 3000
    model = surpyval.KaplanMeier.fit(x=ages, c=running.astype(int), tl=entered)
    return {
        "failed": sorted(ages[~running].tolist()),
        "survived": sorted(ages[running].tolist()),
        "entered": entered[entered > 0].tolist(),
        "probabilities": model.ff(np.sort(ages[~running])).tolist(),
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
        "incomplete": [
            incomplete_case(*law, *watch, rng)
            for law in [("exponential", 1), ("weibull", 2.0), ("dn", 0.7)]
            for watch in [("used", 0), ("late", 0), ("new", 1000), ("used", 500), ("late", 1000)]
        ],
        "kaplan_meier": kaplan_meier_case(rng),
    }
    Path(__file__).with_name("results.json").write_text(json.dumps(results) + "\n")
