"""What-if and the preview of a staff action say what then really happens.

test_walks.py checks the same on random histories.
"""

from cbm_daemon.post.previews.what_if import supposed_event, supposing
from tests.desk import Desk
from tests.radars import radar
from tests.support import EXAMPLE_EVENTS, event, modules, new_post, run_cbm
from tests.walks import CENTRE, TAYLOR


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


def test_what_if_and_a_preview_tell_what_becomes_of_the_array_that_shares_the_range(tmp_path):
    desk = Desk(tmp_path, radar(array="strategies = [3]").removeprefix("[post]\n"))
    desk.do("fail", "-atx", 1, "--hours", 16000)
    desk.do("fail", "-arx", *range(1, 17), "--hours", 16000)

    def rx_verdict():
        return desk.lines("status")[1]["verdict"]

    lost = range(2, 17)
    [supposed] = desk.do("what-if", "-atx", *(f"--fail={n}" for n in lost))["after"]["elsewhere"]
    failing = ("fail", "-atx", *lost)
    assert desk.do(*failing, "--dry-run")["sentences"][-1] == supposed
    assert rx_verdict() == "operate"
    desk.do(*failing)
    assert supposed["values"] == {"array": "rx", "what": f"title_{rx_verdict()}"}
