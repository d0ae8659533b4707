"""`cbm stock` and `cbm deliver`, which keep the ledger of spares."""

import getpass
import time
from collections.abc import Callable, Sequence
from typing import Any

import click

from cbm_adapters import ledger_wording
from cbm_adapters.cli.options import config_option, json_option
from cbm_adapters.cli.output import print_json, print_line, print_table
from cbm_adapters.cli.posts import post_as_it_stands, scratch_post, store_for_writing
from cbm_adapters.language import Translator, translator
from cbm_adapters.settings import Settings
from cbm_daemon.errors import CbmError
from cbm_daemon.events.fields import as_choice
from cbm_daemon.events.shelf.counts import is_signed
from cbm_daemon.events.shelf.deliveries import split_serials
from cbm_daemon.post.spares import Shelf
from cbm_daemon.post.spares.ledger import Line
from cbm_daemon.post.staff import act, parse_request
from cbm_daemon.post.staff.checks import questions
from cbm_daemon.sentences import say


class _CountCommand(click.Command):
    """A command that explains a negative count, which click would report as an unknown option."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except click.NoSuchOption as error:
            if not error.option_name[1:].isdigit():
                raise
            raise CbmError(
                "A number of spares cannot be negative. A fitted spare leaves the stock when its "
                "replacement is recorded. To correct the stock, give all that is on the shelf: "
                "cbm stock PART COUNT"
            ) from None


def _ledger_command(function: Callable[..., None]) -> click.Command:
    """Makes a command of the function, with the options that every entry in the ledger has."""
    by = click.option(
        "--by",
        default=getpass.getuser,
        help="Your name, for the history.  [default: your login name]",
    )
    date = click.option("--date", help="When it happened, such as 2027-01-05.  [default: now]")
    note = click.option(
        "--note", default="", help="A remark to keep with this entry in the history."
    )
    return click.command(cls=_CountCommand)(config_option(by(json_option(date(note(function))))))


@_ledger_command
@click.argument("part", required=False)
@click.argument("count", required=False)
def stock(part: str | None, count: str | None, **given: Any) -> None:
    """Show the stock of spares, or record a count of the shelf.

    With COUNT, the command records that this many spares of the part type PART are on the shelf in
    all. Without COUNT, it shows the ledger of PART, or of every part type. For spares that arrive,
    use cbm deliver.

    \b
    Examples:
      cbm stock
      cbm stock channel 40
    """
    if count is None:
        if given["date"] or given["note"]:
            raise click.UsageError("--date and --note go with PART and COUNT")
        _show(given["settings"], part, as_json=given["as_json"])
    elif is_signed(count):
        advice = f" For example: cbm deliver {part} {count[1:]}" if count[0] == "+" else ""
        raise CbmError(say("count_is_a_change", count=count).text() + advice)
    else:
        _record("stock", part=part, count=click.IntRange(0)(count), **given)


@_ledger_command
@click.argument("part")
@click.argument("count", type=click.IntRange(1), required=False)
@click.option(
    "--serial",
    "--serials",
    "serials",
    multiple=True,
    help="A spare's serial number. Repeat the option, or list several with commas.",
)
@click.option("--lot", help="The maker's lot of these spares.")
@click.option("--repaired", is_flag=True, help="The spares have come back from repair.")
@click.option(
    "--expected", metavar="DATE", help="The spares are only on order, and are due by this date."
)
@click.option("--confirm", is_flag=True, help="Record it even if it looks mistaken.")
def deliver(serials: tuple[str, ...], **given: Any) -> None:
    """Record spares that have arrived or are on order.

    PART is the part type, and COUNT is the number of spares. COUNT may be left out if --serial
    names them all.

    With --expected, the spares are only on order. They join the stock when you record their
    arrival, as another delivery without --expected.

    \b
    Example:
      cbm deliver channel 20 --lot K-7
    """
    _record("deliver", serials=split_serials(",".join(serials)) or None, **given)


def _record(action: str, *, settings: Settings, as_json: bool, **fields: Any) -> None:
    request = parse_request({"action": action} | fields)
    is_questioned = request.serials and not request.confirm
    if is_questioned and (asked := questions(scratch_post(settings), request)):
        doubtful = " ".join(sentence.text() for sentence in asked)
        raise CbmError(f"{doubtful} Nothing is recorded. If it is right, add --confirm")
    with store_for_writing(settings) as store:
        stored = act(store, settings, request, time.time())
    if as_json:
        print_json(stored)
        return
    print_line(f"Recorded: {action}, by {stored['by']}. It is event {stored['event']}.")
    shelves = scratch_post(settings).status.shelves
    part = as_choice(request.part, "part", shelves)
    print_line(_summary(part, shelves[part]))
    if any(line.number == stored["event_number"] for line in shelves[part].ledger.earlier):
        print_line("The shelf was counted after that date, so the stock has not changed.", "yellow")


def _show(settings: Settings, part: str | None, *, as_json: bool) -> None:
    shelves, english = post_as_it_stands(settings).status.shelves, translator("en", settings)
    for name in [as_choice(part, "part", shelves)] if part else shelves:
        shelf, ledger = shelves[name], shelves[name].ledger
        if as_json:
            print_json({"part": name} | shelf.to_json() | ledger.to_json())
            continue
        print_line(_summary(name, shelf))
        _print_lines(english, [*ledger.lines, *ledger.on_order])
        if ledger.earlier:
            print_line("The last entries before the latest count:")
            _print_lines(english, ledger.earlier[-10:])
        remarks = [ledger_wording.remark(english, ledger), *(w.text() for w in shelf.warnings)]
        for remark in filter(None, remarks):
            print_line(remark, "yellow")


def _summary(part: str, shelf: Shelf) -> str:
    in_stock = "the stock is not known" if shelf.stock is None else f"{shelf.stock} in stock"
    return f"{part}: {in_stock}" + f", and {shelf.on_order} on order" * bool(shelf.on_order) + "."


def _print_lines(english: Translator, lines: Sequence[Line]) -> None:
    rows = [
        [
            line.event,
            ledger_wording.date(english, line),
            ledger_wording.kind(english, line),
            ledger_wording.details(english, line),
            ledger_wording.amount(line),
            line.balance,
        ]
        for line in lines
    ]
    if rows:
        print_table(["Event", "Date", "Entry", "Details", "Spares", "Stock"], rows, text_columns=4)
