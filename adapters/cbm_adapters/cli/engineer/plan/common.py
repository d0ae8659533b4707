"""What the planning commands share: their options, and saying what the figures rest on."""

from collections.abc import Callable, Iterator, Sequence
from functools import wraps
from typing import Any

import click

from cbm_adapters.cli.options import NewFile, array_option, chosen, config_option, json_option
from cbm_adapters.cli.output import hours, print_json, print_line
from cbm_adapters.cli.posts import analysis_of, scratch_post
from cbm_adapters.settings import Settings
from cbm_daemon.errors import CbmError, quote
from cbm_daemon.events.fields import as_choice, as_number
from cbm_daemon.events.payloads import Document
from cbm_daemon.planning.array_model import ArrayModel

plot_option = click.option(
    "--plot",
    type=NewFile(),
    help="Save a chart in this .png, .svg or .pdf file.",
)


def planning_options(function: Callable[..., None]) -> Callable[..., None]:
    """Adds the options that most planning commands share.

    The decorated function does not get `--config`, `--array`, `--datasheet` and `--mode`. It gets
    their result as its first argument: an `ArrayModel` for each chosen array.
    """

    @config_option
    @array_option
    @click.option(
        "--datasheet",
        is_flag=True,
        help="Use the datasheet's MTTFs, and ignore the post's history.",
    )
    @click.option(
        "--mode",
        "modes",
        multiple=True,
        metavar="NAME=SHARE",
        help="A mode's share of the operating hours, such as transmit=0.3. May be repeated.  "
        "[default: as observed]",
    )
    @json_option
    @wraps(function)
    def command(
        settings: Settings, array: str | None, datasheet: bool, modes: Sequence[str], **rest: Any
    ) -> None:
        names, shares = chosen(array, settings.arrays, "array"), _shares(settings, modes)
        post = scratch_post(settings, empty=datasheet)
        function([ArrayModel.of(analysis_of(post, name), shares) for name in names], **rest)

    return command


def finish_answer(arrays: Sequence[ArrayModel], found: Document, *, as_json: bool) -> None:
    """Ends a planning command's output by saying which MTTFs it used, and where they came from.

    With `as_json`, this prints the whole answer: `found`, with those MTTFs added.
    """
    if as_json:
        source = "history" if any(any(a.failures.values()) for a in arrays) else "datasheet"
        basis = {array.name: dict(_lives(array)) for array in arrays}
        print_json({**found, "source": source, "basis": basis})
        return
    print_line()
    for array in arrays:
        for part, life in _lives(array):
            origin = f"the post's history (failures: {life['failures']})"
            duty = f", wearing {life['duty']:.0%} of the time" * (life["duty"] < 1)
            print_line(
                f"{array.name}, {part}: MTTF {hours(life['mttf_hours'])} h from "
                f"{origin if life['failures'] else 'the datasheet'}, {life['law']} law{duty}.",
                "dim",
            )


def figure(value: float | None, spec: str) -> str | None:
    return None if value is None else format(value, spec)


def _lives(array: ArrayModel) -> Iterator[tuple[str, Document]]:
    for part, life in array.lives.items():
        failures = array.failures[part]
        origin = {"source": "history" if failures else "datasheet", "failures": failures}
        law = {"law": life.law.name, "shape": life.law.shape if life.law.has_shape else None}
        yield part, {**origin, "mttf_hours": life.mttf_hours, **law, "duty": life.duty}


def _shares(settings: Settings, modes: Sequence[str]) -> dict[str, float]:
    """Reads the values of `--mode`, such as `transmit=0.3`, as each mode's share of the hours."""
    known = {mode.casefold() for part in settings.parts.values() for mode in part.modes or ()}
    shares = {}
    for text in modes:
        name, equals, share = text.rpartition("=")
        if not equals:
            raise CbmError(f"--mode {quote(text)}: give a name and a share, as in transmit=0.3")
        shares[as_choice(name, "mode", sorted(known))] = as_number(share, "--mode: a share", 0)
    if sum(shares.values()) > 1 + 1e-9:
        raise CbmError(f"--mode: the shares add up to {sum(shares.values()):g}, which is over 1")
    return shares
