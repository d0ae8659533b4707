"""A spell is one period for which a unit is down. This file has its phases and transitions.

A spell begins when BSKK or staff report a unit down, and the unit counts as down at once. A report
that the unit works again is believed only after a day, because a BSKK that restarts also reports
every unit as working. If the unit is reported down again within that day, the same spell goes on.
The usual courses are these:

    a failure, then a recorded replacement     down -> replaced -> forgotten
    a failure, then an unrecorded repair       down -> recovered -> mended -> forgotten
    a fault of a few minutes                   down -> recovered -> cleared -> forgotten
    a replacement recorded at a wrong position down -> replaced_untested -> still_reported
    standby, or a failed supply                dark -> forgotten
    the same, but the unit does not come back  dark -> down

For example, a unit fails at hour 1000, and a recovery event comes at hour 1010. The unit counts as
down and unsure until hour 1034. Then the spell is `cleared`: it lasted under a day, so it was no
failure. Had the recovery come at hour 1100, the spell would be `mended` from hour 1124. It would
count as a failure, with a new unit in the position since hour 1100.

A spell has a phase and a cause. The phase says how far the spell has come. The cause says whether
the unit itself is to blame, and only a spell whose cause is `own` can be a failure.
`reports/spells.py` turns reports into the triggers of the table `TRANSITIONS`, and
`reports/causes.py` decides the causes. The names of phases and causes are stored in saved states;
`dark` means unpowered, and `mended` means repaired.

Staff overrule the table in any phase. The answer "it is faulty" puts the spell back to `down`, and
"it works" ends the spell as if it had never begun. "The power is off" makes the unit count as
working for a day.
"""

import math
from typing import Literal, NamedTuple

from cbm_daemon.events.event import Key
from cbm_daemon.state.failure import Failure
from cbm_daemon.state.periods import DAY_HOURS, PAUSE_HOURS, RECORD_WAIT_HOURS
from cbm_daemon.state.wear_clock import WearClock

Phase = Literal[
    # The unit counts as down.
    "down",  # The last report says that the unit is down.
    "seen_working",  # A snapshot passed the unit. A report a day later must confirm that.
    "recovered",  # A recovery event came, which stays true until it is contradicted.
    "still_reported",  # A replacement is on record, but BSKK reports the unit down.
    # The unit counts as working.
    "replaced_untested",  # A replacement is on record, and a snapshot is yet to confirm it.
    "replaced",  # A replacement is on record, and nothing contradicts it.
    "mended",  # The unit failed and works again. A replacement is assumed, but not recorded.
    "cleared",  # The spell was no failure, unless a replacement is yet recorded for it.
    "dark",  # The unit fails its test because it is switched off or its supply is down.
    "switched_off",  # Staff say that the power is off. That is believed for a day.
    "presumed_working",  # The power is back, and this BSKK has never reported any recovery.
]

Trigger = Literal[
    "reported_down",
    "recovery",  # BSKK sent a recovery event.
    "passed_snapshot",
    "no_reading",  # BSKK cannot test the unit, so waiting cannot confirm its last report.
    "confirmed",  # The unit has worked for long enough to be believed.
    "confirmed_repair",  # The same, after a spell that only a repair can have ended.
    "record",  # The crew recorded a replacement.
    "record_to_test",  # The same, where the next snapshot will show whether the unit works.
    "explained",  # Standby or a failed supply accounts for the spell.
    "explanation_ended",  # The part is switched on again, or the supply works again.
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
"""For each phase, the next phase after each trigger. An unlisted trigger changes nothing.

A spell is *forgotten* when it is removed from `Units.spells`, after which no report can change it.
If the unit counts as working, that happens when the wait in `_WAIT_HOURS` is over, or when a report
begins the unit's next spell. A `dark`, `switched_off` or `presumed_working` spell is forgotten as
soon as the unit passes a test.
"""

_WAIT_HOURS: dict[Phase, float] = {
    "recovered": DAY_HOURS,
    "replaced": DAY_HOURS,
    "replaced_untested": RECORD_WAIT_HOURS,
    "mended": RECORD_WAIT_HOURS,
    "cleared": PAUSE_HOURS,
}
"""How long a spell stays in each phase, counted in calendar hours from `working_since`.

After the wait, a `recovered` spell is confirmed, and a spell in any other phase is forgotten.
"""
_REPORTED_DOWN = frozenset({"down", "still_reported", "dark", "switched_off", "presumed_working"})
_COUNTED_AS_DOWN = frozenset({"down", "still_reported", "seen_working", "recovered"})

Cause = Literal[
    "own",  # Nothing else accounts for the spell.
    "node",  # The unit went down with most of its node, in a mass failure.
    "mode",  # The unit was reported while its part was off, but its whole node was not.
    "not_back",  # The unit has not been reported working since its power came back.
    "excused",  # The unit is unpowered, or is known not to have failed.
]
_DOUBT_OF_CAUSE: dict[Cause, str] = {
    "node": "blanket_failure",
    "mode": "reported_off",
    "not_back": "not_reported_back",
}


class Moment(NamedTuple):
    """One point in an array's history, by every clock that the rules need."""

    key: Key
    clock: WearClock
    calendar_hours: float
    """The operating hours plus the hours for which the meter stood still. Waits are counted in
    these.
    """
    time: float | None = None
    """The event's date in Unix seconds, if the event gave one."""
    number: int = 0
    """The event's number in the log. Among events at equal hours it may differ from the key's."""

    @property
    def hours(self) -> float:
        return self.key[0]

    def worn_hours(self, part: str) -> float:
        return self.clock.worn_hours(part, self.key[0])


class Spell(NamedTuple):
    """What has been observed of one unit since it went down. The `_hours` are calendar hours."""

    failure: Failure
    """The failure that the spell amounts to, if it proves to be one."""
    began_hours: float
    """When the unit went down. For a unit that was unpowered, it is when the power came back."""
    cause: Cause = "own"
    phase: Phase = "down"
    working_since: Moment | None = None
    """Since when the unit has been reported working. It is None while the unit is reported down."""
    replaced_at: Moment | None = None
    """When the unit was replaced, if a replacement has been recorded."""
    relapses: int = 0
    """How many times in a row the unit has come back and gone down again, at most four days apart.
    """
    relapsed_hours: float = 0.0
    """When the latest relapse was reported."""
    overruled_hours: float | None = None
    """When staff answered that the unit was indeed replaced, though BSKK still reports it down."""

    def after(self, trigger: Trigger, now: Moment) -> "Spell":
        """Returns the spell in its next phase, or itself if the trigger changes nothing."""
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
        """The start of the day in which a snapshot that passes the unit leaves the spell as it is.

        That day is the wait for confirmation. The value is ∞ if no snapshot can change the spell,
        and −∞ if the next snapshot may change it.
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
        """When a crew must have been at the array, if this spell shows that one was.

        A recorded replacement shows it, and so does a unit that works after a day or more down.
        """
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
        """The code of the doubt that the spell raises, if it raises any."""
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
        """When the wait of this phase is over. It is None if only an event can end the phase."""
        if self.phase == "switched_off":
            return self.began_hours + DAY_HOURS
        if self.working_since is None or self.phase not in _WAIT_HOURS:
            return None
        return self.working_since.calendar_hours + _WAIT_HOURS[self.phase]
