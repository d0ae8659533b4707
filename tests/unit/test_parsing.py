import json

import pytest

from cbm_daemon.errors import EventError
from cbm_daemon.events.parsing import parse_event
from cbm_daemon.events.payloads import MAX_EVENTS_PER_MESSAGE, MAX_PAYLOAD_BYTES, decode
from tests.support import event, settings_of, subarrays

POST = settings_of(subarrays(part="parameters.gain = { nominal = 0, lower_limit = -3 }"))
CLEAN = json.dumps(event("failure", 3397.0, 12, 7, id="17", array="tx", part="channel")).encode()


def identities(payload):
    return [parse_event(POST, value).serialised() for value in decode(payload)]


def changed(**fields):
    return json.dumps(json.loads(CLEAN) | fields).encode()


@pytest.mark.parametrize(
    "payload",
    [
        CLEAN + b"\0",
        b"\xef\xbb\xbf" + CLEAN + b"\r\n",
        b"[" + CLEAN + b"]",
        CLEAN.upper(),
        changed(hours=" 3397 ", position=["12", 7.0], id=17),
        changed(hours=3397, position="12/7", id=17.0),
        changed(array=None, part=None),
    ],
)
def test_any_spelling_of_an_event_has_the_same_identity(payload):
    assert identities(payload) == identities(CLEAN)


def test_an_unknown_field_is_part_of_the_identity():
    assert identities(changed(batch=5)) != identities(CLEAN)


REJECTED = {
    "is empty": b"\0",
    "not UTF-8, at byte 3": b'{"\xff": 1}',
    "not JSON": CLEAN[:-1],
    "must be a JSON object": b"[[]]",
    "hours must be from 0 .* not nan": changed(hours=float("nan")),
    "hours must be from 0 .* not -1": changed(hours=-1),
    "hours must be a number, not True": changed(hours=True),
    "hours must be a number, not '3,5'": changed(hours="3,5"),
    "hours is missing": changed(hours=None),
    "NaN or an infinite": changed(extra=[float("inf")]),
    "id must be text.*nan": changed(id=float("nan")),
    "up to 200 characters": changed(id="x" * 201),
    "not valid Unicode": changed(note="\ud800"),
    "one field twice": changed(HOURS=5),
    "did you mean 'failure'": changed(type="failur"),
    "is not a place of channel": changed(position=[12, 65]),
    "must be a whole number": changed(position=[12, 7.5]),
    "could be power_supply or channel": changed(part=None, position=[12, 2]),
    "1 entries for 64 units": changed(type="measurement", parameter="gain", position=1, values=[1]),
    r"failed\[1\]: position is missing": changed(type="snapshot", failed=[{}]),
    r"units\[2\]: position is missing": changed(type="replacement", units=[{"position": 1}, {}]),
    "not a node of the array": changed(type="snapshot", position=[101], failed=[]),
    "position is null": changed(type="replacement", position=None),
    "part is null": b'{"type": "replacement", "hours": 5, "part": null}',
    "has 'subarray' but no position": b'{"type": "replacement", "hours": 5, "subarray": 2}',
    "has 'postion' but no position": b'{"type": "replacement", "hours": 5, "postion": 2}',
    "all is not true": b'{"type": "replacement", "hours": 5, "all": false}',
    "but not both": changed(type="replacement", all=True),
    "age_hours must be from 0": changed(type="replacement", age_hours=-1),
    "unknown answer": changed(type="settlement", doubt="intermittent", answer="noted"),
    "nested more than 16": changed(extra=json.loads("[" * 20 + "]" * 20)),
    "nested too deeply": b"[" * 100_000,
    "too many digits": b"9" * 5000,
    "objects and lists": b"[" + b"[]," * 500_000 + b"[]]",
    "events; the limit": b"[" + b"1," * MAX_EVENTS_PER_MESSAGE + b"1]",
    "bytes; the limit": b" " * (MAX_PAYLOAD_BYTES + 1),
}


@pytest.mark.parametrize("reason", REJECTED)
def test_a_faulty_message_is_rejected_with_the_reason(reason):
    with pytest.raises(EventError, match=reason):
        identities(REJECTED[reason])


@pytest.mark.parametrize("said", [{}, {"all": True}, {"location": "north", "crew": 2}])
def test_a_replacement_that_has_no_unit_in_mind_means_all(said):
    assert parse_event(POST, event("replacement", 5, **said)).new_units is None
