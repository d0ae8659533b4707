"""`cbm demo`, which runs the real daemon against a simulated BSKK in a temporary folder."""

import asyncio
import logging
import tomllib
from datetime import datetime, timedelta
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from cbm_adapters.cli.assessment_text import STYLES, print_recommendation
from cbm_adapters.cli.options import Between
from cbm_adapters.cli.output import hours, print_line
from cbm_adapters.logs import configure_logs
from cbm_adapters.mqtt.embedded import LOOPBACK, free_port
from cbm_adapters.mqtt.publisher import publishing
from cbm_adapters.settings import Settings, validate_settings
from cbm_adapters.wiring import assembled, stop_on_signals
from cbm_daemon.assessment.model import (
    Assessment,
)
from cbm_daemon.daemon import Daemon
from cbm_daemon.events.payloads import Document
from cbm_daemon.recommendations.model import Recommendation
from cbm_daemon.running.tasks import first_of
from cbm_daemon.simulation.bskk import Bskk, Scenario
from cbm_daemon.simulation.tidy_site import TidySite

_ARRAY = "tx"
_TICK_SECONDS = 0.2
# The longest step of the simulation while the verdict is "operate", and under any other verdict.
# The second is short, so that the simulation does not run far past a call.
_STEP_HOURS = (200, 24)
_REPORT_HOURS = 2000
_DAYS_TO_WINDOW = 45


@click.command()
@click.option(
    "--listen", help="The address and port of the page.  [default: 127.0.0.1:9743, or a free port]"
)
@click.option(
    "--mqtt-port",
    type=click.IntRange(1, 65535),
    help="The port of the demo's broker.  [default: a free port]",
)
@click.option(
    "--language",
    type=click.Choice(["en", "uk"]),
    default="en",
    show_default=True,
    help="The language of the page.",
)
@click.option(
    "--speed",
    type=click.IntRange(1),
    default=1000,
    show_default=True,
    help="The simulated hours that pass in one second.",
)
@click.option(
    "--crew-seconds",
    type=Between(0.1, 1e6),
    default=45.0,
    show_default=True,
    help="The seconds that the simulated crew takes to arrive after a call.",
)
@click.option(
    "--seed",
    type=click.IntRange(0),
    default=1,
    show_default=True,
    help="The random seed. Another seed gives other failures.",
)
def demo(
    listen: str | None,
    mqtt_port: int | None,
    language: str,
    speed: int,
    crew_seconds: float,
    seed: int,
) -> None:
    """Try the daemon and its page on a simulated array.

    The demo starts its own broker, and prints the address of the page. It needs no configuration,
    and keeps nothing. Ctrl+C ends it.
    """
    configure_logs(logging.ERROR)
    examples = files("cbm_adapters") / "examples"
    table = tomllib.loads((examples / "demo.toml").read_text("utf-8"))
    table["post"]["language"] = language
    table["http"] = {"listen": listen or f"{LOOPBACK}:{free_port(9743)}"}
    table["mqtt"] = {"embedded": True, "port": mqtt_port or free_port()}
    with TemporaryDirectory(prefix="cbm-demo-") as folder:
        positions = table["arrays"][_ARRAY]["positions_file"]
        (Path(folder) / positions).write_bytes((examples / positions).read_bytes())
        settings = validate_settings(table, Path(folder) / "demo.toml")
        site = TidySite(Bskk(settings, _ARRAY, Scenario(seed=seed, calibration_hours=336)))
        asyncio.run(_run(settings, site, speed, crew_seconds))


async def _run(settings: Settings, site: TidySite, speed: int, crew_seconds: float) -> None:
    stop = stop_on_signals()
    # Ctrl+C ends the broker too, and the connections that it drops are then no error.
    asyncio.get_running_loop().set_exception_handler(
        lambda loop, context: None if stop.is_set() else loop.default_exception_handler(context)
    )
    async with assembled(settings) as daemon:
        print_line(
            "A simulated round array of 100 × 64 channels reports to the real daemon.", "bold"
        )
        print_line(f"Open http://{settings.http.listen}/ to watch it. Ctrl+C stops the demo.")
        print_line(f"MQTT is at {LOOPBACK}:{settings.mqtt.port}, under {settings.topic_prefix}/.")
        print_line()
        await first_of(daemon.run(stop), _play(settings, daemon, site, speed, crew_seconds, stop))


