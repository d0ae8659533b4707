"""The warnings of bad lots and hot places, as modules move and the record is corrected."""

import random

import pytest
from pytest import approx

from cbm_daemon.post import alerts
from cbm_daemon.post.lots.watch import LotWatch
from cbm_daemon.post.previews.trial import trial_of
from cbm_daemon.reporting.claim import make_claim
from cbm_daemon.reporting.lots import lots_until_now
from tests.streams import eventful
from tests.support import event, modules, new_post, send, subarrays

PATTERNS = 'lots = { K = "K-*" }'


def warnings(post, code):
    return [w for w in post.status.assessments["tx"]["warnings"] if w["code"] == code]


def channel(kind, hours, *position, **fields):
    return event(kind, hours, *position, part="channel", **fields)


def post_with_failing_spares(prefix="K"):
    """Ten spares go in at hour 1, and the first eight of them fail."""
    post = new_post(modules(100, 30, part=PATTERNS))
    send(post, *(event("replacement", 1, n, serial=f"{prefix}-{n}") for n in range(1, 11)))
    send(post, *(event("failure", 300 * n, n, id=f"f{n}") for n in range(1, 9)))
    return post


def test_a_bad_lot_is_one_alert_and_ends_when_none_of_it_is_left():
    post = post_with_failing_spares()
    (warning,) = warnings(post, "bad_lot")
    assert (
        "tx still has 2 working units of this lot, in module 9, 10. None is on record"
        in warning["text"]
    )
    standing = alerts.standing(post.equipment, post.status, {}, {})
    assert [a.key for a in standing if "lot" in a.key] == ["bad_lot/module/K"]

    send(post, {"type": "delivery", "part": "module", "count": 1, "serials": ["K-11"]})
    send(
        post, event("replacement", 2500, 9, serial="X"), event("replacement", 2500, 10, serial="Y")
    )
    send(post, {"type": "stock", "part": "module", "count": 1})
    assert warnings(post, "bad_lot")[0]["text"].endswith("claim. On the shelf: at most 1.")
    send(post, {"type": "stock", "part": "module", "count": 0})
    assert not warnings(post, "bad_lot")
    assert lots_until_now(post, "module")["K"].against_other_lots == "worse"


def test_retracted_failures_take_the_warning_back():
    post = post_with_failing_spares()
    send(post, *({"type": "retraction", "event": f"f{n}"} for n in range(1, 8)))
    assert not warnings(post, "bad_lot")


def test_a_delivery_note_that_is_entered_late_gives_its_lot_to_past_lives():
    post = post_with_failing_spares(prefix="Z")
    assert not warnings(post, "bad_lot")
    serials = [f"Z-{n}" for n in range(1, 11)]
    send(post, {"type": "delivery", "part": "module", "count": 10, "serials": serials, "lot": "Z"})
    assert warnings(post, "bad_lot")[0]["values"]["failures"] == 8


def test_a_moved_module_is_claimed_with_its_first_fitting_and_its_whole_age():
    post = new_post(modules(100, 30, part=PATTERNS))
    send(post, event("replacement", 100, 1, serial="K-1"), event("swap", 400, 1, **{"with": [50]}))
    send(post, event("failure", 1000, 50))
    claim = make_claim(post, "K")
    (unit,) = claim.failed
    assert (unit.serial, unit.position, unit.fitted_hours, unit.age_hours) == (
        "K-1",
        [50],
        100,
        900,
    )
    assert (claim.figures.unit_hours, claim.working) == (900, [])


def test_a_socket_that_kills_each_spare_is_a_hot_spot_and_the_spares_are_not_blamed():
    post = new_post(subarrays(8, 16, (3, 8), part=PATTERNS))
    for n in range(6):
        send(post, channel("failure", 500 * n + 400, 3, 5))
        send(post, channel("replacement", 500 * n + 500, 3, 5, serial=f"K-{n}"))
    (warning,) = warnings(post, "hot_spot")
    assert "channel 3/5 has had 6 of all 6 failures" in warning["text"]
    assert "the lot may be the cause instead" in warning["text"]
    assert not warnings(post, "bad_lot")


def test_a_place_that_has_cooled_stays_on_record_but_raises_no_warning():
    post = new_post(subarrays(16, 32, (8, 30)))
    send(post, *(channel("failure", 100 * n, 3, n) for n in range(1, 21)))
    assert warnings(post, "hot_spot")
    send(post, *(channel("failure", 3000 + 100 * n, 4 + n % 12, 1 + n // 12) for n in range(24)))
    assert not warnings(post, "hot_spot")
    assert [spot.position for spot in post.status.findings["channel"].hot_spots] == [(3,)]


def test_a_module_that_dies_whole_is_one_piece_of_evidence():
    post = new_post(subarrays(16, 32, (8, 30), part="units_per_module = 8"))
    send(post, *(channel("failure", 900, 3, n) for n in range(1, 9)))
    assert post.status.assessments["tx"]["parts"]["channel"]["failures"] == 8
    assert not post.status.findings["channel"].hot_spots


@pytest.mark.parametrize("seed", range(2))
def test_a_watch_that_has_followed_every_change_equals_a_new_one(seed):
    """The stream has swaps, moves by serial number, late events, snapshots and retractions."""
    modes = "[modes.transmit]\n[modes.standby]\n"
    post, rng = new_post(modes + subarrays(6, 8, (2, 3), part=PATTERNS)), random.Random(seed)
    for one in eventful(40, seed):
        spare = {"serial": f"{rng.choice('KL')}-{rng.randint(1, 9)}", "lot": rng.choice("-----Mm")}
        here, there = ([panel, rng.randint(1, 8)] for panel in rng.sample(range(1, 7), 2))
        hours = max(one["hours"] - rng.choice([0, 0, 0, 0.5]), 0)
        swap = channel("swap", hours, *here, **{"with": there})
        send(post, one, rng.choice([swap, *[channel("replacement", hours, *here, **spare)] * 3]))

        kept, new = post.lot_watches["channel"], LotWatch(post.equipment, "channel")
        new.follow(kept.states, [])
        assert list(new.findings.verdicts) == list(kept.findings.verdicts)
        for lot, verdict in new.findings.verdicts.items():
            assert verdict == approx(kept.findings.verdicts[lot])
        lives = kept.states["tx"].lives("channel", lots=new.findings.lots_by_serial)
        for lot, found, _ in kept.lives_by_lot():
            ours = [i for i in lives if (i.lot or "").upper() == lot.upper()]
            watched = [life for life in ours if life.entry_age_hours is not None]
            assert found.failures == sum(bool(life.failed) for life in watched)
            hours = sum(life.age_hours - life.entry_age_hours for life in watched)
            assert found.exposure_hours == approx(hours, abs=1e-3)
    assert kept.findings.verdicts


def test_a_preview_leaves_the_findings_as_they_were():
    post = post_with_failing_spares()
    before = lots_until_now(post, "module")
    with trial_of(post) as trial:
        send(trial, event("failure", 2500, 9))
        assert warnings(trial, "bad_lot")[0]["values"]["failures"] == 9
    assert lots_until_now(post, "module") == before


def test_units_of_no_known_lot_are_among_those_that_a_lot_is_compared_with():
    """Each of the eight failures is shared among the 90 others and what is left of the lot."""
    found = lots_until_now(post_with_failing_spares(), "module")["K"]
    assert found.expected_by_age_and_place == approx(sum(n / (90 + n) for n in range(3, 11)))
