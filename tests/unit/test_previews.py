"""What-if and the preview of a staff action say what then really happens."""

import random
from collections import Counter
from itertools import count

import pytest

from cbm_adapters.storage.connection import connect_in_memory
from cbm_adapters.storage.store import sqlite_store
from cbm_daemon.events.settlements import ANSWERS
from cbm_daemon.post.headline import headline
from cbm_daemon.post.post import Post
from cbm_daemon.post.previews.what_if import prospect, supposed_event, supposing
from cbm_daemon.post.staff import act, check, foresee, parse_request
from cbm_daemon.sentences import Refusal
from tests.desk import Desk
from tests.support import EXAMPLE_EVENTS, event, modules, new_post, run_cbm, send, settings_of

TAYLOR = """
[parts.channel]
mttf_hours = 100000
[arrays.tx]
levels = [{ name = "channel", count = 256, columns = 16, tolerate = 60, parts = { channel = 1 } }]
[arrays.tx.aperture]
spacing_wavelengths = 0.5
taper = "circular-taylor"
taper_sidelobe_db = 30
max_peak_sidelobe_db = -20
"""
CENTRE = (119, 120, 121, 135, 136, 137)
TREE = """
[parts.channel]
mttf_hours = 100000
[arrays.tx]
strategies = [2, 4, "risk"]
lead_hours = 168
levels = [
  { name = "subarray", count = 6, tolerate = 1 },
  { name = "channel", count = 8, tolerate = 2, parts = { channel = 1 } },
]
"""
WORLDS = {
    "flat": (modules(30, 5, array="strategies = [3]"), [[n] for n in range(1, 13)]),
    "tree": (TREE, [[s, c] for s in (1, 2, 3) for c in range(1, 9)]),
    "antenna": (TAYLOR, [[n] for n in (*CENTRE, 104, 105, 122, 138, 1)]),
}


def test_what_if_knows_the_pattern(tmp_path):
    desk = Desk(tmp_path, TAYLOR)
    desk.bskk(event("heartbeat", 100))
    supposed = desk.do("what-if", *(f"--fail={unit}" for unit in CENTRE))["after"]
    assert (supposed["verdict"], supposed["reason_code"]) == ("replace", "sidelobe_high")
    desk.bskk(*(event("failure", 100, unit) for unit in CENTRE))
    real = desk.do("status")
    assert supposed["peak_sidelobe_db"] == real["pattern"]["peak_sidelobe_db"] > -20
    mended = desk.do("what-if", "--replace-all")["after"]
    assert (mended["verdict"], mended["order"]) == ("operate", None)
    assert mended["peak_sidelobe_db"] == real["pattern"]["intact"]["peak_sidelobe_db"]


def test_what_if_knows_the_open_order(tmp_path):
    desk = Desk(tmp_path, modules())
    desk.bskk(*EXAMPLE_EVENTS[:7])
    supposed = run_cbm("what-if", "--replace", 17, "-c", tmp_path / "cbm.toml").stdout
    desk.do("replace", "-u", 17)
    told = supposed.partition("Then: ")[2].splitlines()[0]
    assert "Plan the work" in supposed
    real = run_cbm("status", "-c", tmp_path / "cbm.toml").stdout
    assert told.startswith("Finish the work") and told in " ".join(real.split())


def test_a_unit_can_be_supposed_to_fail_on_a_calendar_clock():
    post = new_post(modules(array='clock = "calendar"\ncommissioned_time = 2027-01-01T00:00:00Z'))
    failure = supposed_event(post.equipment, "tx", {"type": "failure", "position": 3}, post.clock())
    assert supposing(post, "tx", [failure], 72).figures["failed"] == 1


