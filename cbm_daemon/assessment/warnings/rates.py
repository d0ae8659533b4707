"""The warnings about one part type's present failure rate."""

from collections.abc import Iterator

import numpy as np

from cbm_daemon.assessment.recent import Recent, weekly_failures
from cbm_daemon.reliability.estimation import departures
from cbm_daemon.reliability.estimation.exposure import expected_failures
from cbm_daemon.reliability.forecast.models import WEEK_HOURS
from cbm_daemon.sentences import Sentence, say

# These periods are tried in turn if the whole record does not show the present departure.
_DEPARTURE_WEEKS = (104, 26, 8)
# A rise is looked for in the present week together with this many whole weeks before it.
_RISE_WEEKS = (0, 1, 4, 12)
# No rise is looked for while the model of a steady rate has more than this weight.
_SURELY_STEADY_WEIGHT = 0.9
# A rise is reported only while the forecast exceeds the earlier rate by this factor.
_STILL_RISEN_FACTOR = 1.5
_SCORED_WEEKS = 52
# By chance, this many of the scored weeks exceed the 99% bound in only one year of 500.
_TOO_MANY_MISSES = 4


def rate_warnings(recent: Recent) -> Iterator[Sentence]:
    """Yield the warnings about an unexpected rate, a sharp rise, wear-out and missed forecasts."""
    estimates = recent.estimates
    if departure := _departure_from_datasheet(recent):
        yield departure
    if rise := _sharp_rise(recent):
        yield rise
    elif (
        estimates.law.memoryless
        and _still_rising(recent)
        and departures.wears_out(estimates.sample)
    ):
        yield say("wear_out", part=recent.part)
    tail_chances = recent.learned.tail_chances[-_SCORED_WEEKS:]
    if estimates.part.estimate and (above := int((tail_chances <= 0.01).sum())) >= _TOO_MANY_MISSES:
        yield say("forecast_missed", part=recent.part, above=above, weeks=tail_chances.size)


def _departure_from_datasheet(recent: Recent) -> Sentence | None:
    """Return a warning if the present rate is clearly above or below the datasheet's rate.

    The warning quotes the longest period that departs in the same direction as the present rate.
    The whole record is tried first, and then the last 104, 26 and 8 weeks.
    """
    estimates, datasheet = recent.estimates, recent.estimates.part.datasheet
    weekly = recent.expected if recent.reference == datasheet else recent.expected_under(datasheet)
    present = recent.weekly_failures / weekly[-1]
    if 1 / departures.WORTH_MENTION < present < departures.WORTH_MENTION:
        return None
    spans = [(estimates.failures, expected_failures(datasheet, estimates.sample), 1)]
    for weeks in _DEPARTURE_WEEKS:
        if weeks < recent.week:
            expected = float(weekly[-1 - weeks : -1].sum() + weekly[-1] * recent.present_weeks)
            # Each new span of so many weeks is another chance of a false alarm.
            spans.append((round(recent.failures[-1 - weeks :].sum()), expected, 2000 // weeks))
    for failures, expected, tries in spans:
        high = failures > expected
        if high == (present > 1) and departures.rate_departs(failures, expected, tries):
            code = "rate_high" if high else "rate_low"
            return say(code, part=recent.part, failures=failures, expected=expected)
    return None


def _sharp_rise(recent: Recent) -> Sentence | None:
    """Return a warning if recent failures far exceed what was forecast before they began."""
    if recent.beliefs.weights[0] > _SURELY_STEADY_WEIGHT:
        return None
    for whole_weeks in _RISE_WEEKS:
        first = recent.week - whole_weeks
        if first < 1 or (before := recent.learned.at_start_of(first)) is None:
            return None
        rate = weekly_failures(before, recent.expected[first]) / recent.expected[first]
        weeks = whole_weeks + recent.present_weeks
        due = recent.expected[first:-1].sum() + recent.expected[-1] * recent.present_weeks
        failures, expected = round(recent.failures[first:].sum()), float(rate * due)
        lasts = recent.weekly_failures > _STILL_RISEN_FACTOR * rate * recent.expected[-1]
        if lasts and departures.rises(failures, expected, float(before.failures[0])):
            values = {"failures": failures, "hours": weeks * WEEK_HOURS, "expected": expected}
            return say("rate_rising", part=recent.part, **values)
    return None


def _still_rising(recent: Recent) -> bool:
    """Tell whether the rate in the record's last third clearly exceeds the middle third's.

    The warning of wear-out needs this. Once replacements have levelled the rate, the exponential
    law forecasts it well again.
    """
    third = recent.week // 3
    if not third:
        return True
    failures, expected = (
        np.add.reduceat(weekly[-1 - 2 * third : -1], [0, third])
        for weekly in (recent.failures, recent.expected)
    )
    earlier, later = failures / expected
    return recent.rate_ratio > 1 and bool(later > departures.WORTH_MENTION * earlier)
