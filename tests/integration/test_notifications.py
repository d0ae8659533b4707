import time
from collections import Counter

import pytest

from cbm_adapters.language import translator
from cbm_adapters.notify.channels import channels
from cbm_adapters.notify.wording import compose
from cbm_daemon.post.alerts import notice
from cbm_daemon.running.alert_delivery import TICK_SECONDS
from cbm_daemon.sentences import say
from tests.receivers import mailbox, sms_gateway, webhook
from tests.rig import until
from tests.states import snapshot
from tests.support import EXAMPLE_EVENTS, event, modules, run_cbm, settings_of

REPLACE = f"[north] tx: {translator('uk').verdict('replace')}"


def test_a_storm_is_one_message_by_mail_and_by_webhook(daemon_for, listener, cleanup):
    mail, hook = cleanup.enter_context(mailbox()), cleanup.enter_context(webhook())
    daemon = daemon_for(
        modules(), notify=f'urls = ["{mail.url}", "{hook.url}"]\ngather_seconds = 1'
    )
    listener.send(*[event("failure", 100 + unit / 100, unit) for unit in range(1, 41)])
    until(lambda: daemon.metric("cbm_notifications_total", result="sent") == 2)
    until(lambda: not daemon.query("select * from outbox"))

    [letter], [call] = mail.messages, hook.messages
    assert letter["Subject"] == call["title"]
    assert call["title"].startswith("[north] tx: Відмова решітки")
    assert call["type"] == "failure"
    assert "module × 40." in letter.get_body().get_content()
    assert f"{daemon.url}/recommendation?id=tx-1" in call["message"]

    listener.send(event("replacement", 110))
    until(lambda: "success" in [message["type"] for message in hook.messages])


TRANSMITTER = modules(20, 5, part='modes = ["transmit"]')


def one_back_from_standby(hours):
    yield event("heartbeat", hours - 8, mode="standby")
    yield from (event("failure", hours - 8, unit) for unit in range(1, 21))
    yield event("heartbeat", hours, mode="transmit")
    yield event("recovery", hours, 1)


def test_nobody_is_alerted_while_bskk_reports_its_units_back(daemon_for, listener, cleanup):
    def questions():
        return [each["code"] for each in daemon.assessment("tx")["doubts"] if each["decisive"]]

    hook = cleanup.enter_context(webhook())
    notify = f'urls = ["{hook.url}"]\ngather_seconds = 0'
    daemon = daemon_for(TRANSMITTER, post='language = "en"', notify=notify)
    listener.send(*one_back_from_standby(108))
    until(lambda: questions() == ["not_reported_back"])
    time.sleep(3 * TICK_SECONDS)
    listener.send(*(event("recovery", 108.01, unit) for unit in range(2, 21)))
    until(lambda: not questions())
    assert not hook.messages and not daemon.query("select * from outbox")

    listener.send(*one_back_from_standby(132), event("heartbeat", 134))
    assert "Run BSKK's test" in until(lambda: hook.messages)[0]["message"]


def test_the_question_is_alerted_soon_though_bskk_says_no_more(daemon_for, listener, cleanup):
    hook = cleanup.enter_context(webhook())
    constants = {"cbm_daemon.post.alerts.REPORTING_BACK_SECONDS": 1}
    notify = f'urls = ["{hook.url}"]\ngather_seconds = 0'
    daemon_for(TRANSMITTER, constants=constants, post='language = "en"', notify=notify)
    listener.send(*one_back_from_standby(108))
    assert "Run BSKK's test" in until(lambda: hook.messages)[0]["message"]


def test_an_alert_is_retried_and_survives_a_kill(daemon_for, listener, cleanup):
    hook = cleanup.enter_context(webhook())
    hook.status = 503
    daemon = daemon_for(modules(), notify=f'urls = ["{hook.url}"]\ngather_seconds = 0')
    listener.send(*EXAMPLE_EVENTS[:7])
    daemon.reaches(3397)
    until(lambda: hook.refusals >= 2)
    assert "Сповіщення не проходять" in daemon.get("/")[1]
    daemon.kill()
    hook.status = 200
    daemon.start()
    until(lambda: not daemon.query("select * from outbox"))
    assert [message["title"][: len(REPLACE)] for message in hook.messages] == [REPLACE]


