"""Alerts through webhooks and SMS gateways that redirect, refuse long texts or cut them."""

import pytest

from cbm_adapters.notify.channels import channels
from cbm_adapters.notify.wording import compose
from cbm_daemon.errors import DeliveryError
from cbm_daemon.post.alerts import notice
from cbm_daemon.sentences import say
from tests.receivers import webhook
from tests.rig import until
from tests.support import EXAMPLE_EVENTS, modules, run_cbm, settings_of

ALERTS = [notice("silent", say("silent", array=f"array-{n}", minutes=20.0)) for n in range(3)]


@pytest.fixture
def hook(cleanup):
    return cleanup.enter_context(webhook())


def configured(entry):
    return f"{modules()}\n[notify]\nurls = [{entry}]"


def letters(*texts):
    return "".join("".join(texts).split())


def received(hook):
    return [message["title"] + message["message"] for message in hook.messages]


@pytest.mark.parametrize("status", [301, 302, 307])
def test_a_redirect_to_a_login_page_is_no_delivery(status, hook):
    hook.status = status
    with pytest.raises(DeliveryError, match=str(status)):
        channels(settings_of(configured(f'"{hook.url}"')))[0].send_now(ALERTS)


@pytest.mark.parametrize("status, most_bytes", [(400, 160), (422, 160), (413, 70), (414, 500)])
def test_a_gateway_that_refuses_long_texts_gets_all_of_it_in_order(status, most_bytes, hook):
    hook.too_long, hook.longest = status, most_bytes
    settings, receipts = settings_of(configured(f'"{hook.url}"')), set()
    for _ in range(2):  # the second time, every piece has its receipt
        channels(settings)[0].send_now(ALERTS, receipts)
        assert letters(*received(hook)) == letters(*compose(settings, ALERTS))


@pytest.mark.parametrize(
    "key, size", [("max_bytes", lambda t: len(t.encode())), ("max_characters", len)]
)
def test_no_piece_is_over_the_configured_limit(key, size, hook):
    settings = settings_of(configured(f'{{ url = "{hook.url}", {key} = 70 }}'))
    channels(settings)[0].send_now(ALERTS)
    assert 55 < max(map(size, received(hook))) <= 70
    assert " ".join(received(hook)).split() == " ".join(compose(settings, ALERTS)).split()


def test_a_gateway_that_refuses_everything_is_not_asked_for_every_piece(hook):
    hook.status = 400
    with pytest.raises(DeliveryError, match="400"):
        channels(settings_of(configured(f'"{hook.url}"')))[0].send_now(ALERTS)
    assert hook.refusals < 8


def test_the_first_sms_of_an_order_says_what_to_do(daemon_for, listener, hook):
    entry = f'urls = [{{ url = "{hook.url}", max_bytes = 160 }}]\ngather_seconds = 0'
    daemon = daemon_for(modules(), post='language = "en"', notify=entry)
    listener.send(EXAMPLE_EVENTS)
    until(lambda: any("failed" in text.lower() for text in received(hook)))
    until(lambda: not daemon.query("select * from outbox"))
    first = next(text for text in received(hook) if "failed" in text.lower())
    assert "Replace" in first


def test_the_test_message_is_as_long_as_a_real_one(tmp_path, hook):
    (config := tmp_path / "cbm.toml").write_text(configured(f'"{hook.url}?overflow=upstream"'))
    hook.longest, hook.too_long = 600, 400
    assert run_cbm("notify-test", "-c", config).exit_code == 1
