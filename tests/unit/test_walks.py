"""On a random walk, what-if and every preview equal the result, and undoing restores the post."""

from collections import Counter

import pytest

from cbm_daemon.post.headline import headline
from cbm_daemon.post.previews.what_if import column_of, supposed_event, supposing
from cbm_daemon.post.staff import foresee
from cbm_daemon.sentences import Refusal
from tests.support import event
from tests.walks import WORLDS, Walk, request_of, undoing, units


def near(value):
    """A state that was rebuilt from the store may differ in the last digits of a figure."""
    if isinstance(value, dict):
        return {key: near(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(near, value))
    return pytest.approx(value, rel=1e-6) if isinstance(value, float) else value


def stored(walk):
    return list(walk.db.raw.iterdump()), walk.post.status


def foresee_and_do(walk, fields):
    """Returns the stored action, or None if both the preview and the action are refused."""
    before = stored(walk)
    try:
        foreseen = foresee(walk.post, request_of(fields))
    except Refusal:
        with pytest.raises(Refusal):
            walk.do(fields)
        return None
    assert stored(walk) == before
    action, channels = walk.do(fields), walk.assessment["parts"]["channel"]
    assert foreseen.to_json()["after"] == {
        "verdict": walk.assessment["verdict"],
        "down": channels["failed"],
        "order": walk.order and walk.order["id"],
        "stock": {"channel": channels["stock"]},
    }
    assert foreseen.headline.to_json() == near(headline(walk.post, "tx").to_json())
    return action


def suppose_and_do(walk):
    # A real failure brings a reading of the meter, which could settle a doubt about the hours.
    walk.report(event("heartbeat", walk.hours))
    post, kinds = walk.post, walk.random.choice(["f", "f", "r", "fr"])
    failed, replaced = (walk.some_positions(3) if kind in kinds else [] for kind in "fr")
    fields = [{"type": "failure", "position": place} for place in failed]
    fields += [{"type": "replacement", "position": place} for place in replaced]
    events = [supposed_event(post.equipment, "tx", found, walk.time) for found in fields]
    before, supposed = stored(walk), supposing(post, "tx", events, 100)
    assert stored(walk) == before
    walk.report(*(event("failure", walk.hours, *place) for place in failed))
    if replaced:
        walk.do({"action": "replace", "array": "tx", "units": units(replaced)})
    assert supposed.to_json() == near(column_of(post, "tx", 100).to_json())


def take_walk(world, seed, steps):
    """Returns how often each action was undone, and in which phases."""
    walk, undone = Walk(world, seed), Counter()
    for request in walk.requests(steps):
        before, action = walk.standing(), foresee_and_do(walk, request)
        # An acknowledgement or a plan logs no event, and is replaced instead of being undone.
        if action and "event" in action and walk.random.random() < 0.6:
            assert foresee_and_do(walk, undoing(action))
            assert walk.standing() == before, request
            undone.update([request["action"], before.get("phase")])
        if walk.random.random() < 0.2:
            suppose_and_do(walk)
    return undone


@pytest.mark.parametrize("world", WORLDS)
def test_previews_equal_the_result_and_undoing_restores_the_post(world):
    undone = take_walk(world, seed=1, steps=25)
    assert undone["replace"] and undone["due"], undone


class WalkWithTwin(Walk):
    """The twin gets the same reports, and only those actions that the test gives it."""

    def __init__(self, world, seed):
        self.twin = None
        super().__init__(world, seed)
        self.twin = Walk(world, seed)

    def bskk(self, *events):
        super().bskk(*events)
        if self.twin:
            self.twin.time = self.time
            self.twin.bskk(*events)


def essentials(walk):
    """Leaves out the numbers of orders and escalations, which undoing never uses twice."""
    found = walk.standing()
    names = ("verdict", "doubts", "stock", "phase", "due_hours", "window", "acknowledged")
    return [*map(found.get, names), sorted(position for position, _ in found.get("list", ()))]


@pytest.mark.parametrize("world", ["published", "windows"])
def test_undoing_after_later_reports_equals_a_post_that_never_had_the_action(world):
    walk, undone = WalkWithTwin(world, seed=5), 0
    for request in walk.requests(16):
        walk.twin.time = walk.time
        try:
            action = walk.do(request)
        except Refusal:
            continue
        if "event" not in action or walk.random.random() >= 0.6:
            walk.twin.do(request)
            continue
        for _ in range(walk.random.randint(1, 3)):
            walk.report(*walk.next_reports())
        walk.undo(action)
        walk.twin.time = walk.time
        walk.twin.settle()
        assert essentials(walk) == essentials(walk.twin), request
        undone += 1
    assert undone >= 5