def test_reminders_silence_and_the_return_reach_people(daemon_for, listener, cleanup):
    def heard(words):
        return sum(words in message["title"] + message["message"] for message in hook.messages)

    hook = cleanup.enter_context(webhook())
    notify = f'urls = ["{hook.url}"]\ngather_seconds = 0\nreminder_minutes = 0.02'
    daemon = daemon_for(modules(), post='language = "en"\nsilence_minutes = 0.03', notify=notify)
    listener.send(*EXAMPLE_EVENTS[:7])
    until(lambda: heard("Reminder: tx: Replace") and daemon.json("/api/status")["silent"])
    until(lambda: heard("nothing from BSKK") > heard("reporting again"))

    daemon.stop()
    hook.messages.clear()
    daemon.configure(modules(), post='language = "en"\nsilence_minutes = 5', notify=notify)
    daemon.start()
    until(lambda: heard("Reminder"))
    assert not heard("BSKK")  # a restart is no return, and no new silence
    assert daemon.metric("cbm_array_silence_seconds") >= 300
    listener.send(event("heartbeat", 3400))
    until(lambda: heard("tx: BSKK is reporting again"))


def test_a_dead_address_costs_the_others_nothing_and_is_made_good(daemon_for, listener, cleanup):
    def letters():
        return Counter(letter["To"] for letter in mail.messages)

    def notify(officer):
        url = f"{mail.url},{officer}@post.example&cc=gone@post.example"
        return f'urls = ["{url}"]\ngather_seconds = 0'

    mail = cleanup.enter_context(mailbox())
    mail.dead.update({"typo@post.example", "gone@post.example"})
    daemon = daemon_for(modules(), notify=notify("typo"))
    listener.send(EXAMPLE_EVENTS[:7])
    until(lambda: mail.refused.count("typo@post.example") >= 3)
    assert letters() == {"duty@post.example": 1}
    assert daemon.metric("cbm_notification_channels_failing") == 1
    # One event fails the array. With several, "no margin is left" could go out as a further letter.
    listener.send(snapshot(5372, *(failure["position"][0] for failure in EXAMPLE_EVENTS)))
    until(lambda: letters() == {"duty@post.example": 2})

    until(lambda: daemon.query("select 1 from outbox where body like '%\"failed\"%receipts%'"))
    daemon.stop()
    mail.dead.clear()
    daemon.configure(modules(), notify=notify("officer"))
    daemon.start()
    until(lambda: not daemon.query("select * from outbox"))
    assert letters() == {"duty@post.example": 2, "officer@post.example": 1, "gone@post.example": 1}


def test_alerts_that_waited_for_a_wrong_url_go_to_the_corrected_one(daemon_for, listener, cleanup):
    wrong, right, other = (cleanup.enter_context(webhook()) for _ in range(3))
    wrong.status = 404
    daemon = daemon_for(
        modules(), notify=f'urls = ["{wrong.url}", "{other.url}"]\ngather_seconds = 0'
    )
    listener.send(EXAMPLE_EVENTS[:7])
    until(lambda: wrong.refusals and len(daemon.query("select * from outbox")) == 1)
    until(lambda: daemon.metric("cbm_notifications_total", result="sent"))
    daemon.stop()
    daemon.configure(modules(), notify=f'urls = ["{right.url}", "{other.url}"]')
    daemon.start()
    until(lambda: not daemon.query("select * from outbox"))
    assert len(right.messages) == 1 and right.messages == other.messages


@pytest.mark.parametrize("limit", ["known to Apprise", "learnt from the refusal"])
def test_a_long_alert_goes_whole_in_pieces(cleanup, limit):
    gateway, hook = cleanup.enter_context(sms_gateway()), cleanup.enter_context(webhook())
    hook.longest = 400
    url = gateway.url if limit == "known to Apprise" else hook.url
    settings = settings_of(f'{modules()}\n[notify]\nurls = ["{url}"]')
    alerts = [notice("silent", say("silent", array=f"array-{n}", minutes=20.0)) for n in range(8)]
    channels(settings)[0].send_now(alerts)

    pieces = gateway.texts or [message["message"] for message in hook.messages]
    words = " ".join(pieces).split()
    assert len(pieces) > 1 and len(set(pieces)) == len(pieces)
    assert set(compose(settings, alerts)[1].split()) <= set(words)


def test_notify_test_tells_which_channel_failed_and_why(tmp_path, cleanup):
    mail, hook = cleanup.enter_context(mailbox()), cleanup.enter_context(webhook())
    config, with_login = tmp_path / "cbm.toml", hook.url.replace("://", "://cbm:hunter2@")
    config.write_text(f'{modules()}\n[notify]\nurls = ["{mail.url}", "{with_login}"]')
    assert run_cbm("notify-test", "-c", config).exit_code == 0
    assert len(mail.messages) == len(hook.messages) == 1

    hook.status = 401
    result = run_cbm("notify-test", "-c", config)
    assert result.exit_code == 1
    assert "NOT delivered" in result.output and "401" in result.output
    assert "hunter2" not in result.output
