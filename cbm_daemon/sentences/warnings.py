"""Warnings that the failures do not fit the model, or that a lot or a place is bad."""

ENGLISH = {
    "refuted": "{part}: the units have run too long without failing for the quantile estimate of "
    "{quantile_hours:.0f} h to be right, so an MTTF of {used_hours:.0f} h is used.",
    "rate_high": "{part}: {failures} {failures:failure|failures} where the datasheet expects "
    "{expected:.1f}.",
    "rate_low": "{part}: the datasheet expects {expected:.1f} failures by now, but the count is "
    "{failures}.",
    "wear_out": "{part}: older units fail more often, which the exponential law ignores.",
    "bad_lot": "{part}: lot {lot} is worse than the others. It has had {failures} "
    "{failures:failure|failures}, where {expected:.1f} would be usual for units of that age in "
    "those places. Fit no more of it, and send the maker a claim.",
    "lot_below_datasheet": "{part}: lot {lot} is worse than its datasheet. It has had {failures} "
    "{failures:failure|failures}, where the datasheet expects {expected:.1f}. Check the cooling "
    "and the power. If they are in order, send the maker a claim.",
    "lot_at_work": "{array} still has {count} working {count:unit|units} of this lot, in {level} "
    "{nodes}.",
    "lot_on_shelf": "On the shelf: at most {count}.",
    "lot_not_on_shelf": "None is on record as being on the shelf.",
    "hot_spot": "{part}: {level} {node} has had {failures} of all {total} failures, where "
    "{expected:.1f} would be usual for the ages and lots of its units. Check its cooling and "
    "power.",
    "hot_spot_or_lot": "Lot {lot} is fitted there and hardly anywhere else, so the lot may be the "
    "cause instead.",
    "no_such_lot": "No unit of lot {lot} has been in service.",
    "lot_of_several_parts": "Several part types have a lot {lot}. Name one of them: {parts}.",
    "burst": "{failures} {failures:failure|failures} came within one hour, at hour {hours:.0f}. "
    "Look for a common cause.",
    "rate_rising": "{part}: failures have risen sharply, to {failures} in the last {hours:.0f} h "
    "where {expected:.1f} were usual. Look for a bad lot or failed cooling.",
    "forecast_missed": "{part}: failures exceeded the forecast's 99% bound in {above} of the last "
    "{weeks} weeks, so the true risk may be higher than stated.",
    "shocks_near_margin": "{part}: up to {failures} {failures:unit has|units have} failed in one "
    "week, which is close to the whole margin. With such bursts, the risk that the array fails "
    "before the crew comes may exceed the accepted {max_risk:.2%}. Look for their cause.",
    "lead_time_needed": "Ask for a lead time of {lead_hours:.0f} h or less. That would keep the "
    "risk of a repaired array within {max_risk:.2%}.",
    "no_lead_time_suffices": "No lead time is short enough. Ask the engineer to remove the cause, "
    "or to add redundancy.",
    "residual_life_contradicted": "The published method gives a residual life of "
    "{residual_hours:.0f} h. But with the units that are down now and the recent failure rate, "
    "the risk of array failure reaches 1 − γ in only {safe_hours:.0f} h. Go by the shorter time.",
    "verdict_contradicted": "The chosen strategies call for no work, but the risk of array "
    "failure within {ahead_hours:.0f} h is {risk:.2%}, above the accepted {max_risk:.2%}. Do not "
    "wait for a work order.",
    "drifting": "{count} {count:unit is|units are} forecast to drift beyond a limit before the "
    "next visit.",
}

NOTES = frozenset(
    {
        "refuted",
        "rate_high",
        "rate_low",
        "wear_out",
        "forecast_missed",
        "residual_life_contradicted",
        "drifting",
        "meter_held",
        "common_ageing",
    }
)
"""The codes of the warnings that are only notes for the engineer.

Either the verdict already allows for them, or nobody can act on them. Every other warning must ask
somebody to do something.
"""
