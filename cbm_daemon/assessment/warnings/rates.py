"""The warnings about one part type's present failure rate."""

from collections.abc import Iterator

import numpy as np

from cbm_daemon.assessment.recent import Recent, weekly_failures
from cbm_daemon.reliability.estimation import departures
from cbm_daemon.reliability.estimation.exposure import expected_failures
from cbm_daemon.reliability.forecast.models import WEEK_HOURS
from cbm_daemon.sentences import Sentence, say

_DEPARTURE_WEEKS = (104, 26, 8)  # tried in turn where the whole record does not show the present
_RISE_WEEKS = (0, 1, 4, 12)  # whole weeks before the present one
_SURELY_STEADY_WEIGHT = 0.9  # the steady model's weight, above which no rise is looked for
_STILL_RISEN_FACTOR = 1.5
_SCORED_WEEKS = 52
_TOO_MANY_MISSES = 4  # of the 99% bound in those weeks; chance gives so many in one year of 500


def rate_warnings(recent: Recent) -> Iterator[Sentence]:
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
    """From the datasheet, over the longest time that agrees with the present rate."""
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
    """Against what was forecast before it began."""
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
    """Once renewals have levelled the rate, one exponential rate forecasts it well again."""
    third = recent.week // 3
    if not third:
        return True
    failures, expected = (
        np.add.reduceat(weekly[-1 - 2 * third : -1], [0, third])
        for weekly in (recent.failures, recent.expected)
    )
    earlier, later = failures / expected
    return recent.rate_ratio > 1 and bool(later > departures.WORTH_MENTION * earlier)
