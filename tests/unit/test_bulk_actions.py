"""An action on many units is shown before it is done, and undoing it restores everything."""

import pytest

from cbm_daemon.events.settlements import ANSWERS
from cbm_daemon.post.staff import act, check, parse_request
from cbm_daemon.post.staff.doubts import doubted_units
from tests.desk import Desk
from tests.support import EXAMPLE_EVENTS, event, modules, new_post, run_cbm, send

DOUBT = "unconfirmed_recovery"


@pytest.fixture
def desk(tmp_path):
    """Seven modules are down under the acknowledged order tx-1, and BSKK has forgotten them."""
    desk = Desk(tmp_path, modules())
    desk.bskk(*EXAMPLE_EVENTS[:7], event("snapshot", 3400, failed=[]))
    desk.do("stock", "module", 10)
    desk.do("acknowledge", "tx-1", "--by", "Day")
    return desk


def standing(desk):
    status, orders = desk.do("status"), desk.lines("history", "recommendations")
    return {
        "verdict": status["verdict"],
        "down": status["parts"]["module"]["failed"],
        "order": next((order["id"] for order in orders if order["state"] == "open"), None),
        "stock": {"module": status["parts"]["module"]["stock"]},
    }


def orders(desk):
    kept = ("id", "state", "outcome", "opened_hours", "due_hours", "escalations", "spares")
    return [[order[name] for name in kept] for order in desk.lines("history", "recommendations")]


@pytest.mark.parametrize(
    "action, replaced, down",
    [
        (["settle", DOUBT, "replaced"], 7, 0),
        (["settle", DOUBT, "replaced", "-u", 17, "-u", 62], 2, 5),
        (["settle", DOUBT, "working"], 0, 0),
        (["settle", DOUBT, "faulty"], 0, 7),
        (["replace", "tx-1", "--all"], 7, 0),
    ],
)
def test_what_is_foreseen_happens_and_a_retraction_restores_all(desk, action, replaced, down):
    status, listed, before = desk.do("status"), orders(desk), standing(desk)
    foreseen = desk.do(*action, "--dry-run")
    assert foreseen["replacements"].get("module", 0) == replaced
    assert (foreseen["after"]["down"], foreseen["after"]["stock"]["module"]) == (
        down,
        10 - replaced,
    )
    assert foreseen["before"] == before == standing(desk)

    entry = desk.do(*action)["event"]
    assert foreseen["after"] == standing(desk)
    desk.bskk(event("heartbeat", 3400, id="later"))
    undoing = desk.do("retract", entry, "--dry-run")
    assert (undoing["replacements"].get("module", 0), undoing["after"]) == (-replaced, before)

    desk.do("retract", entry)
    assert (desk.do("status"), orders(desk)) == (status, listed)


def test_a_command_tells_the_consequences_and_how_to_undo_them(desk, tmp_path):
    desk.do("stock", "module", 4)
    result = run_cbm("settle", DOUBT, "replaced", "-c", tmp_path / "cbm.toml")
    assert result.stderr.splitlines() == [
        "This concerns 7 units.",
        "module: 7 replacements will be recorded.",
        "module: 4 will be taken from the stock, which leaves 0.",
        "module: this would use 7 spares, but the stock is 4.",
        "Units down: 7 now, 0 afterwards.",
        "Work order tx-1 will close.",
        "The page will then say: Operate. Nothing to do; next work expected in about 2700 "
        "operating hours.",
    ]
    undo = result.stdout.splitlines()[-1].removeprefix("To undo it: cbm ").split()
    assert "tx-1 will be open again" in run_cbm(*undo, "-c", tmp_path / "cbm.toml").stderr
    assert desk.modules["stock"] == 4


def test_a_doubt_is_answered_unit_by_unit(desk):
    assert "Position 1 is not in this doubt" in desk.refusal("settle", DOUBT, "faulty", "-u", 1)
    assert desk.do("settle", DOUBT, "replaced", "-u", 17, "-u", 17)["units"] == 1
    desk.do("settle", DOUBT, "faulty", "-u", 62)
    assert "answered already" in desk.refusal("settle", DOUBT, "replaced", "-u", 17)
    assert desk.do("settle", DOUBT, "working")["units"] == 5
    found = desk.modules
    assert (found["failed"], found["failures"], found["stock"]) == (1, 2, 9)


def test_failures_that_were_reported_together_are_retracted_together(tmp_path):
    desk = Desk(tmp_path, modules(part="estimate = false"))
    desk.do("fail", 1, "--hours", 100)
    entry = desk.do("fail", *range(2, 14))["event"]
    desk.do("fail", 20)
    assert desk.do("status")["verdict"] == "failed"
    desk.do("retract", entry)
    assert desk.modules["failed"] == 13
    undoing = desk.do("retract", entry, "--all")["event"]
    assert (desk.modules["failed"], standing(desk)["order"]) == (2, None)
    assert "has been retracted" in desk.refusal("retract", entry, "--all")
    desk.do("retract", undoing, "--all")
    assert desk.modules["failed"] == 13


def reports(kind, hours, units=(1, 2, 3)):
    return [event(kind, hours, unit) for unit in units]


STORIES = {
    "unconfirmed_recovery": [*reports("failure", 10), event("snapshot", 100, failed=[])],
    "unrecorded_work": [
        *reports("failure", 10),
        *(event("snapshot", hours, failed=[]) for hours in (100, 110, 130)),
    ],
    "intermittent": [
        sent
        for hours, kind in enumerate(["failure", "recovery"] * 3 + ["failure"], start=10)
        for sent in reports(kind, hours)
    ],
    "still_reported": [
        *reports("failure", 10),
        *reports("replacement", 100),
        *reports("failure", 101),
    ],
    "blanket_failure": reports("failure", 10, range(1, 20)),
}


@pytest.mark.parametrize(
    "doubt, answer", [(doubt, answer) for doubt in STORIES for answer in ANSWERS[doubt]]
)
def test_every_answer_can_be_given_for_some_units_and_be_undone_later(doubt, answer):
    toml = modules(20, 3, "estimate = false", "strategies = [3]")
    post, untouched = new_post(toml), new_post(toml)

    def do(**fields):
        request = check(post, parse_request(fields | {"by": "A"}))
        stored = act(post.store, post.equipment, request, post.clock())
        post.catch_up()
        return stored

    for each in (post, untouched):
        send(each, event("stock", 1, count=30), *STORIES[doubt])
    doubted = doubted_units(post, "tx", doubt)
    entry = do(action="settle", doubt=doubt, answer=answer, units=doubted[:2])["event"]
    assert doubted_units(post, "tx", doubt) == doubted[2:] != []

    for each in (post, untouched):
        send(each, event("heartbeat", STORIES[doubt][-1]["hours"] + 5))
    do(action="retract", event=entry)
    assert post.status.assessments == untouched.status.assessments
    was, now = (each.status.open_recommendation("tx") for each in (untouched, post))
    assert (was and was["replace"]) == (now and now["replace"])