class Walk:
    """Random reports and staff actions on one running post. Each is foreseen and then done."""

    def __init__(self, world, seed):
        toml, self.places = WORLDS[world]
        self.random, self.db = random.Random(seed), connect_in_memory()
        self.time, self.hours, self.ids = 1.8e9, 1, count()
        self.post = Post(settings_of(toml), sqlite_store(self.db), lambda: self.time)
        self.entries, self.seen = [], Counter()
        self.report(event("heartbeat", 1), event("stock", 1, count=40))

    def report(self, *events):
        send(self.post, *(found | {"id": f"e{next(self.ids)}"} for found in events))
        self.post.catch_up()

    def do(self, request):
        post = self.post
        stored = act(post.store, post.equipment, check(post, request), post.clock())
        self.entries += [stored["event"]] if stored.get("event") else []
        post.catch_up()

    def some(self, places, most=4):
        return self.random.sample(places, min(self.random.randint(1, most), len(places)))

    def stored(self):
        return list(self.db.raw.iterdump()), self.post.status

    def step(self):
        self.time += 60
        steps = (self.time_passes, self.bskk_reports, self.what_if, self.staff_act)
        self.random.choices(steps, (2, 2, 3, 5))[0]()
        self.seen[headline(self.post, "tx").instruction.kind] += 1

    def time_passes(self):
        hours = self.random.choice([2, 30, 400, 1500])
        self.hours, self.time = self.hours + hours, self.time + 3600 * hours
        self.report(event("heartbeat", self.hours))

    def bskk_reports(self):
        kind = self.random.choice(["failure", "recovery"])
        self.report(*(event(kind, self.hours, *place) for place in self.some(self.places, 8)))

    def what_if(self):
        post, kinds = self.post, self.random.choice(["f", "f", "r", "fr"])
        failed, replaced = (self.some(self.places) if kind in kinds else [] for kind in "fr")
        fields = [{"type": "failure", "position": place} for place in failed]
        fields += [{"type": "replacement", "position": place} for place in replaced]
        events = [supposed_event(post.equipment, "tx", found, self.time) for found in fields]
        before, supposed = self.stored(), supposing(post, "tx", events, 100)
        assert self.stored() == before
        self.report(*(event("failure", self.hours, *place) for place in failed))
        if replaced:
            self.do(self.request(action="replace", units=[{"position": p} for p in replaced]))
        assert supposed.to_json() == near(prospect(post, "tx", 100).to_json())

    def staff_act(self):
        post, request = self.post, self.request(**self.random.choice(list(self.choices())))
        before = self.stored()
        try:
            foreseen = foresee(post, request)
        except Refusal:
            with pytest.raises(Refusal):
                self.do(request)
            return
        assert self.stored() == before
        self.do(request)
        self.seen[request.action] += 1
        real, order = post.status.assessments["tx"], post.status.open_recommendation("tx")
        [(part, figures)] = real["parts"].items()
        assert foreseen.to_json()["after"] == {
            "verdict": real["verdict"],
            "down": figures["failed"],
            "order": order and order["id"],
            "stock": {part: figures["stock"]},
        }
        assert foreseen.headline.to_json() == near(headline(post, "tx").to_json())

    def choices(self):
        status = self.post.status
        rows = [{"position": place} for place in self.some(self.places)]
        yield {"action": self.random.choice(["fail", "replace"]), "units": rows}
        if self.entries:
            yield {"action": "retract", "event": self.random.choice(self.entries[-3:]), "all": True}
        for doubt in status.assessments["tx"]["doubts"]:
            for answer in ANSWERS.get(doubt["code"], ()):
                yield {"action": "settle", "doubt": doubt["code"], "answer": answer}
        if order := status.open_recommendation("tx"):
            listed = [{"position": unit["position"]} for unit in self.some(order["replace"], 3)]
            on_order = {"recommendation": order["id"]}
            yield {"action": "plan", "units": listed, **on_order}
            yield {"action": "replace", "units": listed, **on_order}
            yield {"action": "replace", **on_order}

    def request(self, **fields):
        return parse_request({"by": "crew", "confirm": True, **fields})


def near(value):
    """A state that was rebuilt from the store may differ in the last digits of a figure."""
    if isinstance(value, dict):
        return {key: near(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(near, value))
    return pytest.approx(value, rel=1e-6) if isinstance(value, float) else value


@pytest.mark.parametrize("world", WORLDS)
def test_every_preview_and_every_what_if_equals_the_result(world):
    seen = Counter()
    for seed in range(3):
        walk = Walk(world, seed)
        for _ in range(30):
            walk.step()
        seen += walk.seen
    assert {"operate", "replace", "retract", "settle"} <= set(seen), seen


def test_what_if_and_a_preview_tell_what_becomes_of_the_array_that_shares_the_range(tmp_path):
    levels = 'levels = [{ name = "channel", count = 100, parts = { channel = 1 } }]'
    arrays = "".join(
        f'[arrays.{name}]\nrole = "{role}"\nstrategies = [3]\n{levels}\n'
        for name, role in (("tx", "transmit"), ("rx", "receive"))
    )
    desk = Desk(tmp_path, f"max_range_loss = 0.1\n[parts.channel]\nmttf_hours = 100000\n{arrays}")
    for name, down in (("tx", 1), ("rx", 16)):
        desk.do("fail", "-a", name, *(f"-u{unit}" for unit in range(1, down + 1)))

    def rx_verdict():
        return desk.lines("status")[1]["verdict"]

    lost = range(2, 17)
    [supposed] = desk.do("what-if", "-atx", *(f"--fail={n}" for n in lost))["after"]["elsewhere"]
    failing = ("fail", "-atx", *(f"-u{unit}" for unit in lost))
    assert desk.do(*failing, "--dry-run")["sentences"][-1] == supposed
    assert rx_verdict() == "operate"
    desk.do(*failing)
    assert supposed["values"] == {"array": "rx", "what": f"title_{rx_verdict()}"}
