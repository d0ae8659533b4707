"""A spell for which one unit was down: its phases, and what moves it from one to the next.

A spell begins when BSKK or staff report a unit down. Bad news counts at once. Good news must
stand for a day, because a BSKK that restarts also reports every unit as working. A report of
"down" within that day continues the same spell. The usual courses are these:

    failure, then the crew's record        down -> replaced -> forgotten
    failure, and a repair never recorded   down -> recovered -> mended -> forgotten
    a fault of a few minutes               down -> recovered -> cleared -> forgotten
    a record of the wrong position         down -> replaced_untested -> still_reported
    standby, or a dead supply              dark -> forgotten
    the same, and the unit stays down      dark -> down

A spell has a phase and a cause. The phase says how far the spell has come, and `TRANSITIONS`
holds every change of phase. The cause says whether the unit itself is to blame, and only a spell
whose cause is `own` can be a failure. `reports/spells.py` turns reports into the news that the
table takes, and `reports/causes.py` decides the causes.

Staff overrule the table in any phase. "It is faulty" starts the spell again at `down`, and "it
works" ends the spell as if it had never begun. "The power is off" explains it for a day.
"""

import math
from typing import Literal, NamedTuple

from cbm_daemon.events.event import Key
from cbm_daemon.state.failure import Failure
from cbm_daemon.state.periods import DAY_HOURS, PAUSE_HOURS, RECORD_WAIT_HOURS
from cbm_daemon.state.wear_clock import WearClock

Phase = Literal[
    # The unit counts as down.
    "down",  # The last report says so.
    "seen_working",  # A snapshot passed the unit. A report a day later must confirm that.
    "recovered",  # A recovery event came, which stays true until it is contradicted.
    "still_reported",  # A replacement is on record, but BSKK reports the unit down.
    # The unit counts as working.
    "replaced_untested",  # A replacement is on record, and a snapshot is yet to confirm it.
    "replaced",  # A replacement is on record, and nothing contradicts it.
    "mended",  # The unit failed and works again, so it was replaced. Staff owe the record.
    "cleared",  # The spell was no failure, unless a record of work still claims it.
    "dark",  # The unit fails its test because it is switched off or its supply is dead.
    "switched_off",  # Staff say that the power is off. Their word holds for a day.
    "presumed_working",  # The unit was dark, and this BSKK has never reported a recovery.
]

Trigger = Literal[
    "reported_down",
    "recovery",  # BSKK sent a recovery event.
    "passed_snapshot",
    "no_reading",  # BSKK cannot test the unit, so its last word cannot be confirmed by waiting.
    "confirmed",  # The unit has worked for long enough to be believed.
    "confirmed_repair",  # The same, after a spell that only a repair can have ended.
    "record",  # The crew recorded a replacement.
    "record_to_test",  # The same, at a post whose next snapshot will judge the record.
    "explained",  # Standby or a dead supply accounts for the spell.
    "explanation_ended",
    "explanation_ended_unheard",  # The same, with a BSKK that has never reported a recovery.
]

TRANSITIONS: dict[Phase, dict[Trigger, Phase]] = {
    "down": {
        "recovery": "recovered",
        "passed_snapshot": "seen_working",
        "record": "replaced",
        "record_to_test": "replaced_untested",
        "explained": "dark",
    },
    "seen_working": {
        "reported_down": "down",
        "recovery": "recovered",
        "confirmed": "cleared",
        "confirmed_repair": "mended",
        "record": "replaced",
        "record_to_test": "replaced_untested",
    },
    "recovered": {
        "reported_down": "down",
        "no_reading": "seen_working",
        "confirmed": "cleared",
        "confirmed_repair": "mended",
        "record": "replaced",
        "record_to_test": "replaced",
    },
    "still_reported": {
        "recovery": "replaced",
        "passed_snapshot": "replaced_untested",
        "record": "replaced",
        "record_to_test": "replaced_untested",
    },
    "replaced_untested": {"reported_down": "still_reported", "recovery": "replaced"},
    "replaced": {"reported_down": "still_reported", "no_reading": "replaced_untested"},
    "mended": {"record": "replaced", "record_to_test": "replaced"},
    "cleared": {"record": "replaced", "record_to_test": "replaced"},
    "dark": {"explanation_ended": "down", "explanation_ended_unheard": "presumed_working"},
    "switched_off": {},  # It becomes `dark` when the day is over.
    "presumed_working": {"explanation_ended": "down"},
}
"""News that a phase does not list leaves the phase as it is.

A spell in which the unit counts as working is forgotten when its wait is over, or when a report
begins the unit's next spell. A `dark`, `switched_off` or `presumed_working` spell is forgotten as
soon as the unit passes a test.
"""

_WAIT_HOURS: dict[Phase, float] = {
    "recovered": DAY_HOURS,  # Then the recovery is confirmed. The other phases are forgotten.
    "replaced": DAY_HOURS,
    "replaced_untested": RECORD_WAIT_HOURS,
    "mended": RECORD_WAIT_HOURS,
    "cleared": PAUSE_HOURS,
}
_REPORTED_DOWN = frozenset({"down", "still_reported", "dark", "switched_off", "presumed_working"})
_COUNTED_AS_DOWN = frozenset({"down", "still_reported", "seen_working", "recovered"})

