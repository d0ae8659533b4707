"""Cuts the units' lives to a period, so that an MTTF can be estimated for that period alone.

A unit that is 1000 h old when the period begins counts as watched from that age. If it fails after
the period, it counts as having survived to its age at the period's end.
"""

from collections.abc import Iterable

from cbm_daemon.reliability.estimation.ended_lives import NO_FAILURE, lives_from
from cbm_daemon.reliability.values import Lives, floats
from cbm_daemon.reporting.periods import Span
from cbm_daemon.state.lives.unit_lives import UnitLife

Ages = tuple[float, float, float]
"""A life's last age, the age from which it was watched, and its age when last seen working.

The third is `NO_FAILURE` if the unit did not fail.
"""


def lives_within(
    lives: Iterable[UnitLife], span: Span, start_hours: float, end_hours: float
) -> Lives:
    found = (ages_within(life, span, start_hours, end_hours) for life in lives)
    return lives_of_ages([ages for ages in found if ages])


def ages_within(life: UnitLife, span: Span, start_hours: float, end_hours: float) -> Ages | None:
    """Return the ages of the part of a life that lies in the span, or None if no part was watched.

    `start_hours` and `end_hours` are the part type's worn hours at the ends of the span. An end
    that the log does not reach is infinite.
    """
    if life.entry_age_hours is None:
        return None
    age, worn_hours = life.age_hours, life.worn_hours
    entry_age = max(life.entry_age_hours, age - (worn_hours - start_hours))
    if life.failed and span.holds(life.failed.key):
        seen_age = life.seen_age_hours
        return age, entry_age, age if seen_age is None else seen_age
    last_age = age - max(worn_hours - end_hours, 0.0)
    return (last_age, entry_age, NO_FAILURE) if last_age > entry_age else None


def lives_of_ages(rows: list[Ages]) -> Lives:
    ages, entry_ages, seen_ages = floats(rows).reshape(-1, 3).T
    return lives_from(ages, entry_ages, seen_ages)
