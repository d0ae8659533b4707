"""The page and its API over HTTP: what they show, and whom they let write."""

import base64
import re
from collections import Counter
from html import unescape
from urllib.parse import urlencode

from tests.rig import fetch, until
from tests.streams import eventful
from tests.support import EXAMPLE_EVENTS, event, modules, subarrays

MARKUP = "<script>alert(1)<&script>\"'"
KEYS = ("power_supply", "subarray_module", "subarray", "channel")


def form(daemon, headers, **fields):
    return fetch(f"{daemon.url}/actions", urlencode(fields, doseq=True).encode(), headers)


def test_every_link_leads_to_a_page_in_which_users_text_is_text_and_no_key_is_english(
    daemon_for, listener
):
    name = 'ФАР <b>&"1"'
    toml = subarrays(3, 4, (1, 1), 'modes = ["transmit"]\nunits_per_module = 2').replace(
        "arrays.tx", f"arrays.'{name}'"
    )
    for key in KEYS:
        toml = re.sub(
            rf'(?m)^(\[parts.{key}\]|name = "{key}")$', r'\1\ndisplay_name = "вузол"', toml
        )
    daemon = daemon_for(toml + modules(count=2000, name="flat"))
    events = [sent | {"note": MARKUP, "array": name} for sent in eventful(25, 2, 3, 4)]
    listener.send(MARKUP.encode(), event("failure", 5, 1999, array="flat"), *events)
    daemon.reaches(events[-1]["hours"], name)
    assert daemon.act(action="note", recommendation=f"{name}-1", note=MARKUP, by=MARKUP)[0] == 201

    waiting, seen, kinds = ["/", f"/search?{urlencode({'q': MARKUP})}"], set(), Counter()
    while waiting:
        seen.add(path := waiting.pop())
        status, html = daemon.get(path)
        assert status == 200, path
        if not html.lstrip().startswith("<!doctype html>"):
            continue
        assert "<script>alert" not in html and "<b>&" not in html, path
        words = re.sub(r"(?s)<(pre|code)\b.*?</\1>|<[^>]*>", " ", html)  # a raw message stays raw
        assert not re.findall(f".{{0,40}}(?:{'|'.join(KEYS)}).{{0,40}}", words), path
        links = {unescape(found) for found in re.findall(r'(?:href|src)="([^"]*)"', html)}
        assert not [link for link in links if not link.startswith(("/", "#"))], path
        for link in sorted({link.partition("#")[0] or "/" for link in links} - seen - set(waiting)):
            if "lang=" not in link and kinds[kind := re.sub("=[^&]*", "", link)] < 8:
                kinds[kind] += 1
                waiting.append(link)
    assert {path.partition("?")[0] for path in seen} >= {
        "/array",
        "/engineer",
        "/position",
        "/recommendation",
        "/event",
        "/shift",
        "/help",
        "/what-if",
        "/report",
    }
    for path in ("/array?name=x", "/position?name=flat&at=0", "/event?number=²", "/history?tab=x"):
        assert daemon.get(path.replace("²", "%C2%B2"))[0] == 404
    status, text = daemon.get("/no-such-page")
    assert status == 404 and "Такої сторінки немає" in text


def test_a_positions_history_has_what_happened_to_it_and_nothing_else(daemon_for, listener):
    daemon = daemon_for(modules(), post='language = "en"')
    listener.send(
        event("failure", 1, 7),
        event("failure", 2, 70),
        event("replacement", 3),
        event("replacement", 4),
        event("snapshot", 5, failed=[{"position": [7]}]),
        event("snapshot", 6, failed=[{"position": [7]}]),
        event("snapshot", 7, failed=[{"position": [8]}]),
        event("replacement", 8, units=[{"position": [7], "serial": "SN-42"}]),
    )
    daemon.reaches(8)
    html = daemon.get("/position?name=tx&at=7")[1]
    rows = re.findall(r'number=(\d+)">(\w+)', html)
    assert rows == [
        ("8", "Replacement"),
        ("7", "Recovery"),
        ("5", "Failure"),
        ("3", "Replacement"),
        ("1", "Failure"),
    ]
    assert "SN-42" in html


