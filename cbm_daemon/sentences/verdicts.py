"""The reasons for a verdict. Each strategy's reason gives the two figures that it compares."""

from cbm_daemon.events.payloads import Document
from cbm_daemon.method import strategy_3

ENGLISH = {
    "failed": "The array has failed ({what}: {count}, against {permitted} permitted).",
    "no_margin": "No margin is left ({what}: {count} of {permitted} permitted).",
    "nothing_failed": "No unit is down, and the margin is {margin}.",
    "operate": "No work is due ({what}: {count} of {permitted} permitted).",
    "cycle_running": "The cycle has run {cycle_hours:.{digits}f} h, short of the datasheet's "
    "gamma life of {life_hours:.{digits}f} h.",
    "cycle_over": "The cycle has run {cycle_hours:.{digits}f} h, past the datasheet's gamma life "
    "of {life_hours:.{digits}f} h.",
    "cycle_ending": "The cycle has run {cycle_hours:.{digits}f} h and nears the datasheet's gamma "
    "life of {life_hours:.{digits}f} h.",
    "reliability_untested": "This cycle has had no failure yet, so strategy 2 still goes by the "
    "reliability at the start of the cycle, which was {value:g}, above γ = {gamma:g}.",
    "reliability_high": "At the failure at hour {hours:.0f}, reliability was {value:.{digits}f}, "
    "above γ = {gamma:g}.",
    "reliability_bound_high": "At the failure at hour {hours:.0f}, the lower bound of reliability "
    "was {value:.{digits}f}, above γ = {gamma:g}.",
    "reliability_low": "At the failure at hour {hours:.0f}, reliability was {value:.{digits}f}, "
    "at or below γ = {gamma:g}.",
    "reliability_bound": "Its lower bound was {value:.{digits}f}.",
    "reliability_bound_low": "At the failure at hour {hours:.0f}, the lower bound of reliability "
    "was {value:.{digits}f}, at or below γ = {gamma:g}.",
    "reliability_falling": "Within {ahead_hours:.0f} h the reliability, or its lower bound if it "
    "has one, may fall to γ = {gamma:g}. Strategy 2 tests that figure only at a failure, so the "
    "next failure is likely to call for work.",
    "count_low": "Work is due at {limit} {limit:loss|losses}, and there are fewer ({what}: "
    "{count} of {permitted} permitted).",
    "margin_low": "The margin is down to {margin} ({what}: {count} of {permitted} permitted), and "
    "work is due at {limit} {limit:loss|losses}.",
    "forecast_low": "Work is due at {limit} {limit:loss|losses}, and fewer are forecast for "
    "{ahead_hours:.0f} h from now ({what}: {count:.{digits}f} of {permitted} permitted).",
    "forecast": "Work is due at {limit} {limit:loss|losses}, and the forecast for "
    "{ahead_hours:.0f} h from now reaches that ({what}: {count:.{digits}f} of {permitted} "
    "permitted).",
    "inner_margin_low": "In the worst place, the margin of {level} losses is down to {margin}.",
    "inner_forecast": "In the worst place, the margin of {level} losses is {margin}, and is "
    "forecast to be 1 or less within {ahead_hours:.0f} h.",
    "inner_count": "The worst place has {count} of {permitted} permitted {level} losses, and work "
    "is due at {limit}.",
    "inner_forecast_count": "In {ahead_hours:.0f} h the worst place is forecast to have "
    "{count:.{digits}f} of {permitted} permitted {level} losses, and work is due at {limit}.",
    "reserve_margin_low": "{part}: the reserve is running out. In the worst place, the array "
    "would survive {margin} more {margin:failure|failures}.",
    "reserve_forecast": "{part}: in the worst place, the array would survive {margin} more "
    "{margin:failure|failures}. That is forecast to fall to 1 or less within {ahead_hours:.0f} h.",
    "reserve_count": "{part}: the worst place has {count} of {permitted} permitted failures, and "
    "work is due at {limit}.",
    "reserve_forecast_count": "{part}: in {ahead_hours:.0f} h the worst place is forecast to have "
    "{count:.{digits}f} of {permitted} permitted failures, and work is due at {limit}.",
    "risk": "After one more failure, the risk of array failure {what} would be {risk:.{digits}%}, "
    "above the accepted {max_risk:.{digits}%}.",
    "risk_accepted": "After one more failure, the risk of array failure {what} would be "
    "{risk:.{digits}%}, within the accepted {max_risk:.{digits}%}.",
    "risk_within": "within {ahead_hours:.0f} h",
    "risk_there_and_then": "there and then",
    "risk_supposes": "That failure may come anywhere, so the worst is supposed: {part} at "
    "position {position}, which would {what}.",
    "margin_would_fall": "take the margin from {margin} to {margin_after}",
    "margin_would_stay": "use up a reserve, though the margin would stay at {margin}",
    "notice_hours": "That period includes {plan_hours:.0f} h for planning, beyond the lead time.",
    "risk_at_present": "As the array stands, its risk within {ahead_hours:.0f} h is {risk:.2%}.",
    "risk_unattainable": "Even a new array would fail within {ahead_hours:.0f} h with a risk of "
    "{risk:.{digits}%}, so the accepted {max_risk:.{digits}%} cannot be promised.",
    "work_would_not_help": "Replacing the failed units would change that too little, so the "
    "strategy does not call for work.",
    "error": "The assessment failed, so the array's state is unknown. Go by BSKK's own display, "
    "and call the engineer. The error is: {error}",
    "lost": "{level} losses",
    "dark": "dark channels",
}

# The sentences that compare two figures. For each: the values on the two sides, the decimals
# that are usually shown, and the factor by which they are shown (100 for a percentage).
_COMPARISONS = {
    code: comparison
    for comparison, codes in {
        ("cycle_hours", "life_hours", 0, 1): "cycle_running cycle_over cycle_ending",
        ("value", "gamma", 3, 1): "reliability_high reliability_low reliability_bound "
        "reliability_bound_high reliability_bound_low",
        ("count", "limit", 1, 1): "count_low margin_low forecast_low forecast inner_count "
        "inner_forecast_count reserve_count reserve_forecast_count",
        ("risk", "max_risk", 2, 100): "risk risk_accepted risk_unattainable",
    }.items()
    for code in codes.split()
}
_MOST_DIGITS = 12


def derived_values(code: str, values: Document) -> Document:
    """Computes the values that a template needs but a stored sentence does not hold.

    The chief one is `digits`, the number of decimals. A reliability of 0.9004 against γ = 0.9 would
    read "0.900, above 0.9", so decimals are added until the two figures differ.
    """
    if code == "risk_supposes":
        falls = values["margin_after"] < values["margin"]
        return {"what": "margin_would_fall" if falls else "margin_would_stay"}
    if code not in _COMPARISONS:
        return {}
    left, right, digits, factor = _COMPARISONS[code]
    derived: Document = {}
    if right == "limit":
        derived["limit"] = strategy_3.limit(values["permitted"])
    if left == "risk":
        derived["what"] = "risk_within" if values["ahead_hours"] else "risk_there_and_then"
    value, limit = factor * values[left], factor * (values | derived)[right]
    while digits < _MOST_DIGITS and value != limit and _looks_equal(value, limit, digits):
        digits += 1
    return derived | {"digits": digits}


def _looks_equal(value: float, limit: float, digits: int) -> bool:
    return round(value, digits) == round(limit, digits)
