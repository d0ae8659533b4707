"""An untidy BSKK and crew against a perfect pair: python -m tests.benchmarks.untidy"""

import gc
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import click

from cbm_daemon.simulation.untidy.habits import HABITS
from tests.untidy import ARRAYS, TIDY, YEAR_HOURS, Run

HEAD = (
    "Array",
    "Years",
    "False green",
    "False calls",
    "Near misses",
    "False outages",
    "Asking",
    "MTTF off, at worst",
    "Messages",
)


@click.command()
@click.option("--runs", default=5, help="Of each array.", show_default=True)
@click.option("--years", default=3, show_default=True)
@click.option("--first-seed", default=1)
@click.option("--array", "arrays", type=click.Choice(list(ARRAYS)), multiple=True)
@click.option("--habit", "habits", type=click.Choice(HABITS), multiple=True, help="[default: all]")
@click.option("--each", is_flag=True, help="Print each run on standard error.")
def main(runs, years, first_seed, arrays, habits, each):
    gc.set_threshold(20_000)  # as the cbm command does
    print(f"| {' | '.join(HEAD)} |\n{'|---' * len(HEAD)}|")
    for name in arrays or ARRAYS:
        untidy, tidy = [], []
        for seed in range(first_seed, first_seed + runs):
            untidy.append(Run(ARRAYS[name], seed, habits or HABITS).play(years))
            tidy.append(Run(ARRAYS[name], seed, TIDY).play(years))
            if each:
                click.echo(f"{row(f'seed {seed}', years, untidy[-1:], tidy[-1:])}", err=True)
                click.echo(untidy[-1], err=True)
        print(row(name, runs * years, untidy, tidy), flush=True)


def row(name, years, untidy, tidy):
    def total(figure, runs=untidy):
        found = [getattr(run, figure) for run in runs]
        return sum(map(len, found)) if isinstance(found[0], list) else sum(found)

    errors = [run.mttf_hours / run.true_mttf_hours - 1 for run in untidy]
    cells = [
        name,
        years,
        f"{total('false_greens')} of {total('checks')}",
        f"{total('false_calls')} of {total('calls')}",
        total("near_misses"),
        total("false_failures") + total("false_outages"),
        f"{total('asking_hours') / (years * YEAR_HOURS):.1%}",
        f"{max(errors, key=abs):+.1%}",
        f"{total('messages')} against {total('messages', tidy)}",
    ]
    return f"| {' | '.join(map(str, cells))} |"


if __name__ == "__main__":
    main()
