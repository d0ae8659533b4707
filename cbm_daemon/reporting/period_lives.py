"""The lives of one part type within a period, each watched from its age at the period's start."""

from collections.abc import Iterable

from cbm_daemon.reliability.estimation.ended_lives import NO_FAILURE, lives_from
from cbm_daemon.reliability.values import Lives, floats
from cbm_daemon.reporting.periods import Span
from cbm_daemon.state.lives.unit_lives import UnitLife


def lives_within(
    lives: Iterable[UnitLife], span: Span, start_hours: float, end_hours: float
) -> Lives:
    """The hours are the span's ends on the part type's own clock.

    An end that the record does not reach is infinite.
    """
    rows = []
    for life in lives:
        if life.entry_age_hours is None:
            continue
        age, worn_hours = life.age_hours, life.worn_hours
        entry_age = max(life.entry_age_hours, age - (worn_hours - start_hours))
        if life.failed and span.holds(life.failed.key):
            seen_age = life.seen_age_hours
            rows.append((age, entry_age, age if seen_age is None else seen_age))
        elif (last_age := age - max(worn_hours - end_hours, 0.0)) > entry_age:
            rows.append((last_age, entry_age, NO_FAILURE))
    ages, entry_ages, seen_ages = floats(rows).reshape(-1, 3).T
    return lives_from(ages, entry_ages, seen_ages)
