"""Who may write and read, against the real daemon."""

import asyncio
import base64
import json
import re
import sqlite3
import subprocess
import tomllib
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from aiohttp.test_utils import make_mocked_request

from cbm_adapters import passwords
from cbm_adapters.settings import Settings
from cbm_adapters.web.credentials import Credentials
from tests.accounts import PASSWORD, Browser, add_person, add_program, cbm_user
from tests.rig import CBM, until
from tests.support import event, modules

STOCK = {"action": "stock", "count": 5}


def signed_in(daemon, name, role):
    add_person(daemon.config, name, role)
    browser = Browser(daemon)
    assert browser.sign_in(name)[0] == 303
    return browser


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def basic(name, password):
    return {"Authorization": f"Basic {base64.b64encode(f'{name}:{password}'.encode()).decode()}"}


def test_a_sign_in_names_the_person_outlives_a_restart_and_ends_when_it_should(daemon_for):
    daemon = daemon_for(modules())
    browser = Browser(daemon)
    assert browser.press(**STOCK, by="anyone") == 303
    assert "/sign-in" not in browser.ask("/")[1]

    add_person(daemon.config, "Дем’янчук", "work")
    assert browser.press(**STOCK, by="anyone") == daemon.act(**STOCK)[0] == 401
    assert browser.ask("/")[0] == daemon.get("/metrics")[0] == 200
    assert browser.sign_in(" дем'янчук ", back="//other.example") == (303, "/")
    assert re.search("HttpOnly; Max-Age=43200; Path=/; SameSite=Lax$", browser.set_cookie)
    assert browser.ask("/actions", STOCK, Origin="http://other.example")[0] == 403

    daemon.kill()
    daemon.start()
    assert browser.press(**STOCK, by="someone else") == 303
    assert [(a["by"], a["via"]) for a in daemon.json("/api/actions")] == [
        ("Дем’янчук", "signed_in"),
        ("anyone", "typed"),
    ]
    assert 'name="by"' not in browser.ask("/shift")[1]

    cookie = browser.cookie
    assert browser.ask("/sign-out", {})[0] == 303
    assert browser.ask("/actions", STOCK, Cookie=cookie)[0] == 401
    browser.sign_in("Дем’янчук")
    cbm_user(daemon.config, "password", "Дем’янчук", typed="another password")
    assert browser.press(**STOCK) == browser.sign_in("Дем’янчук")[0] == 401
    assert PASSWORD not in daemon.log()


def test_each_role_does_only_what_it_may(daemon_for, listener):
    daemon = daemon_for(modules())
    listener.send(event("failure", 10, 7, id="from-bskk"))
    daemon.reaches(10)
    browser = signed_in(daemon, "A", "read")
    meter = {"action": "meter", "reading": 10, "hours": 20}
    overruling = {"action": "retract", "event": "from-bskk"}
    assert browser.press(action="note", note="x") == 403

    cbm_user(daemon.config, "role", "A", "work")
    assert browser.press(action="fail", unit="module/9") == 303
    assert browser.press(action="retract", event=daemon.json("/api/actions")[0]["event"]) == 303
    assert browser.press(**meter) == browser.press(**overruling) == 403

    cbm_user(daemon.config, "role", "A", "engineer")
    assert browser.press(**meter) == browser.press(**overruling) == 303
    add_program(daemon.config, "unused")
    add_person(daemon.config, "B", "work")
    cbm_user(daemon.config, "remove", "A")
    assert browser.press(**STOCK) == 401


def test_the_shared_password_keeps_working_and_wrong_guesses_are_limited(daemon_for):
    daemon = daemon_for(modules(), http='password = "пароль-поста"')
    browser, guesser = signed_in(daemon, "A", "work"), Browser(daemon)
    assert daemon.act(basic("A", PASSWORD), **STOCK)[1]["via"] == "signed_in"
    assert daemon.act(basic("A", "пароль-поста"), **STOCK)[1]["via"] == "typed"
    assert guesser.press(**STOCK, by="A", password="пароль-поста") == 303

    assert [guesser.sign_in("A", f"guess {n}")[0] for n in range(6)] == [401] * 5 + [429]
    assert guesser.sign_in("a")[0] == daemon.act(basic("A", PASSWORD), **STOCK)[0] == 429
    assert browser.press(**STOCK) == 303
    cbm_user(daemon.config, "password", "A", typed="another password")
    assert guesser.sign_in("A", "another password")[0] == 303

    assert {daemon.act(bearer("outdated"), **STOCK)[0] for _ in range(9)} == {401}
    assert daemon.act(basic("", "пароль-поста"), **STOCK)[0] == 201
    assert [daemon.act(bearer(n), **STOCK)[0] for n in range(6)][-1] == 429


def test_closed_reading_needs_a_sign_in_or_a_token(daemon_for):
    daemon = daemon_for(modules(name="secret-array"))
    daemon.kill()
    daemon.configure(modules(name="secret-array"), http="sign_in_to_read = true")
    token = add_program(daemon.config, "prometheus")
    daemon.start(wait=False)
    until(lambda: daemon.get("/healthz")[0] == 200)
    paths = [
        "/",
        "/pulse",
        "/metrics",
        "/api/status",
        "/api/log",
        "/report.xlsx",
        "/static/../shift",
    ]
    for path in [*paths, "/sign-in"]:
        status, text = daemon.get(path)
        assert (status == 401) == (path in paths), path
        assert "secret-array" not in text
    assert daemon.get("/static/style.css")[0] == 200
    assert daemon.get("/metrics", **bearer("wrong"))[0] == daemon.act(**STOCK)[0] == 401
    assert "secret-array" in daemon.get("/metrics", **bearer(token))[1]
    assert daemon.act(bearer(token), **STOCK)[0] == 403

    writer = add_program(daemon.config, "store", "--role", "work")
    assert daemon.act(bearer(writer), **STOCK)[1]["by"] == "store"
    assert "secret-array" in signed_in(daemon, "A", "read").ask("/")[1]
    assert Browser(daemon).sign_in("prometheus", token)[0] == 401


