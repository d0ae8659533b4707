"""`Beliefs.after` for one whole week, in plain floats. A test holds the two equal.

Weeks can only be learned one after the other, and on eight numbers NumPy is four times slower.
"""

from math import exp, expm1, inf, lgamma, log, log1p, sqrt

from cbm_daemon.reliability.forecast.beliefs import FADING_WEEKS, SWITCHES_PER_WEEK, USUAL_FAILURES
from cbm_daemon.reliability.forecast.models import MODELS, PRIOR, Model

Belief = tuple[float, float, float, float, float, float]
"""One model's, in the order of the fields of `Beliefs`."""

_TINY = 1e-300
_PRIORS: list[float] = PRIOR.tolist()
_KEPT = [0.5 ** (1 / model.half_life_weeks) for model in MODELS]
_LASTING: list[float] = (FADING_WEEKS / (FADING_WEEKS + 1)).tolist()


def after_week(beliefs: list[Belief], failures: float, expected: float) -> list[Belief]:
    steady_failures = expected * beliefs[0][1] / beliefs[0][2]
    logs = [
        _log_chances(model, belief, lasting, failures, expected, steady_failures)
        for model, belief, lasting in zip(MODELS, beliefs, _LASTING, strict=True)
    ]
    highest = max(map(max, logs))
    chances = [(exp(calm - highest) + _TINY, exp(upset - highest) + _TINY) for calm, upset in logs]
    chances[0] = (chances[0][0], 0.0)  # the steady model has no upsets
    total, learned = sum(map(sum, chances)), []
    for index, (calm, upset) in enumerate(chances):
        _, all_seen, all_owed, recently_seen, recently_owed, _ = beliefs[index]
        was_calm, kept = calm / (calm + upset), _KEPT[index]
        seen, owed = was_calm * failures, was_calm * expected
        learned.append(
            (
                (1 - SWITCHES_PER_WEEK) * (calm + upset) / total
                + SWITCHES_PER_WEEK * _PRIORS[index],
                all_seen + seen,
                all_owed + owed,
                recently_seen * kept + seen * sqrt(kept),
                recently_owed * kept + owed * sqrt(kept),
                1 - was_calm if MODELS[index].surge_weeks else 0.0,
            )
        )
    return learned


def _log_chances(
    model: Model,
    belief: Belief,
    lasting: float,
    failures: float,
    expected: float,
    steady_failures: float,
) -> tuple[float, float]:
    """Of this model and so many failures: in a calm week, and in one with an upset."""
    _, half_life_weeks, ratio, upsets_per_week, surge_weeks, shock_units, upset_shape = model
    weight, all_seen, all_owed, recently_seen, recently_owed, surging = belief
    rate, doubt = all_seen / all_owed, ratio / all_seen
    if half_life_weeks < inf:
        evidence = recently_seen / ratio + USUAL_FAILURES
        recent = evidence / (recently_owed / ratio + USUAL_FAILURES / max(rate, sqrt(rate)))
        rate, doubt = max(recent, rate + (recent - rate) * lasting), max(doubt, lasting / evidence)
    mean, upsets = rate * expected, upsets_per_week + surging + 1e-12
    scale, chance = mean * doubt + (ratio - 1), -expm1(-upsets)
    calm = _log_chance(failures, mean, scale, weight - weight * chance)
    if not upsets_per_week:
        return calm, -inf
    number, size = upsets / chance, shock_units + surge_weeks * steady_failures
    total = mean + number * size
    variance = mean * scale + size * size * number * (upsets - number + 1 + 1 / upset_shape)
    return calm, _log_chance(failures, total, variance / total, weight * chance)


def _log_chance(failures: float, mean: float, scale: float, weight: float) -> float:
    shape = mean / scale
    spread = failures * log(scale) - (shape + failures) * log1p(scale)
    return lgamma(shape + failures) - lgamma(shape) + spread + log(weight + _TINY)
