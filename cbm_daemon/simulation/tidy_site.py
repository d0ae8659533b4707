"""A simulated array with a perfect BSKK, and a crew that finishes and records every order."""

from collections.abc import Iterator

from cbm_daemon.assessment.model import ListedUnit
from cbm_daemon.assessment.work.whole_list import spare_of
from cbm_daemon.events.payloads import Document
from cbm_daemon.recommendations.crew import Crew
from cbm_daemon.recommendations.model import Recommendation
from cbm_daemon.simulation.bskk import Bskk


class TidySite:
    """Joins a `Bskk` and a `Crew`. Call `run_until` and `follow` by turns."""

    def __init__(self, bskk: Bskk) -> None:
        self.bskk = bskk
        self.crew = Crew(bskk.equipment.arrays[bskk.array].lead_hours, returns_for_the_rest=True)
        self._last_revision: tuple[str, int] | None = None
        self._last_listed: list[ListedUnit] = []

    def follow(self, order: Recommendation | None) -> None:
        """Shows the crew the array's open order. An order that lists work calls the crew."""
        self.crew.read_order(order, self.bskk.hours)

    def run_until(self, hours: float) -> Iterator[Document]:
        """Yields BSKK's events up to these hours, and the crew's record if it comes by then."""
        if self.crew.arrives_hours <= hours:
            yield from self.bskk.run_until(self.crew.arrives_hours)
            if units := self.crew.visit():
                self._last_listed = []
                yield self.bskk.replace(units)
        yield from self.bskk.run_until(hours)

    def notice_work_by_staff(self, latest: Recommendation | None) -> None:
        """Renews the simulated units whose replacement a person has recorded on the demo's page.

        They are the units that have left the latest order, unless that order was withdrawn.
        """
        if latest is None or (latest["id"], latest["revision"]) == self._last_revision:
            return
        listed = latest["replace"] if latest["state"] == "open" else []
        remaining = {spare_of(unit) for unit in listed}
        done = [unit for unit in self._last_listed if spare_of(unit) not in remaining]
        if done and latest["outcome"] != "withdrawn":
            self.bskk.replace(done)
        self._last_revision, self._last_listed = (latest["id"], latest["revision"]), listed
