"""`[post] max_range_loss` in the decision on each array."""

import random

import pytest
from pydantic import ValidationError
from pytest import approx

from cbm_daemon.assessment.work.plan import plan_of
from cbm_daemon.errors import explain
from cbm_daemon.post.instruction import instruction
from cbm_daemon.post.previews.what_if import supposed_event, supposing
from tests.desk import Desk
from tests.radars import failures, radar
from tests.support import event, modules, new_post, run_cbm, send, settings_of

COUNTING = "strategies = [3]"


def in_turn(count):
    pairs = (failures(name, [n], 1000 * n) for n in range(1, count + 1) for name in ("tx", "rx"))
    return [each for [each] in pairs]


def verdicts(post):
    return [found["verdict"] for found in post.status.assessments.values()]


def test_the_radar_calls_for_work_before_it_fails_though_neither_array_nears_its_own_limit():
    post, seen = new_post(radar(array=COUNTING)), []
    for each in in_turn(16):
        send(post, each)
        seen.append((post.status.range_loss > 0.1, *verdicts(post)))
    assert set(seen[:20]) == {(False, "operate", "operate")}
    assert seen[25] == (False, "replace", "replace")
    assert set(seen[26:]) == {(True, "failed", "failed")}
    found = post.status.assessments["rx"]
    assert "12.3%" in found["reason"]
    assert (found["decided_by"], found["outlook"]["risk"]) == (["range"], 1)
    assert found["post_range"]["loss"] == approx(1 - 0.84**0.75)
    assert found["permitted"] - found["margin"] == 16
    assert instruction(post.equipment, post.status, "rx").kind == "failed"


def test_a_lead_time_brings_the_call_forward_and_the_next_visit_foresees_it():
    post = new_post(radar(part="estimate = false", array="lead_hours = 720\nstrategies = [3]"))
    events = in_turn(13)
    send(post, *events[:12])
    visit = post.status.assessments["tx"]["next_visit"]["hours"]
    for each in events[12:]:
        send(post, each)
        if "replace" in verdicts(post):
            break
    found = post.status.assessments["tx"]
    assert found["margin"] > 2
    assert found["outlook"]["risk"] < 0.01
    assert visit["lower"] < found["hours"] < visit["upper"]


def test_the_least_work_is_shared_between_the_arrays_and_ends_both_calls():
    post = new_post(radar(array=COUNTING))
    send(post, *in_turn(16))
    lists = {name: post.status.open_recommendation(name)["replace"] for name in ("tx", "rx")}
    assert [unit["range_rank"] for unit in lists["tx"]] == list(range(1, 17))
    required = [unit for unit in lists["tx"] if unit["required"]]
    assert 5 < len(required) < 16
    send(post, event("replacement", 16_001, array="tx", units=required))
    assert verdicts(post) == ["operate", "operate"]


def test_an_array_with_nothing_to_replace_stays_green_and_shows_no_high_risk():
    post = new_post(radar(array=COUNTING))
    send(post, event("heartbeat", 40_000, array="tx"))
    send(post, *(failures("rx", [n], 1000 * n)[0] for n in range(1, 41)))
    found = post.status.assessments["tx"]
    assert verdicts(post) == ["operate", "failed"]
    assert (found["high_risk"], found["post_range"]["verdict"]) == (None, "failed")
    assert instruction(post.equipment, post.status, "tx").tone == "operate"


def test_arrays_that_count_lost_subarrays_share_the_limit_too():
    level = '[[arrays.{0}.levels]]\nname = "panel"\ncount = 20\ntolerate = 9\nparts = {{ psu = 1 }}'
    toml = radar(array=COUNTING, channels=(8, 8), tx=level.format("tx"), rx=level.format("rx"))
    post = new_post(toml + "[parts.psu]\nmttf_hours = 1e6")
    for n in (1, 2, 3):
        assert "failed" not in verdicts(post)
        send(post, *(event("failure", 9000 * n, n, array=a, part="psu") for a in ("tx", "rx")))
    assert verdicts(post) == ["failed", "failed"]
    assert post.status.assessments["tx"]["margin"] == 6


def test_a_retraction_in_one_array_withdraws_the_order_of_the_other():
    post = new_post(radar(array=COUNTING))
    wrong = [{**each, "id": f"w{n}"} for n, each in enumerate(failures("tx", range(9, 14), 9000))]
    send(post, *in_turn(8), *failures("rx", range(9, 16), 9000), *wrong)
    assert post.status.open_recommendation("rx")
    send(post, *({"type": "retraction", "event": each["id"]} for each in wrong))
    assert not post.status.open_recommendation("rx")


