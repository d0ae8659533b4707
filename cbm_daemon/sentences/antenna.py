"""Sentences about the antenna's pattern, the radar's range, and units that drift."""

ENGLISH: dict[str, str] = {
    "pattern_levels": "Pattern, computed and not measured: the peak sidelobe is {peak_db:.1f} dB, "
    "the r.m.s. level {rms_db:.1f} dB, and the loss of gain {loss_db:.2f} dB.",
    "pattern_no_sidelobes": "Pattern, computed and not measured: it has no sidelobes, "
    "and the loss of gain is {loss_db:.2f} dB.",
    "pattern_dark": "There is no pattern, because every channel is dark.",
    "pattern_computing": "The pattern is being computed.",
    "pattern_unknown": "The pattern is unknown.",
    "pattern_failed": "{array}: the pattern cannot be computed ({error}). Ask the engineer to "
    "check the aperture's configuration.",
    "sidelobe_high": "The peak sidelobe is {peak_db:.1f} dB (computed, not measured), "
    "above the limit of {limit_db:g} dB.",
    "sidelobe_unconfirmed": "{array}: the latest calibration puts the peak sidelobe at "
    "{peak_db:.1f} dB, above the limit of {limit_db:g} dB. One calibration may be wrong, so "
    "calibrate again.",
    "sidelobe_errors": "The peak sidelobe is {peak_db:.1f} dB (computed, not measured), above the "
    "limit of {limit_db:g} dB. Too many units have gain or phase errors to replace them all. "
    "Realign the array, and calibrate again.",
    "old_readings": "This order rests on calibration readings that are {hours:.0f} operating hours "
    "old. If you can, calibrate again before the work.",
    "range_within": "Together, the arrays have lost {loss:.{digits}%} of the radar's range, and "
    "{max_loss:.{digits}%} is permitted.",
    "range_exceeded": "Together, the arrays have lost {loss:.{digits}%} of the radar's range, "
    "which is more than the permitted {max_loss:.{digits}%}.",
    "range_used_up": "Together, the arrays have lost {loss:.{digits}%} of the radar's range, and "
    "the next failures would take it past the permitted {max_loss:.{digits}%}.",
    "range_risk": "The risk of exceeding that limit within {ahead_hours:.0f} h is {risk:.2%}, "
    "above the accepted {max_risk:.2%}.",
    "range_risk_after_one_more": "After one more failure, the risk of exceeding that limit within "
    "{ahead_hours:.0f} h would be {risk:.2%}, above the accepted {max_risk:.2%}.",
    "range_shared_work": "To restore the range, replace the units marked ★ in the other arrays "
    "too. Begin with {array}, where a replacement brings back the most range.",
    "range_operate": "No work is due. The array can lose {margin} more {margin:channel|channels}.",
    "unit_at": "{part} at {position}",
    "unit_labelled": "{part} at {position}, labelled {label}",
    "and_more": "and {count} more",
    "sidelobe_limit_unreachable": "{array}: the peak sidelobe is {peak_db:.1f} dB (computed, not "
    "measured), above the limit of {limit_db:g} dB, which even the intact antenna exceeds. "
    "Check the aperture's configuration.",
    "drift_reading": "{parameter}: {value:.4g}",
    "drift_too_few": "{parameter}: {value:.4g}. There is no forecast until three readings have "
    "been taken",
    "drift_ahead": "Drifting: {parameter} is {value:.4g}, and reaches {limit:.4g} in {hours:.0f} h",
    "drift_due": "Drifting: {parameter} was last {value:.4g}, and by its trend has reached "
    "the limit of {limit:.4g}",
    "drift_beyond": "Beyond its limit: {parameter} is {value:.4g}, and the limit is {limit:.4g}",
    "advisory_beyond": "{part}: {count} {count:unit is|units are} beyond the advisory limit of "
    "{parameter}. Check {count:it|them} at the next visit.",
    "common_level": "{part}: {parameter} has gone beyond its limit in nearly all units at once, "
    "to about {value:.4g}. Check the reference signal and the common feed, and calibrate again.",
    "reference_step": "{part}: {parameter} has jumped in all units together, to about "
    "{value:.4g}. The jump alone puts {count} {count:unit|units} beyond a limit, which "
    "{count:is|are} not counted as lost. Check the reference signal.",
    "common_ageing": "{part}: the units are ageing together, and {parameter} is now about "
    "{value:.4g}.",
}