Cause = Literal[
    "own",  # Nothing else accounts for the spell.
    "node",  # The spell began together with most of the unit's node.
    "mode",  # The unit was reported while its part was off, but its whole node was not.
    "not_back",  # The unit was dark, and has not been reported back since the cause ended.
    "excused",  # The unit is dark, or is known to have been sound.
]
_DOUBT_OF_CAUSE: dict[Cause, str] = {
    "node": "blanket_failure",
    "mode": "reported_off",
    "not_back": "not_reported_back",
}


class Moment(NamedTuple):
    key: Key
    clock: WearClock
    calendar_hours: float
    """These also pass while the meter stands still. All waiting runs on them."""
    time: float | None = None
    """In Unix seconds, where the event gave a date."""
    number: int = 0
    """The event's number in the log. Among events at equal hours it may differ from the key's."""

    @property
    def hours(self) -> float:
        return self.key[0]

    def worn_hours(self, part: str) -> float:
        return self.clock.worn_hours(part, self.key[0])


class Spell(NamedTuple):
    """What has been observed of one unit since it went down. All hours are the calendar's."""

    failure: Failure
    """The failure that the spell amounts to, if it proves to be one."""
    began_hours: float
    """For a unit that was dark, the hours at which the explanation ended."""
    cause: Cause = "own"
    phase: Phase = "down"
    working_since: Moment | None = None
    """Since when the unit has been said to work. None while it is said to be down."""
    replaced_at: Moment | None = None
    """When the unit was replaced, by the record."""
    relapses: int = 0
    """How often in quick succession the unit has come back and gone down again."""
    relapsed_hours: float = 0.0
    overruled_hours: float | None = None
    """When staff said that the record is right, though BSKK lists the unit."""

    def after(self, trigger: Trigger, now: Moment) -> "Spell":
        """The spell once the news has come. It is the same object if the phase stays."""
        phase = TRANSITIONS[self.phase].get(trigger)
        if phase is None:
            return self
        working_since = None if phase in _REPORTED_DOWN else self.working_since or now
        return self._replace(phase=phase, working_since=working_since)

    @property
    def ignores_passed_tests(self) -> bool:
        """Whether the spell stays as it is even if BSKK reports the unit working.

        That is so if the unit is already known to work. It is also so if staff have declared the
        unit faulty, because then only staff or a replacement can clear it.
        """
        return self.phase in ("mended", "cleared") or (
            self.failure.by_staff and not self.replaced_at
        )

    @property
    def unmoved_since_hours(self) -> float:
        """For a day from these hours, a snapshot that passes the unit leaves the spell as it is.

        They are ∞ if no snapshot can change the spell, and −∞ if the next one may.
        """
        if self.ignores_passed_tests:
            return math.inf
        is_undisputed = self.cause == "own" and self.overruled_hours is None
        return (
            self.working_since.calendar_hours if self.working_since and is_undisputed else -math.inf
        )

    @property
    def is_down(self) -> bool:
        return self.phase in _COUNTED_AS_DOWN

    @property
    def is_failure(self) -> bool:
        return self.cause == "own" and self.phase != "cleared"

    @property
    def awaits_replacement(self) -> bool:
        """Whether a replacement that is recorded now belongs to this spell."""
        return "record" in TRANSITIONS[self.phase]

    @property
    def was_down_for_a_day(self) -> bool:
        return (
            self.working_since is not None
            and self.working_since.calendar_hours - self.began_hours >= DAY_HOURS
        )

    @property
    def visit_hours(self) -> float | None:
        """When a crew must have been at the array: the unit was replaced, or is back after long."""
        if (
            self.working_since
            and self.cause == "own"
            and (self.replaced_at or self.was_down_for_a_day)
        ):
            return self.working_since.calendar_hours
        return None

    @property
    def renewal(self) -> Moment | None:
        """When a new unit went in, whether or not anybody recorded the work."""
        return self.working_since if self.phase == "mended" else self.replaced_at

    @property
    def doubt(self) -> str | None:
        """The code of the conflict that the spell shows."""
        if self.phase not in _COUNTED_AS_DOWN:
            return "unrecorded_work" if self.phase == "mended" else None
        if self.phase == "still_reported":
            return "still_reported"
        if self.cause != "own":
            return _DOUBT_OF_CAUSE[self.cause]
        if self.relapses > 1:  # A single relapse may be a restart of BSKK.
            return "intermittent"
        return "unconfirmed_recovery" if self.working_since else None

    @property
    def deadline_hours(self) -> float | None:
        """When the wait of this phase is over. None if only a report or a record can end it."""
        if self.phase == "switched_off":
            return self.began_hours + DAY_HOURS
        if self.working_since is None or self.phase not in _WAIT_HOURS:
            return None
        return self.working_since.calendar_hours + _WAIT_HOURS[self.phase]
