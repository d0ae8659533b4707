"""Alerts, and what keeps the daemon from doing its job."""

ENGLISH = {
    "silent": "{array}: nothing from BSKK for {minutes:.0f} min, so the assessment may be stale.",
    "risk_high": "The risk of losing the array within {ahead_hours:.0f} h is {risk:.2%}, above "
    "the accepted {max_risk:.2%}.",
    "storage": "The database cannot be written, so events are waiting at the broker: {error}",
    "starting": "The daemon is still reading its history.",
    "no_broker": "There is no link to the broker, so new failures are not seen: {error}",
    "not_assessed": "{array} could not be assessed.",
}