def test_other_sites_and_foreign_hosts_cannot_write(daemon_for, listener):
    daemon = daemon_for(modules(), http='hosts = ["post.example"]')
    listener.send(*EXAMPLE_EVENTS[:7])
    daemon.reaches(3397)
    note = {"action": "note", "recommendation": "tx-1", "note": "x", "by": "A"}
    for headers in (
        {"Origin": "http://other.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec-Fetch-Site": "same-site", "Origin": daemon.url},
        {"Host": "other.example", "Origin": "http://other.example"},
        {"Content-Type": "text/plain"},
    ):
        assert daemon.act(headers, **note)[0] == form(daemon, headers, **note)[0] == 403
    assert daemon.get("/api/status", Host="other.example")[0] == 403
    assert daemon.json("/api/actions") == []

    assert daemon.act({"Host": "post.example"}, **note)[0] == 201
    assert form(daemon, {"Origin": daemon.url}, **note, back="//other.example")[0] == 200
    assert len(daemon.json("/api/actions")) == 2


def test_with_a_password_every_write_needs_it(daemon_for):
    daemon = daemon_for(modules(), http='password = "пароль-поста"')
    count, ours = {"action": "stock", "count": 5, "by": "A"}, {"Origin": daemon.url}
    basic = base64.b64encode("anyone:пароль-поста".encode()).decode()
    assert daemon.act(**count)[0] == daemon.act({"Authorization": "Bearer no"}, **count)[0] == 401
    assert form(daemon, ours, **count, password="no")[0] == 401
    assert daemon.json("/api/actions") == []
    assert daemon.act({"Authorization": f"Basic {basic}"}, **count)[0] == 201
    assert form(daemon, ours, **count, password="пароль-поста")[0] == 200


def test_the_api_refuses_nonsense_with_a_reason(daemon_for):
    daemon = daemon_for(modules())
    for body in (b"", b"[1]", b"\xff", b'{"action": "stock", "by": "\\ud800", "count": 1e99}'):
        status, text = fetch(
            f"{daemon.url}/api/actions", body, {"Content-Type": "application/json"}
        )
        assert (status, text[:9]) == (400, '{"error":')


def test_the_page_says_when_bskk_is_silent(daemon_for):
    daemon = daemon_for(modules(), post="silence_minutes = 0.01")
    assert until(lambda: "від ВСКК немає даних" in daemon.get("/")[1])
    assert daemon.get("/healthz")[0] == 200


def test_only_a_doubt_that_decides_the_action_is_put_to_the_shift(daemon_for, listener):
    # An estimate from one failure in the first hours would call for planning.
    toml = modules(part="estimate = false", array="lead_hours = 24\nstrategies = [3]")
    daemon = daemon_for(toml, post='language = "en"')

    def shows(tone, words):
        until(lambda: re.search(f'(?s)class="card status {tone}".*{words}', daemon.get("/")[1]))

    def press(action, **fields):
        return form(daemon, {"Origin": daemon.url}, action=action, by="A", array="tx", **fields)

    shows("unsure", "No data yet")
    listener.send(event("heartbeat", 1))
    shows("operate", "Margin")
    listener.send(event("failure", 2, 101))
    shows("unsure", "An answer is needed")
    assert "позиці" in daemon.get("/history?tab=rejects&lang=uk")[1].partition("<table")[2]
    assert press("settle/noted", doubt="rejected")[0] == 200
    shows("operate", "Operate")

    listener.send(
        *(event(kind, 3 + n / 10, 7) for n, kind in enumerate(["failure", "recovery"] * 3))
    )
    daemon.reaches(3.5)
    assert 'value="settle/faulty"' in daemon.get("/engineer?name=tx")[1]
    assert "Intermittent units: 1" in daemon.get("/engineer?name=tx")[1]
    assert "ntermittent" not in daemon.get("/")[1]
    shows("operate", "Nothing to do")
    assert press("settle/working", doubt="intermittent")[0] == 200
    assert "settle/" not in daemon.get("/engineer?name=tx")[1]

    listener.send(*EXAMPLE_EVENTS[:9], event("heartbeat", 4417 + 24 + 5))
    shows("replace", "5 h overdue")


