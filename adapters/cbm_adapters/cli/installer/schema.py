"""`cbm schema`, which also generates the files in `deploy/schemas`."""

import json
from typing import Any

import click
from pydantic import TypeAdapter

from cbm_daemon.assessment.model import Assessment
from cbm_daemon.events.model import EventJson
from cbm_daemon.recommendations.model import Recommendation

MODELS: dict[str, Any] = {
    "event": EventJson,
    "assessment": Assessment,
    "recommendation": Recommendation,
}
_DIALECT = "https://json-schema.org/draft/2020-12/schema"


@click.command()
@click.argument("name", type=click.Choice(list(MODELS)))
def schema(name: str) -> None:
    """Print the JSON Schema of a message, for programmers.

    An event is what BSKK sends. An assessment and a recommendation (a work order) are what the
    daemon publishes.
    """
    found = {"$schema": _DIALECT, "title": name.title(), **TypeAdapter(MODELS[name]).json_schema()}
    click.echo(json.dumps(found, ensure_ascii=False, indent=2))
