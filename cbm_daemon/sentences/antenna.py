"""What dark channels do to the range and the pattern, and how a drifting unit is described."""

ENGLISH: dict[str, str] = {
    "pattern_levels": "Pattern, computed and not measured: the peak sidelobe is {peak_db:.1f} dB, "
    "the r.m.s. level {rms_db:.1f} dB, and the loss of gain {loss_db:.2f} dB.",
    "pattern_no_sidelobes": "Pattern, computed and not measured: it has no sidelobes, "
    "and the loss of gain is {loss_db:.2f} dB.",
    "pattern_dark": "There is no pattern, because every channel is dark.",
    "pattern_computing": "The pattern is being computed.",
    "pattern_unknown": "The pattern is unknown.",
    "pattern_failed": "{array}: the pattern cannot be computed: {error}.",
    "sidelobe_high": "The peak sidelobe is {peak_db:.1f} dB (computed, not measured), "
    "above the limit of {limit_db:g} dB.",
    "sidelobe_unconfirmed": "{array}: by the latest calibration alone, the peak sidelobe is "
    "{peak_db:.1f} dB, above the limit of {limit_db:g} dB. Calibrate again.",
    "sidelobe_errors": "The peak sidelobe is {peak_db:.1f} dB (computed, not measured), above the "
    "limit of {limit_db:g} dB, through errors in too many units to replace. Realign the array, "
    "and calibrate again.",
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
    "range_shared_work": "The range needs the units marked ★ in the other arrays too. Begin with "
    "{array}, where a unit brings back the most range.",
    "range_operate": "No work is due, and the margin of dark channels is {margin}.",
    "unit_at": "{part} at {position}",
    "unit_labelled": "{part} at {position}, labelled {label}",
    "and_more": "and {count} more",
    "sidelobe_limit_unreachable": "{array}: the peak sidelobe is {peak_db:.1f} dB (computed, not "
    "measured), above the limit of {limit_db:g} dB, which even the intact antenna exceeds. "
    "Check the aperture's configuration.",
    "drift_reading": "{parameter}: {value:.4g}",
    "drift_too_few": "{parameter}: {value:.4g}. There is no forecast yet: it takes three readings",
    "drift_ahead": "Drifting: {parameter} is {value:.4g}, and reaches {limit:.4g} in {hours:.0f} h",
    "drift_due": "Drifting: {parameter} was last {value:.4g}, and by its trend has reached "
    "the limit of {limit:.4g}",
    "drift_beyond": "Beyond its limit: {parameter} is {value:.4g}, and the limit is {limit:.4g}",
    "advisory_beyond": "Units of {part} beyond an advisory limit of {parameter}: {count}. "
    "Check them at the next visit.",
    "common_level": "Nearly all units of {part} read {parameter} beyond its limit at once, at "
    "about {value:.4g}. Check the reference and the common feed, and calibrate again.",
    "reference_step": "All units of {part} have jumped together, and read {parameter} at about "
    "{value:.4g}. Check the reference: {count} are beyond a limit by this alone, "
    "and do not count as lost.",
    "common_ageing": "The units of {part} are ageing together: {parameter} is now at about "
    "{value:.4g}.",
}
