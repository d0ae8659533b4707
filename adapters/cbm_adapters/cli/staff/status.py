"""`cbm status`, which prints each array's present assessment."""

import click

from cbm_adapters.cli.assessment_text import print_post
from cbm_adapters.cli.options import array_option, chosen, config_option, json_option
from cbm_adapters.cli.posts import require_database, scratch_post
from cbm_adapters.settings import Settings


@click.command()
@config_option
@array_option
@json_option
def status(settings: Settings, array: str | None, as_json: bool) -> None:
    """Show each array's verdict, what to do, and why.

    The command reads the database, so it works whether or not the daemon is running.
    """
    names = chosen(array, settings.arrays, "array")
    # With a mistyped path, every unit would count as new, and staff would believe the "operate".
    require_database(settings)
    print_post(scratch_post(settings), names, as_json=as_json)