async def _play(
    settings: Settings,
    daemon: Daemon,
    site: TidySite,
    speed: int,
    crew_seconds: float,
    stop: asyncio.Event,
) -> None:
    """Publishes the simulated array's events, and prints what the daemon makes of them.

    Simulated time slows down while the crew is on its way, so that the visitor has time to record
    the work on the page first.
    """
    slow, narrator = settings.arrays[_ARRAY].lead_hours / crew_seconds, _Narrator(crew_seconds)
    while daemon.health.broker_error:  # noqa: ASYNC110  # the daemon offers no event to wait on
        await asyncio.sleep(_TICK_SECONDS)
    try:
        async with publishing(settings) as send:
            await send(_quarterly_window(settings))
            while True:
                pace = slow if site.crew.work else speed
                near = daemon.post.status.assessments[_ARRAY]["verdict"] != "operate"
                step, last = min(pace * _TICK_SECONDS, _STEP_HOURS[near]), 0.0
                tick = asyncio.create_task(asyncio.sleep(step / pace))
                for event in site.run_until(site.bskk.hours + step):
                    await send(event)
                    last = event["hours"]
                await tick
                while _is_behind(daemon, last):  # noqa: ASYNC110  # as above
                    await asyncio.sleep(0.01)
                status = daemon.post.status
                site.notice_work_by_staff(status.recommendations.get(_ARRAY))
                site.follow(status.open_recommendation(_ARRAY))
                narrator.tell(status.assessments[_ARRAY], status.recommendations.get(_ARRAY))
    except Exception:
        if not stop.is_set():  # Ctrl+C reaches the broker's process too
            raise


def _quarterly_window(settings: Settings) -> Document:
    """Returns an event that grants an 8-hour window every three months.

    Windows follow the real calendar, so the page shows this one but the demo never reaches it.
    """
    day = datetime.now(settings.time_zone).date() + timedelta(days=_DAYS_TO_WINDOW)
    return {"type": "window", "start": f"{day}T09:00", "work_hours": 8, "every_months": 3}


def _is_behind(daemon: Daemon, hours: float) -> bool:
    """Returns whether the daemon has yet to assess this hour, or to compute the antenna pattern.

    The simulation waits for both. The pattern may call for work, and at the default speed a delay
    of 0.2 s would make that call 200 h late.
    """
    found = daemon.post.status.assessments[_ARRAY]
    pattern = found["pattern"]
    return found["hours"] < hours or (pattern is not None and pattern["state"] == "computing")


class _Narrator:
    """Prints a line when the verdict changes, when an order opens or closes, and every 2000 h."""

    def __init__(self, crew_seconds: float) -> None:
        self._crew_seconds = crew_seconds
        self._status: object = None
        self._recommendation: object = None

    def tell(self, found: Assessment, recommendation: Recommendation | None) -> None:
        if (
            recommendation
            and recommendation["state"] == "closed"
            and self._has_changed(recommendation)
        ):
            print_line(
                f"Work order {recommendation['id']} is closed. {recommendation['reason']}",
                "bold green",
            )
        if (status := (found["verdict"], found["hours"] // _REPORT_HOURS)) != self._status:
            self._status, down = status, sum(part["failed"] for part in found["parts"].values())
            facts = f"Hour {hours(found['hours'])}, {down} down: {found['verdict']}."
            print_line(f"{facts} {found['reason']}", STYLES.get(found["verdict"] or "", ""))
        if (
            recommendation
            and recommendation["state"] == "open"
            and self._has_changed(recommendation)
        ):
            print_recommendation(recommendation, most_listed=5)
            print_line(
                f"The crew arrives in {self._crew_seconds:g} s, unless you record the work first."
            )
            print_line()

    def _has_changed(self, recommendation: Recommendation) -> bool:
        before, self._recommendation = (
            self._recommendation,
            (recommendation["id"], recommendation["state"]),
        )
        return before != self._recommendation
