"""The post when things go wrong around it: the meter, the configuration, its own code."""

import pytest

from cbm_daemon.errors import StorageError
from cbm_daemon.events.payloads import dumps
from cbm_daemon.post import array_monitor
from cbm_daemon.post.intake import Message, Sources, receive
from tests.support import EXAMPLE_EVENTS, event, modules, new_post, send

TWO = modules() + modules(name="rx").partition("50000")[2]


def after(*events, toml=None):
    post = new_post(toml or modules())
    for one in events:
        send(post, one)
    return post


def module(post, array="tx"):
    return post.status.assessments[array]["parts"]["module"]


def notices(post):
    return [notice.code for notice in post.status.notices]


def test_a_reused_id_is_a_new_event_and_a_retraction_takes_the_latest():
    post = after(event("failure", 1, 1, id="x"), event("failure", 2, 2, id="x"))
    assert module(post)["failed"] == 2
    send(post, {"type": "retraction", "event": "x"})
    assert post.analysis("tx").state.parts["module"].down.nonzero()[0].tolist() == [0]


def test_a_retraction_waits_for_its_event_across_a_restart_and_can_be_retracted():
    post = new_post(modules(), after({"id": "r", "type": "retraction", "event": "x"}).store)
    send(post, event("failure", 1, 1, id="x"))
    assert module(post)["failed"] == 0
    send(post, {"type": "retraction", "event": "r"})
    assert module(post)["failed"] == 1


def test_a_retraction_finds_the_array_of_its_event():
    post = after(
        event("failure", 1, 1, id="x", array="rx"), {"type": "retraction", "event": "x"}, toml=TWO
    )
    assert module(post, "rx")["failed"] == 0


def test_a_wild_reading_is_held_and_the_failure_still_counts():
    post = after(*EXAMPLE_EVENTS[:3], event("failure", 4e9, 1))
    assert (post.status.assessments["tx"]["hours"], module(post)["failed"]) == (1375, 4)
    assert notices(post) == ["meter_held"]


@pytest.mark.parametrize(
    "offset, warning", [(-2400, "meter_behind"), (50_000, "meter_jumped"), (9e6, "meter_held")]
)
def test_staff_set_a_swapped_meter_right_and_the_statistics_are_as_if_it_had_been(offset, warning):
    misread = [failure | {"hours": failure["hours"] + offset} for failure in EXAMPLE_EVENTS[4:7]]
    post = after(*EXAMPLE_EVENTS[:4], *misread[:2])
    assert notices(post) == [warning]
    send(post, event("meter", 3200, reading=3200 + offset), misread[2])
    assert notices(post) == []
    assert post.status.assessments == after(*EXAMPLE_EVENTS[:7]).status.assessments
    assert post.status.open_recommendation("tx")["opened_hours"] == 3397


def test_a_wrong_correction_is_put_right_by_another():
    post = after(*EXAMPLE_EVENTS[:4], event("failure", 87, 41), event("meter", 25_000, reading=100))
    send(post, event("meter", 2500, reading=100))
    assert (
        post.status.assessments
        == after(*EXAMPLE_EVENTS[:5], event("heartbeat", 2500)).status.assessments
    )


def test_after_a_reset_that_the_calendar_proves_a_failure_is_not_buried_in_the_past():
    post = after(
        event("replacement", 4000),
        event("heartbeat", 5000, time="2026-03-01T10:00:00Z"),
        event("heartbeat", 0.1, time="2026-03-01T11:00:00Z"),
        event("failure", 0.2, 1),
    )
    assert (module(post)["failed"], notices(post)) == (1, ["meter_held"])


def test_retracting_a_jump_brings_the_hours_back():
    post = after(*EXAMPLE_EVENTS[:3], event("heartbeat", 99_999, id="x"))
    send(post, {"type": "retraction", "event": "x"})
    assert (post.status.assessments["tx"]["hours"], notices(post)) == (1375, [])


def test_a_renamed_array_keeps_its_history_once_its_former_name_is_given():
    store = after(*EXAMPLE_EVENTS[:7]).store
    unnamed = new_post(modules(name="main"), store)
    assert unnamed.status.notices[0].values == {"array": "tx", "count": 7}
    named = new_post(modules(name="main", array='former_names = ["tx"]'), store)
    assert (module(named, "main")["failed"], notices(named)) == (7, [])
    found = named.status.open_recommendation("main")
    assert (found["id"], found["array"]) == ("tx-1", "main")


def test_a_shrunk_array_says_what_no_longer_fits_and_drops_nothing():
    whole = after(*EXAMPLE_EVENTS[:6])
    shrunk = new_post(modules(count=50), whole.store)
    assert module(shrunk)["failed"] == 3
    misfits = shrunk.status.notices[0].text()
    assert "3 stored events no longer fit" in misfits and "reason is: position [62]" in misfits
    assert new_post(modules(), whole.store).status == whole.status


def test_another_law_is_applied_to_the_whole_history():
    toml = modules(part='law = "weibull"\nshape = 2')
    changed = new_post(toml, after(*EXAMPLE_EVENTS[:5]).store)
    assert changed.status.assessments == after(*EXAMPLE_EVENTS[:5], toml=toml).status.assessments


def test_an_error_in_one_array_shows_as_such_and_the_other_goes_on(monkeypatch):
    post, assess = new_post(TWO), array_monitor.assess
    with monkeypatch.context() as patch:
        patch.setattr(
            array_monitor, "assess", lambda now: 1 / 0 if now.state.name == "tx" else assess(now)
        )
        send(
            post,
            *[failure | {"array": name} for failure in EXAMPLE_EVENTS[:7] for name in ("tx", "rx")],
        )
    broken, sound = post.status.assessments.values()
    assert (broken["verdict"], sound["verdict"]) == (None, "replace")
    assert "ZeroDivisionError" in broken["reason"]
    [opened] = send(post, event("heartbeat", 3400, array="tx"))
    assert (opened["id"], len(opened["replace"])) == ("tx-1", 7)


def test_a_failure_between_the_two_commits_is_repaired(monkeypatch):
    def full_disk(*_):
        raise StorageError("full")

    post = new_post(modules())
    messages = [Message("t", dumps(failure).encode()) for failure in EXAMPLE_EVENTS[:7]]
    receive(post.store, post.equipment, Sources("t"), [messages], 0)
    with monkeypatch.context() as patch, pytest.raises(StorageError):
        patch.setattr(type(post.store.outbox), "put", full_disk)
        post.step()
    assert post.store.decisions.recommendation("tx-1") is None
    assert post.catch_up().open_recommendation("tx")["opened_hours"] == 3397
    assert len(post.store.outbox.waiting("mqtt", 10)) == 1


def test_replacements_in_any_array_draw_the_stock_down():
    post = after(
        event("replacement", 5, 9, array="rx"),
        {"type": "stock", "count": 5},
        event("replacement", 10, 1, array="tx"),
        event("replacement", 10, 1, array="rx", id="x"),
        toml=TWO,
    )
    assert module(post, "tx")["stock"] == module(post, "rx")["stock"] == 3
    send(post, {"type": "retraction", "event": "x"})
    assert module(post, "tx")["stock"] == 4
