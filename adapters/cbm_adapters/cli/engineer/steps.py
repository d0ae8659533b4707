"""Prints the table of `cbm replay --each`, which has a line for each event."""

from collections.abc import Iterable

import click

from cbm_adapters.cli.assessment_text import estimate, position, probability
from cbm_adapters.cli.output import UNKNOWN, hours
from cbm_daemon.assessment.model import (
    Assessment,
    EstimateJson,
)
from cbm_daemon.config import Equipment
from cbm_daemon.errors import printable
from cbm_daemon.events.event import Event, RetractionEvent, SnapshotEvent, named_units

# The widths of the columns are fixed, because each row is printed as soon as it is computed.
_FIGURE_WIDTHS = {
    "Hours": 7,
    "Margin": 6,
    "Part MTTF, h": 25,
    "Reliability": 11,
    "MTTF, h": 7,
    "Gamma life, h": 13,
}
_COLOURS = {"operate": "green", "plan": "yellow", "replace": "red", "failed": "red"}


def print_steps(equipment: Equipment, steps: Iterable[tuple[Event, Assessment]]) -> None:
    array_width = max(map(len, ["Array", *equipment.arrays]))
    event_width = len("replacement  100/64") + max(map(len, equipment.parts))

    def show(number: object, array: str, event: str, figures: Iterable[str], verdict: str) -> None:
        left = f"{number:>4}  {array:<{array_width}}  {event:<{event_width}}"
        right = (f"{t:>{width}}" for t, width in zip(figures, _FIGURE_WIDTHS.values(), strict=True))
        click.echo("  ".join([printable(left), *right, verdict]))

    for number, (event, found) in enumerate(steps, start=1):
        if number == 1:
            show("#", "Array", "Event", _FIGURE_WIDTHS, "Verdict")
        show(
            number,
            found["array"],
            _described(equipment, event),
            _figures(event, found),
            _verdict(found),
        )


def _described(equipment: Equipment, event: Event) -> str:
    if isinstance(event, RetractionEvent):
        return f"retraction of {event.event_id}"
    if not (units := named_units(event)):
        return event.type
    if "position" not in event.as_json() or isinstance(event, SnapshotEvent) or len(units) > 1:
        return f"{event.type} × {len(units)}"
    [(part, unit)] = units
    place = equipment.arrays[event.array or ""].structure.places[part]
    return f"{event.type} {part} {position(place.position(unit))}"


def _figures(event: Event, found: Assessment) -> list[str]:
    if found["error"]:
        return [hours(found["hours"]), *[UNKNOWN] * (len(_FIGURE_WIDTHS) - 1)]
    parts = {part for part, _ in named_units(event)} or set(found["parts"])
    mttf = found["parts"][parts.pop()]["quantile"]["mttf_hours"] if len(parts) == 1 else None
    return [
        hours(found["hours"]),
        str(found["margin"]),
        estimate(mttf),
        probability(_value(found["reliability"])),
        hours(_value(found["mttf_hours"])),
        hours(_value(found["gamma_life_hours"])),
    ]


def _value(found: EstimateJson | None) -> float | None:
    return found["value"] if found else None


def _verdict(found: Assessment) -> str:
    verdict, units = found["verdict"] or "unknown", len(found["replace"] or ())
    text = f"replace {units}" if verdict == "replace" else verdict
    colour = _COLOURS.get(verdict, "magenta")
    if codes := dict.fromkeys(doubt["code"] for doubt in found["doubts"]):
        text += f", in doubt: {', '.join(codes)}"
        colour = "yellow" if verdict == "operate" else colour
    return click.style(text, fg=colour)