@pytest.mark.parametrize("listen, closed", [("0.0.0.0:1", True), (":1", True), ("[::1]:1", False)])
def test_beyond_loopback_nothing_is_written_without_a_password_or_a_user(listen, closed, tmp_path):
    def is_read_only(**http):
        tables = {"post": {"database": tmp_path / "cbm.db"}, "http": {"listen": listen, **http}}
        settings = Settings.model_validate(tomllib.loads(modules()) | tables)
        request = make_mocked_request("GET", "/")
        return asyncio.run(Credentials(settings).visitor(request)).read_only

    assert (is_read_only(), is_read_only(password="long enough")) == (closed, False)
    (tmp_path / "cbm.toml").write_text(modules())
    add_person(tmp_path / "cbm.toml", "A")
    assert not is_read_only()


def test_a_damaged_file_of_users_hides_no_verdict_and_lets_nobody_write(daemon_for):
    daemon = daemon_for(modules())
    daemon.database.with_suffix(".db.users").write_text("not a database" * 99)
    assert daemon.get("/")[0] == daemon.get("/metrics")[0] == 200
    assert daemon.act(**STOCK)[0] == 401
    status, text = Browser(daemon).sign_in("A")
    assert (status, "cbm.db.users" in text) == (503, True)


def test_the_history_tells_a_signed_in_person_from_a_sender_who_uses_the_name(daemon_for, listener):
    daemon = daemon_for(modules(), post='language = "en"')
    browser = signed_in(daemon, "Petrenko", "engineer")
    forged = {"by": "Koval", "signed_in": "Koval", "via": "signed_in", "id": "forged"}
    listener.send(event("replacement", 5, 7, serial="A-1", **forged))
    daemon.reaches(5)
    assert daemon.act(basic("Petrenko", PASSWORD), **STOCK, role="engineer")[0] == 400
    typed = {"unit": "module/7", "serial/module/7": "A-2"}
    assert browser.press(action="correct", event="forged", **typed) == 303
    shown = re.findall(r'class="via \w+">([^<]*)', browser.ask("/history")[1])
    assert shown == ["signed in", "signed in: Petrenko", "over MQTT"]


@pytest.mark.needs("curl")
def test_programs_that_wait_for_a_challenge_can_sign(daemon_for):
    daemon = daemon_for(modules())
    add_person(daemon.config, "Olena")
    address, body = f"{daemon.url}/api/actions", json.dumps(STOCK)

    curl = ["curl", "--noproxy", "*", "-sf", "--anyauth", "-u", f"Olena:{PASSWORD}", address]
    assert b"Olena" in subprocess.run([*curl, "--json", body], capture_output=True).stdout

    known = urllib.request.HTTPPasswordMgrWithDefaultRealm()
    known.add_password(None, daemon.url, "Olena", PASSWORD)
    handlers = urllib.request.ProxyHandler({}), urllib.request.HTTPBasicAuthHandler(known)
    request = urllib.request.Request(address, body.encode(), {"Content-Type": "application/json"})
    with urllib.request.build_opener(*handlers).open(request) as answer:
        assert json.load(answer)["by"] == "Olena"


def test_monitoring_and_assets_do_not_wait_for_a_locked_file_of_users(daemon_for):
    patient = {"cbm_adapters.storage.users._READER_WAIT_SECONDS": 600}
    daemon = daemon_for(modules(), constants=patient)
    browser = signed_in(daemon, "Olena", "work")
    with (
        closing(sqlite3.connect(f"{daemon.database}.users")) as users,
        ThreadPoolExecutor() as pool,
    ):
        users.execute("begin exclusive")
        page = pool.submit(browser.ask, "/")
        for path in ("/metrics", "/static/style.css", "/healthz") * 3:
            assert daemon.get(path)[0] in (200, 503)
        assert not page.done()
        users.rollback()
        assert "Olena" in page.result()[1]


@pytest.mark.parametrize(
    "typed", ["парольчик".encode("cp1251"), b"?????????", "pass word".encode("utf-16")]
)
def test_a_password_in_another_encoding_is_refused(typed, tmp_path):
    (config := tmp_path / "cbm.toml").write_text(modules())
    command = [*CBM, "user", "add", "Olena", "--role", "work", "-c", config]
    added = subprocess.run(command, input=typed + b"\n", capture_output=True)
    assert added.returncode == 1 and b"not valid text" in added.stderr
    assert "Olena" not in cbm_user(config, "list").stdout


def test_the_cost_of_a_password_hash_can_be_raised(monkeypatch):
    cheap = passwords.hash_password(PASSWORD)
    monkeypatch.setattr(passwords, "_COST", (16, 8, 1))  # 64 MB, twice OpenSSL's default limit
    dear = passwords.hash_password(PASSWORD)
    assert passwords.is_password(PASSWORD, cheap) and passwords.is_password(PASSWORD, dear)
    assert not passwords.is_password("another one", dear)
