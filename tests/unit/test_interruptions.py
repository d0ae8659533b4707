"""Gaps in the record, restores, and messages that the daemon dies of."""

import json
from contextlib import closing
from hashlib import blake2b
from itertools import chain

import pytest

from cbm_adapters.storage.connection import connect
from cbm_adapters.storage.store import sqlite_store
from cbm_daemon.errors import StorageError
from cbm_daemon.events.event import IMPORT_PREFIX
from cbm_daemon.events.parsing import parse_event
from cbm_daemon.post.intake import Message, Sources, receive
from cbm_daemon.post.interruptions.fatal_messages import FatalMessages
from tests.apertures import TAYLOR, square
from tests.support import EXAMPLE_EVENTS, event, modules, new_post, run_cbm, send, subarrays

SMALL = subarrays(2, 4, (1, 1))


def in_doubt(post, array="tx"):
    doubts = post.status.assessments[array]["doubts"]
    return any(doubt["code"] == "events_missed" and doubt["decisive"] for doubt in doubts)


def after_a_gap(toml, *events):
    post = new_post(toml)
    send(post, *events)
    post.gaps.suspected = "gap_session"
    post.catch_up()
    assert in_doubt(post)
    return post


@pytest.mark.parametrize(
    "scopes",
    [
        [{}],
        [{"position": [1]}, {"position": [1]}, {"position": [2]}],
        [{"part": "channel"}, {"part": "power_supply"}, {"part": "subarray_module"}],
        [
            {"position": [1]},
            *({"part": part} for part in ("power_supply", "subarray_module")),
            {"part": "channel", "position": [2], "no_reading": [[4, 4]]},
            {"part": "channel", "position": [2], "covers": [4, 4]},
        ],
    ],
)
def test_a_gap_lasts_until_snapshots_have_spoken_of_every_unit(scopes):
    post = after_a_gap(SMALL, event("snapshot", 1, failed=[]))
    for hours, scope in enumerate(scopes, start=2):
        send(post, event("heartbeat", hours))
        assert in_doubt(post) and in_doubt(new_post(SMALL, post.store))
        send(post, event("snapshot", hours, failed=[], **scope))
    assert not in_doubt(post) and not in_doubt(new_post(SMALL, post.store))


def test_an_unchanged_frame_ends_a_gap_and_an_imported_one_does_not():
    post = after_a_gap(SMALL, *(event("snapshot", 9 + n / 100, failed=[]) for n in range(3)))
    old = parse_event(post.equipment, event("snapshot", 1, failed=[]))
    post.store.events.append(old, f"{IMPORT_PREFIX}old.csv", post.clock())
    assert post.catch_up() and in_doubt(post)
    send(post, event("snapshot", 9.04, failed=[]))
    assert not in_doubt(post)


def test_staff_can_answer_a_gap_and_take_the_answer_back():
    post = after_a_gap(modules())
    send(post, event("settlement", 1, doubt="events_missed", answer="noted", id="a"))
    assert not in_doubt(post)
    send(post, event("retraction", 1, event="a"))
    assert in_doubt(post)


def test_a_gap_follows_a_renamed_array_and_spares_a_new_one():
    renamed = modules(name="main", array='former_names = ["tx"]')
    toml = renamed + modules(name="rx").partition("50000")[2]
    post = new_post(toml, after_a_gap(modules(), event("heartbeat", 1)).store)
    assert in_doubt(post, "main") and not in_doubt(post, "rx")


def fail_to_commit(post):
    db = post.store.events.db.raw
    db.set_authorizer(lambda _action, name, *_: int(name == "COMMIT"))  # 1 is SQLITE_DENY
    with pytest.raises(StorageError):
        post.catch_up()
    db.set_authorizer(None)


