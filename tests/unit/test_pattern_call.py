"""The peak sidelobe as a reason for work."""

import numpy as np
import pytest
from pytest import approx

from cbm_daemon.config.face import face_of
from cbm_daemon.post.instruction import instruction
from tests.apertures import summed_peak_db
from tests.support import event, new_post, send, settings_of

TOML = """
[parts.channel]
mttf_hours = 100000
parameters.phase = { quantity = "phase_deg", nominal = 170, lower_limit = 110, upper_limit = 230 }
parameters.gain = { quantity = "gain_db", nominal = 30, lower_limit = 27 }
[arrays.tx]
levels = [{ name = "channel", count = 256, columns = 16, tolerate = 60, parts = { channel = 1 } }]
[arrays.tx.aperture]
spacing_wavelengths = 0.5
taper = "taylor"
taper_sidelobe_db = 40
taper_nbar = 5
max_peak_sidelobe_db = -30
"""
CENTRE = (120, 121, 136, 137)
BLOCK = np.zeros((16, 16))
BLOCK[4:8, 5:9] = 1
BLOCK = BLOCK.ravel()


def phases(day, errors):
    values = (170 + errors + 180) % 360 - 180
    return event("measurement", 24 * day, parameter="phase", values=values.tolist())


def decided(post, *events):
    """The assessment and the latest order, once the pattern has had its say."""
    send(post, *events)
    status = post.catch_up()
    return status.assessments["tx"], status.recommendations.get("tx")


def required(order):
    return [item["position"][0] for item in order["replace"] if item["required"]]


def test_dead_central_channels_open_an_order_that_ends_with_their_replacement():
    post = new_post(TOML)
    found, order = decided(post, *(event("failure", 100, unit) for unit in (1, *CENTRE)))
    assert (found["verdict"], order["reason_code"]) == ("replace", "sidelobe_high")
    assert required(order) == [item["position"][0] for item in found["pattern"]["restore"]]
    assert set(required(order)) < set(CENTRE)

    found, order = decided(post, event("replacement", 110))
    assert (found["verdict"], order["number"], order["outcome"]) == ("operate", 1, "done")


@pytest.mark.parametrize("others, asked_for_all", [(1, False), (20, False), (55, True)])
def test_a_call_by_the_sidelobes_alone_asks_for_the_units_that_restore_them(others, asked_for_all):
    post = new_post(TOML.replace("[arrays.tx]", "[arrays.tx]\nstrategies = [3]"))
    edges = [*range(1, 17), *range(241, 257), *range(17, 241, 16), *range(32, 241, 16)]
    failures = (event("failure", 100, unit) for unit in (*edges[:others], *CENTRE))
    found, order = decided(post, *failures)
    asked = {unit["position"][0] for unit in instruction(post.equipment, post.status, "tx").units}
    restoring = {unit["position"][0] for unit in found["pattern"]["restore"]}
    assert restoring and len(restoring) < len(order["replace"]) == others + 4
    assert asked == ({*edges[:others], *CENTRE} if asked_for_all else restoring)


def test_the_order_outlives_a_restart_and_a_late_event_without_a_word():
    post = new_post(TOML)
    _, order = decided(post, *(event("failure", 100, unit) for unit in CENTRE))
    restarted = type(post)(post.equipment, post.store, post.clock)
    assert not send(restarted, event("heartbeat", 200), event("stock", 50, count=9))
    assert restarted.status.assessments["tx"]["verdict"] == "replace"
    assert decided(restarted)[1] == order


def test_without_its_limit_the_order_is_withdrawn():
    post = new_post(TOML)
    decided(post, *(event("failure", 100, unit) for unit in CENTRE))
    found, order = decided(new_post(TOML.replace("max_peak_sidelobe_db = -30", ""), post.store))
    assert (found["verdict"], order["outcome"]) == ("operate", "withdrawn")


