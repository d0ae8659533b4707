"""An untidy BSKK and crew against a perfect pair: python -m tests.benchmarks.untidy"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import click

from cbm_daemon.simulation.untidy.habits import HABITS
from tests.untidy import ARRAYS, YEAR_HOURS, Run

RUNS = dict(zip(ARRAYS, (40, 40, 20), strict=True))  # the nested array takes three times as long


@click.command()
@click.option("--runs", type=int, help="Of each array.  [default: 100 in all]")
@click.option("--years", default=10)
@click.option("--first-seed", default=1)
@click.option("--array", "arrays", type=click.Choice(list(ARRAYS)), multiple=True)
@click.option("--habit", "habits", type=click.Choice(HABITS), multiple=True, help="[default: all]")
@click.option("--each", is_flag=True, help="Print each run on standard error.")
def main(runs, years, first_seed, arrays, habits, each):
    print(
        "| Array | Years | False `operate` | The same with a doubt | Time in doubt "
        "| MTTF off: mean, worst | Visits | Alerts | Tidy runs with a doubt |\n" + "|---" * 9 + "|"
    )
    for name in arrays or ARRAYS:
        untidy, tidy = [], []
        for seed in range(first_seed, first_seed + (runs or RUNS[name])):
            untidy.append(Run(ARRAYS[name], seed, habits or HABITS).play(years))
            tidy.append(Run(ARRAYS[name], seed, ()).play(years))
            if each:
                false, doubts = untidy[-1].false_operates[:5], sorted(untidy[-1].doubts)
                line = row(f"seed {seed}", years, untidy[-1:], tidy[-1:])
                click.echo(f"{line} false at {false}, doubts {doubts}", err=True)
        print(row(name, len(tidy) * years, untidy, tidy), flush=True)


def row(name, years, untidy, tidy):
    def against_tidy(figure):
        ours, theirs = (sum(getattr(run, figure) for run in runs) for runs in (untidy, tidy))
        return f"{ours} against {theirs}"

    errors = [run.mttf_hours / run.true_mttf_hours - 1 for run in untidy]
    cells = [
        name,
        years,
        f"{sum(len(run.false_operates) for run in untidy)} of {sum(r.checks for r in untidy)}",
        sum(run.doubted_operates for run in untidy),
        f"{sum(run.doubted_hours for run in untidy) / (years * YEAR_HOURS):.0%}",
        f"{sum(errors) / len(errors):+.1%}, {max(errors, key=abs):+.1%}",
        against_tidy("visits"),
        against_tidy("alerts"),
        sum(bool(run.doubts) for run in tidy),
    ]
    return f"| {' | '.join(map(str, cells))} |"


if __name__ == "__main__":
    main()
