"""`cbm plan availability`."""

from collections.abc import Sequence
from dataclasses import asdict

import click

from cbm_adapters.cli.engineer.plan.common import finish_answer, planning_options
from cbm_adapters.cli.options import Between
from cbm_adapters.cli.output import hours, print_line, print_table
from cbm_daemon.planning import availability as model
from cbm_daemon.planning.array_model import ArrayModel

_MINUTES, _CHANCE = Between(0, 1e6), Between(0.01, 1)


@click.command()
@planning_options
@click.option(
    "--check-minutes",
    type=_MINUTES,
    default=3.5,
    help="The minutes that one check takes, in the search for the failed unit.",
)
@click.option(
    "--fix-minutes",
    type=_MINUTES,
    default=8.0,
    help="The minutes that the repair takes, once the unit is found.",
)
@click.option(
    "--check-probability",
    type=_CHANCE,
    default=0.997,
    help="The chance that the result of one check is read correctly.",
)
@click.option(
    "--instrument-reliability",
    type=_CHANCE,
    default=0.96,
    help="The chance that the measuring instruments work properly.",
)
def availability(arrays: Sequence[ArrayModel], as_json: bool, **given: float) -> None:
    """Compute the availability of equipment with no reserve.

    The command gives the mean time between failures (MTBF), the time to restore and the
    availability. It allows for parts that wear only in some modes. Every failure of a unit counts
    as a stop, whatever the redundancy.
    """
    repair = model.Repair(**given)
    found = {array.name: model.availability(array, repair) for array in arrays}
    if not as_json:
        rows = [
            [
                name,
                *map(hours, (each.mtbf_hours, each.mtbf_ignoring_modes_hours)),
                f"{each.restore_minutes:.1f}",
                f"{each.availability:.6f}",
            ]
            for name, each in found.items()
        ]
        print_table(["Array", "MTBF, h", "Ignoring modes, h", "Restore, min", "Availability"], rows)
        print_line("This counts every failure of a unit as a stop, whatever the redundancy.")
    answers = {name: asdict(each) for name, each in found.items()}
    finish_answer(arrays, {"repair": asdict(repair), "arrays": answers}, as_json=as_json)
