from zoneinfo import ZoneInfo

import pytest

from cbm_daemon.events.times import unix_seconds

KYIV = ZoneInfo("Europe/Kyiv")
MORNING = 1_772_348_400  # date -u -d "2026-03-01 07:00" +%s, which is 09:00 in Kyiv


@pytest.mark.parametrize(
    "spelling",
    [
        *("2026-03-01T07:00:00Z", "2026-03-01t07:00:00.000000000z", "2026-03-01 09:00"),
        *("2026-03-01 09:00:00 +0200", "2026-03-01 07:00:00 UTC", "20260301T090000"),
        *("01.03.2026 09:00", "1.3.2026, 9:00:00", "01.03.26\xa09:00", "2026/03/01 9:00"),
        *(MORNING, MORNING * 1000, MORNING * 10**9, f" {MORNING} ", f"{MORNING}.0"),
        *(46082.375, "46082,375", 20260301090000),
    ],
)
def test_every_spelling_gives_the_same_moment(spelling):
    assert unix_seconds(spelling, KYIV) == MORNING


def test_a_date_alone_is_its_midnight_and_summer_time_counts():
    assert unix_seconds("01.03.2026", KYIV) == MORNING - 9 * 3600
    assert unix_seconds("01.04.2026 09:00", KYIV) == MORNING + (31 * 24 - 1) * 3600


@pytest.mark.parametrize(
    "value",
    [
        None,
        True,
        [],
        "",
        "soon",
        "31.02.2026",
        "03/01/2026",
        "1970-01-01T00:00:09Z",
        0,
        12,
        -5,
        float("nan"),
        float("inf"),
        10**400,
        "9" * 500,
        "0001-01-01",
    ],
)
def test_what_is_no_time_or_could_be_two_is_not_guessed(value):
    assert unix_seconds(value, KYIV) is None
