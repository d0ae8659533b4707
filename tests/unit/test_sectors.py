"""A radar with two faces, each with a transmit and a receive array."""

import pytest
from pydantic import ValidationError
from pytest import approx

from cbm_daemon.errors import explain
from cbm_daemon.planning.readiness import readiness
from tests.radars import failures, radar
from tests.support import event, new_post, run_cbm, send, settings_of

KEYS = {"part": "estimate = false", "array": "strategies = [3]"}


def two_faces(north='sector = "north"', south='sector = "south"'):
    second = radar(**KEYS, tx=south, rx=south).split("max_range_loss = 0.1")[1]
    for old, new in ((".tx", ".tx2"), (".rx", ".rx2"), ("s.t]", "s.u]"), ("s.r]", "s.v]")):
        second = second.replace(old, new)
    return radar(**KEYS, tx=north, rx=north) + second.replace("{ t", "{ u").replace("{ r", "{ v")


def with_dark(toml, **dark):
    post = new_post(toml)
    for array, count in dark.items():
        send(post, *(failures(array, [n], 100 * n)[0] for n in range(1, count + 1)))
    return post


def verdicts(post):
    return [found["verdict"] for found in post.status.assessments.values()]


def test_a_sound_face_does_not_hide_the_loss_in_another_sector():
    post = with_dark(two_faces(), tx=16, rx=16, tx2=1)
    assert post.status.range_loss == approx(1 - 0.84**0.75)
    assert verdicts(post) == ["failed", "failed", "operate", "operate"]
    assert verdicts(new_post(two_faces(), post.store)) == verdicts(post)
    send(post, *(event("replacement", 1700, n, array="tx") for n in range(1, 17)))
    assert verdicts(post) == ["operate"] * 4


def test_arrays_with_no_sector_are_parts_of_one_aperture_until_they_are_given_one():
    post = with_dark(two_faces("", ""), tx=16, rx=16)
    assert post.status.range_loss == approx(1 - 0.92**0.75)
    assert verdicts(post) == ["operate"] * 4
    assert verdicts(new_post(two_faces(), post.store))[:2] == ["failed", "failed"]


def test_the_readiness_is_the_product_of_that_of_the_two_faces():
    both = readiness(with_dark(two_faces(), tx=9, rx=8, tx2=5, rx2=12), 120)
    north, south = (
        readiness(with_dark(radar(**KEYS), tx=tx, rx=rx), 120) for tx, rx in ((9, 8), (5, 12))
    )
    assert 0.1 < both.chance == approx(north.chance * south.chance, rel=1e-6)
    assert both.chance < both.target <= both.chance_after


def test_check_names_the_arrays_that_share_a_range(tmp_path):
    (path := tmp_path / "cbm.toml").write_text(two_faces())
    assert "over the channels of tx2 and rx2." in run_cbm("check", "-c", path).stdout


def test_a_forgotten_sector_is_refused():
    with pytest.raises(ValidationError) as refusal:
        settings_of(two_faces(south=""))
    assert "arrays.tx2: give it a sector" in explain(refusal.value)