def test_a_decision_that_cannot_be_committed_is_not_shown():
    post = new_post(modules())
    before = post.status
    post.store.events.append(parse_event(post.equipment, event("failure", 1, 1)), "test", 0)
    fail_to_commit(post)
    assert post.status is before
    assert post.catch_up().assessments["tx"]["parts"]["module"]["failed"] == 1


def test_the_patterns_call_for_work_outlasts_a_commit_that_fails():
    post = new_post(square(aperture=TAYLOR + "max_peak_sidelobe_db = -35"))
    send(post, event("failure", 100, 45, part="subarray_module"))
    assert post.status.assessments["tx"]["verdict"] == "operate"
    fail_to_commit(post)
    assert post.catch_up().assessments["tx"]["verdict"] == "replace"


@pytest.mark.parametrize("events_in_backup", [3, 7])
@pytest.mark.parametrize("present", ["is whole", "is damaged", "is gone", "was begun anew"])
def test_no_id_and_revision_is_used_again_after_a_restore(
    tmp_path, monkeypatch, events_in_backup, present
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cbm.toml").write_text(modules())
    database, issued = tmp_path / "cbm.db", {}

    def run(*events):
        with closing(connect(database)) as db:
            post = new_post(modules(), sqlite_store(db))
            return [found for sent in events for found in send(post, sent)]

    def two_orders(first_unit):
        """After those of example 7.1, and on other units each time."""
        for start in (3400, 8000):
            yield from (event("failure", start + n, first_unit + n) for n in range(11))
            yield event("replacement", start + 20)

    def check(published):
        for found in published:
            assert found["revision"] > issued.get(found["id"], 0)
            issued[found["id"]] = found["revision"]

    check(run(*EXAMPLE_EVENTS[:events_in_backup]))
    run_cbm("backup", "copy.db")
    check(run(*two_orders(1)))
    if present != "is whole":
        database.write_bytes(b"junk" * 999) if present == "is damaged" else database.unlink()
    if present == "was begun anew":
        run(*(event("heartbeat", hours) for hours in range(50)))
    for first_unit in (20, 40):
        known = set(issued)
        assert run_cbm("restore", "copy.db").exit_code == 0
        check(run(*two_orders(first_unit)))
        assert len(issued.keys() - known) == 1 + (events_in_backup == 3)
    if present == "is whole":
        assert list(issued) == [f"tx-{number + 1}" for number in range(len(issued))]


class Pad:
    line = ""

    def read(self):
        return self.line

    def write(self, line):
        self.line = line


def one_run(pad, payloads, dies_at=None):
    """Returns those that were set aside."""
    batch, aside = [Message("t", json.dumps(payload).encode()) for payload in payloads], []
    with FatalMessages(pad).watching(batch) as groups:
        for payload, message in zip(payloads, chain.from_iterable(groups), strict=True):
            if message.fatal:
                aside.append(payload)
            elif payload == dies_at:
                break
    return aside


def test_only_a_message_that_is_in_hand_at_two_deaths_running_is_set_aside():
    pad = Pad()
    for dies_at in (1, 2, 1, None, 1, None, 3, 3):
        assert one_run(pad, [1, 2, 3], dies_at) == []
    assert one_run(pad, [1, 2, 3], 3) == [3]


def test_in_a_burst_it_takes_one_death_more():
    pad = Pad()
    assert [one_run(pad, range(100), 50) for _ in range(4)] == [[], [], [], [50]]


def test_a_message_is_still_in_hand_while_it_is_stored(monkeypatch):
    post, pad, noted = new_post(modules()), Pad(), []
    batch = [Message("t", json.dumps(event("failure", n, n)).encode()) for n in (1, 2, 3)]
    monkeypatch.setattr(type(post.store.events), "append", lambda *_: noted.append(pad.line))
    with FatalMessages(pad).watching(batch) as groups:
        receive(post.store, post.equipment, Sources("t"), groups, 0.0)
    digests = [blake2b(message.payload, digest_size=16).hexdigest() for message in batch]
    assert noted == [f"{digest} 0" for digest in digests]
