"""`cbm plan`, with a module for each subcommand. docs/planning.md works through examples.

Most subcommands take the same path. `common.planning_options` makes an `ArrayModel` of each chosen
array. The subcommand passes those to a model in `cbm_daemon.planning`, and prints a table. Then
`common.finish_answer` says where the MTTFs came from. The docstrings of the subcommands are their
`--help`.
"""

import click

from cbm_adapters.cli.engineer.plan.availability import availability
from cbm_adapters.cli.engineer.plan.interval import interval
from cbm_adapters.cli.engineer.plan.module import module
from cbm_adapters.cli.engineer.plan.requirements import requirements
from cbm_adapters.cli.engineer.plan.service_time import service_time
from cbm_adapters.cli.engineer.plan.sidelobes import sidelobes
from cbm_adapters.cli.engineer.plan.spares import spares
from cbm_adapters.cli.engineer.plan.states import states


@click.group(
    commands=[
        interval,
        spares,
        service_time,
        states,
        requirements,
        module,
        availability,
        sidelobes,
    ],
    context_settings={"show_default": True},
)
def plan() -> None:
    """Plan service intervals, spares and tolerances.

    These commands suppose a new array of the configured structure. A part type's MTTF is estimated
    from the post's history once it has had a failure, and is the datasheet's until then.
    """