def test_staff_are_asked_to_record_only_the_units_that_work_again(daemon_for, listener):
    daemon = daemon_for(modules(), post='language = "en"')
    listener.send(*EXAMPLE_EVENTS[:7])
    daemon.reaches(3397)
    order = {"recommendation": "tx-1"}
    daemon.act(action="replace", units=[{"position": [17]}, {"position": [62]}], **order)
    html = daemon.get("/recommendation?id=tx-1")[1]
    assert "no chosen strategy calls for more" in html
    assert "tag must" not in html
    assert daemon.act(action="settle", doubt="can_wait", answer="close", **order)[0] == 201
    assert "Record the work" not in daemon.get("/")[1]
    assert "Left for the next visit: 5" in daemon.get("/recommendation?id=tx-1")[1]

    listener.send(*(event("snapshot", hours, failed=[]) for hours in (3500, 3510, 3530)))
    daemon.reaches(3530)
    assert "Record the work · 5" in daemon.get("/")[1]
    html = daemon.get("/recommendation?id=tx-1")[1]
    [shown] = map(unescape, re.findall(r'name="shown/replace-all" value="([^"]+)"', html))
    keys, fields = re.findall("module/", shown), {"shown/replace-all": shown} | order
    assert form(daemon, {"Origin": daemon.url}, action="replace-all", by="A", **fields)[0] == 200
    found = daemon.assessment()
    assert (len(keys), found["doubts"], found["parts"]["module"]["failures"]) == (5, [], 7)


def test_without_scripts_a_typed_serial_is_kept_and_a_question_can_be_answered(daemon_for):
    daemon = daemon_for(modules(), post='language = "en"')
    ours = {"Origin": daemon.url}
    typed = {"serial/module/1": "A-1", "serial/module/2": "A-1", "age/module/2": "1 200,5"}
    status, html = form(daemon, ours, action="replace", by="A", unit="module/1", **typed)
    assert status == 409
    again = dict(re.findall(r'type="hidden" name="([^"]+)" value="([^"]*)"', html))
    assert form(daemon, ours, **again, confirm=1)[0] == 200
    assert daemon.json("/api/events?type=replacement")[0]["event"]["units"] == [
        {"part": "module", "position": [1], "serial": "A-1"},
        {"part": "module", "position": [2], "serial": "A-1", "age_hours": 1200.5},
    ]
    assert [2] in [stay["position"] for stay in daemon.json("/api/serials/A-1")]

    assert form(daemon, ours, action="fail", by="A", array="tx", unit="module/9")[0] == 200
    assert "reported by the staff" in daemon.get("/search?q=9")[1]
    cells = re.findall(r"Margin<td>(\d+)<td>(\d+)", daemon.get("/what-if?name=tx&failure=3,4")[1])
    assert cells == [("9", "7")]
    assert "is not a place of module" in daemon.get("/what-if?name=tx&failure=101")[1]


def test_nearly_everything_down_is_a_question_and_no_failed_array(daemon_for, listener):
    daemon = daemon_for(modules(), post='language = "en"')
    listener.send(event("heartbeat", 1), [event("failure", 50, n) for n in range(1, 93)])
    until(lambda: daemon.assessment()["verdict"] == "failed")
    for path in ("/", "/array?name=tx", "/shift"):
        html = daemon.get(path)[1]
        assert re.search('(?s)status unsure.*<h2 class="question">[^<]*their power on', html)
        assert not re.search("Array failed|has failed|Margin|warnings", html), path
    assert 'failed-cells" d=""' in daemon.get("/array?name=tx")[1]
