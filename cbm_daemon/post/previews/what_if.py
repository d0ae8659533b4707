"""Works out what the page would say if some units failed, and some were then replaced."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from cbm_daemon.assessment.work.high_risk import risk_sentence
from cbm_daemon.config import Equipment
from cbm_daemon.errors import CbmError
from cbm_daemon.events.event import STAFF_SOURCE, Event, FailureEvent
from cbm_daemon.events.parsing import parse_event
from cbm_daemon.events.payloads import Document
from cbm_daemon.events.times import iso_time
from cbm_daemon.post.headline import Headline, headline
from cbm_daemon.post.post import Post
from cbm_daemon.post.previews.trial import changes_elsewhere, decide, trial_of
from cbm_daemon.sentences import Sentence, reason_of

_WHAT_IF_SOURCE = "what-if"


@dataclass(frozen=True)
class WhatIfColumn:
    """One column of the what-if table: the array as it is, or as it would be."""

    headline: Headline
    figures: Document
    elsewhere: Sequence[Sentence] = ()
    """A sentence for each other array whose verdict or order would change."""

    def to_json(self) -> Document:
        elsewhere = [sentence.to_json() for sentence in self.elsewhere]
        return self.figures | {"headline": self.headline.to_json(), "elsewhere": elsewhere}


def supposed_event(equipment: Equipment, array: str, fields: Document, time: float) -> Event:
    """Makes a failure as BSKK would report it, or a replacement as the staff would record it.

    `fields` gives the event's `type` and names the unit, and `time` is the present Unix time.
    Raises EventError if the array has no such unit.
    """
    # The id keeps the event from being taken for a redelivery of one in the log.
    made_up = {"array": array, "id": f"{_WHAT_IF_SOURCE} {time}"}
    if fields["type"] == "replacement":
        made_up |= {"by": _WHAT_IF_SOURCE, "time": iso_time(time)}
    elif equipment.arrays[array].clock == "calendar":
        made_up["time"] = iso_time(time)
    return parse_event(equipment, made_up | fields, needs_hours=False)


def supposing(post: Post, array: str, events: Sequence[Event], ahead_hours: float) -> WhatIfColumn:
    """Returns the column for the array as it would be after these made-up events.

    The failures are decided on first, so they may open an order before the replacements are
    recorded. A supposed failure changes the estimates, as a real failure would.
    """
    failures = [event for event in events if isinstance(event, FailureEvent)]
    records = [event for event in events if not isinstance(event, FailureEvent)]
    with trial_of(post) as trial:
        before = trial.status
        for source, group in ((_WHAT_IF_SOURCE, failures), (STAFF_SOURCE, records)):
            for event in group:
                trial.store.events.append(event, source, trial.clock())
            if group:
                decide(trial, array)
        found = column_of(trial, array, ahead_hours)
        return replace(found, elsewhere=changes_elsewhere(before, trial, array))


def column_of(post: Post, array: str, ahead_hours: float) -> WhatIfColumn:
    """Returns the column for the array as this post has it. The post may be real or a trial.

    The column's `risk` is the chance that the array fails within `ahead_hours`. Raises CbmError if
    the array could not be assessed.
    """
    assessment, order = post.status.assessments[array], post.status.open_recommendation(array)
    if (now := post.analysis(array)) is None:
        raise CbmError(f"{array}: {assessment['reason']}")
    pattern = assessment["pattern"]
    warning = risk_sentence(now.config, now.horizon_risk, now.horizon_hours)
    figures = {
        "verdict": assessment["verdict"],
        **reason_of(assessment),
        "failed": now.state.failed_units,
        "margin": assessment["margin"],
        "risk": now.outlook.risk(ahead_hours),
        "risk_warning": warning.to_json() if assessment["high_risk"] else None,
        "safe_hours": assessment["outlook"]["safe_hours"],
        "order": order["id"] if order else None,
        "peak_sidelobe_db": pattern["peak_sidelobe_db"] if pattern else None,
    }
    return WhatIfColumn(headline(post, array), figures)
