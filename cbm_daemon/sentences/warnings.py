"""Signs that the model does not fit, and that the spares will not do."""

ENGLISH = {
    "refuted": "{part}: the hours survived refute the quantile estimate of {quantile_hours:.0f} h, "
    "so {used_hours:.0f} h is used.",
    "rate_high": "{part}: {failures} failures where the datasheet expects {expected:.1f}.",
    "rate_low": "{part}: only {failures} failures where the datasheet expects {expected:.1f}.",
    "wear_out": "{part}: older units fail more often, which the exponential law ignores.",
    "hot_spot": "{part}: {failures} of this cycle's {total} failures are in {level} {node}. "
    "Check its cooling and power.",
    "burst": "{failures} failures within one hour, at hour {hours:.0f}. Look for a common cause.",
    "drifting": "Units forecast to drift past a limit before the next visit: {count}.",
    "spares_short": "{part}: {stock} in stock, but the open recommendations need {needed}.",
    "spares_low": "{part}: the {stock} in stock last the {hours:.0f} h until resupply with a "
    "chance of only {chance:.1%}.",
}
