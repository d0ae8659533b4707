import re

from tests.support import event, modules

GAIN = "[parts.module.parameters.gain]\nnominal = 0\nlower_limit = -1"


def test_a_units_page_plots_its_readings_and_says_what_follows_from_them(daemon_for, listener):
    daemon = daemon_for(modules(4, 2, GAIN))
    for quarter in range(4):
        values = [-0.22 * quarter + quarter % 2 / 100, -99, 0 if quarter > 1 else None, None]
        listener.send(event("measurement", 2000 * quarter, parameter="gain", values=values))
    daemon.reaches(6000)
    drifting, dead, new, unread = (
        daemon.get(f"/position?name=tx&at={unit}&lang=en")[1] for unit in range(1, 5)
    )
    assert len(re.findall('class="reading"', drifting)) == 4
    assert all(text in drifting for text in ('class="band"', "likely to reach the limit in"))
    assert "counted as lost" in dead
    assert "no forecast until" in new
    assert "working" in unread
    assert "Calibration readings" not in unread
