"""Signs that the model does not fit, and that a lot or a place is bad."""

ENGLISH = {
    "refuted": "{part}: the hours survived refute the quantile estimate of {quantile_hours:.0f} h, "
    "so {used_hours:.0f} h is used.",
    "rate_high": "{part}: {failures} failures where the datasheet expects {expected:.1f}.",
    "rate_low": "{part}: only {failures} failures where the datasheet expects {expected:.1f}.",
    "wear_out": "{part}: older units fail more often, which the exponential law ignores.",
    "bad_lot": "{part}: lot {lot} is worse than the others, with {failures} failures where its "
    "ages and places explain {expected:.1f}. Fit no more of it, and send the maker a claim.",
    "lot_at_work": "Its working units in {array}: {count}, in {level} {nodes}.",
    "lot_on_shelf": "On the shelf: at most {count}.",
    "lot_not_on_shelf": "None is on record as being on the shelf.",
    "hot_spot": "{part}: {failures} of all {total} failures were in {level} {node}, where ages "
    "and lots explain {expected:.1f}. Check its cooling and power.",
    "hot_spot_or_lot": "Lot {lot} is fitted there and hardly anywhere else, so the lot may be the "
    "cause instead.",
    "no_such_lot": "No unit of lot {lot} has been at work.",
    "lot_of_several_parts": "Several part types have a lot {lot}. Name one of them: {parts}.",
    "burst": "{failures} failures within one hour, at hour {hours:.0f}. Look for a common cause.",
    "rate_rising": "{part}: failures have risen sharply, to {failures} in the last {hours:.0f} h "
    "where {expected:.1f} were usual. Look for a bad lot or failed cooling.",
    "forecast_missed": "{part}: failures passed the forecast's 99% bound in {above} of the last "
    "{weeks} weeks, so the true risk may be higher than stated.",
    "shocks_near_margin": "{part}: up to {failures} units have failed in one week, too near the "
    "whole margin, so the accepted {max_risk:.2%} of late visits cannot be promised.",
    "lead_time_needed": "A lead time of {lead_hours:.0f} h or less would keep the risk of a "
    "repaired array within {max_risk:.2%}.",
    "no_lead_time_suffices": "No lead time is short enough. Only more redundancy, or removing the "
    "cause, would help.",
    "residual_life_contradicted": "The published method gives a residual life of "
    "{residual_hours:.0f} h, but by what is down now and the recent failures, the risk of losing "
    "the array reaches 1 − γ in only {safe_hours:.0f} h. Go by the shorter time.",
    "verdict_contradicted": "The chosen strategies call for no work, but the risk of losing the "
    "array within {ahead_hours:.0f} h is {risk:.2%}, above the accepted {max_risk:.2%}.",
    "drifting": "Units forecast to drift past a limit before the next visit: {count}.",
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
"""The verdict already allows for these, or nobody can act on them. Every other asks for action."""
