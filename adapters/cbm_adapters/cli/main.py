"""The `cbm` command. Each subcommand is imported only when used, to keep the daemon small."""

import importlib
import io
import os
import sys
from typing import Any

import click

from cbm_daemon.errors import CbmError, printable

# Name: module and function, in the order of the help text.
_COMMANDS = {
    "demo": "demo:demo",
    "init": "setup:init",
    "check": "setup:check",
    "listen": "listen:listen",
    "run": "run:run",
    "status": "status:status",
    "replay": "replay:replay",
    "worklist": "what_if:worklist",
    "what-if": "what_if:what_if",
    "acknowledge": "staff:acknowledge",
    "take-over": "staff:take_over",
    "shelve": "staff:shelve",
    "note": "staff:note",
    "close-note": "staff:close_note",
    "replace": "staff:replace",
    "correct": "staff:correct",
    "fail": "staff:fail",
    "retract": "staff:retract",
    "settle": "staff:settle",
    "stock": "staff:stock",
    "meter": "staff:meter",
    "history": "history:history",
    "serial": "history:serial",
    "report": "period_report:report",
    "fit": "fit:fit",
    "plan": "plan:plan",
    "backtest": "backtest:backtest",
    "simulate": "simulate:simulate",
    "import": "transfer:import_events",
    "export": "transfer:export_events",
    "backup": "backup:backup",
    "restore": "backup:restore",
    "schema": "schema:schema",
    "notify-test": "notify_test:notify_test",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        module, function = _COMMANDS[cmd_name].split(":")
        command: click.Command = getattr(
            importlib.import_module(f"cbm_adapters.cli.{module}"), function
        )
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except CbmError as error:
            lines = map(printable, str(error).split("\n"))
            raise click.ClickException("\n".join(lines)) from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="cbm-daemon")
def cbm() -> None:
    """Condition-based maintenance for phased-array antennas: when to replace, what, and why."""
    from cbm_adapters.logs import configure_logs

    configure_logs()


def main() -> None:
    # Our matrices are tiny, and BLAS threads only spin. This must precede NumPy's import.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    cbm(prog_name="cbm")
