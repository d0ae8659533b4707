"""cbm plan availability"""

from collections.abc import Sequence
from dataclasses import asdict

import click

from cbm_adapters.cli.engineer.plan.common import conclude, planning
from cbm_adapters.cli.options import Between
from cbm_adapters.cli.output import hours, print_line, print_table
from cbm_daemon.planning import availability as model
from cbm_daemon.planning.array_model import ArrayModel

_MINUTES, _CHANCE = Between(0, 1e6), Between(0.01, 1)


@click.command()
@planning
@click.option("--check-minutes", type=_MINUTES, default=3.5, help="For one check in the search.")
@click.option("--fix-minutes", type=_MINUTES, default=8.0, help="Once the fault is found.")
@click.option("--check-probability", type=_CHANCE, default=0.997, help="Of reading one rightly.")
@click.option("--instrument-reliability", type=_CHANCE, default=0.96, help="Of the instruments.")
def availability(arrays: Sequence[ArrayModel], as_json: bool, **given: float) -> None:
    """MTBF, time to restore and availability under the mix of modes."""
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
    conclude(arrays, {"repair": asdict(repair), "arrays": answers}, as_json=as_json)
