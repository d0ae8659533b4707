from tests.receivers import mailbox, webhook
from tests.rig import until
from tests.support import EXAMPLE_EVENTS, event, modules, run_cbm


def test_a_storm_is_one_message_by_mail_and_by_webhook(daemon_for, listener, cleanup):
    mail, hook = cleanup.enter_context(mailbox()), cleanup.enter_context(webhook())
    daemon = daemon_for(
        modules(), notify=f'urls = ["{mail.url}", "{hook.url}"]\ngather_seconds = 2'
    )
    listener.send(*[event("failure", 100 + unit / 100, unit) for unit in range(1, 61)])
    until(lambda: daemon.metric("cbm_notifications_total", result="sent") == 2)
    until(lambda: not daemon.query("select * from outbox"))

    [letter], [call] = mail.messages, hook.messages
    assert letter["Subject"] == call["title"] == "[north] tx: Відмова решітки"
    assert "module × 60" in letter.get_body().get_content()
    assert f"{daemon.url}/recommendation?id=tx-1" in call["message"]


def test_an_alert_is_retried_and_survives_a_kill(daemon_for, listener, cleanup):
    hook = cleanup.enter_context(webhook())
    hook.status = 503
    daemon = daemon_for(modules(), notify=f'urls = ["{hook.url}"]\ngather_seconds = 0')
    listener.send(*EXAMPLE_EVENTS[:7])
    until(lambda: hook.refusals >= 2)
    assert "Сповіщення не проходять" in daemon.get("/")[1]
    daemon.kill()
    hook.status = 200
    daemon.start()
    until(lambda: not daemon.query("select * from outbox"))
    assert [message["title"] for message in hook.messages] == ["[north] tx: Замінити"]


def test_reminders_and_silence_reach_people(daemon_for, listener, cleanup):
    hook = cleanup.enter_context(webhook())
    notify = f'urls = ["{hook.url}"]\ngather_seconds = 0\nreminder_minutes = 0.02'
    daemon_for(modules(), post='language = "en"\nsilence_minutes = 0.03', notify=notify)
    listener.send(*EXAMPLE_EVENTS[:7])
    assert until(lambda: any("Reminder: tx: Replace" in m["title"] for m in hook.messages))
    assert until(lambda: any("nothing from BSKK" in m["message"] for m in hook.messages))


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