def test_each_order_says_where_to_begin_and_its_plan_lasts_as_long_as_its_headline_says():
    post = new_post(radar(array=COUNTING))
    send(post, *in_turn(12))
    told = instruction(post.equipment, post.status, "rx")
    assert "Begin with tx" in told.remarks[-1].text()
    order = post.status.open_recommendation("rx")
    plan = plan_of(post.analysis("rx"), [unit for unit in order["replace"] if unit["required"]])
    assert plan.suffices
    assert plan.lasts_hours == approx(order["short_list_hours"], rel=0.02)


def test_a_late_failure_in_one_array_calls_for_work_in_the_other():
    post = new_post(radar(array=COUNTING))
    send(post, *in_turn(9))
    assert verdicts(post) == ["operate", "operate"]
    send(post, *failures("rx", range(20, 30), 4500))
    assert post.status.open_recommendation("tx")["reason_code"].startswith("range")


def test_what_if_foresees_the_call_in_the_other_array_and_changes_nothing():
    post = new_post(radar(array=COUNTING))
    send(post, *in_turn(9))
    units = ({"type": "failure", "position": [n]} for n in range(20, 25))
    events = [supposed_event(post.equipment, "tx", unit, 1.8e9) for unit in units]
    found = supposing(post, "tx", events, 720)
    assert found.figures["verdict"] == "replace"
    assert "rx" in found.elsewhere[0].text()
    assert verdicts(new_post(radar(array=COUNTING), post.store)) == ["operate", "operate"]


def test_undoing_the_work_in_one_array_calls_for_work_in_both_again(tmp_path):
    desk = Desk(tmp_path, radar(array=COUNTING))
    (tmp_path / "cbm.toml").write_text(desk.toml)
    desk.bskk(*in_turn(12))

    def open_orders():
        orders = desk.lines("history", "recommendations")
        return sorted(order["id"] for order in orders if order["state"] == "open")

    done = desk.do("replace", "-a", "tx", *(f"-u{n}" for n in range(1, 13)), "--by", "A")
    assert open_orders() == []
    desk.do("retract", done["event"], "--by", "A")
    assert open_orders() == ["rx-1", "tx-1"]


def test_check_describes_the_shared_limit_and_a_reserve(tmp_path):
    path = tmp_path / "cbm.toml"
    path.write_text(radar().replace("{ t = 1", "{ t = { count = 3, needs = 2 }"))
    words = run_cbm("check", "-c", path).stdout
    assert "Each channel needs 2 of its 3 × t." in words
    assert "The radar may lose 10% of its range, over the channels of tx and rx." in words


def story(seed):
    """Failures, heartbeats and some repairs of both arrays, whose meters differ."""
    chance, events, down = random.Random(seed), [], {"tx": [], "rx": []}
    for step in range(1, 70):
        name = chance.choice(("tx", "rx"))
        hours = step * 170 + 5000 * (name == "rx")
        if (draw := chance.random()) < 0.55:
            down[name].append(step)
            events += failures(name, [step], hours)
        elif draw < 0.62 and down[name]:
            events.append(event("replacement", hours, down[name].pop(0), array=name))
        else:
            events.append(event("heartbeat", hours, array=name))
    return events


def outcome(post):
    def asked(order):
        units = [(u["position"], u["required"], u["range_rank"]) for u in order["replace"]]
        return order["verdict"], order["due_hours"], units

    orders = map(post.status.open_recommendation, ("tx", "rx"))
    return post.status.assessments, [order and asked(order) for order in orders]


def test_the_result_is_the_same_singly_together_and_across_restarts():
    toml, events = radar(array="lead_hours = 168\nstrategies = [4]"), story(0)
    singly, together, restarted = new_post(toml), new_post(toml), new_post(toml)
    for each in events:
        send(singly, each)
    send(together, *events)
    for start in range(0, len(events), 16):
        send(restarted, *events[start : start + 16])
        restarted = new_post(toml, restarted.store)
    assert singly.status.open_recommendation("rx")
    assert outcome(singly) == outcome(together) == outcome(restarted)


def test_a_changed_limit_is_applied_at_the_next_start():
    post = new_post(radar(array=COUNTING, max_range_loss=0.2))
    send(post, *in_turn(16))
    assert verdicts(post) == ["operate", "operate"]
    assert verdicts(new_post(radar(array=COUNTING), post.store)) == ["failed", "failed"]


@pytest.mark.parametrize(
    "toml, cause",
    [
        (radar(max_range_loss=10), "post.max_range_loss"),
        ("[post]\nmax_range_loss = 0.1" + modules(), "needs arrays with role"),
        (radar().replace('role = "receive"', ""), "arrays.rx: say when the array has failed"),
    ],
    ids=["a percentage", "no role at all", "a role is missing"],
)
def test_a_limit_that_cannot_apply_is_refused_with_the_cause(toml, cause):
    with pytest.raises(ValidationError) as refusal:
        settings_of(toml)
    assert explain(refusal.value).count(cause) == 1
