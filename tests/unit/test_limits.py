"""The limits that docs/guarantees.md gives, at their real sizes."""

import asyncio
import json

import pytest
from pydantic import ValidationError

from cbm_adapters.settings import Settings
from cbm_adapters.storage.archive import Archive
from cbm_daemon.post.intake import Message, Sources, receive
from cbm_daemon.running.inbox import Delivery, Inbox
from tests.support import event, modules, new_post


def rejects_of(values):
    post, message = new_post(modules()), Message("t", json.dumps(values).encode())
    receipt = receive(post.store, post.equipment, Sources("t"), [[message]], 0)
    return receipt, Archive(post.store.events.db).rejects(10_000)


def test_a_message_of_too_many_events_is_rejected_whole_and_its_start_is_kept():
    receipt, [reject] = rejects_of([event("heartbeat", 1)] * 100_001)
    assert not receipt.accepted
    assert "100000" in reject["reason"] and len(reject["content"]) == 16_384


def test_the_rejects_of_one_message_are_all_counted_but_not_all_stored():
    receipt, rejects = rejects_of([*({"type": n} for n in range(1200)), event("heartbeat", 1)])
    assert (len(receipt.accepted), receipt.rejected, len(rejects)) == (1, 1200, 1000)


def test_a_batch_is_stored_in_order_around_whatever_is_rejected_in_it():
    """An infinite number shows only when its event is stored, and the other faults before."""
    beats = [event("heartbeat", hours) for hours in range(450)]
    unstorable = event("heartbeat", 7, extra=[float("inf")])
    values = [*beats[:5], unstorable, [beats[5], {"type": "x"}, unstorable, beats[6]], *beats[6:]]
    payloads = [json.dumps(value).encode() for value in values]
    payloads.insert(300, b"{")
    post, messages = new_post(modules()), [Message("t", payload) for payload in payloads]
    receipt = receive(post.store, post.equipment, Sources("t"), [messages], 0, post.repeats)
    assert [stored.hours for stored in post.store.events.after(0, 999)] == list(range(450))
    assert (len(receipt.accepted), receipt.duplicates, receipt.rejected) == (450, 1, 4)
    starts = [reason[:8] for _, reason in receipt.reasons]
    assert starts == ["the even", "event 2:", "event 3:", "not JSON"]


def test_too_many_arrays_are_refused():
    level = {"name": "module", "count": 1, "tolerate": 0, "parts": {"module": 1}}
    arrays = {f"a{number}": {"levels": [level]} for number in range(10_001)}
    with pytest.raises(ValidationError, match="at most 10000"):
        Settings.model_validate({"parts": {"module": {"mttf_hours": 1}}, "arrays": arrays})


def test_a_full_inbox_stops_the_reading_and_drops_nothing():
    async def drained():
        batches = [await inbox.take(0) for _ in range(10)]
        return [delivery.message.topic for batch in batches for delivery in batch]

    inbox, topics = Inbox(), [str(number) for number in range(10_000)]
    for topic in topics:
        assert inbox.has_room.is_set()
        inbox.put(Delivery(Message(topic, b"1"), print))
    assert not inbox.has_room.is_set()
    assert asyncio.run(drained()) == topics and inbox.has_room.is_set()


def test_a_full_outbox_drops_its_oldest_and_spares_the_other_channels():
    outbox = new_post(modules()).store.outbox
    outbox.put("mail", {"n": 0})
    for number in range(1002):
        outbox.put("mqtt", {"n": number})
    assert [found.content["n"] for found in outbox.waiting("mqtt", 9999)] == [*range(2, 1002)]
    assert len(outbox.waiting("mail", 9)) == 1
