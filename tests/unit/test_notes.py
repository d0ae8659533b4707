"""A warning asks someone to act. What only describes the model is marked as a note."""

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.assess import assess
from cbm_daemon.events.event import Entry
from cbm_daemon.events.parsing import parse_event
from cbm_daemon.state.array_state import ArrayState
from tests.support import event, modules, settings_of


def assessed(toml, *events):
    settings = settings_of(toml)
    state = ArrayState.new(settings, "tx")
    for number, fields in enumerate(events, start=1):
        state.apply(Entry(fields["hours"], number, parse_event(settings, fields)))
    return assess(Analysis(state))


def test_a_refuted_estimate_is_a_note_and_a_burst_is_not():
    crowd = [event("failure", 9000 + unit / 100, unit) for unit in range(2, 7)]
    burst = assessed(modules(), *crowd)["warnings"]
    refuted = assessed(modules(), event("failure", 5, 1), event("heartbeat", 3000))["warnings"]
    notes = {warning["code"]: warning.get("note", False) for warning in burst + refuted}
    assert (notes["refuted"], notes["burst"]) == (True, False)