def test_units_that_may_only_be_off_are_not_called_for():
    failed = [{"position": [unit]} for unit in range(20, 250)]
    found, order = decided(
        new_post(TOML), event("snapshot", 50, failed=[]), event("snapshot", 51, failed=failed)
    )
    assert (order, found["pattern"]["restore"]) == (None, [])


def test_a_passed_test_does_not_close_the_order_until_it_has_held_for_a_day():
    post = new_post(TOML)
    decided(post, *(event("failure", 100, unit) for unit in CENTRE))
    assert decided(post, *(event("recovery", 102, unit) for unit in CENTRE))[1]["state"] == "open"
    assert decided(post, event("heartbeat", 130))[1]["outcome"] == "withdrawn"


def test_measured_errors_give_the_pattern_of_a_direct_sum():
    random = np.random.default_rng(1)
    degrees, decibels = 40 * BLOCK + random.normal(0, 3, 256), random.normal(0, 0.4, 256)
    gains = event("measurement", 24, parameter="gain", values=(30 + decibels).tolist())
    found, _ = decided(new_post(TOML), phases(1, degrees), gains, event("failure", 30, 70))
    face = face_of(settings_of(TOML).arrays["tx"])
    weights = face.weights * 10 ** (decibels / 20) * np.exp(1j * np.radians(degrees))
    weights[69] = 0
    expected = summed_peak_db(face.x / 2, face.y / 2, weights, 121)
    assert found["pattern"]["peak_sidelobe_db"] == approx(expected, abs=0.02)


def test_a_block_out_of_phase_is_named_and_noise_does_not_rewrite_the_order():
    post, random = new_post(TOML), np.random.default_rng(2)
    orders = [
        decided(post, phases(day, 40 * BLOCK + random.normal(0, 0.3, 256)))[1]
        for day in range(1, 6)
    ]
    units = required(orders[-1])
    assert BLOCK[np.array(units) - 1].all()
    assert len(units) < 16
    assert orders[-1]["revision"] == orders[1]["revision"]

    found, order = decided(post, *(event("replacement", 130, unit) for unit in units))
    assert (found["verdict"], order["outcome"]) == ("operate", "done")
    assert found["pattern"]["peak_sidelobe_db"] < -29.9


def test_one_wild_calibration_asks_for_another_and_calls_nobody():
    post = new_post(TOML)
    found, order = decided(post, phases(1, 0 * BLOCK), phases(2, 40 * BLOCK))
    assert (order, found["warnings"][-1]["code"]) == (None, "sidelobe_unconfirmed")
    assert decided(post, phases(3, 40 * BLOCK))[0]["verdict"] == "replace"


def test_errors_everywhere_are_a_question_and_no_order():
    degrees = np.random.default_rng(3).uniform(-55, 55, 256)
    found, order = decided(new_post(TOML), phases(1, degrees), phases(2, degrees))
    assert order is None
    assert [(d["code"], d["decisive"]) for d in found["doubts"]] == [("sidelobe_errors", True)]


@pytest.mark.parametrize("turn", [25, 175, -140])
def test_a_phase_that_all_share_leaves_the_pattern_and_the_margin_alone(turn):
    days = [phases(day, np.full(256, turn * (day > 3.0))) for day in range(1, 16)]
    found, order = decided(new_post(TOML), *days)
    assert found["pattern"]["peak_sidelobe_db"] == found["pattern"]["intact"]["peak_sidelobe_db"]
    assert (order, found["margin"]) == (None, 60)


def test_the_printed_peak_is_never_the_limit_itself():
    failures = [event("failure", 100, unit) for unit in CENTRE]
    peak_db = decided(new_post(TOML), *failures)[0]["pattern"]["peak_sidelobe_db"]
    toml = TOML.replace("= -30", f"= {peak_db - 0.01:.3f}")
    values = decided(new_post(toml), *failures)[0]["reason_values"]
    assert round(values["peak_db"], 1) > values["limit_db"]
