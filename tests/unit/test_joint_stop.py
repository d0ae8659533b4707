"""One stop for the urgent orders of several arrays."""

from cbm_daemon.post.instruction import instruction
from cbm_daemon.post.windows.job import stop_job
from tests.radars import failures, radar
from tests.support import event, new_post, send
from tests.unit.test_shared_range import COUNTING, in_turn
from tests.unit.test_window_work import SEVEN, Site, two_arrays


def told(post):
    return [instruction(post.equipment, post.status, name) for name in ("tx", "rx")]


def two_calls(**settings):
    """The call on tx is 100 h old when that on rx comes, whose meter is 1000 h ahead."""
    site = Site(two_arrays("lead_hours = 168\nstrategies = [3]"), **settings)
    site.send(*(failures("tx", [n], 400 * n)[0] for n in range(1, 10)))
    site.send(event("heartbeat", 3700, array="tx"))
    site.send(*(failures("rx", [n], 1100 + 400 * n)[0] for n in range(1, 10)))
    return site


def test_both_arrays_ask_for_the_same_stop_by_the_earlier_due_hour():
    site = two_calls()
    site.grant(80)
    left = {
        name: site.order(name)["due_hours"] - site.post.status.assessments[name]["hours"]
        for name in ("tx", "rx")
    }
    assert left["tx"] < left["rx"]
    for each, hours in zip(told(site.post), (3700, 4700), strict=True):
        values = each.sentence.values
        assert (each.sentence.code, values["work_hours"], values["count"]) == (
            "ask_for_stop",
            9,
            18,
        )
        assert values["hours"] == each.stop_due_hours
        assert round(values["hours"] - hours - left["tx"], 3) == 0
        assert each.remarks[0].values == {"work_hours": 9, "count": 9, "total": 18}


def test_an_array_is_not_called_overdue_for_the_delay_of_another():
    site = two_calls()
    site.grant(80)
    site.send(event("heartbeat", 3900, array="tx"))
    assert [each.sentence.values["what"] for each in told(site.post)] == [
        "at_once_overdue",
        "at_once",
    ]


def test_orders_stay_apart_at_a_plain_post_and_where_one_stop_would_be_too_long():
    plain, limited = two_calls(), two_calls(post="max_stop_hours = 6")
    limited.grant(80)
    for site in (plain, limited):
        assert [each.stop_due_hours for each in told(site.post)] == [None, None]
        assert stop_job(site.post) is None
    assert told(limited.post)[1].sentence.values["work_hours"] == 4.5


def test_one_urgent_order_asks_for_its_own_stop():
    site = Site(two_arrays())
    site.grant(80)
    site.send(*({**each, "array": "tx"} for each in SEVEN))
    assert told(site.post)[0].sentence.values["count"] == 7
    assert stop_job(site.post) is None


def test_the_job_begins_with_the_array_that_brings_back_the_most_range():
    post = new_post(radar(array=COUNTING, channels=(300, 40)))
    send(post, *in_turn(12))
    job = stop_job(post)
    assert [part.array for part in job.parts] == ["rx", "tx"]
    assert (job.spares, job.work_hours) == ({"r": 12, "t": 12}, 12)
    assert {each.remarks[0].code for each in told(post)} == {"one_stop"}
