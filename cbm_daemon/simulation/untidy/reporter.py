"""Decides what an imperfect BSKK reports about the units."""

from collections.abc import Iterable, Iterator
from functools import partial

from cbm_daemon.config import Equipment
from cbm_daemon.events.event import Unit
from cbm_daemon.events.locating import locate
from cbm_daemon.events.payloads import Document
from cbm_daemon.simulation.untidy.agenda import Agenda
from cbm_daemon.simulation.untidy.habits import Habits
from cbm_daemon.simulation.untidy.link import Link

_SNAPSHOT_HOURS = 24.0
_FLAP_HOURS = (0.05, 6.0)
_MOST_FLAPS = 6
_BOOT_HOURS = (0.01, 0.5)
_LONG_BOOT_HOURS = (2, 7)
_SUPPLY_REPORT_DELAY_HOURS = 0.002
"""Unpowered channels may be reported this long before their supply. It is about 7 seconds."""


class Reporter:
    """Tracks which units are really down, and sends failures, recoveries and daily snapshots."""

    def __init__(
        self, equipment: Equipment, array: str, habits: Habits, agenda: Agenda, link: Link
    ) -> None:
        self.down: set[Unit] = set()
        """The units that have really failed."""
        self._parts, self._config = equipment.parts_of(array), equipment.arrays[array]
        self._habits, self._agenda, self._link = habits, agenda, link
        self._passing: set[Unit] = set()
        """Flapping units that pass their test for the moment."""
        self._unpowered: set[Unit] = set()
        """Units that fail their test because their supply is down, whether or not they work."""
        self.silent_node: int | None = None
        """The top-level node about which BSKK reports nothing, counted from 1."""
        self._boots_until_hours = 0.0
        self._mode: str | None = None
        self._last_listed: set[Unit] = set()
        agenda.after(_SNAPSHOT_HOURS / 2, self._daily_snapshot)
        agenda.after(habits.hours_until("reboots"), self._reboot)
        agenda.after(habits.hours_until("long-reboots"), self._reboot_slowly)

    def follow(self, true_event: Document) -> None:
        """Takes an event of the perfect BSKK, and reports it as the imperfect BSKK would."""
        fields = {key: value for key, value in true_event.items() if key != "hours"}
        if fields["type"] == "failure":
            self._fail(locate(self._config.structure, dict(fields)))
        elif fields["type"] == "replacement":
            self._renew(locate(self._config.structure, dict(item)) for item in fields["units"])
        else:
            self._mode = fields.get("mode", self._mode)
            self._link.send(fields, routine=fields["type"] == "heartbeat")

    def _fail(self, unit: Unit) -> None:
        self.down.add(unit)
        if unit in self._unpowered:
            return  # BSKK sees no change
        newly_unpowered = {
            inner for inner in self._unpowered_by(unit) if inner not in self._unpowered
        }
        self._unpowered |= newly_unpowered
        newly_unpowered -= self.down
        if newly_unpowered and self._habits.half_the_time():
            self._report("failure", newly_unpowered)
            self._agenda.after(_SUPPLY_REPORT_DELAY_HOURS, partial(self._report, "failure", [unit]))
        else:
            self._report("failure", [unit])
            self._report("failure", newly_unpowered)
        if self._habits.shows("flapping"):
            hours = 0.0
            for _ in range(2 * int(self._habits.random.integers(1, _MOST_FLAPS + 1))):
                hours += self._habits.delay_hours(*_FLAP_HOURS)
                self._agenda.after(hours, partial(self._flap, unit))

    def _flap(self, unit: Unit) -> None:
        if unit in self.down:
            self._passing ^= {unit}
            self._report("recovery" if unit in self._passing else "failure", [unit])

    def _renew(self, units: Iterable[Unit]) -> None:
        """Notes that these units have been replaced.

        BSKK sends no recovery for them. It leaves them out of its next snapshot, which comes at
        once if the crew runs the test.
        """
        for part, unit in units:
            size = self._parts[part].units_per_module
            first = unit - unit % size
            self.down -= {(part, member) for member in range(first, first + size)}
        self._passing &= self.down
        self._unpowered = {inner for unit in self.down for inner in self._unpowered_by(unit)}
        if self._habits.half_the_time():
            self._agenda.after(0, self._snapshot)

    def _failing_test(self) -> set[Unit]:
        return (self.down - self._passing) | self._unpowered

    def _unpowered_by(self, unit: Unit) -> Iterator[Unit]:
        """Yields the units that BSKK reports as failed only because this supply is down.

        There are none without the habit `cascades`, or while a reserve supply does the work.
        """
        structure = self._config.structure
        own = structure.places[unit[0]]
        node = unit[1] // own.per_node
        beside = range(node * own.per_node, (node + 1) * own.per_node)
        if sum((unit[0], other) in self.down for other in beside) <= own.reserve:
            return
        for part, place in structure.places.items():
            if place.depth > own.depth and "cascades" in self._habits.on:
                count = place.units // structure.nodes(own.depth)
                yield from ((part, inner) for inner in range(node * count, (node + 1) * count))

    def _switched_off(self) -> set[Unit]:
        places = self._config.structure.places
        resting = [name for name, part in self._parts.items() if not part.wears_in(self._mode)]
        return {(part, unit) for part in resting for unit in range(places[part].units)}

    def _daily_snapshot(self) -> None:
        self._snapshot()
        self._agenda.after(_SNAPSHOT_HOURS, self._daily_snapshot)

    def _snapshot(self) -> None:
        if self._agenda.hours < self._boots_until_hours:
            return
        failing = self._failing_test()
        off = self._switched_off() if "standby-tests" in self._habits.on else set()
        routine, self._last_listed = failing == self._last_listed, failing
        self._send_snapshot(failing | off, routine=routine, truthful=not (off or self._passing))

    def _reboot(self) -> None:
        """Sends an empty or short snapshot, as a restarted BSKK does before its test ends."""
        failing = sorted(self._failing_test())
        tested = len(failing) // 4 if self._habits.half_the_time() else 0
        self._last_listed = set(failing[:tested])
        self._send_snapshot(self._last_listed, routine=False)
        if self._habits.half_the_time():
            self._agenda.after(self._habits.delay_hours(*_BOOT_HOURS), self._snapshot)
        self._agenda.after(self._habits.hours_until("reboots"), self._reboot)

    def _reboot_slowly(self) -> None:
        """Sends an empty snapshot every hour for 2 to 6 hours."""
        hours = int(self._habits.random.integers(*_LONG_BOOT_HOURS))
        self._boots_until_hours, self._last_listed = self._agenda.hours + hours, set()
        for hour in range(hours + 1):
            self._agenda.after(hour, partial(self._send_snapshot, set(), routine=False))
        self._agenda.after(self._habits.hours_until("long-reboots"), self._reboot_slowly)

    def _send_snapshot(self, units: set[Unit], *, routine: bool, truthful: bool = False) -> None:
        """Sends one snapshot, or a snapshot of each other node while one node is silent."""
        failed = [self._place(unit) for unit in sorted(units)]
        if self.silent_node is None:
            fields = {"type": "snapshot", "failed": failed}
            self._link.send(fields, routine=routine, truthful=truthful)
            return
        for node in range(1, self._config.structure.levels[0].count + 1):
            if node != self.silent_node:
                own = [unit for unit in failed if unit["position"][0] == node]
                self._link.send({"type": "snapshot", "position": [node], "failed": own})

    def _report(self, kind: str, units: Iterable[Unit]) -> None:
        for place in map(self._place, sorted(units)):
            if place["position"][0] != self.silent_node:
                self._link.send({"type": kind, **place})

    def _place(self, unit: Unit) -> Document:
        part, number = unit
        return {"part": part, "position": self._config.structure.places[part].position(number)}
